package sweep

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
	"gonum.org/v1/gonum/mat"

	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

func TestOrdinatesIntegratePowers(t *testing.T) {
	rules := map[string]Ordinates{"gauss": GaussLegendre(7), "double": DoubleGauss(8), "lobatto": GaussLobatto(8), "product": LegendreChebyshev(8, 8)}
	for order := 6; order <= 16; order += 2 {
		rules[fmt.Sprint("S", order)] = testkit.Must(LevelSymmetric(order))
	}
	for name, o := range rules {
		testkit.AtLeast(t, name+"'s least weight", slices.Min(o.Weights), 1e-4)
		for power := range 7 {
			mean := 0.0
			for m, d := range o.Directions {
				mean += o.Weights[m] * math.Pow(d[0], float64(power))
			}
			testkit.Near(t, fmt.Sprint(name, " on the power ", power), mean, float64(1-power%2)/float64(power+1), 1e-7)
		}
	}
}

func TestHarmonicsAddUpToLegendrePolynomials(t *testing.T) {
	o := LegendreChebyshev(8, 16)
	cosine, sums := o.Directions[5].Dot(o.Directions[90]), make([]float64, 4)
	for _, h := range harmonics(3, 3, o) {
		sums[h.degree] += h.values[5] * h.values[90]
	}
	if want := []float64{1, cosine, (3*cosine*cosine - 1) / 2, (5*cosine*cosine - 3) * cosine / 2}; !floats.EqualApprox(sums, want, 1e-14) {
		t.Errorf("got %v, want %v", sums, want)
	}
}

func tagWalls(m *mesh.Mesh, tag func(centre mesh.Point) int32) *mesh.Mesh {
	for c, neighbours := range testkit.Must(m.Neighbours()) {
		for f, across := range neighbours[:m.Dim+1] {
			if face := m.Face(c, f); across.Cell < 0 {
				var centre mesh.Point
				for _, v := range face[:m.Dim] {
					centre = centre.Add(m.Vertices[v].Scale(1 / float64(m.Dim)))
				}
				m.Tags[face] = tag(centre)
			}
		}
	}
	return m
}

func TestAReflectingQuarterEqualsTheWhole(t *testing.T) {
	material := oneGroup(3, 2, Pointwise(func(x, _ mesh.Point, _ float64) float64 { return 3 - x[0]*x[0] - 2*x[1]*x[1] }))
	material.Legendre = []float64{1, 1.2, 0.4}
	p := Problem{Ordinates: LegendreChebyshev(4, 8).Upper(), Groups: 1, Materials: []Material{material}, Boundaries: []Boundary{{}, {Mirror: true}}}
	quarter := tagWalls(testkit.UnitBox(2, 3), func(centre mesh.Point) int32 { return int32(bit(centre[0]*centre[1] == 0)) })
	whole := testkit.Must(mesh.Box(mesh.Point{-1, -1}, mesh.Point{1, 1}, []int{6, 6}))
	options, locator := Options{Degree: 2, Tolerance: 1e-13}, mesh.NewLocator(whole, whole.Vertices)
	_, want := solveOn(1, whole, p, options)
	for ranks := 1; ranks <= 3; ranks++ {
		_, got := solveOn(ranks, quarter, p, options)
		for c := range got {
			same, _, _ := locator.Locate(quarter.Centroid(quarter.Vertices, c))
			testkit.Near(t, "a mean", got[c][0], want[same][0], 1e-12)
		}
	}
}

