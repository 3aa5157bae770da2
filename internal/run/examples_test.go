package run

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
)

const fixed = "adapt.enabled=false"

func examplePath(name string) string { return filepath.Join("../../examples", name+".toml") }

// solveOn runs an example on ranks that are goroutines.
func solveOn(ranks int, name string, options Options, assignments ...string) (summary *Summary, err error) {
	options.Threads = max(options.Threads, 1)
	comm.RunLocal(ranks, func(c *comm.Comm) {
		var own *Summary
		d, failure := LoadDeck(c, examplePath(name), assignments)
		if failure == nil {
			private := options
			if options.Stopper != nil {
				private.Stopper = &Stopper{Walltime: options.Stopper.Walltime}
			}
			own, failure = Deck(c, d, private)
		}
		if c.Rank() == 0 {
			summary, err = own, failure
		}
	})
	return summary, err
}

// result is a finished run that has kept every promise.
type result struct {
	*Summary
	folder string
}

func solve(t *testing.T, name string, assignments ...string) result {
	t.Helper()
	r := result{folder: t.TempDir()}
	var err error
	r.Summary, err = solveOn(1, name, Options{Folder: r.folder}, append(assignments, "output.vtk=false")...)
	testkit.Check(t, err)
	if name != "cube" && !slices.Contains(assignments, "method.limiter=none") {
		testkit.AtLeast(t, name+": the least intensity", r.MinIntensity, 0)
	}
	testkit.AtMost(t, name+": the mass error", r.Remap.MassError, 1e-12)
	// These decks ask for no more than their tolerance.
	testkit.AtMost(t, name+": the balance error", r.Balance.RelativeError, max(map[string]float64{"cube": 1e-6, "kobayashi": 1e-6, "thick": 1e-8}[name], 1e-9))
	return r
}

// errorsAt returns the differences from reference values, given as x, y, z and the value.
func (r result) errorsAt(direction int, references ...[4]float64) (differences []float64) {
	var points []mesh.Point
	for _, reference := range references {
		points = append(points, mesh.Point(reference[:3]))
	}
	values, _, err := testkit.Must(OpenSolution(r.folder)).Values(Quantity{Direction: direction}, points)
	for i, value := range testkit.Must(values, err) {
		differences = append(differences, math.Abs(value-references[i][3]))
	}
	return differences
}

func long(t *testing.T) {
	t.Helper()
	if !testkit.Long() {
		t.Skip("a long study; make verify runs it")
	}
}

// Table 1 of the paper integrates the error to t = 0.1. The short form stops sooner and compares with
// that share of the table.
func TestSmoothMeetsTable1(t *testing.T) {
	t.Parallel()
	end := 0.004
	if testkit.Long() {
		end = 0.1
	}
	for setting, table := range map[string][2][2]float64{
		fixed: {{7.400e-7, 1.031e-5}, {9.242e-8, 1.295e-6}}, "adapt.enabled=true": {{8.163e-7, 2.561e-5}, {1.008e-7, 3.711e-6}},
	} {
		for degree := 1; degree <= 2; degree++ {
			var level Level
			for i, paper := range table {
				level = NextLevel(level, solve(t, "smooth", setting, fmt.Sprint("time.end=", end), fmt.Sprint("mesh.cells=", 20<<i), fmt.Sprint("method.degree=", degree)).Summary)
				if degree == 2 {
					testkit.Near(t, "L1 over the paper's", level.L1/(paper[0]*end/0.1), 0.6, 0.4)
					testkit.AtMost(t, "L∞ over the paper's", level.Linf/(paper[1]*end/0.1), 1)
					testkit.Near(t, "the limited share", level.LimitedPercent, 5/float64(i+1), 0.01)
				}
			}
			testkit.AtLeast(t, "the order", level.L1Order, float64(degree)+0.9)
		}
	}
}

func TestBeam(t *testing.T) {
	t.Parallel()
	moving, fine := solve(t, "beam"), solve(t, "beam", fixed, "mesh.cells=120", "time.step=0.1")
	testkit.AtMost(t, "the error", moving.Error.L1Final, min(1.6e-3, fine.Error.L1Final/2))
	testkit.AtMost(t, "the least unlimited intensity", solve(t, "beam", "method.limiter=none", "time.end=0.002").MinIntensity, -0.01)
}

