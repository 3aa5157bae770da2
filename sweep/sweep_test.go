package sweep

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

func ordinatesFor(dim int) Ordinates {
	return []Ordinates{1: GaussLegendre(4), 2: LegendreChebyshev(6, 4).Upper(), 3: LegendreChebyshev(2, 4)}[dim]
}

func oneGroup(total, scattering float64, source Function) Material {
	return Material{Total: []CrossSection{{Value: total}}, Scattering: [][]CrossSection{{{Value: scattering}}}, Source: []Function{source}}
}

func newSolver(m *mesh.Mesh, p Problem, o Options) *Solver {
	return testkit.Must(New(testkit.Must(partition.Whole(m)), p, o))
}

func l1Error(s *Solver, known Function, t float64) float64 {
	l1, _, err := testkit.Must(s.NewGauge([]Function{known})).Errors(t)
	return testkit.Must(l1, err)
}

// The solution (2 + Ω_x) e^(k·x) has J = 2 e^(k·x). Both cross sections vary in space.
func TestOrderOfConvergence(t *testing.T) {
	k := mesh.Point{1, -0.5, 0.7}
	sigma := func(scale float64) CrossSection {
		return CrossSection{At: func(values []float64, points []mesh.Point) {
			for i, x := range points {
				values[i] = scale * (1 + x[0]*x[0])
			}
		}}
	}
	for dim := 1; dim <= 3; dim++ {
		known := func(x, d mesh.Point, _ float64) float64 { return (2 + d[0]) * math.Exp(k.Dot(x)) }
		source := Pointwise(func(x, d mesh.Point, _ float64) float64 {
			streaming := d
			clear(streaming[dim:])
			return (k.Dot(streaming)+2*(1+x[0]*x[0]))*known(x, d, 0) - (1+x[0]*x[0])*2*math.Exp(k.Dot(x))
		})
		p := Problem{
			Ordinates: ordinatesFor(dim), Groups: 1, Boundaries: []Boundary{{Inflow: []Function{Pointwise(known)}}},
			Materials: []Material{{Total: []CrossSection{sigma(2)}, Scattering: [][]CrossSection{{sigma(1)}}, Source: []Function{source}}},
		}
		for degree := range 5 {
			var errs [2]float64
			for level := range errs {
				boxes := []int{1: 8, 2: 4, 3: 2 - degree/4}[dim] << level
				s := newSolver(testkit.UnitBox(dim, boxes), p, Options{Degree: degree, KeepIntensity: true, Tolerance: 1e-13})
				testkit.AtMost(t, "the balance error", testkit.Must(s.Steady(nil)).Balance.RelativeError(), 1e-12)
				errs[level] = l1Error(s, Pointwise(known), 0)
			}
			testkit.AtLeast(t, fmt.Sprintf("the order in %dD at degree %d", dim, degree), math.Log2(errs[0]/errs[1]), float64(degree)+0.7)
		}
	}
}

// With four azimuths the directions lie exactly along the diagonals of a box mesh.
func TestVoidWithFacesAlongTheDirection(t *testing.T) {
	for dim := 2; dim <= 3; dim++ {
		for degree := range 5 {
			known := Pointwise(func(x, d mesh.Point, _ float64) float64 { return math.Pow(2+x[0]*d[1]-x[1]*d[0], float64(degree)) })
			p := Problem{Ordinates: ordinatesFor(dim), Groups: 1, Materials: []Material{{}}, Boundaries: []Boundary{{Inflow: []Function{known}}}}
			s := newSolver(testkit.UnitBox(dim, 2), p, Options{Degree: degree, KeepIntensity: true})
			if !slices.ContainsFunc(s.cells, func(c kernel.Cell) bool {
				return c.Flow(&s.axes[0], 0)*c.Flow(&s.axes[0], 1)*c.Flow(&s.axes[0], 2) == 0
			}) {
				t.Fatal("no face lies along the direction")
			}
			testkit.Near(t, "the sweeps", float64(testkit.Must(s.Steady(nil)).Sweeps), 1, 0)
			testkit.AtMost(t, "the error", l1Error(s, known, 0), 1e-12)
		}
	}
}

