package mesh

import (
	"math"
	"slices"
)

// outsideTolerance is how far, in barycentric coordinates, a point may lie outside its cell.
const outsideTolerance = 1e-9

// Locator finds the cell that holds a point. It is safe for concurrent use.
type Locator struct {
	mesh    *Mesh
	x       []Point
	low     Point
	density Point // bins per unit length
	counts  [3]int
	bins    [][]int32
}

// NewLocator sorts the cells of m, at positions x, into a uniform grid of bins.
func NewLocator(m *Mesh, x []Point) *Locator {
	low, high := (&Mesh{Vertices: x}).Bounds()
	l := &Locator{mesh: m, x: x, low: low, counts: [3]int{1, 1, 1}}
	perAxis := int(math.Pow(float64(len(m.Cells))/4, 1/float64(m.Dim))) + 1
	for axis := range m.Dim {
		l.counts[axis] = perAxis
		l.density[axis] = float64(perAxis) / (high[axis] - low[axis])
	}
	l.bins = make([][]int32, l.counts[0]*l.counts[1]*l.counts[2])
	for c := range m.Cells {
		first, last := l.counts, [3]int{}
		for _, v := range m.Corners(c) {
			for axis := range 3 {
				margin := 4 * outsideTolerance * (high[axis] - low[axis])
				first[axis] = min(first[axis], l.index(axis, x[v][axis]-margin))
				last[axis] = max(last[axis], l.index(axis, x[v][axis]+margin))
			}
		}
		for k := first[2]; k <= last[2]; k++ {
			for j := first[1]; j <= last[1]; j++ {
				for i := first[0]; i <= last[0]; i++ {
					*l.bin(i, j, k) = append(*l.bin(i, j, k), int32(c))
				}
			}
		}
	}
	return l
}

func (l *Locator) index(axis int, coordinate float64) int {
	place := (coordinate - l.low[axis]) * l.density[axis]
	if !(place > 0) {
		return 0
	}
	return int(min(place, float64(l.counts[axis]-1)))
}

func (l *Locator) bin(i, j, k int) *[]int32 { return &l.bins[i+l.counts[0]*(j+l.counts[1]*k)] }

// Locate returns the cell that holds p and the coordinates of p in it. On a face it returns the cell
// with the lowest number. ok is false if p lies outside the mesh.
func (l *Locator) Locate(p Point) (cell int, at Barycentric, ok bool) {
	for _, c := range *l.bin(l.index(0, p[0]), l.index(1, p[1]), l.index(2, p[2])) {
		at = l.mesh.Coordinates(l.x, int(c), p)
		if slices.Min(at[:]) >= -outsideTolerance {
			return int(c), at, true
		}
	}
	return 0, Barycentric{}, false
}
