package mmpde

import (
	"math"
	"slices"

	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// recovery fits a quadratic to the means of the cells that share a vertex with each cell. The fit is
// exact for quadratics on any mesh, and needs nothing of a field but its means.
type recovery struct {
	// stencils[start[c]:start[c+1]] are the other cells at the vertices of owned cell c.
	start, stencils []int32
	// centroids and spreads are the first moments and second central moments of the cells.
	centroids []mesh.Point
	spreads   []symmetric
	// means is [cell][component], and hessians [owned cell][component].
	means    []float64
	hessians []symmetric
	// fitted says whether the stencil of an owned cell determines a quadratic.
	fitted []bool
}

func newRecovery(part *partition.Part) *recovery {
	cells := len(part.Mesh.Cells)
	r := &recovery{start: []int32{0}, centroids: make([]mesh.Point, cells), spreads: make([]symmetric, cells), fitted: make([]bool, part.Owned)}
	seenBy := slices.Repeat([]int{-1}, cells)
	for c := range part.Owned {
		seenBy[c] = c
		for _, v := range part.Mesh.Corners(c) {
			for _, other := range part.Stars.Of(int(v)) {
				if seenBy[other] != c {
					seenBy[other] = c
					r.stencils = append(r.stencils, other)
				}
			}
		}
		r.start = append(r.start, int32(len(r.stencils)))
	}
	return r
}

// maxUnknowns counts the gradient and the Hessian in 3D.
const maxUnknowns = 9

// recoverHessians fills the Hessians of the recovery from its means.
func (m *Mover) recoverHessians(x []mesh.Point, components int) {
	r, dim := m.recovery, m.mesh.Dim
	m.forEach(len(m.mesh.Cells), func(c int) {
		r.centroids[c], r.spreads[c] = m.mesh.Centroid(x, c), symmetric{}
		for _, v := range m.mesh.Corners(c) {
			var offset mesh.Point
			subtract(&offset, &x[v], &r.centroids[c])
			r.spreads[c].addOuter(1/float64((dim+1)*(dim+2)), &offset)
		}
	})
	r.hessians = slices.Grow(r.hessians[:0], m.part.Owned*components)[:m.part.Owned*components]
	parallel.For(m.workers, m.part.Owned, cellGrain, func(_, lo, hi int) {
		f := fit{dim: dim, unknowns: dim + len(entries[dim])}
		for c := lo; c < hi; c++ {
			stencil := r.stencils[r.start[c]:r.start[c+1]]
			r.fitted[c] = f.factor(r, c, stencil)
			for k := range components {
				r.hessians[c*components+k] = symmetric{}
				if r.fitted[c] {
					f.solve(&r.hessians[c*components+k], r.means[k:], components, c, stencil)
				}
			}
		}
	})
}

// fit is the least-squares problem of one cell K, with an equation for each cell N of its stencil:
//
//	mean_N − mean_K = g·δ + H : (δ δᵀ + spread_N − spread_K) / 2,   δ = centroid_N − centroid_K.
type fit struct {
	dim, unknowns int
	// columns is [unknown][equation]; differences is the right-hand side.
	columns, differences []float64
	// The normal matrix is lower × diag(1/inverse) × lowerᵀ.
	lower   [maxUnknowns][maxUnknowns]float64
	inverse [maxUnknowns]float64
}

// smallestPivot is the share of its diagonal entry below which a pivot shows that the fit is not unique.
const smallestPivot = 1e-11

func (f *fit) factor(r *recovery, c int, stencil []int32) bool {
	n := len(stencil)
	if n < f.unknowns {
		return false
	}
	f.columns, f.differences = slices.Grow(f.columns[:0], n*f.unknowns)[:n*f.unknowns], slices.Grow(f.differences[:0], n)[:n]
	column := func(i int) []float64 { return f.columns[i*n:][:n] }
	for axis := range f.dim {
		offsets, origin := column(axis), r.centroids[c][axis]
		for i, other := range stencil {
			offsets[i] = r.centroids[other][axis] - origin
		}
	}
	for k, e := range entries[f.dim] {
		moments, a, b, own := column(f.dim+k), column(axesOf[e][0]), column(axesOf[e][1]), r.spreads[c][e]
		for i, other := range stencil {
			moments[i] = a[i]*b[i] + (r.spreads[other][e] - own)
		}
	}
	for i := range f.unknowns {
		var scaled [maxUnknowns]float64
		diagonal := inner(column(i), column(i))
		pivot := diagonal
		for j := range i {
			scaled[j] = inner(column(i), column(j)) - inner(scaled[:j], f.lower[j][:])
			f.lower[i][j] = scaled[j] * f.inverse[j]
			pivot -= scaled[j] * f.lower[i][j]
		}
		if !(pivot > smallestPivot*diagonal) {
			return false
		}
		f.inverse[i] = 1 / pivot
	}
	return true
}

// solve sets hessian for the component whose mean in cell i is means[i × stride].
func (f *fit) solve(hessian *symmetric, means []float64, stride, c int, stencil []int32) {
	for i, other := range stencil {
		f.differences[i] = means[int(other)*stride] - means[c*stride]
	}
	var y [maxUnknowns]float64
	for i := range f.unknowns {
		y[i] = inner(f.differences, f.columns[i*len(stencil):]) - inner(y[:i], f.lower[i][:])
	}
	for i := f.unknowns - 1; i >= f.dim; i-- {
		y[i] *= f.inverse[i]
		for j := i + 1; j < f.unknowns; j++ {
			y[i] -= f.lower[j][i] * y[j]
		}
		// The unknowns are H_ii / 2 and H_ij.
		e := entries[f.dim][i-f.dim]
		hessian[e] = y[i]
		if e < 3 {
			hessian[e] *= 2
		}
	}
}

// inner returns the scalar product of a and the start of b.
func inner(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, value := range a {
		sum += value * b[i]
	}
	return sum
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