// The values are of degree 8 on a graded mesh, good to 8 digits.
func TestLayers(t *testing.T) {
	t.Parallel()
	moving, fine := solve(t, "layers"), solve(t, "layers", fixed, "mesh.cells=1280")
	for direction, references := range map[int][][4]float64{
		0: {{0.09, 0, 0, 28.566763}, {0.2002, 0, 0, 12.697277}, {0.201, 0, 0, 2.5379208}, {0.5998, 0, 0, 4.6932165}},
		4: {{0.09, 0, 0, 53.19529}, {0.5995, 0, 0, 1.3044683}, {0.5998, 0, 0, 5.668187}},
		5: {{0.2002, 0, 0, 29.254106}, {0.2005, 0, 0, 6.7211479}, {0.602, 0, 0, 9.4443468}},
	} {
		testkit.AtMost(t, "the largest error", slices.Max(moving.errorsAt(direction, references...)), slices.Max(fine.errorsAt(direction, references...))/5)
	}
}

func TestTheMovingMeshFollowsAFront(t *testing.T) {
	t.Parallel()
	testkit.AtMost(t, "the error", solve(t, "front", "time.end=0.1").Error.L1Final, solve(t, "front", fixed, "time.end=0.1").Error.L1Final/2)
}

// The values are from Bennett and McClarren, github.com/wbennett39/transport_benchmarks. The first is the peak.
func TestPulses(t *testing.T) {
	for _, test := range []struct {
		name       string
		long       bool
		settings   []string
		references [][4]float64
	}{
		{"pulse", false, nil,
			[][4]float64{{0, 0, 0, 0.5365924}, {0.5387755, 0, 0, 0.4075314}, {1.0102041, 0, 0, 0.166358}, {1.4816327, 0, 0, 0.02387534}}},
		{"pulse", true, []string{"time.end=5", "mesh.box=[[-8,8]]", "time.step=2e-3"},
			[][4]float64{{0, 0, 0, 0.2038536}, {1.1426286, 0, 0, 0.1661813}, {2.1424284, 0, 0, 0.09778177}, {3.1422284, 0, 0, 0.03926629}}},
		{"pulse", true, []string{"time.end=10", "mesh.box=[[-12,12]]", "time.step=4e-3"},
			[][4]float64{{0, 0, 0, 0.1404934}, {1.8934987, 0, 0, 0.1066461}, {3.5503101, 0, 0, 0.05254308}, {5.2071214, 0, 0, 0.0160194}}},
		{"square-source", false, nil,
			[][4]float64{{0, 0, 0, 0.8898776}, {0.24484897, 0, 0, 0.8174572}, {0.45909181, 0, 0, 0.5925776}, {0.67333466, 0, 0, 0.2398882}}},
		{"square-source", true, []string{"time.end=5", "mesh.box=[[-6,6]]", "mesh.cells=120", "time.step=4e-3"},
			[][4]float64{{0, 0, 0, 2.258145}, {0.89777958, 0, 0, 1.091545}, {1.6833366, 0, 0, 0.4593584}, {2.4688938, 0, 0, 0.1638289}}},
		{"square-source", true, []string{"time.end=10", "mesh.box=[[-12,12]]", "mesh.cells=240", "time.step=4e-3"},
			[][4]float64{{0, 0, 0, 0.9428564}, {1.7139428, 0, 0, 0.6816376}, {3.2136428, 0, 0, 0.2983117}, {4.7133427, 0, 0, 0.07684165}}},
		{"pulse-2d", true, nil,
			[][4]float64{{0, 0, 0, 0.2658108}, {0.49397591, 0, 0, 0.2245305}, {0.91566265, 0, 0, 0.1262258}, {1.3493975, 0, 0, 0.03123106}}},
		{"pulse-2d", true, []string{"time.end=5", "mesh.box=[[0,7],[0,7]]", "mesh.cells=16", "time.step=5e-3", "angles.polar=16", "angles.azimuthal=32"},
			[][4]float64{{0, 0, 0, 0.04060208}, {1.1526104, 0, 0, 0.03327724}, {2.1365461, 0, 0, 0.02021219}, {3.1485944, 0, 0, 0.008422244}}},
		{"pulse-2d", true, []string{"time.end=10", "mesh.box=[[0,11],[0,11]]", "mesh.cells=24", "time.step=1e-2"},
			[][4]float64{{0, 0, 0, 0.01952597}, {1.9759036, 0, 0, 0.01455224}, {3.6626506, 0, 0, 0.007002395}, {5.3975902, 0, 0, 0.001980424}}},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			if test.long {
				long(t)
			}
			r := solve(t, test.name, test.settings...)
			testkit.AtLeast(t, "the steps of the remap", r.Remap.MeanSteps, 0.9)
			testkit.AtMost(t, "the error over the peak", slices.Max(r.errorsAt(0, test.references...))/test.references[0][3], 0.002)
		})
	}
}

