package gmsh

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rtempi/rtempi/mesh"
)

func (f *file) elementError(e *element, err error) error {
	return fmt.Errorf("%s: element %d: %w; mend the mesh there", f.place(e.offset), e.number, err)
}

func (f *file) build() (*Model, error) {
	dim := 3
	for dim > 0 && len(f.elements[dim]) == 0 {
		dim--
	}
	if dim == 0 {
		return nil, errors.New("the file has no cells; if it is not cut off, mesh the geometry with gmsh -1, -2 or -3 " +
			"and give the domain a physical group")
	}
	if err := f.indexNodes(dim); err != nil {
		return nil, err
	}
	elements := f.mergeRepeats(f.elements[dim])
	vertices, vertexOf, err := f.usedVertices(dim, elements)
	if err != nil {
		return nil, err
	}
	model := &Model{}
	cells, origins := model.split(dim, elements, vertices, vertexOf)
	var neighbours [][4]mesh.Link
	if model.Mesh, err = mesh.New(dim, vertices, cells); err == nil {
		neighbours, err = model.Mesh.Neighbours()
	}
	if fault, ok := errors.AsType[*mesh.CellError](err); ok {
		return nil, f.elementError(&elements[origins[fault.Cell]], err)
	} else if err != nil {
		return nil, err
	}
	regions := f.newGrouper(dim)
	for c, origin := range origins {
		model.Mesh.Regions[c] = regions.number(elements[origin].groups)
	}
	model.RegionGroups = regions.lists
	return model, f.tagBoundary(model, neighbours, vertexOf)
}

// indexNodes sorts the nodes, and replaces the node numbers of cells and faces by places in that order.
func (f *file) indexNodes(dim int) error {
	slices.SortStableFunc(f.nodes, func(a, b node) int { return cmp.Compare(a.number, b.number) })
	places := make(map[int]int, len(f.nodes))
	for i, n := range f.nodes {
		if places[n.number] = i; i > 0 && n.number == f.nodes[i-1].number {
			return fmt.Errorf("%s: node %d is defined twice", f.place(n.offset), n.number)
		}
	}
	for _, elements := range f.elements[dim-1 : dim+1] {
		for i := range elements {
			e := &elements[i]
			for k, number := range e.nodes[:e.corners] {
				var known bool
				if e.nodes[k], known = places[number]; !known {
					return f.elementError(e, fmt.Errorf("its node %d is not in $Nodes", number))
				}
			}
		}
	}
	return nil
}

// mergeRepeats joins the copies that format 2.2 makes of an element that is in several groups.
// Copies within one group stay, and are refused as overlapping cells.
func (f *file) mergeRepeats(elements []element) []element {
	if f.modern || len(f.groupSets) < 3 {
		return elements
	}
	first, merged := make(map[[4]int]int, len(elements)), elements[:0]
	for _, e := range elements {
		i, seen := first[e.nodes]
		if !seen || e.groups == 0 || slices.Contains(f.groupSets[merged[i].groups], f.groupSets[e.groups][0]) {
			first[e.nodes], merged = len(merged), append(merged, e)
			continue
		}
		merged[i].groups = f.union(merged[i].groups, e.groups)
	}
	return merged
}

// maxGroups bounds the groups of one element, and with them the work of merging.
const maxGroups = 100

func (f *file) union(a, b int32) int32 {
	if a == 0 || a == b || len(f.groupSets[a]) >= maxGroups {
		return cmp.Or(a, b)
	}
	return f.setOf(slices.Concat(f.groupSets[a], f.groupSets[b])...)
}

// usedVertices returns the positions of the corners of the elements, and the vertex of each node or −1.
func (f *file) usedVertices(dim int, elements []element) (vertices []mesh.Point, vertexOf []int32, err error) {
	vertexOf = slices.Repeat([]int32{-1}, len(f.nodes))
	origin, extent := f.nodes[elements[0].nodes[0]].position, 0.0
	for _, e := range elements {
		for _, n := range e.nodes[:e.corners] {
			vertexOf[n], extent = 0, max(extent, f.nodes[n].position.Sub(origin).Norm())
		}
	}
	for i, n := range f.nodes {
		if vertexOf[i] < 0 {
			continue
		}
		for axis := dim; axis < 3; axis++ {
			if math.Abs(n.position[axis]-origin[axis]) > 1e-9*extent {
				return nil, nil, fmt.Errorf("%s: node %d is at %s, but a %dD mesh must lie %s; if the mesh should have a "+
					"higher dimension, give its domain a physical group and run gmsh -%d", f.place(n.offset), n.number,
					n.position.Format(3), dim, []string{1: "along x", 2: "in a plane z = constant"}[dim], dim+1)
			}
		}
		clear(n.position[dim:])
		vertexOf[i], vertices = int32(len(vertices)), append(vertices, n.position)
	}
	return vertices, vertexOf, nil
}

