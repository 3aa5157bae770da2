package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
)

// compareTwins runs a job, made anew from the same seed, on the vector and on the pure Go kernels.
func compareTwins(t *testing.T, run func(s *Set, random *rand.Rand) (numbers []float64, marks []byte)) {
	t.Helper()
	if !HasVector() {
		t.Skip("this processor has no AVX2")
	}
	for dim := 1; dim <= 3; dim++ {
		for degree := 1; degree <= 2; degree++ {
			e := testkit.Must(dg.NewElement(dim, degree))
			vector, generic := New(e, false), New(e, true)
			if vector.Name() != "avx2" || generic.Name() != "generic" {
				t.Fatalf("%dD, degree %d has the kernels %s and %s", dim, degree, vector.Name(), generic.Name())
			}
			testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
				seed := random.Uint64()
				got, gotMarks := run(vector, rand.New(rand.NewPCG(seed, 0)))
				want, wantMarks := run(generic, rand.New(rand.NewPCG(seed, 0)))
				if len(got) != len(want) || !slices.Equal(gotMarks, wantMarks) {
					t.Fatalf("%dD, degree %d: marks %v, want %v", dim, degree, gotMarks, wantMarks)
				}
				for i := range got {
					testkit.Near(t, "a number", got[i], want[i], 1e-10*(1+math.Abs(want[i])))
				}
			})
		}
	}
}

func fill(random *rand.Rand, numbers []float64) []float64 {
	for i := range numbers {
		numbers[i] = random.NormFloat64()
	}
	return numbers
}

// randomCells returns polynomials of which some are positive, some dip below 0, and some have a negative mean.
func randomCells(s *Set, random *rand.Rand, cells int) []lanes.Vec {
	u := lanes.Make(cells * s.Size)
	fill(random, lanes.Flat(u))
	for c := range cells {
		for l := range lanes.Width {
			u[c*s.Size][l] += 30 * random.Float64() * random.Float64()
		}
	}
	return u
}

// randomSweep returns a job whose steps take their inflow from the upper half of the cells.
func randomSweep(s *Set, random *rand.Rand) *Sweep {
	const cells = 24
	m := testkit.RandomMesh(random, s.Dim, []int{1: cells, 2: 3, 3: 2}[s.Dim])
	job := &Sweep{
		U: randomCells(s, random, cells), Cells: MakeCells(cells), Limiter: random.IntN(3), Varying: random.IntN(3) == 0,
		InverseLength: lanes.Vec{1, 1.5, 2, 7}, Limited: make([]byte, cells), Deficits: make([]lanes.Vec, cells),
	}
	fill(random, job.Axis[:s.Dim])
	if job.Wavefront = s.Dim > 1 && !job.Varying && random.IntN(2) == 0; job.Wavefront {
		job.Lane, job.InverseLength = random.IntN(lanes.Width), lanes.Splat(1.5)
	}
	for c := range cells {
		var normals [4]mesh.Point
		m.Normals(&normals, m.Vertices, c)
		var upwind byte
		for f, normal := range normals[:s.Dim+1] {
			job.Cells[c].Across[f] = int32(4*(cells/2+random.IntN(cells/2)) + random.IntN(s.Dim+1))
			for axis, coordinate := range normal {
				job.Cells[c].Normals[axis][f] = coordinate
			}
			if job.Cells[c].Flow(&job.Axis, f) < 0 && random.IntN(5) > 0 {
				upwind |= 1 << f
			}
		}
		if c < 10 {
			job.Steps = append(job.Steps, NewStep(int32(c), upwind))
		}
		sigma := lanes.Vec{0, 0.1, 1, 50}
		for i := 0; job.Varying && i < s.Size*s.Size-1; i++ {
			job.Collision = append(job.Collision, lanes.Splat(float64(1-min(i%(s.Size+1), 1))+0.01*random.Float64()))
		}
		job.Collision = append(job.Collision, sigma)
	}
	if s.Dim > 1 {
		job.Steps = append(job.Steps, job.Steps[9], job.Steps[9])
	}
	return job
}

func TestSolveTwins(t *testing.T) {
	compareTwins(t, func(s *Set, random *rand.Rand) ([]float64, []byte) {
		job, deficit := randomSweep(s, random), 0.0
		s.Solve(job)
		for _, value := range lanes.Flat(job.Deficits[:job.DeficitCount]) {
			deficit += value
		}
		return append(lanes.Flat(job.U), deficit), job.Limited
	})
}

func TestSolveDoesNotAllocate(t *testing.T) {
	for _, generic := range []bool{false, true} {
		s := New(testkit.Must(dg.NewElement(2, 2)), generic)
		job := randomSweep(s, rand.New(rand.NewPCG(1, 1)))
		testkit.AtMost(t, "allocations", testing.AllocsPerRun(5, func() { s.Solve(job) }), 0)
	}
}

func TestAdvanceTwins(t *testing.T) {
	compareTwins(t, func(s *Set, random *rand.Rand) (numbers []float64, marks []byte) {
		const cells, count = 9, 5
		points := (s.Dim + 1) * s.FacePoints
		job := &Stage{First: 2, Weights: fill(random, make([]float64, count*s.WeightCount())), Limit: random.IntN(3) > 0, Limited: make([]byte, count)}
		for range count * points {
			job.Upwinds = append(job.Upwinds, Upwind{random.Int32N(cells), random.Int32N(int32(points))})
		}
		for range 1 + random.IntN(3) {
			job.Blocks = append(job.Blocks, StageBlock{randomCells(s, random, cells), randomCells(s, random, cells), lanes.Make(cells * s.Size)})
		}
		s.Advance(job)
		for _, block := range job.Blocks {
			numbers = append(numbers, lanes.Flat(block.Out)...)
		}
		return numbers, append(job.Limited, job.Negative)
	})
}

func TestLimitTwinsLeaveNoNegativePoint(t *testing.T) {
	compareTwins(t, func(s *Set, random *rand.Rand) ([]float64, []byte) {
		job := &Limit{U: randomCells(s, random, 7), Limited: make([]byte, 7)}
		before, after := Extremes{U: slices.Clone(job.U)}, Extremes{U: job.U}
		s.Limit(job)
		s.Extremes(&before)
		s.Extremes(&after)
		testkit.AtLeast(t, "the lowest value", slices.Min(after.Low[:]), 0)
		for i := 0; i < len(job.U); i += s.Size {
			testkit.Near(t, "the mean", job.U[i][0], max(before.U[i][0], 0), 1e-13)
		}
		return slices.Concat(lanes.Flat(job.U), before.Low[:], before.High[:]), append(job.Limited, job.Negative)
	})
}

func TestAlgebraTwins(t *testing.T) {
	compareTwins(t, func(s *Set, random *rand.Rand) ([]float64, []byte) {
		cells, rows := random.IntN(6), 1+random.IntN(9)
		src, row := randomCells(s, random, cells), fill(random, make([]float64, cells*s.Size))
		a, b, c, sums := lanes.Make(len(src)), lanes.Make(len(src)), lanes.Make(cells*rows), lanes.Make(cells)
		factors, largest := lanes.Vec{1, -2, 0.3, 4}, lanes.Vec{}
		s.Spread(a, src[:len(src)*random.IntN(2)], row, &factors)
		s.Weigh(b, a, row, &factors)
		s.Collect(row, b, &factors)
		s.Transform(c, b, fill(random, make([]float64, rows*s.Size)), s.Size)
		s.Magnitudes(sums, c, fill(random, make([]float64, rows)), &largest)
		return slices.Concat(row, lanes.Flat(c), lanes.Flat(sums), largest[:]), nil
	})
}
