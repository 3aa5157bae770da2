// Package dg provides the discontinuous Galerkin space on simplices: a basis, quadrature rules, the
// points at which positivity is enforced, and fields of coefficients.
//
// The basis is orthonormal in the mean,
//
//	1/|K| ∫_K φ_i φ_j = δ_ij,   φ_0 = 1,
//
// so coefficient 0 is the cell mean. It is ordered by degree, and is a function of the barycentric
// coordinates of a cell whose vertices are in the ascending order that package mesh keeps.
package dg
