package mmpde

import (
	"errors"
	"math"
	"slices"

	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// Report describes a move. It is the same on all ranks.
type Report struct {
	// Steps has an entry for each step of the mesh equation.
	Steps []Step
}

// Step describes one step of the mesh equation.
type Step struct {
	// EnergyBefore and EnergyAfter are taken with the positions and the metric held fixed. A step is
	// accepted only if the second is lower.
	EnergyBefore, EnergyAfter float64
	// Damped says that some vertices were held back to keep their cells valid.
	Damped bool
}

const (
	// longestStride is how far, in barycentric coordinates of its reference cells, a vertex goes in
	// one step. Below 1, each finds its new place in the cells around it, which its rank holds.
	longestStride = 0.8
	// shortestStride is the one at which the fall in energy is lost in round-off.
	shortestStride = 1e-7
	maxSteps       = 10000
)

// Move integrates the mesh equation for a duration, from positions x in a metric given at the
// vertices, and returns the new positions.
//
// Each step moves the reference vertices ξ with x held fixed. The new x_i is the point that the map
// from ξ to x gives for the original ξ_i, and the metric is interpolated there.
func (m *Mover) Move(x []mesh.Point, metric []Tensor, duration float64) ([]mesh.Point, Report, error) {
	var report Report
	if !(duration >= 0) || math.IsInf(duration, 0) {
		return nil, report, errors.New("the duration of a move must be finite and not negative")
	}
	packed, err := m.accept(x, metric)
	if err != nil {
		return nil, report, err
	}
	w := walk{
		start: x, x: slices.Clone(x), metric: packed,
		xi: make([]mesh.Point, len(x)), next: make([]mesh.Point, len(x)), nextMetric: make([]symmetric, len(x)),
	}
	for duration > 0 && len(report.Steps) < maxSteps {
		step := Step{EnergyBefore: m.freezeAll(w.x, w.metric)}
		m.assemble(w.metric, duration)
		m.solveStep()
		var share float64
		if share, step.EnergyAfter = m.searchLine(w.xi, step.EnergyBefore); share == 0 {
			break
		}
		m.forVertices(func(v int) { m.interpolate(&w, v) })
		step.Damped = m.damp(&w)
		partition.Exchange(m.part.VertexHalo, 1, w.nextMetric)
		w.x, w.next, w.metric, w.nextMetric = w.next, w.x, w.nextMetric, w.metric
		report.Steps = append(report.Steps, step)
		duration *= 1 - share
	}
	return w.x, report, nil
}

// walk is the state of a move.
type walk struct {
	start, x, xi, next []mesh.Point
	metric, nextMetric []symmetric
}

// searchLine sets xi to the reference vertices plus a share of the solved step: the largest that is
// short enough, inverts no cell and lowers the energy. It returns 0 if there is none.
func (m *Mover) searchLine(xi []mesh.Point, energy float64) (share, lowered float64) {
	reference, step := m.mesh.Vertices, m.system.solution
	stride := m.part.Comm.Max(parallel.Max(m.workers, m.part.Owned, cellGrain, 0, func(lo, hi int) (stride float64) {
		var normals [4]mesh.Point
		for c := lo; c < hi; c++ {
			m.mesh.Normals(&normals, reference, c)
			var longest uint64 // magnitudes order as their bits do
			for _, v := range m.mesh.Corners(c) {
				for f := range m.mesh.Dim + 1 {
					longest = max(longest, math.Float64bits(dot(&step[v], &normals[f]))&^(1<<63))
				}
			}
			stride = max(stride, math.Float64frombits(longest)/(float64(m.mesh.Dim)*m.mesh.Volume(reference, c)))
		}
		return stride
	}))
	for share = min(longestStride/stride, 1); share*stride > shortestStride; share /= 2 {
		m.forEach(len(xi), func(v int) {
			xi[v] = reference[v]
			addScaled(&xi[v], share, &step[v])
		})
		if lowered = m.energyAt(xi); lowered < energy {
			return share, lowered
		}
	}
	return 0, energy
}

// interpolate sets the next position and metric of vertex v.
func (m *Mover) interpolate(w *walk, v int) {
	var back mesh.Point
	subtract(&back, &m.mesh.Vertices[v], &w.xi[v])
	// The best cell is the one in whose cone at v the way back lies deepest.
	var best int
	var weights mesh.Barycentric
	var normals [4]mesh.Point
	deepest := math.Inf(-1)
	for _, c := range m.part.Stars.Of(v) {
		m.mesh.Normals(&normals, w.xi, int(c))
		toGradient := -1 / (float64(m.mesh.Dim) * m.mesh.Volume(w.xi, int(c)))
		var here mesh.Barycentric
		depth := math.Inf(1)
		for k, corner := range m.mesh.Corners(int(c)) {
			if int(corner) != v {
				here[k] = toGradient * dot(&normals[k], &back)
				depth = min(depth, here[k])
			}
		}
		if depth > deepest {
			best, weights, deepest = int(c), here, depth
		}
		if depth >= 0 {
			break
		}
	}
	total := 0.0
	for k := range weights {
		weights[k] = max(weights[k], 0)
		total += weights[k]
	}
	var shift mesh.Point
	w.nextMetric[v] = symmetric{}
	w.nextMetric[v].addScaled(max(1-total, 0), &w.metric[v])
	for k, corner := range m.mesh.Corners(best) {
		var edge mesh.Point
		subtract(&edge, &w.x[corner], &w.x[v])
		addScaled(&shift, weights[k]/max(total, 1), &edge)
		w.nextMetric[v].addScaled(weights[k]/max(total, 1), &w.metric[corner])
	}
	m.sliding.project(v, &shift)
	w.next[v] = w.x[v].Add(shift)
}

const (
	// keptInStep is the share of its volume that a cell keeps in one step, at least.
	keptInStep = 0.2
	// keptOnPath is the share of its volume at the smaller end that a cell keeps on the straight way
	// from the start of the move. The cost of a remap along that way grows with its inverse.
	keptOnPath = 0.25
	// halvings is how often a vertex is held back by half before it is left where it was.
	halvings = 5
)

// damp holds back the vertices of cells that the next positions would squash, and updates the halo
// of those positions. Only these vertices are slowed, so one bad cell does not stall the mesh.
func (m *Mover) damp(w *walk) (damped bool) {
	squashed := make([]bool, len(m.mesh.Cells))
	for round := 0; ; round++ {
		partition.Exchange(m.part.VertexHalo, 1, w.next)
		m.forEach(len(squashed), func(c int) {
			volume := m.mesh.Volume(w.next, c)
			squashed[c] = !(volume >= keptInStep*m.mesh.Volume(w.x, c) &&
				m.mesh.PathVolume(w.start, w.next, c) >= keptOnPath*min(volume, m.mesh.Volume(w.start, c)))
		})
		if !m.part.Comm.Any(slices.Contains(squashed, true)) {
			return round > 0
		}
		kept := 0.5
		if round >= halvings {
			kept = 0
		}
		m.forVertices(func(v int) {
			if slices.ContainsFunc(m.part.Stars.Of(v), func(c int32) bool { return squashed[c] }) {
				w.next[v] = w.x[v].Add(w.next[v].Sub(w.x[v]).Scale(kept))
				w.nextMetric[v].scale(kept)
				w.nextMetric[v].addScaled(1-kept, &w.metric[v])
			}
		})
	}
}
