package vtk

import "github.com/rtempi/rtempi/mesh"

// cellTypes holds VTK's Lagrange curve, triangle and tetrahedron by dimension.
var cellTypes = [4]byte{1: 68, 2: 69, 3: 71}

// The edges and faces of VTK's simplices, in the order and direction of their nodes.
var (
	simplexEdges = [][]int{{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}
	simplexFaces = [][]int{{0, 1, 3}, {2, 3, 1}, {0, 3, 2}, {0, 2, 1}}
)

// lagrangeNodes returns the nodes of a Lagrange cell in VTK's order. With mirrored, VTK's first two
// vertices are the cell's second and first.
func lagrangeNodes(dim, order int, mirrored bool) []mesh.Barycentric {
	corners := []int{0, 1, 2, 3}[:dim+1]
	if mirrored {
		corners[0], corners[1] = 1, 0
	}
	var nodes []mesh.Barycentric
	for _, steps := range appendSimplex(nil, [4]int{}, corners, order) {
		var at mesh.Barycentric
		for v, step := range steps {
			at[v] = float64(step) / float64(order)
		}
		nodes = append(nodes, at)
	}
	return nodes
}

// appendSimplex appends the lattice points of the simplex whose vertices lie order steps from base
// towards each of the corners: vertices, then the insides of edges, of faces and of the whole. The
// inside of a face or a tetrahedron is a smaller simplex, ordered in the same way.
func appendSimplex(points [][4]int, base [4]int, corners []int, order int) [][4]int {
	if order <= 0 {
		if order == 0 {
			points = append(points, base)
		}
		return points
	}
	for _, corner := range corners {
		point := base
		point[corner] += order
		points = append(points, point)
	}
	for _, edge := range simplexEdges[:len(corners)*(len(corners)-1)/2] {
		for step := 1; step < order; step++ {
			point := base
			point[corners[edge[0]]] += order - step
			point[corners[edge[1]]] += step
			points = append(points, point)
		}
	}
	inside := func(part []int) {
		inner := base
		for _, corner := range part {
			inner[corner]++
		}
		points = appendSimplex(points, inner, part, order-len(part))
	}
	if len(corners) == 4 {
		for _, face := range simplexFaces {
			inside([]int{corners[face[0]], corners[face[1]], corners[face[2]]})
		}
	}
	if len(corners) > 2 {
		inside(corners)
	}
	return points
}

// isMirrored reports whether the vertices of a cell, in their order in the mesh, turn the wrong way for VTK.
func isMirrored(m *mesh.Mesh, x []mesh.Point, c int) bool {
	edges, corners := [3]mesh.Point{{1}, {0, 1}, {0, 0, 1}}, m.Corners(c)
	for k, v := range corners[1:] {
		edges[k] = x[v].Sub(x[corners[0]])
	}
	return edges[0].Cross(edges[1]).Dot(edges[2]) < 0
}
