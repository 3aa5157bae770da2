// Package lanes lays out the components of a field four abreast, for the vector kernels.
// The arithmetic of one lane never depends on another.
package lanes

import "unsafe"

// Width is the number of lanes.
const Width = 4

// Vec holds one number for each lane.
type Vec [Width]float64

// Splat returns a Vec with x in every lane.
func Splat(x float64) Vec { return Vec{x, x, x, x} }

// AddScaled adds s x to v.
func (v *Vec) AddScaled(s float64, x *Vec) {
	v[0] += s * x[0]
	v[1] += s * x[1]
	v[2] += s * x[2]
	v[3] += s * x[3]
}

// AddProduct adds x y to v, lane by lane.
func (v *Vec) AddProduct(x, y *Vec) {
	v[0] += x[0] * y[0]
	v[1] += x[1] * y[1]
	v[2] += x[2] * y[2]
	v[3] += x[3] * y[3]
}

// SubProduct subtracts x y from v, lane by lane.
func (v *Vec) SubProduct(x, y *Vec) {
	v[0] -= x[0] * y[0]
	v[1] -= x[1] * y[1]
	v[2] -= x[2] * y[2]
	v[3] -= x[3] * y[3]
}

// Multiply multiplies v by x, lane by lane.
func (v *Vec) Multiply(x *Vec) {
	v[0] *= x[0]
	v[1] *= x[1]
	v[2] *= x[2]
	v[3] *= x[3]
}

const cacheLine = 64

// Make returns n zero Vecs that start on a cache line.
func Make(n int) []Vec {
	numbers := make([]float64, n*Width+cacheLine/8)
	skip := -uintptr(unsafe.Pointer(&numbers[0])) % cacheLine / 8
	vecs := unsafe.Slice((*Vec)(unsafe.Pointer(&numbers[skip])), n)
	preferHugePages(vecs)
	return vecs
}

// MakeBlocks returns count blocks of size zero Vecs. They start at different places within a page:
// blocks that are read side by side would otherwise compete for the same few cache sets.
func MakeBlocks(count, size int) [][]Vec {
	const page, shift = 128, 10 // in Vecs
	stride := size
	if size >= page {
		stride = (size+page-1)/page*page + shift
	}
	all, blocks := Make(count*stride), make([][]Vec, count)
	for b := range blocks {
		blocks[b] = all[b*stride:][:size:size]
	}
	return blocks
}

// Store holds coefficients as [block][cell][basis function][lane]. Each component has one lane of one
// block; lanes without a component stay 0.
type Store struct {
	dim, degree int
	cells, size int
	slots       []int32
	blocks      [][]Vec
}

// NewStore returns zeros for polynomials of one dimension and degree with size coefficients.
// Component i lies in lane slots[i] % Width of block slots[i] / Width.
func NewStore(dim, degree, size, cells int, slots []int32) *Store {
	blocks := 0
	for _, slot := range slots {
		blocks = max(blocks, int(slot)/Width+1)
	}
	return &Store{dim, degree, cells, size, slots, MakeBlocks(blocks, cells*size)}
}

// Shape returns the dimension and degree of the polynomials.
func (s *Store) Shape() (dim, degree int) { return s.dim, s.degree }

// Cells returns the number of cells.
func (s *Store) Cells() int { return s.cells }

// Components returns the number of components.
func (s *Store) Components() int { return len(s.slots) }

// Blocks returns the number of blocks.
func (s *Store) Blocks() int { return len(s.blocks) }

// Block returns the coefficients of all cells in block b.
func (s *Store) Block(b int) []Vec { return s.blocks[b] }

// Cell returns the coefficients of a cell in the block of a component, and the component's lane.
func (s *Store) Cell(cell, component int) (coefficients []Vec, lane int) {
	slot := int(s.slots[component])
	return s.Block(slot / Width)[cell*s.size:][:s.size], slot % Width
}

// Flat returns the numbers of vecs in memory order.
func Flat(vecs []Vec) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(vecs))), len(vecs)*Width)
}
