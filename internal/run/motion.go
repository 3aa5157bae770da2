package run

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/mmpde"
	"github.com/rtempi/rtempi/remap"
	"github.com/rtempi/rtempi/sweep"
)

// motion is the means to move the mesh and carry the intensity along.
type motion struct {
	mover    *mmpde.Mover
	remapper *remap.Remapper
	// cycles is the number of rounds of adaptation to a standing field, and cycleTime the mesh time of each.
	cycles    int
	cycleTime float64
}

// paperCycle is the mesh time of a round in the paper, in units of τ.
const paperCycle = 100

func (s *simulation) newMotion() (*motion, error) {
	adapt := s.deck.Adapt
	options := mmpde.Options{Tau: adapt.Tau, Smoothing: cmp.Or(adapt.Smoothing, -1), Compression: adapt.Compression, Threads: s.Threads}
	if options.Tau == 0 {
		options.Tau = s.defaultTau()
	}
	if adapt.PaperMetric {
		options.Alpha = 1
	}
	mover, err := mmpde.New(s.part, options)
	if err != nil {
		return nil, err
	}
	m := &motion{mover: mover, cycles: adapt.Cycles, cycleTime: mover.SettlingTime()}
	if adapt.PaperMetric {
		m.cycleTime = paperCycle * options.Tau
	}
	if m.cycles < 0 {
		m.cycles = s.defaultCycles()
	}
	m.remapper = remap.New(s.part, remap.Options{
		Nonnegative: s.deck.Method.Limiter != sweep.Unlimited, StepScale: s.deck.RemapStepScale(), Threads: s.Threads, Generic: s.Generic,
	})
	return m, nil
}

func (s *simulation) defaultCycles() int {
	if s.deck.Time != nil && s.deck.Adapt.PaperMetric {
		return 0
	}
	return 5
}

// defaultTau lets the whole mesh settle while light crosses a small part of the domain, or in a few
// steps if a step is longer than that. Without time, τ only sets the unit of the mesh time.
func (s *simulation) defaultTau() float64 {
	if s.deck.Time == nil || s.remapOnly {
		return 1
	}
	volume := 0.0
	for _, region := range s.solver.Regions() {
		volume += region.Volume
	}
	crossing := math.Pow(volume, 1/float64(s.part.Mesh.Dim)) / slices.Max(s.deck.Time.Speeds)
	step := max(s.deck.Time.Step, s.deck.Time.StepPerHeight*s.smallestHeight())
	return max(crossing, 100*step) / float64(s.part.TotalVertices)
}

// smallestHeight returns that of the present mesh, which it measures once.
func (s *simulation) smallestHeight() float64 {
	if s.height > 0 {
		return s.height
	}
	x := s.solver.Vertices()
	s.height = -s.comm.Max(parallel.Max(s.Threads, s.part.Owned, 4096, math.Inf(-1), func(lo, hi int) float64 {
		smallest := math.Inf(1)
		for c := lo; c < hi; c++ {
			smallest = min(smallest, s.part.Mesh.Height(x, c))
		}
		return -smallest
	}))
	return s.height
}

// meanIntensities shows J, with a component for each group, to the mesh mover.
type meanIntensities struct {
	rows [][]float64
	size int
}

func (m meanIntensities) Cells() int                   { return len(m.rows[0]) / m.size }
func (m meanIntensities) Components() int              { return len(m.rows) }
func (m meanIntensities) Mean(cell, group int) float64 { return m.rows[group][cell*m.size] }

// adapted returns the positions that the mesh reaches in a duration, drawn by the present intensity.
func (s *simulation) adapted(duration float64) (x []mesh.Point, err error) {
	var field mmpde.Field = s.solver.Intensity()
	if !s.deck.Adapt.OnDirections {
		means := meanIntensities{size: s.element.Size()}
		for g := range s.problem.Groups {
			means.rows = append(means.rows, s.solver.MeanIntensity(g))
		}
		field = means
	}
	err = timed(&s.record.Timing.MMPDE, func() error {
		metric, err := s.motion.mover.Metric(s.solver.Vertices(), field)
		if err == nil {
			x, _, err = s.motion.mover.Move(s.solver.Vertices(), metric, duration)
		}
		return err
	})
	return x, err
}

func (s *simulation) setVertices(x []mesh.Point) error {
	s.height = 0
	return timed(&s.record.Timing.Solve, func() error { return s.solver.SetVertices(x) })
}

// carryTo remaps the intensity to new positions, and moves the solver there.
func (s *simulation) carryTo(x []mesh.Point) (report remap.Report, err error) {
	err = timed(&s.record.Timing.Remap, func() (err error) {
		report, err = s.motion.remapper.Apply(s.solver.Vertices(), x, s.solver.Intensity())
		return err
	})
	if err != nil || report.Steps == 0 {
		return report, err
	}
	return report, s.setVertices(x)
}

func (s *simulation) setInitial() error { return s.solver.SetIntensity(s.problem.Initial, 0) }

// adaptToInitial adapts a moving mesh to the initial intensity, in rounds. Each projects the formula
// anew, so no remap blurs it. visited sees the positions of each round.
func (s *simulation) adaptToInitial(visited func(x []mesh.Point)) error {
	for cycle := 0; s.motion != nil && cycle < s.motion.cycles; cycle++ {
		x, err := s.adapted(s.motion.cycleTime)
		if err != nil {
			return err
		}
		visited(x)
		if err := inOrder(func() error { return s.setVertices(x) }, s.setInitial); err != nil {
			return err
		}
	}
	return nil
}
