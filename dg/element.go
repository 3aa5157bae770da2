package dg

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/num/dual"

	"github.com/rtempi/rtempi/mesh"
)

// MaxDegree is the highest polynomial degree.
const MaxDegree = 4

// Element is the space of polynomials up to a degree on a simplex, with the Dubiner basis
//
//	φ_p = n_p Π_k s_k^(p_k) P_(p_k)^(α_k, 0)((λ_k − s_(k−1)) / s_k),   k = 1 … dim,
//
// where λ are the barycentric coordinates, s_k = λ_0 + … + λ_k, α_k = 2(p_1 + … + p_(k−1)) + k − 1,
// P is a Jacobi polynomial and n_p normalises.
type Element struct {
	dim, degree int
	powers      [][3]int
}

// NewElement returns the element of dimension 1 to 3 and degree 0 to MaxDegree.
func NewElement(dim, degree int) (*Element, error) {
	if dim < 1 || dim > 3 {
		return nil, fmt.Errorf("an element has dimension 1, 2 or 3, not %d", dim)
	}
	if degree < 0 || degree > MaxDegree {
		return nil, fmt.Errorf("an element has degree 0 to %d, not %d", MaxDegree, degree)
	}
	return newElement(dim, degree), nil
}

func newElement(dim, degree int) *Element {
	e := &Element{dim: dim, degree: degree}
	for total := range degree + 1 {
		e.powers = append(e.powers, compositions(dim, total)...)
	}
	return e
}

// compositions lists the ways to write total as a sum of dim numbers, in lexical order.
func compositions(dim, total int) [][3]int {
	if dim == 0 {
		if total == 0 {
			return [][3]int{{}}
		}
		return nil
	}
	var all [][3]int
	for first := range total + 1 {
		for _, rest := range compositions(dim-1, total-first) {
			all = append(all, [3]int{first, rest[0], rest[1]})
		}
	}
	return all
}

// Dim returns the dimension of the simplex.
func (e *Element) Dim() int { return e.dim }

// Degree returns the highest degree of the polynomials.
func (e *Element) Degree() int { return e.degree }

// Size returns the number of basis functions.
func (e *Element) Size() int { return len(e.powers) }

// Face returns the element of the same degree on a face. In 1D a face is a point, of dimension 0.
func (e *Element) Face() *Element { return newElement(max(e.dim-1, 0), e.degree) }

// Basis returns the basis functions at each of the points, as [point][function].
func (e *Element) Basis(points ...mesh.Barycentric) []float64 {
	values := make([]float64, 0, len(points)*e.Size())
	for _, at := range points {
		for _, power := range e.powers {
			values = append(values, e.function(power, at, 0).Real)
		}
	}
	return values
}

// Slopes returns the derivatives of the basis functions along the edge from vertex 0 to vertex k, as
// [point][function]. The gradient is the sum over k of these times ∇λ_k.
func (e *Element) Slopes(k int, points ...mesh.Barycentric) []float64 {
	slopes := make([]float64, 0, len(points)*e.Size())
	for _, at := range points {
		for _, power := range e.powers {
			slopes = append(slopes, e.function(power, at, k).Emag)
		}
	}
	return slopes
}

// function returns one basis function and its derivative towards a vertex.
func (e *Element) function(power [3]int, at mesh.Barycentric, towards int) dual.Number {
	var slope mesh.Barycentric
	slope[0]--
	slope[towards]++
	product, sum := dual.Number{Real: 1}, dual.Number{Real: at[0], Emag: slope[0]}
	degree, squaredNorm := 0, 1.0
	for k := 1; k <= e.dim; k++ {
		lambda := dual.Number{Real: at[k], Emag: slope[k]}
		difference := dual.Sub(lambda, sum)
		sum = dual.Add(sum, lambda)
		product = dual.Mul(product, scaledJacobi(power[k-1], float64(2*degree+k-1), difference, sum))
		degree += power[k-1]
		squaredNorm *= float64(2*degree+k) / float64(k)
	}
	return dual.Scale(math.Sqrt(squaredNorm), product)
}

// scaledJacobi returns sⁿ P_n^(α,0)(x/s), by a recurrence that does not divide by s.
func scaledJacobi(n int, alpha float64, x, s dual.Number) dual.Number {
	previous := dual.Number{Real: 1}
	if n == 0 {
		return previous
	}
	current := dual.Add(dual.Scale((alpha+2)/2, x), dual.Scale(alpha/2, s))
	for i := 2; i <= n; i++ {
		k := float64(i)
		c := 2*k + alpha
		linear := dual.Add(dual.Scale((c-1)*c*(c-2), x), dual.Scale((c-1)*alpha*alpha, s))
		next := dual.Sub(dual.Mul(linear, current), dual.Scale(2*(k+alpha-1)*(k-1)*c, dual.Mul(dual.Mul(s, s), previous)))
		previous, current = current, dual.Scale(1/(2*k*(k+alpha)*(c-2)), next)
	}
	return current
}
