package mesh

import (
	"fmt"
	"slices"
)

// Refine returns the mesh with every edge halved: each cell becomes 2^Dim, which keep its region, and
// the pieces of a boundary face keep its tag.
func (m *Mesh) Refine() (*Mesh, error) {
	if len(m.Cells)<<m.Dim > MaxCells {
		return nil, fmt.Errorf("the refined mesh would have %d cells; the limit is %d", len(m.Cells)<<m.Dim, MaxCells)
	}
	r := refiner{slices.Clone(m.Vertices), make(map[[2]int32]int32, len(m.Cells)*3/2)}
	cells, regions := make([]Cell, 0, len(m.Cells)<<m.Dim), make([]int32, 0, len(m.Cells)<<m.Dim)
	for c := range m.Cells {
		for cells = r.divide(cells, m.Corners(c)); len(regions) < len(cells); {
			regions = append(regions, m.Regions[c])
		}
	}
	fine, err := New(m.Dim, r.vertices, cells)
	if err != nil {
		return nil, err
	}
	fine.Regions = regions
	for face, tag := range m.Tags {
		for _, piece := range r.divide(nil, face[:m.Dim]) {
			slices.Sort(piece[:m.Dim])
			fine.Tags[Face(piece[:3])] = tag
		}
	}
	return fine, nil
}

type refiner struct {
	vertices  []Point
	midpoints map[[2]int32]int32
}

// midpoint returns the vertex in the middle of the edge from a to b, where a ≤ b.
func (r *refiner) midpoint(a, b int32) int32 {
	if a == b {
		return a
	}
	v, ok := r.midpoints[[2]int32{a, b}]
	if !ok {
		v, r.vertices = int32(len(r.vertices)), append(r.vertices, r.vertices[a].Add(r.vertices[b]).Scale(0.5))
		r.midpoints[[2]int32{a, b}] = v
	}
	return v
}

// divide appends the pieces of the simplex with the given ascending corners.
func (r *refiner) divide(pieces []Cell, corners []int32) []Cell {
	var mid [4]Cell
	for i, a := range corners {
		for j, b := range corners {
			mid[i][j] = r.midpoint(min(a, b), max(a, b))
		}
		pieces = append(pieces, mid[i])
	}
	switch len(corners) {
	case 3:
		pieces = append(pieces, Cell{mid[0][1], mid[0][2], mid[1][2]})
	case 4:
		// An octahedron is left. Cutting it along its shortest diagonal keeps the shapes from degrading.
		diagonals := [][2]int32{{mid[0][1], mid[2][3]}, {mid[0][2], mid[1][3]}, {mid[0][3], mid[1][2]}}
		length := func(d [2]int32) float64 { return r.vertices[d[0]].Sub(r.vertices[d[1]]).Norm() }
		for i := 1; i < 3; i++ {
			if length(diagonals[i]) < length(diagonals[0]) {
				diagonals[0], diagonals[i] = diagonals[i], diagonals[0]
			}
		}
		for _, a := range diagonals[1] {
			for _, b := range diagonals[2] {
				pieces = append(pieces, Cell{diagonals[0][0], diagonals[0][1], a, b})
			}
		}
	}
	return pieces
}
