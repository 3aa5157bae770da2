package mesh

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// MaxCells is the largest number of cells in a mesh.
const MaxCells = 1 << 28

// Cell lists the Dim+1 vertices of a simplex. The remaining entries are ignored.
type Cell [4]int32

// Face lists the Dim vertices of a face in ascending order. The remaining entries are 0.
type Face [3]int32

// Mesh is a conforming simplicial mesh. Make one with New or Box; after that, change only Regions and Tags.
type Mesh struct {
	Dim      int
	Vertices []Point
	Cells    []Cell
	// Regions holds a number for each cell, such as its material.
	Regions []int32
	// Tags holds a number for boundary faces, such as their boundary condition. Absent faces have 0.
	Tags map[Face]int32

	// orientation is the sign of each cell's determinant at Vertices.
	orientation []int8
}

// New returns a mesh with copies of the vertices and cells, all in region 0. The cells may have either
// orientation. Every vertex must belong to a cell, and its coordinates beyond dim must be 0.
func New(dim int, vertices []Point, cells []Cell) (*Mesh, error) {
	if dim < 1 || dim > 3 {
		return nil, fmt.Errorf("a mesh has dimension 1, 2 or 3, not %d", dim)
	}
	if len(cells) == 0 {
		return nil, errors.New("the mesh has no cells")
	}
	if len(cells) > MaxCells {
		return nil, fmt.Errorf("the mesh has %d cells; the limit is %d", len(cells), MaxCells)
	}
	m := &Mesh{
		Dim:         dim,
		Vertices:    slices.Clone(vertices),
		Cells:       slices.Clone(cells),
		Regions:     make([]int32, len(cells)),
		Tags:        map[Face]int32{},
		orientation: make([]int8, len(cells)),
	}
	if err := m.checkPositions(vertices); err != nil {
		return nil, err
	}
	used := make([]bool, len(vertices))
	for c := range m.Cells {
		clear(m.Cells[c][dim+1:])
		slices.Sort(m.Corners(c))
		for _, v := range m.Corners(c) {
			if v < 0 || int(v) >= len(vertices) {
				return nil, fmt.Errorf("cell %d names vertex %d, but the vertices are 0 to %d", c, v, len(vertices)-1)
			}
			used[v] = true
		}
		m.orientation[c] = 1
		volume := m.Volume(vertices, c)
		if volume < 0 {
			m.orientation[c] = -1
		}
		if !(math.Abs(volume) > flatness*m.edgeProduct(c)) {
			return nil, m.cellError(vertices, c, "has no volume")
		}
	}
	if v := slices.Index(used, false); v >= 0 {
		return nil, fmt.Errorf("vertex %d belongs to no cell; remove it", v)
	}
	return m, nil
}

// CellError is a fault of one cell.
type CellError struct {
	Cell    int
	message string
}

func (e *CellError) Error() string { return e.message }

func (m *Mesh) cellError(x []Point, c int, fault string) error {
	return &CellError{c, "the cell at " + m.Place(x, c) + " " + fault}
}

// flatness is the share of the product of a cell's edges below which its volume is round-off.
const flatness = 1e-14

func (m *Mesh) edgeProduct(c int) float64 {
	corners, product := m.Corners(c), 1.0
	for _, v := range corners[1:] {
		product *= m.Vertices[v].Sub(m.Vertices[corners[0]]).Norm()
	}
	return product
}

func (m *Mesh) checkPositions(x []Point) error {
	if len(x) != len(m.Vertices) {
		return fmt.Errorf("got %d positions for a mesh of %d vertices", len(x), len(m.Vertices))
	}
	for v, p := range x {
		for axis, coordinate := range p {
			if math.IsNaN(coordinate) || math.IsInf(coordinate, 0) || axis >= m.Dim && coordinate != 0 {
				return fmt.Errorf("vertex %d is at %v, which is not a point of %dD space", v, p, m.Dim)
			}
		}
	}
	return nil
}

// Check returns an error unless x has a finite position for each vertex, and inverts no cell.
func (m *Mesh) Check(x []Point) error {
	if err := m.checkPositions(x); err != nil {
		return err
	}
	for c := range m.Cells {
		if !(m.Volume(x, c) > 0) {
			return m.cellError(x, c, "is inverted")
		}
	}
	return nil
}

// Corners returns the Dim+1 vertices of cell c.
func (m *Mesh) Corners(c int) []int32 { return m.Cells[c][:m.Dim+1] }

// Face returns the face of cell c that is opposite its vertex f.
func (m *Mesh) Face(c, f int) Face {
	var face Face
	copy(face[:f], m.Cells[c][:f])
	copy(face[f:], m.Cells[c][f+1:m.Dim+1])
	return face
}

// Place describes where cell c is, for a message.
func (m *Mesh) Place(x []Point, c int) string { return m.Centroid(x, c).Format(m.Dim) }

// Bounds returns the corners of the bounding box.
func (m *Mesh) Bounds() (low, high Point) {
	low, high = m.Vertices[0], m.Vertices[0]
	for _, p := range m.Vertices {
		for axis := range p {
			low[axis], high[axis] = min(low[axis], p[axis]), max(high[axis], p[axis])
		}
	}
	return low, high
}
