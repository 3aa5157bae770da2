package mmpde

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

func newMover(m *mesh.Mesh) *Mover {
	return testkit.Must(New(testkit.Must(partition.Whole(m)), Options{}))
}

func randomMesh(random *rand.Rand) *mesh.Mesh {
	dim := 1 + random.IntN(3)
	return testkit.RandomMesh(random, dim, []int{1: 30, 2: 6, 3: 3}[dim])
}

func randomTensor(random *rand.Rand, dim int, size float64) symmetric {
	s := identity(dim)
	for range dim {
		var p mesh.Point
		for axis := range dim {
			p[axis] = random.NormFloat64()
		}
		s.addOuter(size*random.Float64(), &p)
	}
	return s
}

// roughMetric jumps by orders of magnitude from vertex to vertex, and across a plane.
func roughMetric(random *rand.Rand, m *mesh.Mesh) (metric []Tensor) {
	for _, p := range m.Vertices {
		s := randomTensor(random, m.Dim, math.Pow(10, 2*random.Float64()+2*math.Floor(1.4-p[0]-p[1]/3)))
		metric = append(metric, s.unpack())
	}
	return metric
}

func meansOf(m *mesh.Mesh, u func(mesh.Point) float64) *dg.Field {
	field := dg.NewField(testkit.Must(dg.NewElement(m.Dim, 0)), len(m.Cells), 1)
	field.Project(0, m, m.Vertices, u)
	return field
}

func TestHessianRecoveryIsExactForQuadratics(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		m := randomMesh(random)
		hessian, mover := randomTensor(random, m.Dim, 3), newMover(m)
		testkit.Must(mover.Metric(m.Vertices, meansOf(m, func(p mesh.Point) float64 {
			var image mesh.Point
			hessian.apply(&image, &p)
			return 7 + p[0] - 3*p[1] - image.Dot(p)/2
		})))
		fitted := 0
		for c, recovered := range mover.recovery.hessians {
			for e := 0; mover.recovery.fitted[c] && e < len(hessian); e++ {
				testkit.Near(t, "an entry of |H|", recovered[e], hessian[e], 1e-6)
				fitted++
			}
		}
		testkit.AtLeast(t, "the share of cells with a fit", float64(fitted/len(hessian))/float64(len(m.Cells)), 0.9)
	})
}

func smallestEigenvalue(s symmetric, dim int) float64 {
	matrix, full := mat.NewSymDense(dim, nil), s.unpack()
	for i := range dim * dim {
		matrix.SetSym(i/dim, i%dim, full[i/dim][i%dim])
	}
	var eigen mat.EigenSym
	eigen.Factorize(matrix, false)
	return eigen.Values(nil)[0]
}

func TestIntersectionIsSymmetricAndJustCoversBoth(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		dim := 1 + random.IntN(3)
		a, b := randomTensor(random, dim, 10), randomTensor(random, dim, 10)
		ab, ba := a, b
		ab.intersect(&b, dim)
		ba.intersect(&a, dim)
		for e := range ab {
			testkit.Near(t, "an entry", ab[e], ba[e], 1e-10)
		}
		ab.addScaled(-1, &a)
		ba.addScaled(-1, &b)
		testkit.Near(t, "the least excess", min(smallestEigenvalue(ab, dim), smallestEigenvalue(ba, dim)), 0, 1e-10)
	})
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		m := randomMesh(random)
		mover, x := newMover(m), testkit.Warp(m, mesh.Point{0.1, -0.1, 0.1})
		energy := testkit.Must(mover.Energy(x, roughMetric(random, m)))
		v, axis := random.IntN(len(x)), random.IntN(m.Dim)
		var gradient mesh.Point
		for _, c := range mover.part.Stars.Of(v) {
			mover.linearise(&gradient, new([4]float64), int(c), slices.Index(m.Corners(int(c)), int32(v)))
		}
		const h = 1e-6
		shifted := func(by float64) float64 {
			xi := slices.Clone(m.Vertices)
			xi[v][axis] += by
			return mover.energyAt(xi)
		}
		testkit.Near(t, "the derivative", gradient[axis], (shifted(h)-shifted(-h))/(2*h), 1e-7*(energy+math.Abs(gradient[axis])))
	})
}

// For a mesh that is its own reference, in the metric s I, the energy is 2/3 d^(3d/4) s^(−d/4) |D|.
func TestAUniformMetricHasTheKnownEnergyAndMovesNothing(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		m, d := testkit.RandomMesh(rand.New(rand.NewPCG(1, 1)), dim, 3), float64(dim)
		mover, metric := newMover(m), slices.Repeat([]Tensor{{{9}, {0, 9}, {0, 0, 9}}}, len(m.Vertices))
		testkit.Near(t, "the energy", testkit.Must(mover.Energy(m.Vertices, metric)), 2*math.Pow(d, 0.75*d)*math.Pow(9, -d/4)/3, 1e-13)
		if x, _, err := mover.Move(m.Vertices, metric, 1); err != nil || !slices.Equal(x, m.Vertices) {
			t.Errorf("the %dD mesh moved: %v", dim, err)
		}
	}
}

