package dg

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/mesh"
)

// PositivityPoints returns the points at which the limiters keep a polynomial nonnegative: the
// equally spaced nodes of its degree, and the points of Zhang, Xia and Shu. The latter include the
// points of FaceQuadrature, and the cell mean is a convex combination of the values there.
// Up to degree 1 the vertices bound all other values, and they alone are returned.
func (e *Element) PositivityPoints() []mesh.Barycentric {
	points := e.equallySpaced(max(e.degree, 1))
	if e.degree <= 1 {
		return points
	}
	// From each quadrature point of face f, follow the edge direction to the next face, stopping at
	// the nodes of the n-point Gauss-Lobatto rule with 2n − 3 ≥ degree.
	inner, _ := gaussJacobi(e.degree/2, 1, 1)
	lobatto := append([]float64{0, 1}, inner...)
	rule := e.FaceQuadrature()
	for f := range e.dim + 1 {
		next := (f + 1) % (e.dim + 1)
		for _, start := range rule.OnFace(f).Points {
			for _, t := range lobatto {
				point := start
				point[f], point[next] = t*start[next], (1-t)*start[next]
				known := func(p mesh.Barycentric) bool { return floats.EqualApprox(p[:], point[:], 1e-14) }
				if !slices.ContainsFunc(points, known) {
					points = append(points, point)
				}
			}
		}
	}
	return points
}

// equallySpaced returns the points whose coordinates are multiples of 1/n.
func (e *Element) equallySpaced(n int) []mesh.Barycentric {
	var points []mesh.Barycentric
	for total := range n + 1 {
		for _, steps := range compositions(e.dim, total) {
			point := mesh.Barycentric{float64(n-total) / float64(n)}
			for k, step := range steps {
				point[k+1] = float64(step) / float64(n)
			}
			points = append(points, point)
		}
	}
	return points
}
