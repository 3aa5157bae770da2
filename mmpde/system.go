package mmpde

import (
	"math"
	"slices"

	"github.com/rtempi/rtempi/internal/exact"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// system is the linearly implicit Euler step of the mesh equation,
//
//	(τ L^(d−2) / (Δt √det M_i) + K) Δξ = −∂I/∂ξ,
//
// with a row for each owned vertex and one scalar matrix K for all coordinates.
type system struct {
	// columns[start[v]:start[v+1]] are vertex v and then its neighbours.
	start, columns []int32
	// places[first[v]+i] gives, for cell i around v, the place in the row of each of its corners.
	first  []int32
	places [][4]uint16
	values []float64

	solution, residual, search, image []mesh.Point
}

func newSystem(part *partition.Part) system {
	count := len(part.Mesh.Vertices)
	s := system{start: make([]int32, count+1), first: make([]int32, count)}
	owned := part.OwnedVertices
	for v := range count {
		if len(owned) > 0 && int(owned[0]) == v {
			owned = owned[1:]
			s.addRow(part, v)
		}
		s.start[v+1] = int32(len(s.columns))
	}
	s.values = make([]float64, len(s.columns))
	for _, vector := range []*[]mesh.Point{&s.solution, &s.residual, &s.search, &s.image} {
		*vector = make([]mesh.Point, count)
	}
	return s
}

func (s *system) addRow(part *partition.Part, v int) {
	start := len(s.columns)
	s.first[v], s.columns = int32(len(s.places)), append(s.columns, int32(v))
	for _, c := range part.Stars.Of(v) {
		var places [4]uint16
		for k, corner := range part.Mesh.Corners(int(c)) {
			place := slices.Index(s.columns[start:], corner)
			if place < 0 {
				place, s.columns = len(s.columns)-start, append(s.columns, corner)
			}
			places[k] = uint16(place)
		}
		s.places = append(s.places, places)
	}
}

// assemble sets the matrix for a step of the given duration, and the residual to −∂I/∂ξ.
func (m *Mover) assemble(metric []symmetric, duration float64) {
	s, dim := &m.system, m.mesh.Dim
	friction := m.options.Tau * math.Pow(m.length(), float64(dim-2)) / duration
	m.forVertices(func(v int) {
		row := s.values[s.start[v]:s.start[v+1]]
		clear(row)
		var gradient mesh.Point
		var stiffness [4]float64
		for i, c := range m.part.Stars.Of(v) {
			places := s.places[int(s.first[v])+i][:dim+1]
			m.linearise(&gradient, &stiffness, int(c), slices.Index(places, 0))
			for k, place := range places {
				row[place] += stiffness[k]
			}
		}
		row[0] += friction / math.Sqrt(metric[v].determinant(dim))
		s.residual[v] = gradient.Scale(-1)
		m.sliding.project(v, &s.residual[v])
	})
}

// The step is only of first order, and any iterate of conjugate gradients lowers the energy.
const (
	stepTolerance = 1e-3
	maxIterations = 1000
)

// solveStep finds Δξ by conjugate gradients, with the diagonal as preconditioner, within the
// directions that each vertex may take.
func (m *Mover) solveStep() {
	s := &m.system
	sum := func(term func(v int) float64) float64 {
		return exact.Over(m.part.Comm, m.workers, len(m.part.OwnedVertices), vertexGrain, 1, func(sums []exact.Sum, lo, hi int) {
			for _, v := range m.part.OwnedVertices[lo:hi] {
				sums[0].Add(term(int(v)))
			}
		})[0]
	}
	weightedResidual := func(v int) float64 { return dot(&s.residual[v], &s.residual[v]) / s.values[s.start[v]] }
	clear(s.solution)
	clear(s.search)
	size := sum(weightedResidual)
	goal, carry := stepTolerance*stepTolerance*size, 0.0
	for i := 0; i < maxIterations && size > goal; i++ {
		m.forVertices(func(v int) {
			search, residual, inverse := &s.search[v], &s.residual[v], 1/s.values[s.start[v]]
			for axis := range search {
				search[axis] = carry*search[axis] + inverse*residual[axis]
			}
		})
		partition.Exchange(m.part.VertexHalo, 1, s.search)
		length := size / sum(func(v int) float64 {
			var x, y, z float64
			values := s.values[s.start[v]:s.start[v+1]]
			for k, column := range s.columns[s.start[v]:][:len(values)] {
				p := &s.search[column]
				x, y, z = x+values[k]*p[0], y+values[k]*p[1], z+values[k]*p[2]
			}
			image := &s.image[v]
			image[0], image[1], image[2] = x, y, z
			m.sliding.project(v, image)
			return dot(image, &s.search[v])
		})
		next := sum(func(v int) float64 {
			addScaled(&s.solution[v], length, &s.search[v])
			addScaled(&s.residual[v], -length, &s.image[v])
			return weightedResidual(v)
		})
		size, carry = next, next/size
	}
	partition.Exchange(m.part.VertexHalo, 1, s.solution)
}
