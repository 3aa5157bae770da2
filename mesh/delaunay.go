package mesh

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// PerturbedBox returns an irregular mesh of a rectangle, with as many triangles as Box gives. Each inner
// corner of the grid moves at random by up to share × the spacing along each axis, with share below
// 0.5. The corners and the centres of the boxes are then joined by their Delaunay triangulation.
func PerturbedBox(low, high Point, boxes []int, share float64, seed uint64) (*Mesh, error) {
	if len(boxes) != 2 || !(share >= 0 && share < 0.5) {
		return nil, fmt.Errorf("only a 2D box can be perturbed, and by less than 0.5 of the spacing; got %dD and %g", len(boxes), share)
	}
	m, err := Box(low, high, boxes)
	if err != nil {
		return nil, err
	}
	// A corner stays within its quadrant about each centre, so the triangles of Box stay valid.
	random := rand.NewPCG(seed, 0)
	for j := 1; j < boxes[1]; j++ {
		for i := 1; i < boxes[0]; i++ {
			for axis, n := range boxes {
				uniform := float64(random.Uint64()>>11)*0x1p-52 - 1
				m.Vertices[j*(boxes[0]+1)+i][axis] += uniform * share * (high[axis] - low[axis]) / float64(n)
			}
		}
	}
	for flipped := true; flipped && err == nil; {
		if flipped, err = m.flipEdges(); err == nil {
			m, err = New(2, m.Vertices, m.Cells)
		}
	}
	return m, err
}

// flipEdges flips edges whose opposite angles add up to more than π, each triangle at most once.
// Repeating that ends in the Delaunay triangulation (Lawson). It leaves the cells unsorted.
func (m *Mesh) flipEdges() (flipped bool, err error) {
	neighbours, err := m.Neighbours()
	if err != nil {
		return false, err
	}
	changed := make([]bool, len(m.Cells))
	for c := range m.Cells {
		for f, across := range neighbours[c][:3] {
			if across.Cell < 0 || changed[c] || changed[across.Cell] {
				continue
			}
			edge, here, there := m.Face(c, f), m.Cells[c][f], m.Cells[across.Cell][across.Face]
			if m.cotangent(here, edge)+m.cotangent(there, edge) < -1e-9 {
				m.Cells[c], m.Cells[across.Cell] = Cell{here, there, edge[0]}, Cell{here, there, edge[1]}
				changed[c], changed[across.Cell] = true, true
			}
		}
	}
	return slices.Contains(changed, true), nil
}

// cotangent returns that of the angle under which an edge is seen from a vertex.
func (m *Mesh) cotangent(v int32, edge Face) float64 {
	a, b := m.Vertices[edge[0]].Sub(m.Vertices[v]), m.Vertices[edge[1]].Sub(m.Vertices[v])
	return a.Dot(b) / math.Abs(a.Cross(b)[2])
}
