package mesh

import (
	"cmp"
	"slices"
)

// Renumber returns the same mesh with its cells in the order of a space-filling curve, and its
// vertices in the order in which those cells meet them. Neighbours then lie close in memory.
func (m *Mesh) Renumber() (*Mesh, error) {
	low, high := m.Bounds()
	size := high.Sub(low)
	extent := slices.Max(size[:])
	type keyed struct {
		key  uint64
		cell int32
	}
	order := make([]keyed, len(m.Cells))
	for c := range order {
		order[c] = keyed{mortonKey(m.Centroid(m.Vertices, c).Sub(low).Scale(1/extent), m.Dim), int32(c)}
	}
	slices.SortFunc(order, func(a, b keyed) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.cell, b.cell)) })

	numbers := slices.Repeat([]int32{-1}, len(m.Vertices))
	vertices, cells, regions := make([]Point, 0, len(m.Vertices)), make([]Cell, len(m.Cells)), make([]int32, len(m.Cells))
	for c, old := range order {
		regions[c] = m.Regions[old.cell]
		for k, v := range m.Corners(int(old.cell)) {
			if numbers[v] < 0 {
				numbers[v], vertices = int32(len(vertices)), append(vertices, m.Vertices[v])
			}
			cells[c][k] = numbers[v]
		}
	}
	renumbered, err := New(m.Dim, vertices, cells)
	if err != nil {
		return nil, err
	}
	renumbered.Regions = regions
	for face, tag := range m.Tags {
		for k, v := range face[:m.Dim] {
			face[k] = numbers[v]
		}
		slices.Sort(face[:m.Dim])
		renumbered.Tags[face] = tag
	}
	return renumbered, nil
}

// mortonKey interleaves the bits of the coordinates of a point in the unit cube.
func mortonKey(p Point, dim int) (key uint64) {
	bits := 60 / dim
	var fixed [3]uint64
	for axis := range dim {
		fixed[axis] = min(uint64(p[axis]*float64(uint64(1)<<bits)), 1<<bits-1)
	}
	for bit := bits - 1; bit >= 0; bit-- {
		for _, coordinate := range fixed[:dim] {
			key = key<<1 | coordinate>>bit&1
		}
	}
	return key
}