// split returns the simplices of the elements, and the element of each.
func (model *Model) split(dim int, elements []element, vertices []mesh.Point, vertexOf []int32) (cells []mesh.Cell, origins []int32) {
	var quadrilaterals, curved int
	for i, e := range elements {
		var cell mesh.Cell
		for k, n := range e.nodes[:e.corners] {
			cell[k] = vertexOf[n]
		}
		if e.curved {
			curved++
		}
		if int(e.corners) > dim+1 {
			quadrilaterals++
			if !splitsAtFirstCorner(vertices, cell) {
				cell = mesh.Cell{cell[1], cell[2], cell[3], cell[0]}
			}
			cells, origins = append(cells, mesh.Cell{cell[0], cell[2], cell[3]}), append(origins, int32(i))
		}
		cells, origins = append(cells, cell), append(origins, int32(i))
	}
	if quadrilaterals > 0 {
		model.Notes = append(model.Notes, fmt.Sprintf("split %d quadrilaterals into triangles", quadrilaterals))
	}
	if curved > 0 {
		model.Notes = append(model.Notes, fmt.Sprintf("took only the corners of %d higher-order cells", curved))
	}
	return cells, origins
}

// splitsAtFirstCorner reports whether the diagonal from the first corner gives the larger smallest
// triangle. That is the only inner diagonal if the quadrilateral is not convex.
func splitsAtFirstCorner(vertices []mesh.Point, quad mesh.Cell) bool {
	var turns [4]float64
	for k := range turns {
		corner := vertices[quad[k]]
		turns[k] = vertices[quad[(k+1)%4]].Sub(corner).Cross(vertices[quad[(k+3)%4]].Sub(corner))[2]
	}
	area := turns[0] + turns[2]
	return min(turns[1]/area, turns[3]/area) >= min(turns[0]/area, turns[2]/area)-1e-6
}

// grouper numbers the sets of groups that are in use in one dimension.
type grouper struct {
	*file
	dim     int
	numbers map[int32]int32
	lists   [][]Group
}

func (f *file) newGrouper(dim int) *grouper {
	return &grouper{f, dim, map[int32]int32{0: 0}, [][]Group{nil}}
}

func (g *grouper) number(set int32) int32 {
	number, ok := g.numbers[set]
	if !ok {
		var list []Group
		for _, group := range g.groupSets[set] {
			list = append(list, Group{group, g.names[entity{g.dim, group}]})
		}
		number, g.lists = int32(len(g.lists)), append(g.lists, list)
		g.numbers[set] = number
	}
	return number
}

// tagBoundary gives the boundary faces their groups. It refuses a seam of doubled nodes, which would
// act as a black wall inside the domain.
func (f *file) tagBoundary(model *Model, neighbours [][4]mesh.Link, vertexOf []int32) error {
	m := model.Mesh
	sets := map[mesh.Face]int32{}
	for _, e := range f.elements[m.Dim-1] {
		if int(e.corners) == m.Dim {
			var face mesh.Face
			for k, n := range e.nodes[:m.Dim] {
				face[k] = vertexOf[n]
			}
			slices.Sort(face[:m.Dim])
			sets[face] = f.union(sets[face], e.groups)
		}
	}
	tags, vertexAt := f.newGrouper(m.Dim-1), map[mesh.Point]int32{}
	for c := range m.Cells {
		for side, across := range neighbours[c][:m.Dim+1] {
			if across.Cell >= 0 {
				continue
			}
			face := m.Face(c, side)
			if set := sets[face]; set != 0 {
				m.Tags[face] = tags.number(set)
			}
			for _, v := range face[:m.Dim] {
				if other, seen := vertexAt[m.Vertices[v]]; seen && other != v {
					n := f.nodes[slices.Index(vertexOf, v)]
					return fmt.Errorf("%s: node %d has a double at %s, so the cells there are not joined; "+
						"add Coherence or BooleanFragments to the geometry", f.place(n.offset), n.number, m.Vertices[v].Format(m.Dim))
				}
				vertexAt[m.Vertices[v]] = v
			}
		}
	}
	model.TagGroups = tags.lists
	return nil
}
