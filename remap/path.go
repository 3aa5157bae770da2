package remap

import (
	"fmt"
	"math"

	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
)

// path is the straight motion of the vertices.
type path struct {
	from, to, velocity []mesh.Point
	// now holds the positions at the pseudo-time of the last call of moveTo.
	now []mesh.Point
}

func (p *path) set(from, to []mesh.Point) {
	p.from, p.to = from, to
	if len(p.now) != len(from) {
		p.velocity, p.now = make([]mesh.Point, len(from)), make([]mesh.Point, len(from))
	}
	for v := range from {
		for axis := range 3 {
			p.velocity[v][axis] = to[v][axis] - from[v][axis]
		}
	}
}

func (p *path) moveTo(time float64, workers int) {
	parallel.For(workers, len(p.now), 4096, func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			now, from, velocity := &p.now[v], &p.from[v], &p.velocity[v]
			now[0], now[1], now[2] = from[0]+time*velocity[0], from[1]+time*velocity[1], from[2]+time*velocity[2]
		}
	})
}

const (
	// thinnestPassage is the share of its volume below which a cell may not shrink on the way: the
	// steps would all but stop there.
	thinnestPassage = 1e-6
	// boundaryDrift is how far, relative to its coordinates, a vertex may leave a boundary face's plane.
	boundaryDrift = 1e-10
)

// checkPath refuses a motion that inverts a cell on the way or changes the domain.
func (r *Remapper) checkPath(from, to []mesh.Point) error {
	m := r.part.Mesh
	return parallel.Try(r.workers, r.part.Owned, 8*cellGrain, func(_, lo, hi int) error {
		for c := lo; c < hi; c++ {
			if !(m.PathVolume(from, to, c) > thinnestPassage*min(m.Volume(from, c), m.Volume(to, c))) {
				return fmt.Errorf("the cell at %s inverts on the straight way to the new mesh; remap through a mesh in between", m.Place(from, c))
			}
			for f := range m.Dim + 1 {
				if r.part.Neighbours[c][f].Cell < 0 && leavesPlane(m, from, to, c, f) {
					return fmt.Errorf("the boundary moves at the cell at %s; vertices may only slide along flat parts of it", m.Place(from, c))
				}
			}
		}
		return nil
	})
}

func leavesPlane(m *mesh.Mesh, from, to []mesh.Point, c, f int) bool {
	var normals [4]mesh.Point
	m.Normals(&normals, from, c)
	face, reach, drift := m.Face(c, f), 0.0, 0.0
	for _, v := range m.Corners(c) {
		reach = max(reach, from[v].Norm(), to[v].Norm())
	}
	for _, v := range face[:m.Dim] {
		drift = max(drift, math.Abs(to[v].Sub(from[v]).Dot(normals[f])))
	}
	return drift > boundaryDrift*reach*normals[f].Norm()
}

// globalSteps returns the step count of the rule Δς = CFL × smallest height / largest |Ẋ·n|.
func (r *Remapper) globalSteps(s *scheme) int {
	m, p := r.part.Mesh, &r.path
	squares := make([]float64, 2*r.workers) // of the largest 1/height and the largest |Ẋ·n|
	parallel.For(r.workers, r.part.Owned, 8*cellGrain, func(worker, lo, hi int) {
		var normals [4]mesh.Point
		var flatness, speed float64
		for c := lo; c < hi; c++ {
			for _, x := range [][]mesh.Point{p.from, p.to} {
				m.Normals(&normals, x, c)
				widest := 0.0
				for f := range m.Dim + 1 {
					area := dot(&normals[f], &normals[f])
					widest = max(widest, area)
					for k, v := range m.Corners(c) {
						if flow := dot(&p.velocity[v], &normals[f]); k != f && flow*flow > speed*area {
							speed = flow * flow / area
						}
					}
				}
				size := float64(m.Dim) * m.Volume(x, c)
				flatness = max(flatness, widest/(size*size))
			}
		}
		squares[2*worker], squares[2*worker+1] = max(squares[2*worker], flatness), max(squares[2*worker+1], speed)
	})
	for i := 2; i < len(squares); i++ {
		squares[i%2] = max(squares[i%2], squares[i])
	}
	r.part.Comm.Maxima(squares[:2])
	return max(int(math.Ceil(math.Sqrt(squares[0]*squares[1])/s.courant)), 1)
}

func dot(a, b *mesh.Point) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