// Between mirrors the groups obey (σt − σsᵀ + 1/(c Δt)) J = q + J_old/(c Δt).
func TestInfiniteMediumWithUpscatter(t *testing.T) {
	total, source := []float64{1, 2, 3}, []float64{1, 0.2, 0}
	scattering := [][]float64{{0.3, 0.5, 0.1}, {0.1, 1, 0.7}, {0.05, 0.6, 2}}
	material := Material{Scattering: make([][]CrossSection, 3)}
	for g := range 3 {
		material.Total, material.Source = append(material.Total, CrossSection{Value: total[g]}), append(material.Source, Uniform(source[g]))
		for _, sigma := range scattering[g] {
			material.Scattering[g] = append(material.Scattering[g], CrossSection{Value: sigma})
		}
	}
	for _, speeds := range [][]float64{nil, {4, 2, 1}} {
		want := mat.NewVecDense(3, nil)
		for range 2 {
			matrix, right := mat.NewDense(3, 3, nil), mat.NewVecDense(3, slices.Clone(source))
			matrix.Apply(func(to, from int, _ float64) float64 {
				return float64(bit(to == from))*total[to] - scattering[from][to]
			}, matrix)
			for g, speed := range speeds {
				matrix.Set(g, g, matrix.At(g, g)+1/(0.5*speed))
				right.SetVec(g, right.AtVec(g)+want.AtVec(g)/(0.5*speed))
			}
			testkit.Check(t, want.SolveVec(matrix, right))
		}
		for dim := 1; dim <= 3; dim++ {
			p := Problem{Ordinates: ordinatesFor(dim), Groups: 3, Speeds: speeds, Materials: []Material{material}, Boundaries: []Boundary{{Mirror: true}}}
			_, means := solveOn(dim, testkit.UnitBox(dim, 2), p, Options{Degree: 1})
			for g := range 3 {
				testkit.Near(t, "J", means[1][g*(dim+1)], want.AtVec(g), 1e-9)
			}
		}
	}
}

func TestAnIsothermalGreyCavityStaysUniform(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		const planck = 5
		p := Problem{
			Ordinates: ordinatesFor(dim), Groups: 1, Materials: []Material{oneGroup(1, 0.25, Uniform(0.75*planck))},
			Boundaries: []Boundary{{Reflectance: 0.6, Inflow: []Function{Uniform(0.4 * planck)}}},
		}
		report, _ := solveOn(dim, testkit.RandomMesh(rand.New(rand.NewPCG(1, 2)), dim, 3), p, Options{Degree: 2})
		testkit.Near(t, "the least intensity", report.Min, planck, 1e-8)
		testkit.Near(t, "the largest intensity", report.Max, planck, 1e-8)
	}
}

func TestThickScatteringConvergesInFewSweeps(t *testing.T) {
	p := Problem{Ordinates: LegendreChebyshev(8, 8).Upper(), Groups: 1, Materials: []Material{oneGroup(1000, 999.9, Uniform(1))}}
	for _, boxes := range []int{5, 10, 20} {
		report, _ := solveOn(1, testkit.UnitBox(2, boxes), p, Options{Degree: 2, Tolerance: 1e-8})
		testkit.AtMost(t, "the sweeps", float64(report.Sweeps), 40)
		testkit.AtLeast(t, "the least intensity", report.Min, 0)
		testkit.AtMost(t, "the balance error", report.Balance.RelativeError(), 1e-8)
	}
}

func TestAccelerationKeepsTheAnswerAndTheToleranceHolds(t *testing.T) {
	m, p := shield()
	p.Materials[0] = oneGroup(30, 29.7, Uniform(1))
	solve := func(o Options) (Report, []float64) {
		o.Degree, o.MaxIterations = 2, 10000
		report, means := solveOn(1, m, p, o)
		return report, slices.Concat(means...)
	}
	slow, want := solve(Options{PlainIteration: true, Tolerance: 1e-12})
	for _, o := range []Options{{Tolerance: 1e-6}, {Tolerance: 1e-6, PlainIteration: true}, {Tolerance: 1e-11}} {
		report, got := solve(o)
		testkit.AtMost(t, "the error", floats.Distance(got, want, math.Inf(1))/slices.Max(want), 1.2*o.Tolerance)
		if report.Limited == 0 || !o.PlainIteration && 10*report.Sweeps > slow.Sweeps {
			t.Errorf("%d sweeps against %d, with %d limited", report.Sweeps, slow.Sweeps, report.Limited)
		}
	}
}

// twistedRing is twelve prisms in a ring about the z axis, with the top turned against the bottom. Each
// prism leans over the next, so light along z passes from one to the next all the way round.
func twistedRing() *mesh.Mesh {
	const sectors = 12
	var vertices []mesh.Point
	var cells []mesh.Cell
	for i := range int32(sectors) {
		for corner := range 4 {
			radius, z := float64(1+corner%2), float64(corner/2)
			sin, cos := math.Sincos(2*math.Pi*float64(i)/sectors + 0.2*z)
			vertices = append(vertices, mesh.Point{radius * cos, radius * sin, z})
		}
		here, next := 4*i, 4*((i+1)%sectors)
		for _, path := range [][2]int32{{here + 1, here + 3}, {here + 2, here + 3}, {here + 1, next + 1}, {here + 2, next + 2}, {next, next + 1}, {next, next + 2}} {
			cells = append(cells, mesh.Cell{here, path[0], path[1], next + 3})
		}
	}
	return testkit.Must(mesh.New(3, vertices, cells))
}

