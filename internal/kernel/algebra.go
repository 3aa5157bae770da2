package kernel

import (
	"math"

	"github.com/rtempi/rtempi/internal/lanes"
)

// Algebra is the dense operations on runs of Vecs. The result for an entry does not depend on where
// in a run it stands.
type Algebra struct{ useVector bool }

// Spread sets dst[i] = base[i] + row[i] × factors. An empty base counts as 0; base may be dst.
func (a Algebra) Spread(dst, base []lanes.Vec, row []float64, factors *lanes.Vec) {
	row = row[:len(dst)]
	if len(base) > 0 {
		base = base[:len(dst)]
	}
	if a.useVector {
		spreadVector(dst, base, row, factors)
		return
	}
	if len(base) == 0 {
		clear(dst)
	} else {
		copy(dst, base)
	}
	for i := range dst {
		dst[i].AddScaled(row[i], factors)
	}
}

// Collect adds the scalar product of weights and src[i] to row[i].
func (a Algebra) Collect(row []float64, src []lanes.Vec, weights *lanes.Vec) {
	row = row[:len(src)]
	if a.useVector {
		collectVector(row, src, weights)
		return
	}
	for i := range src {
		v := &src[i]
		row[i] += (weights[0]*v[0] + weights[1]*v[1]) + (weights[2]*v[2] + weights[3]*v[3])
	}
}

// Weigh sets dst[i] = row[i] × factors × src[i].
func (a Algebra) Weigh(dst, src []lanes.Vec, row []float64, factors *lanes.Vec) {
	src, row = src[:len(dst)], row[:len(dst)]
	if a.useVector {
		weighVector(dst, src, row, factors)
		return
	}
	for i := range dst {
		v, w := &src[i], row[i]
		dst[i] = lanes.Vec{w * factors[0] * v[0], w * factors[1] * v[1], w * factors[2] * v[2], w * factors[3] * v[3]}
	}
}

// Transform multiplies each run of the given number of columns in src by a matrix, stored by rows,
// and puts the products one after the other into dst.
func (a Algebra) Transform(dst, src []lanes.Vec, matrix []float64, columns int) {
	dst = dst[:len(src)/columns*(len(matrix)/columns)]
	if a.useVector {
		transformVector(dst, src, matrix, columns)
		return
	}
	for ; len(src) > 0; src = src[columns:] {
		for rows := matrix; len(rows) > 0; rows = rows[columns:] {
			var sum lanes.Vec
			for j, entry := range rows[:columns] {
				sum.AddScaled(entry, &src[j])
			}
			dst[0], dst = sum, dst[1:]
		}
	}
}

// Magnitudes sets sums[k] to Σ weights[q] |src[q]| over the k-th run of len(weights) in src, and
// raises largest to the largest magnitude.
func (a Algebra) Magnitudes(sums, src []lanes.Vec, weights []float64, largest *lanes.Vec) {
	src = src[:len(sums)*len(weights)]
	if a.useVector {
		magnitudesVector(sums, src, weights, largest)
		return
	}
	for k := range sums {
		var sum lanes.Vec
		for q, weight := range weights {
			for l, value := range &src[k*len(weights)+q] {
				size := math.Abs(value)
				sum[l] += weight * size
				if size > largest[l] {
					largest[l] = size
				}
			}
		}
		sums[k] = sum
	}
}
