package mesh

import "slices"

// Link names face Face of cell Cell. Cell is −1 where there is none.
type Link struct{ Cell, Face int32 }

// Stars lists the cells around each vertex.
type Stars struct {
	start, cells []int32
}

// Of returns the cells that have vertex v.
func (s Stars) Of(v int) []int32 { return s.cells[s.start[v]:s.start[v+1]] }

// Stars returns the cells around each vertex, in ascending order.
func (m *Mesh) Stars() Stars {
	s := Stars{make([]int32, len(m.Vertices)+1), make([]int32, len(m.Cells)*(m.Dim+1))}
	for c := range m.Cells {
		for _, v := range m.Corners(c) {
			s.start[v+1]++
		}
	}
	for v := range m.Vertices {
		s.start[v+1] += s.start[v]
	}
	next := slices.Clone(s.start)
	for c := range m.Cells {
		for _, v := range m.Corners(c) {
			s.cells[next[v]] = int32(c)
			next[v]++
		}
	}
	return s
}

// Neighbours returns what lies across each face of each cell. It fails if more than two cells share a
// face, or two lie on the same side of it.
func (m *Mesh) Neighbours() ([][4]Link, error) {
	neighbours := make([][4]Link, len(m.Cells))
	for c := range neighbours {
		neighbours[c] = [4]Link{{Cell: -1}, {Cell: -1}, {Cell: -1}, {Cell: -1}}
	}
	type side struct {
		face Face
		link Link
	}
	var sides []side
	stars := m.Stars()
	for v := range m.Vertices {
		// Each face is matched at its lowest vertex.
		sides = sides[:0]
		for _, c := range stars.Of(v) {
			for f := range m.Dim + 1 {
				if face := m.Face(int(c), f); int(face[0]) == v {
					sides = append(sides, side{face, Link{c, int32(f)}})
				}
			}
		}
		slices.SortStableFunc(sides, func(a, b side) int { return slices.Compare(a.face[:], b.face[:]) })
		for i := 1; i < len(sides); i++ {
			if sides[i].face != sides[i-1].face {
				continue
			}
			a, b := sides[i-1].link, sides[i].link
			if neighbours[a.Cell][a.Face].Cell >= 0 {
				return nil, m.cellError(m.Vertices, int(b.Cell), "shares a face with two other cells: the mesh is not a manifold there")
			}
			if m.side(a) == m.side(b) {
				return nil, m.cellError(m.Vertices, int(b.Cell),
					"overlaps its neighbour at "+m.Place(m.Vertices, int(a.Cell))+": one is inverted or a duplicate")
			}
			neighbours[a.Cell][a.Face], neighbours[b.Cell][b.Face] = b, a
		}
	}
	return neighbours, nil
}

// side tells on which side of its face a cell lies.
func (m *Mesh) side(link Link) bool {
	return (m.orientation[link.Cell] > 0) == (link.Face%2 == 0)
}