func TestBackwardEulerDecay(t *testing.T) {
	const speed, dt, total = 3, 0.1, 2
	decayed := Pointwise(func(_, _ mesh.Point, t float64) float64 { return math.Pow(1+speed*dt*total/2, -t/dt) })
	s := newSolver(testkit.UnitBox(2, 2), Problem{
		Ordinates: ordinatesFor(2), Groups: 1, Speeds: []float64{speed},
		Materials: []Material{oneGroup(total, total/2, Function{})}, Boundaries: []Boundary{{Inflow: []Function{decayed}}},
	}, Options{Degree: 1, Tolerance: 1e-13})
	testkit.Check(t, s.SetIntensity([]Function{decayed}, 0))
	for step := 1.0; step <= 5; step++ {
		testkit.AtMost(t, "the balance error", testkit.Must(s.Step(step*dt, dt)).Balance.RelativeError(), 1e-12)
	}
	testkit.AtMost(t, "the error", l1Error(s, decayed, 5*dt), 1e-12)
}

func shield() (*mesh.Mesh, Problem) {
	m := testkit.UnitBox(2, 6)
	for c := range m.Cells {
		m.Regions[c] = int32(2 * m.Centroid(m.Vertices, c)[0])
	}
	return m, Problem{Ordinates: ordinatesFor(2), Groups: 1, Materials: []Material{oneGroup(1, 0.5, Uniform(1)), oneGroup(900, 1, Function{})}}
}

func TestLimiters(t *testing.T) {
	m, p := shield()
	solve := func(limiter Limiter) Report {
		return testkit.Must(newSolver(m, p, Options{Degree: 2, Limiter: limiter}).Steady(nil))
	}
	balanced, scaling, unlimited := solve(Balanced), solve(Scaling), solve(Unlimited)
	testkit.AtLeast(t, "the least intensity", min(balanced.Min, scaling.Min), 0)
	testkit.AtMost(t, "the least unlimited intensity", unlimited.Min, -1e-3)
	testkit.AtMost(t, "the balance error", max(balanced.Balance.RelativeError(), unlimited.Balance.RelativeError()), 1e-10)
	testkit.AtLeast(t, "the balance error of scaling", scaling.Balance.RelativeError(), 1e-5)
	if balanced.Limited == 0 || unlimited.Limited != 0 {
		t.Errorf("limited %d and %d", balanced.Limited, unlimited.Limited)
	}
}

func TestPhotonsAddedForANegativeSourceAreCounted(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		source := Pointwise(func(x, _ mesh.Point, _ float64) float64 { return 1 - 3*x[0] })
		p := Problem{Ordinates: ordinatesFor(dim), Groups: 1, Materials: []Material{oneGroup(5, 0, source)}}
		report := testkit.Must(newSolver(testkit.UnitBox(dim, 3), p, Options{Degree: 1}).Steady(nil))
		b := report.Balance
		testkit.AtLeast(t, "the least intensity", report.Min, 0)
		testkit.AtLeast(t, "the added photons", b.Added, 0.1)
		testkit.Near(t, "the gains", b.Source+b.Added, b.Absorption+b.Outflow, 1e-14)
	}
}

// randomProblem has groups, anisotropy, a void and every kind of boundary.
func randomProblem(random *rand.Rand) (*mesh.Mesh, Problem) {
	dim, groups := 1+random.IntN(3), 1+random.IntN(3)
	m := testkit.RandomMesh(random, dim, []int{1: 9, 2: 3, 3: 2}[dim])
	for c, neighbours := range testkit.Must(m.Neighbours()) {
		m.Regions[c] = random.Int32N(2)
		for f, across := range neighbours[:dim+1] {
			if across.Cell < 0 {
				m.Tags[m.Face(c, f)] = random.Int32N(4)
			}
		}
	}
	material, inflow := Material{Legendre: []float64{1, 0.5, 0.1}[:1+random.IntN(3)]}, slices.Repeat([]Function{Uniform(0.5)}, groups)
	for g := range groups {
		total := 20 * random.Float64()
		material.Total, material.Source = append(material.Total, CrossSection{Value: total}), append(material.Source, Uniform(float64(g%2)))
		material.Scattering = append(material.Scattering, slices.Repeat([]CrossSection{{Value: 0.97 * total / float64(groups)}}, groups))
	}
	return m, Problem{
		Ordinates: ordinatesFor(dim), Groups: groups, Materials: []Material{material, {}},
		Boundaries: []Boundary{{}, {Inflow: inflow}, {Mirror: true}, {Reflectance: 0.6, Inflow: inflow}},
	}
}

