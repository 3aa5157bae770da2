package sweep

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/mesh"
)

// harmonic is a real spherical harmonic at the directions of a rule, scaled so that those of degree l
// satisfy Σ Y(Ω) Y(Ω′) = P_l(Ω·Ω′).
type harmonic struct {
	degree int
	values []float64
}

// harmonics returns those up to a degree that the symmetry of the problem leaves: in a slab the Legendre
// polynomials of μ, and on the upper half of a 2D rule those that are even in z. The first is 1.
func harmonics(dim, degree int, o Ordinates) []harmonic {
	upperHalf := dim == 2 && !slices.ContainsFunc(o.Directions, func(d mesh.Point) bool { return d[2] < 0 })
	var all []harmonic
	add := func(l int, value func(d mesh.Point) float64) {
		h := harmonic{l, make([]float64, len(o.Directions))}
		for i, d := range o.Directions {
			h.values[i] = value(d)
		}
		if l > 0 {
			// Scattering conserves photons only if the rule finds mean 0, even beyond its order.
			floats.AddConst(-floats.Dot(h.values, o.Weights), h.values)
		}
		all = append(all, h)
	}
	for l := range degree + 1 {
		if dim == 1 {
			add(l, func(d mesh.Point) float64 { return schmidt(l, 0, d[0]) })
			continue
		}
		for m := range l + 1 {
			if upperHalf && (l+m)%2 == 1 {
				continue
			}
			azimuth := func(d mesh.Point) float64 { return float64(m) * math.Atan2(d[1], d[0]) }
			add(l, func(d mesh.Point) float64 { return schmidt(l, m, d[2]) * math.Cos(azimuth(d)) })
			if m > 0 {
				add(l, func(d mesh.Point) float64 { return schmidt(l, m, d[2]) * math.Sin(azimuth(d)) })
			}
		}
	}
	return all
}

// schmidt returns the associated Legendre function P_l^m(μ) times √((2 − δ_m0) (l−m)!/(l+m)!).
func schmidt(l, m int, mu float64) float64 {
	current, previous := 1.0, 0.0
	for k := 1; k <= m; k++ {
		current *= math.Sqrt(max(1-mu*mu, 0) * float64(2*k-1) / float64(2*k))
	}
	if m > 0 {
		current *= math.Sqrt2
	}
	for k := m + 1; k <= l; k++ {
		next := float64(2*k-1)*mu*current - math.Sqrt(float64((k-1)*(k-1)-m*m))*previous
		previous, current = current, next/math.Sqrt(float64(k*k-m*m))
	}
	return current
}
