package sweep

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/rtempi/rtempi/mesh"
)

// Ordinates is a quadrature rule on the sphere. The weights are positive and add up to 1. A mesh of
// lower dimension streams along the leading coordinates of each direction.
type Ordinates struct {
	Directions []mesh.Point
	Weights    []float64
}

func (o *Ordinates) add(direction mesh.Point, weight float64) {
	o.Directions, o.Weights = append(o.Directions, direction), append(o.Weights, weight)
}

// GaussLegendre returns n directions for a slab, with μ ascending in the first coordinate.
func GaussLegendre(n int) Ordinates {
	var o Ordinates
	if n < 1 {
		return o
	}
	nodes, weights := make([]float64, n), make([]float64, n)
	quad.Legendre{}.FixedLocations(nodes, weights, -1, 1)
	if nodes[0] > nodes[n-1] {
		slices.Reverse(nodes)
	}
	for i := range n {
		// Averaging with the mirror node makes the rule symmetric to the last bit.
		o.add(mesh.Point{(nodes[i] - nodes[n-1-i]) / 2}, (weights[i]+weights[n-1-i])/4)
	}
	return o
}

// DoubleGauss returns n directions for a slab: a Gauss rule with n/2 nodes on each half of [−1, 1].
// It integrates flows through a boundary exactly. n must be even.
func DoubleGauss(n int) Ordinates {
	var o Ordinates
	half := GaussLegendre(n / 2)
	for _, centre := range []float64{-0.5, 0.5} {
		for i, direction := range half.Directions {
			o.add(mesh.Point{centre + direction[0]/2}, half.Weights[i]/2)
		}
	}
	return o
}

// GaussLobatto returns n directions for a slab, of which the first and last are μ = ∓1, so that a beam
// can enter along the normal. n must be even.
func GaussLobatto(n int) Ordinates {
	var o Ordinates
	for i := range n {
		// Newton's method for the roots of P_(n−2)(μ) − μ P_(n−1)(μ), from Chebyshev's extrema.
		mu := math.Cos(math.Pi * float64(min(i, n-1-i)) / float64(n-1))
		for range 10 {
			mu -= (mu - schmidt(n-2, 0, mu)/schmidt(n-1, 0, mu)) / float64(n)
		}
		value := schmidt(n-1, 0, mu)
		o.add(mesh.Point{math.Copysign(mu, float64(2*i+1-n))}, 1/(float64(n*(n-1))*value*value))
	}
	return o
}

// LegendreChebyshev returns the product of Gauss nodes in the cosine to the z axis, ascending, and the
// azimuths (2j − 1)π / azimuthal, which run fastest.
func LegendreChebyshev(polar, azimuthal int) Ordinates {
	var o Ordinates
	levels := GaussLegendre(polar)
	for i, level := range levels.Directions {
		mu := level[0]
		sine := math.Sqrt(1 - mu*mu)
		for j := range azimuthal {
			x, y := unitCircle(2*j+1, 2*azimuthal)
			o.add(mesh.Point{sine * x, sine * y, mu}, levels.Weights[i]/float64(azimuthal))
		}
	}
	return o
}

// unitCircle returns the cosine and sine of k/n of a turn, with the symmetries of a square to the last bit.
func unitCircle(k, n int) (x, y float64) {
	quadrant, rest := 4*k/n, 4*k%n
	x, y = math.Sin(math.Pi/2*float64(n-rest)/float64(n)), math.Sin(math.Pi/2*float64(rest)/float64(n))
	for range quadrant {
		x, y = 0-y, x
	}
	return x, y
}

// Upper returns the directions with z ≥ 0, those above the plane with twice the weight. On a 2D mesh,
// with data that are even in z, they give the same solution as the whole symmetric rule.
func (o Ordinates) Upper() Ordinates {
	var upper Ordinates
	for m, direction := range o.Directions {
		if direction[2] > 0 {
			upper.add(direction, 2*o.Weights[m])
		} else if direction[2] == 0 {
			upper.add(direction, o.Weights[m])
		}
	}
	return upper
}
