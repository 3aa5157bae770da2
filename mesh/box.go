package mesh

import "fmt"

// Box returns a uniform mesh of the box from low to high, with boxes[axis] divisions along each axis.
// A rectangle becomes four triangles around its centre, and a brick six tetrahedra around its diagonal.
func Box(low, high Point, boxes []int) (*Mesh, error) {
	g, err := newGrid(low, high, boxes)
	if err != nil {
		return nil, err
	}
	vertices := g.vertices()
	cells := make([]Cell, 0, g.boxes[0]*g.boxes[1]*g.boxes[2]*cellsPerBox[g.dim])
	x, y, z := int32(1), int32(g.boxes[0]+1), int32((g.boxes[0]+1)*(g.boxes[1]+1))
	for k := range int32(g.boxes[2]) {
		for j := range int32(g.boxes[1]) {
			for i := range int32(g.boxes[0]) {
				v := i*x + j*y + k*z
				switch g.dim {
				case 1:
					cells = append(cells, Cell{v, v + x})
				case 2:
					centre := int32(len(vertices))
					vertices = append(vertices, vertices[v].Add(vertices[v+x+y]).Scale(0.5))
					cells = append(cells, Cell{v, v + x, centre}, Cell{v, v + y, centre},
						Cell{v + x, v + x + y, centre}, Cell{v + y, v + x + y, centre})
				default:
					for _, path := range [][2]int32{{x, y}, {x, z}, {y, x}, {y, z}, {z, x}, {z, y}} {
						cells = append(cells, Cell{v, v + path[0], v + path[0] + path[1], v + x + y + z})
					}
				}
			}
		}
	}
	return New(g.dim, vertices, cells)
}

var cellsPerBox = [4]int{1: 1, 2: 4, 3: 6}

// grid is a box divided evenly along each axis. Unused axes have one division.
type grid struct {
	dim       int
	low, high Point
	boxes     [3]int
}

func newGrid(low, high Point, boxes []int) (grid, error) {
	g := grid{len(boxes), low, high, [3]int{1, 1, 1}}
	if g.dim < 1 || g.dim > 3 {
		return g, fmt.Errorf("a box has 1, 2 or 3 axes, not %d", g.dim)
	}
	cells := float64(cellsPerBox[g.dim])
	for axis, n := range boxes {
		if n < 1 {
			return g, fmt.Errorf("axis %d has %d divisions; it needs at least 1", axis+1, n)
		}
		if !(low[axis] < high[axis]) {
			return g, fmt.Errorf("axis %d runs from %g to %g; the lower end comes first", axis+1, low[axis], high[axis])
		}
		g.boxes[axis] = n
		cells *= float64(n)
	}
	if cells > MaxCells {
		return g, fmt.Errorf("the mesh would have %.3g cells; the limit is %d", cells, MaxCells)
	}
	return g, nil
}

// vertices returns the corners of all boxes, x running fastest.
func (g grid) vertices() []Point {
	count := 1
	for _, n := range g.boxes[:g.dim] {
		count *= n + 1
	}
	vertices := make([]Point, count)
	for v := range vertices {
		rest := v
		for axis, n := range g.boxes[:g.dim] {
			i := rest % (n + 1)
			rest /= n + 1
			vertices[v][axis] = g.low[axis] + (g.high[axis]-g.low[axis])*float64(i)/float64(n)
			if i == n {
				vertices[v][axis] = g.high[axis]
			}
		}
	}
	return vertices
}
