package dg_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
)

func randomElement(random *rand.Rand) *dg.Element {
	return testkit.Must(dg.NewElement(1+random.IntN(3), random.IntN(dg.MaxDegree+1)))
}

// The mean of Π λ_v^(p_v) over a simplex is d! Π p_v! / (d + Σ p_v)!.
func TestQuadratureIsExact(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		e, degree := randomElement(random), random.IntN(13)
		var powers [4]float64
		for range degree {
			powers[random.IntN(e.Dim()+1)]++
		}
		want := math.Gamma(float64(e.Dim()+1)) / math.Gamma(float64(e.Dim()+degree+1))
		rule := e.Quadrature(degree)
		values := slices.Repeat([]float64{1}, len(rule.Points))
		for v, power := range powers {
			want *= math.Gamma(power + 1)
			for q, at := range rule.Points {
				values[q] *= math.Pow(at[v], power)
			}
		}
		testkit.Near(t, "the mean", floats.Dot(values, rule.Weights), want, 1e-13*want)
	})
}

func TestBasisIsOrthonormalAndSlopesAreDerivatives(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		e := randomElement(random)
		rule, n := e.Quadrature(2*e.Degree()), e.Size()
		basis := e.Basis(rule.Points...)
		for i, product := range rule.Products(basis, basis) {
			testkit.Near(t, "a product", product, float64(1-min(i%(n+1), 1)), 0)
		}
		const h = 1e-6
		k, at := 1+random.IntN(e.Dim()), rule.Points[0]
		ahead, behind := at, at
		ahead[0], ahead[k], behind[0], behind[k] = at[0]-h, at[k]+h, at[0]+h, at[k]-h
		for i, slope := range e.Slopes(k, at) {
			testkit.Near(t, "a slope", slope, (e.Basis(ahead)[i]-e.Basis(behind)[i])/(2*h), 1e-6)
		}
	})
}

// The remap's proof of positivity needs a share of the mean that the face points cannot exceed.
func TestPositivityPointsBoundTheMeanFromBelow(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		e := randomElement(random)
		u := make([]float64, e.Size())
		for i := range u {
			u[i] = random.NormFloat64()
		}
		values := func(points []mesh.Barycentric) (values []float64) {
			for basis := range slices.Chunk(e.Basis(points...), e.Size()) {
				values = append(values, floats.Dot(basis, u))
			}
			return values
		}
		u[0] -= slices.Min(values(e.PositivityPoints()))
		for f := range e.Dim() + 1 {
			rule := e.FaceQuadrature().OnFace(f)
			testkit.AtLeast(t, "a face value", slices.Min(values(rule.Points)), -1e-12)
			testkit.AtLeast(t, "the mean", u[0]+1e-12, floats.Dot(values(rule.Points), rule.Weights)/100)
		}
	})
}

func TestProjectionKeepsPolynomials(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		e := randomElement(random)
		m := testkit.RandomMesh(random, e.Dim(), 1)
		u := func(p mesh.Point) float64 { return math.Pow(1+p[0]-2*p[1]+p[2]/2, float64(e.Degree())) }
		field := dg.NewField(e, len(m.Cells), 6)
		field.Project(5, m, m.Vertices, u)
		for c, cell := range m.Cells {
			testkit.Near(t, "the value at a vertex", field.Value(c, 5, mesh.Barycentric{0, 1}), u(m.Vertices[cell[1]]), 1e-11)
			testkit.Near(t, "another component", field.Mean(c, 4), 0, 0)
		}
	})
}