func TestMovesLowerTheEnergyAndInvertNoCellOnAnyRanks(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		m := randomMesh(random)
		metric, duration := roughMetric(random, m), math.Pow(10, 3*random.Float64()-3)
		x, report, err := newMover(m).Move(m.Vertices, metric, duration)
		testkit.Check(t, err)
		testkit.AtLeast(t, "the steps", float64(len(report.Steps)), 1)
		for _, step := range report.Steps {
			testkit.AtMost(t, "the energy after a step", step.EnergyAfter, step.EnergyBefore)
		}
		volume := 0.0
		for c := range m.Cells {
			testkit.AtLeast(t, "a volume on the way", m.PathVolume(m.Vertices, x, c), 1e-300)
			volume += m.Volume(x, c)
		}
		testkit.Near(t, "the volume", volume, 1, 1e-13)
		if random.IntN(5) > 0 {
			return
		}
		testkit.OnRanks(2+random.IntN(2), m, func(part *partition.Part) {
			got, _, err := testkit.Must(New(part, Options{Threads: 2})).Move(part.Mesh.Vertices, testkit.Local(part, metric), duration)
			if err != nil || !slices.Equal(got, testkit.Local(part, x)) {
				t.Errorf("ranks changed the mesh: %v", err)
			}
		})
	})
}

// The box is turned so that no wall lies along an axis. It has a corner of another region, and a patch
// of another tag in the middle of a wall.
func TestVerticesSlideWithoutChangingRegionsOrTags(t *testing.T) {
	for dim := 2; dim <= 3; dim++ {
		box := testkit.UnitBox(dim, 12/dim*2)
		turn := func(p mesh.Point) mesh.Point { return mesh.Point{0.8*p[0] - 0.6*p[1], 0.6*p[0] + 0.8*p[1], p[2]} }
		turned := make([]mesh.Point, len(box.Vertices))
		for v, p := range box.Vertices {
			turned[v] = turn(p)
		}
		m := testkit.Must(mesh.New(dim, turned, box.Cells))
		neighbours := testkit.Must(m.Neighbours())
		for c := range m.Cells {
			p := box.Centroid(box.Vertices, c)
			if max(p[0], p[1], p[2]) < 0.5 {
				m.Regions[c] = 1
			}
			for f, across := range neighbours[c][:dim+1] {
				if across.Cell < 0 && p[0] > 0.75 && math.Abs(p[1]-0.5) < 0.25 && p[2] < 0.5 {
					m.Tags[m.Face(c, f)] = 1
				}
			}
		}
		measures := func(x []mesh.Point) (sums [3]float64) {
			for c := range m.Cells {
				sums[m.Regions[c]] += m.Volume(x, c)
				var normals [4]mesh.Point
				m.Normals(&normals, x, c)
				for f := range dim + 1 {
					sums[2] += float64(m.Tags[m.Face(c, f)]) * normals[f].Norm()
				}
			}
			return sums
		}
		x := testkit.Must(Adapt(m, func(p mesh.Point) float64 { return math.Tanh(20 * (p[0] + p[1]/2 + p[2]/3 - 0.5)) }, 3, Options{}))
		for i, want := range measures(m.Vertices) {
			testkit.Near(t, "a volume or the patch's area", measures(x)[i], want, 1e-13)
		}
		onWall, onInterface := 0.0, 0.0
		for v, p := range box.Vertices {
			if moved := x[v].Sub(m.Vertices[v]).Norm(); p[1] == 0 {
				onWall = max(onWall, moved)
			} else if p[0] == 0.5 && p[1] < 0.5 && p[2] < 0.5 {
				onInterface = max(onInterface, moved)
			}
		}
		testkit.AtLeast(t, "the sliding", min(onWall, onInterface), 0.01)
	}
}

func TestTheAutomaticMetricIgnoresUnits(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		boxes := slices.Repeat([]int{[]int{1: 60, 2: 12, 3: 5}[dim]}, dim)
		adapt := func(length, size float64) []mesh.Point {
			m := testkit.Must(mesh.Box(mesh.Point{}, mesh.Point{length, length, length}, boxes))
			return testkit.Must(Adapt(m, func(p mesh.Point) float64 { return size * math.Tanh(30*(p.Norm()/length-0.6)) }, 4, Options{}))
		}
		want := adapt(1, 1)
		for _, units := range [][2]float64{{1, 1e10}, {1, 1e-10}, {1e5, 1}, {3e-4, 1}} {
			for v, p := range adapt(units[0], units[1]) {
				testkit.AtMost(t, "the difference", p.Scale(1/units[0]).Sub(want[v]).Norm(), 1e-6)
			}
		}
	}
}

func TestCellsAtAJumpStopShrinking(t *testing.T) {
	m := testkit.UnitBox(1, 100)
	x := testkit.Must(Adapt(m, func(p mesh.Point) float64 { return math.Floor(p[0] + 0.667) }, 40, Options{Compression: 20}))
	smallest := 1.0
	for c := range m.Cells {
		smallest = min(smallest, m.Volume(x, c)/0.01)
	}
	testkit.Near(t, "the compression", 1/smallest, 20, 12)
}

func TestBadInputIsRefused(t *testing.T) {
	m := testkit.UnitBox(1, 3)
	mover, unit := newMover(m), slices.Repeat([]Tensor{{{1}}}, 4)
	move := func(x []mesh.Point, metric []Tensor) error { _, _, err := mover.Move(x, metric, 1); return err }
	metric := func(field Field) error { _, err := mover.Metric(m.Vertices, field); return err }
	for want, err := range map[string]error{
		"3 positions":           move(m.Vertices[:3], unit),
		"is inverted":           move([]mesh.Point{{0}, {0.7}, {0.6}, {1}}, unit),
		"2 tensors":             move(m.Vertices, unit[:2]),
		"not positive definite": move(m.Vertices, make([]Tensor, 4)),
		"the field has 2 cells": metric(meansOf(testkit.UnitBox(1, 2), func(mesh.Point) float64 { return 1 })),
		"NaN or infinite":       metric(meansOf(m, func(p mesh.Point) float64 { return math.Log(p[0] - 0.5) })),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
