package remap

import (
	"math"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/mesh"
)

// scheme holds what the remap needs of one element.
type scheme struct {
	kernels *kernel.Set
	// shares is [face point][vertex of the face]: the point's weight times its barycentric coordinate.
	shares  []float64
	courant float64
	jobs    []job
}

// job is the space in which one worker builds the operator of cellGrain cells.
type job struct {
	kernel.Stage
	// rate is the largest that build has met.
	rate float64
	_    [64]byte // keeps workers off each other's cache line
}

func (r *Remapper) schemeOf(e *dg.Element) *scheme {
	if s := r.schemes[e.Degree()]; s != nil {
		return s
	}
	s := &scheme{kernels: kernel.New(e, r.options.Generic), courant: courantNumber(e) * r.options.StepScale, jobs: make([]job, r.workers)}
	rule := e.FaceQuadrature()
	for q, point := range rule.Points {
		for _, coordinate := range point[:e.Dim()] {
			s.shares = append(s.shares, rule.Weights[q]*coordinate)
		}
	}
	for i := range s.jobs {
		s.jobs[i].Weights = make([]float64, cellGrain*s.kernels.WeightCount())
		s.jobs[i].Upwinds = make([]kernel.Upwind, cellGrain*(e.Dim()+1)*len(rule.Points))
		s.jobs[i].Limit = r.options.Nonnegative
	}
	r.schemes[e.Degree()] = s
	return s
}

// courantNumber returns the share of a cell's height that a face may travel in one step. For degrees 1
// and 2 these are the paper's numbers; the formulas carry them on below the limits of stability.
func courantNumber(e *dg.Element) float64 {
	r := float64(e.Degree())
	switch e.Dim() {
	case 1:
		return min(0.25, 2/((r+1)*(r+2)))
	case 2:
		return min(0.25, 1/((r+1)*(r+1)))
	}
	return min(0.25, 1/((r+1)*(r+1))) * 2 / 3
}

// stage is one Runge-Kutta stage for the moments m = |K| u, and for |K| itself:
//
//	m_out = (1 − share) m_start + share (m_in + step × L(m_in, time)).
type stage struct {
	time, step, share float64
	// start, in and out are the volumes.
	start, in, out []float64
}

// cellFlows holds Ẋ·n |f| for each vertex and face of a cell.
type cellFlows [4][4]float64

func (r *Remapper) flowsOf(flows *cellFlows, c int) {
	m := r.part.Mesh
	var normals [4]mesh.Point
	m.Normals(&normals, r.path.now, c)
	for k, v := range m.Corners(c) {
		velocity := &r.path.velocity[v]
		for f := range normals[:m.Dim+1] {
			flows[k][f] = dot(velocity, &normals[f])
		}
	}
}

// rate returns the inverse of the longest step that a cell allows: no face may cross more than the
// Courant number of the height over it, and the volume may not change by more than half. Measuring
// each face against its own height lets thin cells slide lengthwise at full speed.
func (s *scheme) rate(flows *cellFlows, volume float64) float64 {
	dim := s.kernels.Dim
	var fastest uint64 // magnitudes order as their bits do
	growth := 0.0
	for k := range dim + 1 {
		for f, flow := range flows[k][:dim+1] {
			if f != k {
				fastest = max(fastest, math.Float64bits(flow)&^(1<<63))
			}
		}
		growth -= flows[k][k]
	}
	return max(math.Float64frombits(fastest)/s.courant, 2*math.Abs(growth)) / (float64(dim) * volume)
}

// otherVertices lists the vertices of each face.
var otherVertices = [4][3]int{{1, 2, 3}, {0, 2, 3}, {0, 1, 3}, {0, 1, 2}}

// build fills a job with the operator of a stage on the cells lo to hi, and sets their new volumes.
// With measure it also raises the job's rate.
func (r *Remapper) build(s *scheme, j *job, st *stage, lo, hi int, measure bool) {
	dim, points, count := s.kernels.Dim, s.kernels.FacePoints, s.kernels.WeightCount()
	volumeTerms := (dim + 1) * dim
	var flows cellFlows
	for c := lo; c < hi; c++ {
		r.flowsOf(&flows, c)
		weights, upwinds := j.Weights[(c-lo)*count:][:count], j.Upwinds[(c-lo)*(dim+1)*points:][:(dim+1)*points]
		fluxes := weights[2+volumeTerms:][:len(upwinds)]
		growth := 0.0
		for f := range dim + 1 {
			// A face that moves outwards sweeps up the neighbour. On the boundary only round-off moves it.
			sides := [2]kernel.Upwind{{Cell: int32(c), Point: int32(f * points)}, {Cell: int32(c), Point: int32(f * points)}}
			if across := r.part.Neighbours[c][f]; across.Cell >= 0 {
				sides[0] = kernel.Upwind{Cell: across.Cell, Point: across.Face * int32(points)}
			}
			others := &otherVertices[f]
			onFace := [3]float64{flows[others[0]][f], flows[others[1]][f], flows[others[2]][f]}
			for p := range points {
				flux := 0.0
				for k, share := range s.shares[p*dim:][:dim] {
					flux += share * onFace[k]
				}
				upwind := sides[math.Float64bits(flux)>>63]
				upwind.Point += int32(p)
				fluxes[f*points+p], upwinds[f*points+p] = flux, upwind
				growth += flux
			}
		}
		volume := st.start[c] + st.share*(st.in[c]-st.start[c]+st.step*growth)
		inverse := st.share / volume
		scale := inverse * st.step
		weights[1] = inverse * st.in[c]
		// As the complement of the others, the first weight keeps constants from drifting.
		weights[0] = 1 - weights[1] - scale*growth
		for v := range dim + 1 {
			for k := range dim {
				weights[2+v*dim+k] = scale * flows[v][k+1]
			}
		}
		for p := range fluxes {
			fluxes[p] *= scale
		}
		st.out[c] = volume
		if measure {
			j.rate = max(j.rate, s.rate(&flows, r.part.Mesh.Volume(r.path.now, c)))
		}
	}
	j.First, j.Limited = lo, r.limited[lo:hi]
}