// solveOn returns the report and J by cell of the whole mesh.
func solveOn(ranks int, m *mesh.Mesh, p Problem, o Options) (report Report, means [][]float64) {
	means = make([][]float64, len(m.Cells))
	testkit.OnRanks(ranks, m, func(part *partition.Part) {
		s := testkit.Must(New(part, p, o))
		var own Report
		if p.steady() {
			own = testkit.Must(s.Steady(nil))
		} else {
			testkit.Must(s.Step(0.5, 0.5))
			own = testkit.Must(s.Step(1, 0.5))
		}
		n := s.element.Size()
		for c, id := range part.CellIDs[:part.Owned] {
			for g := range p.Groups {
				means[id] = append(means[id], s.MeanIntensity(g)[c*n:][:n]...)
			}
		}
		if part.Comm.Rank() == 0 {
			report = own
		}
	})
	return report, means
}

func TestRandomProblemsAreBalancedPositiveAndTheSameOnAnyRanks(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		m, p := randomProblem(random)
		if random.IntN(2) == 0 {
			p.Speeds = []float64{1, 2, 3}[:p.Groups]
		}
		options := Options{Degree: random.IntN(3), KeepIntensity: random.IntN(2) == 0}
		report, means := solveOn(1, m, p, options)
		testkit.AtLeast(t, "the least intensity", report.Min, 0)
		testkit.AtMost(t, "the balance error", report.Balance.RelativeError(), 1e-9)
		options.Threads = 1 + random.IntN(3)
		if other, otherMeans := solveOn(2+random.IntN(2), m, p, options); fmt.Sprint(other, otherMeans) != fmt.Sprint(report, means) {
			t.Errorf("ranks changed the result:\n%+v\n%+v", report, other)
		}
	})
}

func TestASweepAllocatesNothingPerCell(t *testing.T) {
	allocations := func(boxes int) float64 {
		p := Problem{Ordinates: ordinatesFor(2), Groups: 1, Speeds: []float64{1}, Materials: []Material{oneGroup(1, 1, Uniform(1))}}
		s := newSolver(testkit.UnitBox(2, boxes), p, Options{Degree: 2})
		testkit.Must(s.Step(0.1, 0.1))
		return testing.AllocsPerRun(3, func() { s.sweep(s.iterate, s.result, nil) })
	}
	testkit.AtMost(t, "the allocations on 6400 cells", allocations(40), allocations(4)+4)
}

func TestFailures(t *testing.T) {
	m, sound := shield()
	for _, test := range []struct {
		want   string
		kind   error
		change func(p *Problem, o *Options)
	}{
		{"after 2 sweeps", ErrNotConverged, func(_ *Problem, o *Options) { o.MaxIterations = 2 }},
		{"is -1 at", ErrProblem, func(p *Problem, _ *Options) { p.Materials[1] = oneGroup(-1, 0, Function{}) }},
		{"above the total", ErrProblem, func(p *Problem, _ *Options) { p.Materials[1] = oneGroup(1, 2, Function{}) }},
		{"region 1", ErrProblem, func(p *Problem, _ *Options) { p.Materials = p.Materials[:1] }},
		{"east cannot reflect", ErrProblem, func(p *Problem, _ *Options) {
			p.Ordinates, p.Boundaries = LegendreChebyshev(2, 3), []Boundary{{Name: "east", Mirror: true}}
		}},
		{"NaN or infinite", nil, func(p *Problem, _ *Options) { p.Materials[1] = oneGroup(1, 0, Uniform(math.NaN())) }},
	} {
		p, o := sound, Options{}
		p.Materials = slices.Clone(p.Materials)
		test.change(&p, &o)
		testkit.OnRanks(3, m, func(part *partition.Part) {
			s, err := New(part, p, o)
			if err == nil {
				_, err = s.Steady(nil)
			}
			if err == nil || !strings.Contains(err.Error(), test.want) || test.kind != nil && !errors.Is(err, test.kind) {
				t.Errorf("got %v, want %q", err, test.want)
			}
		})
	}
}
