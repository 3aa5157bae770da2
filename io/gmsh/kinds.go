package gmsh

// kind is a type of element. Its first nodes are its corners.
type kind struct {
	name                string
	dim, corners, nodes int
}

// kinds holds the element types by their number in the format, up to order 5.
var kinds = func() map[int]kind {
	all := map[int]kind{}
	for _, family := range []struct {
		kind
		nodesByType map[int]int
	}{
		{kind{name: "points", corners: 1}, map[int]int{15: 1}},
		{kind{name: "lines", dim: 1, corners: 2}, map[int]int{1: 2, 8: 3, 26: 4, 27: 5, 28: 6}},
		{kind{name: "triangles", dim: 2, corners: 3}, map[int]int{2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21}},
		{kind{name: "quadrilaterals", dim: 2, corners: 4}, map[int]int{3: 4, 16: 8, 10: 9, 39: 12, 36: 16, 40: 16, 41: 20, 37: 25, 38: 36}},
		{kind{name: "tetrahedra", dim: 3, corners: 4}, map[int]int{4: 4, 11: 10, 137: 16, 29: 20, 32: 22, 33: 28, 30: 35, 31: 56}},
		{kind{name: "hexahedra", dim: 3, corners: 8}, map[int]int{5: 8, 17: 20, 12: 27, 92: 64, 93: 125}},
		{kind{name: "prisms", dim: 3, corners: 6}, map[int]int{6: 6, 18: 15, 13: 18, 90: 40, 91: 75}},
		{kind{name: "pyramids", dim: 3, corners: 5}, map[int]int{7: 5, 19: 13, 14: 14, 118: 30, 119: 55}},
	} {
		for number, nodes := range family.nodesByType {
			family.nodes = nodes
			all[number] = family.kind
		}
	}
	return all
}()
