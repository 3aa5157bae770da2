package partition

import (
	"cmp"
	"slices"

	"github.com/rtempi/rtempi/mesh"
)

// Bisect returns the part of each cell, by recursive coordinate bisection of the centroids. Parts
// differ in size by at most one cell, for any count of at least 1.
func Bisect(m *mesh.Mesh, count int) []int32 {
	owners := make([]int32, len(m.Cells))
	if count <= 1 {
		return owners
	}
	cells := make([]keyedCell, len(m.Cells))
	for c := range cells {
		cells[c].cell = int32(c)
	}
	start := func(part int) int { return part * len(cells) / count }
	var divide func(first, end int)
	divide = func(first, end int) {
		group := cells[start(first):start(end)]
		if end-first == 1 || len(group) == 0 {
			for _, c := range group {
				owners[c.cell] = int32(first)
			}
			return
		}
		sortAlongLongestAxis(m, group)
		divide(first, (first+end)/2)
		divide((first+end)/2, end)
	}
	divide(0, count)
	return owners
}

type keyedCell struct {
	key  float64
	cell int32
}

func sortAlongLongestAxis(m *mesh.Mesh, cells []keyedCell) {
	// The spread is a variance, so that a graded mesh is cut across the bulk of its cells.
	origin := m.Centroid(m.Vertices, int(cells[0].cell))
	var sum, squares mesh.Point
	for _, c := range cells {
		for axis, offset := range m.Centroid(m.Vertices, int(c.cell)).Sub(origin) {
			sum[axis] += offset
			squares[axis] += offset * offset
		}
	}
	longest, widest := 0, 0.0
	for axis := range m.Dim {
		if spread := squares[axis] - sum[axis]*sum[axis]/float64(len(cells)); spread > widest {
			longest, widest = axis, spread
		}
	}
	for i, c := range cells {
		cells[i].key = m.Centroid(m.Vertices, int(c.cell))[longest]
	}
	slices.SortFunc(cells, func(a, b keyedCell) int {
		return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.cell, b.cell))
	})
}
