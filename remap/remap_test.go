package remap_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
	"github.com/rtempi/rtempi/remap"
)

// randomCase returns a mesh, a deformation of it by up to several cells, and an element.
func randomCase(random *rand.Rand) (*mesh.Mesh, []mesh.Point, *dg.Element) {
	dim := 1 + random.IntN(3)
	e := testkit.Must(dg.NewElement(dim, random.IntN([]int{1: 5, 2: 4, 3: 3}[dim])))
	for {
		m := testkit.RandomMesh(random, dim, []int{1: 40, 2: 10 - 2*e.Degree(), 3: 4 - e.Degree()}[dim])
		to := testkit.Warp(m, mesh.Point{1.8*random.Float64() - 0.9, 1.8*random.Float64() - 0.9, random.Float64() - 0.5})
		sound := true
		for c := range m.Cells {
			sound = sound && m.PathVolume(m.Vertices, to, c) > 0.02*m.Volume(m.Vertices, c)
		}
		if sound {
			return m, to, e
		}
	}
}

// randomField has a constant, noise with positive means, and spikes in darkness.
func randomField(random *rand.Rand, e *dg.Element, cells int) *dg.Field {
	field := dg.NewField(e, cells, 3)
	for c := range cells {
		u := make([]float64, e.Size())
		u[0] = 3
		field.Set(c, 0, u)
		for i := range u {
			u[i] = random.NormFloat64()
		}
		u[0] = math.Abs(u[0])
		if field.Set(c, 1, u); random.IntN(10) == 0 {
			field.Set(c, 2, u)
		}
	}
	return field
}

func mass(m *mesh.Mesh, x []mesh.Point, field *dg.Field, component int) (sum float64) {
	for c := range m.Cells {
		sum += m.Volume(x, c) * field.Mean(c, component)
	}
	return sum
}

func coefficients(field *dg.Field, cell int) (all []float64) {
	for k := range field.Components() {
		all = field.Append(all, cell, k)
	}
	return all
}

func TestMassConstantsAndSignsAreKept(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		m, to, e := randomCase(random)
		field, options := randomField(random, e, len(m.Cells)), remap.Options{Nonnegative: random.IntN(4) > 0}
		before := []float64{1: mass(m, m.Vertices, field, 1), 2: mass(m, m.Vertices, field, 2)}
		report := testkit.Must(remap.Fields(m, m.Vertices, to, options, field))
		testkit.AtMost(t, "the reported mass error", report.MassError, 1e-12)
		basis := e.Basis(e.PositivityPoints()...)
		for k := 1; k <= 2; k++ {
			testkit.Near(t, "the mass", mass(m, to, field, k), before[k], 1e-12*before[k])
		}
		for c := range m.Cells {
			for at := range slices.Chunk(basis, e.Size()) {
				testkit.Near(t, "the constant", floats.Dot(at, field.Append(nil, c, 0)), 3, 3e-12)
				if options.Nonnegative {
					testkit.AtLeast(t, "a value", min(floats.Dot(at, field.Append(nil, c, 1)), floats.Dot(at, field.Append(nil, c, 2))), 0)
				}
			}
		}
	})
}

func TestNoMovementChangesNothing(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		m, to, e := randomCase(random)
		field := randomField(random, e, len(m.Cells))
		c := random.IntN(len(m.Cells))
		before := coefficients(field, c)
		if report := testkit.Must(remap.Fields(m, to, to, remap.Options{Nonnegative: true}, field)); report.Steps != 0 || !slices.Equal(before, coefficients(field, c)) {
			t.Errorf("the field changed in %d steps", report.Steps)
		}
	})
}