func TestCyclesAreFoundAndConverged(t *testing.T) {
	m, up := twistedRing(), mesh.Point{0.02, 0.01, math.Sqrt(1 - 0.0005)}
	dependencies := simple.NewDirectedGraph()
	for c, neighbours := range testkit.Must(m.Neighbours()) {
		var normals [4]mesh.Point
		m.Normals(&normals, m.Vertices, c)
		for f, across := range neighbours {
			if across.Cell >= 0 && normals[f].Dot(up) > 1e-9 {
				dependencies.SetEdge(simple.Edge{F: simple.Node(c), T: simple.Node(across.Cell)})
			}
		}
	}
	if _, err := topo.Sort(dependencies); err == nil {
		t.Fatal("the mesh has no cycle")
	}
	known := Pointwise(func(x, _ mesh.Point, _ float64) float64 { return 9 + x[0] + 2*x[1] - x[2] })
	source := Pointwise(func(x, d mesh.Point, _ float64) float64 { return d[0] + 2*d[1] - d[2] + 9 + x[0] + 2*x[1] - x[2] })
	p := Problem{
		Ordinates: Ordinates{[]mesh.Point{up, up.Scale(-1)}, []float64{0.5, 0.5}}, Groups: 1,
		Materials: []Material{oneGroup(1, 0, source)}, Boundaries: []Boundary{{Inflow: []Function{known}}},
	}
	for _, speeds := range [][]float64{nil, {1e15}} {
		p.Speeds = speeds
		first, want := solveOn(1, m, p, Options{Degree: 1})
		testkit.AtLeast(t, "the sweeps", float64(first.Sweeps), float64(3-2*len(speeds)))
		for c, coefficients := range want {
			x := m.Centroid(m.Vertices, c)
			testkit.Near(t, "a mean", coefficients[0], 9+x[0]+2*x[1]-x[2], 1e-9)
		}
		for ranks := 2; ranks <= 5; ranks++ {
			if report, got := solveOn(ranks, m, p, Options{Degree: 1, Threads: 2}); fmt.Sprint(report, got) != fmt.Sprint(first, want) {
				t.Errorf("%d ranks changed the result", ranks)
			}
		}
	}
}

func TestASnapshotGoesOnWithTheSameBits(t *testing.T) {
	m := twistedRing()
	p := Problem{
		Ordinates: Ordinates{[]mesh.Point{{0, 0, 1}, {0, 0, -1}, {1}, {-1}}, []float64{0.25, 0.25, 0.25, 0.25}}, Groups: 1,
		Materials: []Material{oneGroup(10, 9.9, Uniform(1))}, Boundaries: []Boundary{{Reflectance: 0.5}},
	}
	want, _ := solveOn(1, m, p, Options{Degree: 1})
	for _, stop := range []int{1, 3, 14} {
		var header []float64
		states := make([][]float64, len(m.Cells))
		testkit.OnRanks(2, m, func(part *partition.Part) {
			s := testkit.Must(New(part, p, Options{Degree: 1}))
			if report := testkit.Must(s.Steady(func(sweeps int, _ float64) bool { return sweeps == stop })); !report.Paused {
				t.Errorf("the solve ended after %d sweeps", report.Sweeps)
			}
			snapshot := s.Snapshot()
			for c, id := range part.CellIDs[:part.Owned] {
				states[id] = snapshot.Append(nil, c)
			}
			if part.Comm.Rank() == 0 {
				header = snapshot.Header
			}
		})
		testkit.OnRanks(3, m, func(part *partition.Part) {
			s := testkit.Must(New(part, p, Options{Degree: 1}))
			err := s.Restore(header, func(set func(int, []float64) error) (err error) {
				for c := 0; c < part.Owned && err == nil; c++ {
					err = set(c, states[part.CellIDs[c]])
				}
				return err
			})
			if got := testkit.Must(s.Steady(nil)); err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
				t.Errorf("after sweep %d: got %+v (%v), want %+v", stop, got, err, want)
			}
		})
	}
}
