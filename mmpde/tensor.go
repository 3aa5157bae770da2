package mmpde

import (
	"math"

	"github.com/rtempi/rtempi/mesh"
)

// Tensor is a symmetric matrix. Rows and columns beyond the dimension of a mesh are ignored.
type Tensor [3][3]float64

// symmetric holds xx, yy, zz, xy, xz, yz. Entries beyond the dimension of a mesh are 0.
type symmetric [6]float64

// entries lists, by dimension, the places of a symmetric that are in use; axesOf gives their row and column.
var (
	entries = [4][]int{1: {0}, 2: {0, 1, 3}, 3: {0, 1, 2, 3, 4, 5}}
	axesOf  = [6][2]int{{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}}
)

func identity(dim int) (s symmetric) {
	for axis := range dim {
		s[axis] = 1
	}
	return s
}

func (t *Tensor) pack(dim int) (s symmetric) {
	for _, e := range entries[dim] {
		i, j := axesOf[e][0], axesOf[e][1]
		s[e] = (t[i][j] + t[j][i]) / 2
	}
	return s
}

func (s *symmetric) unpack() Tensor {
	return Tensor{{s[0], s[3], s[4]}, {s[3], s[1], s[5]}, {s[4], s[5], s[2]}}
}

func (s *symmetric) addScaled(factor float64, t *symmetric) {
	s[0] += factor * t[0]
	s[1] += factor * t[1]
	s[2] += factor * t[2]
	s[3] += factor * t[3]
	s[4] += factor * t[4]
	s[5] += factor * t[5]
}

// addOuter adds factor × p pᵀ.
func (s *symmetric) addOuter(factor float64, p *mesh.Point) {
	x, y, z := factor*p[0], factor*p[1], factor*p[2]
	s[0] += x * p[0]
	s[1] += y * p[1]
	s[2] += z * p[2]
	s[3] += x * p[1]
	s[4] += x * p[2]
	s[5] += y * p[2]
}

func (s *symmetric) scale(factor float64) {
	for e := range s {
		s[e] *= factor
	}
}

func (s *symmetric) trace() float64 { return s[0] + s[1] + s[2] }

// apply sets dst, which may be p, to s p.
func (s *symmetric) apply(dst, p *mesh.Point) {
	dst[0], dst[1], dst[2] = s[0]*p[0]+s[3]*p[1]+s[4]*p[2], s[3]*p[0]+s[1]*p[1]+s[5]*p[2], s[4]*p[0]+s[5]*p[1]+s[2]*p[2]
}

// adjugate sets dst to det s × s⁻¹ within the dimension, and returns det s.
func (s *symmetric) adjugate(dst *symmetric, dim int) float64 {
	yy, zz := s[1], s[2]
	if dim < 3 {
		zz = 1
	}
	if dim < 2 {
		yy = 1
	}
	dst[0], dst[1], dst[2] = yy*zz-s[5]*s[5], s[0]*zz-s[4]*s[4], s[0]*yy-s[3]*s[3]
	dst[3], dst[4], dst[5] = s[4]*s[5]-s[3]*zz, s[3]*s[5]-s[4]*yy, s[3]*s[4]-s[0]*s[5]
	return s[0]*dst[0] + s[3]*dst[3] + s[4]*dst[4]
}

func (s *symmetric) determinant(dim int) float64 {
	var adjugate symmetric
	return s.adjugate(&adjugate, dim)
}

// positive reports whether s is finite and positive definite.
func (s *symmetric) positive(dim int) bool {
	for d := 1; d <= dim; d++ {
		leading := s.unpack()
		minor := leading.pack(d)
		if det := minor.determinant(d); !(det > 0) || math.IsInf(det, 0) {
			return false
		}
	}
	return true
}

// eigen returns the eigenvalues and unit eigenvectors, by Jacobi rotations. In 2D one is enough.
func (s *symmetric) eigen(dim int) (values mesh.Point, vectors [3]mesh.Point) {
	a := s.unpack()
	vectors[0][0], vectors[1][1], vectors[2][2] = 1, 1, 1
	for range 16 {
		rotated := false
		for _, e := range entries[dim][dim:] {
			p, q := axesOf[e][0], axesOf[e][1]
			if !(math.Abs(a[p][q]) > 1e-16*(math.Abs(a[p][p])+math.Abs(a[q][q]))) {
				continue
			}
			rotated = true
			cotangent := (a[q][q] - a[p][p]) / (2 * a[p][q])
			tangent := math.Copysign(1, cotangent) / (math.Abs(cotangent) + math.Sqrt(cotangent*cotangent+1))
			cos := 1 / math.Sqrt(tangent*tangent+1)
			sin, r := tangent*cos, 3-p-q
			a[p][p], a[q][q], a[p][q], a[q][p] = a[p][p]-tangent*a[p][q], a[q][q]+tangent*a[p][q], 0, 0
			a[r][p], a[r][q] = cos*a[r][p]-sin*a[r][q], sin*a[r][p]+cos*a[r][q]
			a[p][r], a[q][r] = a[r][p], a[r][q]
			for i := range dim {
				vectors[p][i], vectors[q][i] = cos*vectors[p][i]-sin*vectors[q][i], sin*vectors[p][i]+cos*vectors[q][i]
			}
		}
		if !rotated || dim == 2 {
			break
		}
	}
	return mesh.Point{a[0][0], a[1][1], a[2][2]}, vectors
}

// mapEigenvalues replaces each eigenvalue λ by f(λ).
func (s *symmetric) mapEigenvalues(dim int, f func(float64) float64) {
	values, vectors := s.eigen(dim)
	*s = symmetric{}
	for k := range dim {
		s.addOuter(f(values[k]), &vectors[k])
	}
}

// intersect widens the metric s so that it asks for cells no larger than t does, in any direction:
// in coordinates in which s is the identity, the eigenvalues of t are raised to 1.
func (s *symmetric) intersect(t *symmetric, dim int) {
	values, vectors := s.eigen(dim)
	var shrunk [3]mesh.Point
	for k := range dim {
		root := math.Sqrt(values[k])
		shrunk[k], vectors[k] = vectors[k].Scale(1/root), vectors[k].Scale(root)
	}
	var relative symmetric
	for _, e := range entries[dim] {
		var image mesh.Point
		t.apply(&image, &shrunk[axesOf[e][0]])
		relative[e] = dot(&image, &shrunk[axesOf[e][1]])
	}
	ratios, axes := relative.eigen(dim)
	for k := range dim {
		if ratios[k] > 1 {
			var direction mesh.Point
			for i := range dim {
				addScaled(&direction, axes[k][i], &vectors[i])
			}
			s.addOuter(ratios[k]-1, &direction)
		}
	}
}

// These take pointers because Go does not keep arrays in registers.

func dot(a, b *mesh.Point) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

func addScaled(dst *mesh.Point, factor float64, p *mesh.Point) {
	dst[0] += factor * p[0]
	dst[1] += factor * p[1]
	dst[2] += factor * p[2]
}

func subtract(dst, a, b *mesh.Point) { dst[0], dst[1], dst[2] = a[0]-b[0], a[1]-b[1], a[2]-b[2] }
