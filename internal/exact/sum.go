// Package exact adds floating-point numbers without rounding, so that a total does not depend on the
// order of its terms, the threads or the ranks.
package exact

import (
	"math"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/parallel"
)

const (
	limbBits = 32
	limbMask = 1<<limbBits - 1
	// limbCount covers 2046 exponents, 53 bits of mantissa and the carries.
	limbCount = 68
	// lowestExponent is the weight of the last bit of a subnormal number.
	lowestExponent = -1074
)

// Sum is a fixed-point accumulator that spans all of float64. It holds 2³¹ terms. The zero value is 0.
type Sum struct {
	// limbs[k] counts units of 2^(32k − 1074). The extra one counts terms that were not finite.
	limbs [limbCount + 1]int64
}

// Add adds x.
func (s *Sum) Add(x float64) {
	bits := math.Float64bits(x)
	exponent, mantissa := bits>>52&0x7ff, bits&(1<<52-1)
	if exponent == 0x7ff {
		s.limbs[limbCount]++
		return
	}
	if exponent > 0 {
		mantissa |= 1 << 52
		exponent--
	}
	sign := int64(bits)>>63 | 1
	limb, shift := exponent/limbBits, exponent%limbBits
	high := mantissa >> (limbBits - shift)
	s.limbs[limb] += sign * int64(mantissa<<shift&limbMask)
	s.limbs[limb+1] += sign * int64(high&limbMask)
	s.limbs[limb+2] += sign * int64(high>>limbBits)
}

// Merge adds all terms of other.
func (s *Sum) Merge(other *Sum) {
	for k, limb := range &other.limbs {
		s.limbs[k] += limb
	}
}

// carry brings every limb but the highest into [0, 2³²), which is a unique form.
func (s *Sum) carry() {
	for k := range limbCount - 1 {
		s.limbs[k+1] += s.limbs[k] >> limbBits
		s.limbs[k] &= limbMask
	}
}

// Value returns the total within one unit in the last place, or NaN if a term was not finite.
func (s *Sum) Value() float64 {
	if s.limbs[limbCount] != 0 {
		return math.NaN()
	}
	size, sign := *s, 1.0
	size.carry()
	if size.limbs[limbCount-1] < 0 {
		sign = -1
		for k := range limbCount {
			size.limbs[k] = -size.limbs[k]
		}
		size.carry()
	}
	top := limbCount - 1
	for top > 2 && size.limbs[top] == 0 {
		top--
	}
	low := float64(size.limbs[top-2]) + float64(size.limbs[top-1])*0x1p32
	return sign * math.Ldexp(low+float64(size.limbs[top])*0x1p64, limbBits*(top-2)+lowestExponent)
}

// Totals returns the value of each sum over all ranks. It is collective.
func Totals(c *comm.Comm, sums []Sum) []float64 {
	limbs := make([]int64, 0, len(sums)*(limbCount+1))
	for i := range sums {
		sums[i].carry()
		limbs = append(limbs, sums[i].limbs[:]...)
	}
	c.Add(limbs)
	totals := make([]float64, len(sums))
	for i := range totals {
		total := Sum{[limbCount + 1]int64(limbs[i*(limbCount+1):])}
		totals[i] = total.Value()
	}
	return totals
}

// Over runs body on the pieces of parallel.For, and returns the totals of its count sums over all
// pieces and ranks. It is collective.
func Over(c *comm.Comm, threads, n, grain, count int, body func(sums []Sum, lo, hi int)) []float64 {
	sums := make([]Sum, count*parallel.Workers(threads))
	parallel.For(threads, n, grain, func(worker, lo, hi int) {
		body(sums[worker*count:][:count], lo, hi)
	})
	for i := count; i < len(sums); i++ {
		sums[i%count].Merge(&sums[i])
	}
	return Totals(c, sums[:count])
}