// Warsa (2002) and Azmy (1988), as given in github.com/seamplex/feenox.
func TestReedAndAzmy(t *testing.T) {
	t.Parallel()
	testkit.AtMost(t, "the error", slices.Max(solve(t, "reed").errorsAt(0,
		[4]float64{1, 0, 0, 1.0}, [4]float64{2.5, 0, 0, 0.03002722269152762}, [4]float64{4, 0, 0, 1.105109108062394}, [4]float64{5.5, 0, 0, 1.935378951893064}, [4]float64{7, 0, 0, 0.7047676723006187})), 1e-4)
	regions := solve(t, "azmy").Regions
	for name, want := range map[string]float64{"source": 1.676, "side": 4.159e-2, "far": 1.992e-3} {
		testkit.Near(t, name, regions[name].Mean, want, 1e-3*want)
	}
}

// DISORT's test 1f, and van de Hulst (1980) as in the test of MCML.
func TestSlabs(t *testing.T) {
	for name, want := range map[string][3]float64{"slab": {0.794559, 0.00146438, 1e-4}, "slab-hg": {0.09739, 0.66096, 1e-3}} {
		walls := solve(t, name).Boundaries
		testkit.Near(t, name+": the reflected share", walls["xmin"].Outflow/walls["xmin"].Inflow, want[0], want[0]*want[2])
		testkit.Near(t, name+": the transmitted share", walls["xmax"].Outflow/walls["xmin"].Inflow, want[1], want[1]*want[2])
	}
}

// NEA/NSC/DOC(2000)4, as given in github.com/Open-Sn/opensn.
func TestKobayashi(t *testing.T) {
	t.Parallel()
	long(t)
	references := [][4]float64{{5, 5, 5, 8.61578}, {5, 15, 5, 2.16130}, {5, 25, 5, 0.893784}}
	for i, difference := range solve(t, "kobayashi").errorsAt(0, references...) {
		testkit.AtMost(t, "the relative error", difference/references[i][3], 0.03)
	}
}

func TestAnLShapedRoomAdaptsAndKeepsItsRegions(t *testing.T) {
	t.Parallel()
	standing := solve(t, "room", fixed)
	for _, settings := range [][]string{nil, {"time.speed=1", "time.step=0.1", "time.end=1"}} {
		r := solve(t, "room", settings...)
		for name, region := range standing.Regions {
			testkit.Near(t, name, r.Regions[name].Volume, region.Volume, 1e-12)
		}
		solution, moved := testkit.Must(OpenSolution(r.folder)), 0.0
		for v, p := range solution.Vertices {
			moved = max(moved, p.Sub(solution.Mesh.Vertices[v]).Norm())
		}
		testkit.AtLeast(t, "the largest displacement", moved, 0.05)
	}
	testkit.Near(t, "the fog's area", standing.Regions["fog"].Volume, 0.65, 1e-14)
}

// The solution is linear in time, so that backward Euler adds no error.
func TestOrderIn3D(t *testing.T) {
	t.Parallel()
	const shape = "exp(2*x + y*y - z)"
	for _, moving := range []string{fixed, "adapt.enabled=true"} {
		for degree := 1; degree <= 2; degree++ {
			var level Level
			for _, boxes := range []int{7 - degree, 14 - 2*degree} {
				level = NextLevel(level, solve(t, "front", moving, "mesh.box=[[0,1],[0,1],[0,1]]", fmt.Sprint("mesh.cells=", boxes), fmt.Sprint("method.degree=", degree),
					"angles.directions=[[0.48,0.6,0.64],[-0.6,0.64,-0.48]]", "time.step=0.05", "time.end=0.2", "adapt.cycles=0", "time.initial="+shape,
					"exact.intensity=(1 + t)*"+shape, "boundary.default.inflow=(1 + t)*"+shape, "material.source=(1 + (1 + t)*(1 + 2*ox + 2*y*oy - oz))*"+shape).Summary)
			}
			t.Logf("%s, degree %d: order %.2f, %.1f remap steps", moving, degree, level.L1Order, level.Remap.MeanSteps)
			testkit.AtLeast(t, "the order", level.L1Order, float64(degree)+0.9)
			testkit.Near(t, "whether the mesh moved", min(level.Remap.MeanSteps, 1), float64(strings.Count(moving, "true")), 0)
		}
	}
}