func TestRanksAndThreadsGiveTheSameBits(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		m, to, e := randomCase(random)
		field, original := randomField(random, e, len(m.Cells)), make([][]float64, len(m.Cells))
		for c := range original {
			original[c] = coefficients(field, c)
		}
		want := testkit.Must(remap.Fields(m, m.Vertices, to, remap.Options{Nonnegative: true}, field))
		testkit.OnRanks(2+int(seed%2), m, func(part *partition.Part) {
			local := dg.NewField(e, len(part.CellIDs), 3)
			for c, id := range part.CellIDs[:part.Owned] {
				for k := range 3 {
					local.Set(c, k, original[id][k*e.Size():])
				}
			}
			got := testkit.Must(remap.New(part, remap.Options{Nonnegative: true, Threads: 2}).Apply(part.Mesh.Vertices, testkit.Local(part, to), local))
			for c, id := range part.CellIDs[:part.Owned] {
				if got != want || !slices.Equal(coefficients(local, c), coefficients(field, int(id))) {
					t.Errorf("seed %d: cell %d differs; %+v against %+v", seed, id, got, want)
					return
				}
			}
		})
	}
}

func TestOrderOfConvergence(t *testing.T) {
	u := func(p mesh.Point) float64 { return 2 + math.Sin(3*p[0]+2*p[1]-p[2]) }
	for dim := 1; dim <= 3; dim++ {
		for degree := 1; degree <= []int{1: 4, 2: 4, 3: 2}[dim]; degree++ {
			e := testkit.Must(dg.NewElement(dim, degree))
			rule := e.Quadrature(2*degree + 4)
			basis, points := e.Basis(rule.Points...), make([]mesh.Point, len(rule.Points))
			var errs [2]float64
			for level := range errs {
				m := testkit.UnitBox(dim, []int{1: 16, 2: 8, 3: 4}[dim]<<level)
				to, field := testkit.Warp(m, mesh.Point{0.7, -0.6, 0.5}), dg.NewField(e, len(m.Cells), 1)
				field.Project(0, m, m.Vertices, u)
				testkit.Must(remap.Fields(m, m.Vertices, to, remap.Options{Nonnegative: true, StepScale: []float64{1: 0.02, 2: 1 / float64(max(degree-2, 1)), 3: 1}[dim]}, field))
				for c := range m.Cells {
					m.Positions(points, to, c, rule.Points)
					for q, p := range points {
						errs[level] += m.Volume(to, c) * rule.Weights[q] * math.Abs(floats.Dot(basis[q*e.Size():][:e.Size()], field.Append(nil, c, 0))-u(p))
					}
				}
			}
			// On such coarse meshes the error is still passing from that of the projection to that of upwinding.
			testkit.AtLeast(t, fmt.Sprintf("the order in %dD at degree %d", dim, degree), math.Log2(errs[0]/errs[1]), float64(degree)+0.7)
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	m, e := testkit.UnitBox(2, 1), testkit.Must(dg.NewElement(2, 1))
	moved := func(v int, p mesh.Point) []mesh.Point {
		to := slices.Clone(m.Vertices)
		to[v] = p
		return to
	}
	withMean := func(mean float64) *dg.Field {
		field := dg.NewField(e, 4, 1)
		field.Set(2, 0, []float64{mean, 0, 0})
		return field
	}
	var turned []mesh.Point
	for _, p := range m.Vertices {
		turned = append(turned, mesh.Point{1 - p[0], 1 - p[1]})
	}
	for want, test := range map[string]struct {
		to    []mesh.Point
		field *dg.Field
	}{
		"4 positions for a mesh of 5": {m.Vertices[:4], withMean(1)},
		"is inverted":                 {moved(4, mesh.Point{1.5, 0.5}), withMean(1)},
		"inverts on the straight way": {turned, withMean(1)},
		"the boundary moves":          {moved(3, mesh.Point{1.1, 1}), withMean(1)},
		"not a point":                 {moved(4, mesh.Point{math.NaN()}), withMean(1)},
		"has 3 cells":                 {m.Vertices, dg.NewField(e, 3, 1)},
		"has mean -1":                 {m.Vertices, withMean(-1)},
		"has mean NaN":                {m.Vertices, withMean(math.NaN())},
		"nil":                         {m.Vertices, nil},
	} {
		if _, err := remap.Fields(m, m.Vertices, test.to, remap.Options{Nonnegative: true}, test.field); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
