package diffusion

import (
	"math"

	"github.com/rtempi/rtempi/internal/exact"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/partition"
)

// An accelerator needs no more: an inexact solve costs sweeps, never accuracy.
const (
	tolerance     = 1e-4
	maxIterations = 1000
)

// Solve replaces the moments ∫ f φ_i of the owned cells by the coefficients of u, and returns the
// number of iterations. It uses conjugate gradients, preconditioned by the sum of a solve on each cell
// and one on a coarse grid. It is collective.
func (o *Operator) Solve(u []float64) (iterations int) {
	scale := o.largest(u)
	if !(scale > 1e-290) {
		clear(u)
		return 0
	}
	for i := range u {
		o.residual[i], u[i] = u[i]/scale, 0
	}
	clear(o.search)
	size := o.precondition()
	goal, carry := tolerance*tolerance*size, 0.0
	for ; iterations < maxIterations && size > goal; iterations++ {
		o.overNumbers(func(lo, hi int) {
			for i := lo; i < hi; i++ {
				o.search[i] = o.preconditioned[i] + carry*o.search[i]
			}
		})
		partition.Exchange(o.part.FaceHalo, o.n, o.search)
		length := size / o.sum(o.apply)
		o.overNumbers(func(lo, hi int) {
			for i := lo; i < hi; i++ {
				u[i] += scale * length * o.search[i]
				o.residual[i] -= length * o.image[i]
			}
		})
		next := o.precondition()
		size, carry = next, next/size
	}
	return iterations
}

func (s *Space) overNumbers(body func(lo, hi int)) {
	parallel.For(s.workers, s.part.Owned*s.n, 8192, func(_, lo, hi int) { body(lo, hi) })
}

// largest returns the largest magnitude on any rank.
func (s *Space) largest(values []float64) float64 {
	return s.part.Comm.Max(parallel.Max(s.workers, len(values), 8192, 0, func(lo, hi int) float64 {
		var largest uint64 // magnitudes order as their bits do
		for _, value := range values[lo:hi] {
			largest = max(largest, math.Float64bits(value)&^(1<<63))
		}
		return math.Float64frombits(largest)
	}))
}

func (s *Space) sum(term func(cell int) float64) float64 {
	return exact.Over(s.part.Comm, s.workers, s.part.Owned, cellGrain, 1, func(sums []exact.Sum, lo, hi int) {
		for c := lo; c < hi; c++ {
			sums[0].Add(term(c))
		}
	})[0]
}

// apply sets the image of the search direction on a cell, and returns their scalar product there.
func (o *Operator) apply(c int) float64 {
	image, search := o.image[c*o.n:][:o.n], o.search[c*o.n:][:o.n]
	for i := range image {
		image[i] = o.stiffenings[c] * search[i]
	}
	image[0] = 0
	addProduct(image, o.block(c, 0), search)
	for f, across := range o.part.Neighbours[c][:o.dim+1] {
		if across.Cell >= 0 {
			addProduct(image, o.block(c, 1+f), o.search[int(across.Cell)*o.n:][:o.n])
		}
	}
	return dot(image, search)
}

// precondition sets the preconditioned residual, and returns its scalar product with the residual.
func (o *Operator) precondition() float64 {
	atVertices := o.coarse.correct(o.residual, o.smoothSize)
	return o.sum(func(c int) float64 {
		result, residual := o.preconditioned[c*o.n:][:o.n], o.residual[c*o.n:][:o.n]
		clear(result)
		addProduct(result, o.inverses[c*o.n*o.n:], residual)
		for k, v := range o.part.Mesh.Corners(c) {
			for i, coefficient := range o.hats[k][:o.smoothSize(c)] {
				result[i] += coefficient * atVertices[v]
			}
		}
		return dot(result, residual)
	})
}

// smoothSize is the number of basis functions that the coarse grid reaches in a cell: those of degree at
// most 1, or the mean alone if the others are stiffened.
func (o *Operator) smoothSize(cell int) int {
	if o.stiffenings[cell] > 0 {
		return 1
	}
	return min(o.n, o.dim+1)
}

func addProduct(dst, matrix, u []float64) {
	for i := range dst {
		dst[i] += dot(u, matrix[i*len(u):])
	}
}

// dot returns the scalar product of a and the start of b.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, value := range a {
		sum += value * b[i]
	}
	return sum
}