func TestRemapExamplesConverge(t *testing.T) {
	t.Parallel()
	for name, boxes := range map[string][]int{"remap-1d": {1280, 2560}, "remap-ring": {20, 40}} {
		for degree := 1; degree <= 2; degree++ {
			var last Level
			testkit.Check(t, Converge(comm.Self(), examplePath(name), []string{fmt.Sprint("method.degree=", degree)}, boxes, nil, Options{Threads: 1}, func(l Level) { last = l }))
			testkit.AtLeast(t, name+": the order", last.L1Order, float64(degree)+0.9)
			testkit.AtLeast(t, name+": the least value", last.MinIntensity, 0)
			testkit.AtMost(t, name+": the mass error", last.Remap.MassError, 1e-12)
		}
	}
}

func TestPseudoTimeStepsFollowTheTimeStep(t *testing.T) {
	t.Parallel()
	steps := func(boxes int, rule string) float64 {
		return solve(t, "layers", fmt.Sprint("mesh.cells=", boxes), rule, "time.end=0.02").Remap.MeanSteps
	}
	testkit.AtLeast(t, "the growth for a fixed step", steps(320, "time.step=2e-4")/steps(80, "time.step=2e-4"), 2)
	testkit.AtMost(t, "the growth for a step by height", steps(320, "time.step_per_height=0.5")/steps(80, "time.step_per_height=0.5"), 1.2)
}

func TestALongRunKeepsItsMeshAndItsCost(t *testing.T) {
	t.Parallel()
	long(t)
	for name, test := range map[string]struct {
		settings []string
		// settled is the step from which the cost must be level.
		settled int
	}{
		"fading": {[]string{"time.end=1"}, 1000},
		// The jump stays sharp to the end, and the cost rises by half before it levels.
		"steady": {[]string{"time.end=2", "boundary.xmin.inflow=cos(pi/2*y)^6"}, 4000},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rows := historyOf(t, solve(t, "beam", test.settings...).folder)
			steps := rows["remap_steps"]
			early, late := floats.Sum(steps[test.settled:][:1000])/1000, floats.Sum(steps[len(steps)-1000:])/1000
			t.Logf("smallest height %.3g; remap steps %.2f, then %.2f", slices.Min(rows["min_height"]), early, late)
			testkit.AtLeast(t, "the smallest height", slices.Min(rows["min_height"]), 0.025/500)
			testkit.AtMost(t, "the growth of the remap's steps", late/early, 1.3)
		})
	}
}

// Each example runs a little, and gives the same summary on any ranks and threads.
func TestEveryExampleOnAnyRanks(t *testing.T) {
	for _, path := range testkit.Must(filepath.Glob(examplePath("*"))) {
		name := strings.TrimSuffix(filepath.Base(path), ".toml")
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := testkit.Must(LoadDeck(comm.Self(), path, nil))
			settings := map[string][]string{
				"kobayashi": {"angles.polar=2", "angles.azimuthal=4", "method.degree=1", "adapt.cycles=1"}, "cube": {"mesh.cells=4"},
				"azmy": {"mesh.cells=10"}, "thick": {"mesh.cells=8"}, "groups": {"mesh.cells=5"}, "room": {"adapt.cycles=1"},
			}[name]
			if d.Time != nil {
				settings = append(settings, fmt.Sprint("time.end=", 3*d.Time.Step))
			}
			want := solve(t, name, settings...).Summary
			for ranks := 2; ranks <= 3; ranks++ {
				got := testkit.Must(solveOn(ranks, name, Options{Threads: 4 - ranks}, settings...))
				sameResults(t, got, want)
			}
		})
	}
}
