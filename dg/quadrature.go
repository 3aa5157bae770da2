package dg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rtempi/rtempi/mesh"
)

// Rule approximates the mean over a simplex. Its weights are positive and add up to 1.
type Rule struct {
	Points  []mesh.Barycentric
	Weights []float64
}

// Quadrature returns a rule that is exact up to the given degree: a product of Gauss-Jacobi rules on
// the cube, collapsed onto the simplex.
func (e *Element) Quadrature(degree int) Rule {
	rule := Rule{[]mesh.Barycentric{{1}}, []float64{1}}
	for k := 1; k <= e.dim; k++ {
		// The k-simplex is a cone over the (k−1)-simplex; its section at height t has size (1−t)^(k−1).
		heights, weights := gaussJacobi(max(degree, 0)/2+1, float64(k-1), 0)
		var cone Rule
		for i, t := range heights {
			for j, point := range rule.Points {
				for v := range k {
					point[v] *= 1 - t
				}
				point[k] = t
				cone.Points = append(cone.Points, point)
				cone.Weights = append(cone.Weights, weights[i]*rule.Weights[j])
			}
		}
		rule = cone
	}
	return rule
}

// FaceQuadrature returns the rule of degree 2 Degree + 1 on a face, in the face's own coordinates.
func (e *Element) FaceQuadrature() Rule { return e.Face().Quadrature(2*e.degree + 1) }

// OnFace returns the rule with its points, given in the coordinates of a face, placed on face f of a cell.
func (r Rule) OnFace(f int) Rule {
	points := make([]mesh.Barycentric, len(r.Points))
	for i, point := range r.Points {
		copy(points[i][:f], point[:f])
		copy(points[i][f+1:], point[f:])
	}
	return Rule{points, r.Weights}
}

// Products returns the means of the products of two sets of functions, each given as [point][function],
// as a matrix by rows. Entries that are whole numbers but for round-off become whole, so that the 0s
// and 1s on which conservation rests are exact.
func (r Rule) Products(rows, columns []float64) []float64 {
	m, n := len(rows)/len(r.Weights), len(columns)/len(r.Weights)
	sums := make([]float64, m*n)
	for i := range sums {
		for q, weight := range r.Weights {
			sums[i] += weight * rows[q*m+i/n] * columns[q*n+i%n]
		}
		if whole := math.Round(sums[i]); math.Abs(sums[i]-whole) < 1e-12 {
			sums[i] = whole
		}
	}
	return sums
}

// gaussJacobi returns the n Gauss nodes on (0, 1) for the weight (1−t)^α t^β, and weights that add up
// to 1. The nodes are the eigenvalues of the recurrence matrix (Golub and Welsch).
func gaussJacobi(n int, alpha, beta float64) (nodes, weights []float64) {
	if n == 0 {
		return nil, nil
	}
	recurrence := mat.NewSymDense(n, nil)
	recurrence.SetSym(0, 0, (beta-alpha)/(alpha+beta+2))
	for i := 1; i < n; i++ {
		k := float64(i)
		c := 2*k + alpha + beta
		recurrence.SetSym(i, i, (beta*beta-alpha*alpha)/(c*(c+2)))
		recurrence.SetSym(i-1, i, 2/c*math.Sqrt(k*(k+alpha)*(k+beta)*(k+alpha+beta)/(c*c-1)))
	}
	var eigen mat.EigenSym
	eigen.Factorize(recurrence, true)
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	nodes, weights = eigen.Values(nil), slices.Clone(vectors.RawRowView(0))
	for i := range nodes {
		nodes[i] = (1 + nodes[i]) / 2
		weights[i] *= weights[i]
	}
	floats.Scale(1/floats.SumCompensated(weights), weights)
	return nodes, weights
}
