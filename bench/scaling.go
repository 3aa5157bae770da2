package bench

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/report/figure"
	"github.com/rtempi/rtempi/internal/run"
)

// Scaling is a study of whole runs over ranks × threads.
type Scaling struct {
	Options
	// Weak grows the mesh with the cores; otherwise it stays as it is.
	Weak bool
	// Program is the path of rtempi, which runs the Deck with the Assignments.
	Program, Deck string
	Assignments   []string
	// Every count of Ranks runs with every count of Threads. The first pair is the base of the speed-up.
	Ranks, Threads []int
	// Launcher is mpirun or srun with its options. RanksPerNode, if not 0, tells srun how to fill the nodes.
	Launcher     []string
	RanksPerNode int
	// Model, if it has Parts, adds a prediction for many ranks.
	Model Model
}

// scalingCase is one count of ranks and threads.
type scalingCase struct {
	Ranks   int    `json:"ranks"`
	Threads int    `json:"threads"`
	Cells   int    `json:"cells"`
	Sweeps  int    `json:"sweeps"`
	Digest  string `json:"state_digest"`
	// Seconds is by phase, as in summary.json.
	Seconds      map[string]sample `json:"seconds"`
	NsPerUnknown sample            `json:"ns_per_unknown"`
	PeakMemory   int64             `json:"peak_memory_bytes"`
	// Speedup compares the work per second with the base's, round by round.
	Speedup    sample  `json:"speedup"`
	Efficiency float64 `json:"efficiency"`
	// Ceiling is the speed-up of as many independent runs of the base, side by side on this node. It is
	// below the number of cores where those share a cache, a memory channel or the core itself.
	Ceiling sample `json:"independent_speedup,omitempty"`

	assignments []string
}

var phases = []string{"total", "solve", "remap", "mmpde", "io", "wait"}

func (c *scalingCase) cores() int { return c.Ranks * c.Threads }

// pace is the work of a run per second. A weak study may change the count of sweeps too.
func pace(u *run.Summary) float64 { return float64(u.Unknowns) * float64(u.Sweeps) / u.Timing.Total }

func (c *scalingCase) record(u, base *run.Summary) {
	c.Cells, c.Sweeps, c.Digest, c.PeakMemory = u.Cells, u.Sweeps, u.StateDigest, max(c.PeakMemory, u.PeakMemoryBytes)
	for i, seconds := range []float64{u.Timing.Total, u.Timing.Solve, u.Timing.Remap, u.Timing.MMPDE, u.Timing.IO, u.Timing.Wait} {
		c.Seconds[phases[i]] = append(c.Seconds[phases[i]], seconds)
	}
	c.NsPerUnknown, c.Speedup = append(c.NsPerUnknown, u.Timing.NsPerUnknown), append(c.Speedup, pace(u)/pace(base))
}

// Run carries out the study.
func (s *Scaling) Run() (err error) {
	d, err := run.LoadDeck(comm.Self(), s.Deck, s.Assignments)
	if err != nil {
		return err
	}
	cases, err := s.cases(d)
	if err := cmp.Or(err, s.check()); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp(s.Folder, "runs-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
	for round := range s.Rounds {
		if err := s.runRound(cases, round, scratch); err != nil {
			return err
		}
	}
	if err := s.publish(cases); err != nil || len(s.Model.Parts) == 0 {
		return err
	}
	return s.Model.predict(s, d, cases[0].NsPerUnknown.median()*float64(cases[0].cores()))
}

func (s *Scaling) cases(d *deck.Deck) (cases []*scalingCase, err error) {
	if counts := slices.Concat(s.Ranks, s.Threads, s.Model.Parts); len(s.Ranks) == 0 || len(s.Threads) == 0 || slices.Min(counts) < 1 || len(s.Launcher) == 0 {
		return nil, deck.Invalid("a scaling study needs a launcher, and counts of ranks and threads of at least 1")
	}
	if s.Weak && d.BoxCounts() == nil {
		return nil, deck.Invalid("%s: a weak study grows mesh.cells, so it needs mesh.box", d.Path)
	}
	for _, ranks := range s.Ranks {
		for _, threads := range s.Threads {
			c := &scalingCase{Ranks: ranks, Threads: threads, Seconds: map[string]sample{}}
			c.assignments = s.assignmentsFor(d, float64(c.cores())/float64(s.Ranks[0]*s.Threads[0]))
			cases = append(cases, c)
		}
	}
	return cases, nil
}

// assignmentsFor returns the settings for a multiple of the base's cores.
func (s *Scaling) assignmentsFor(d *deck.Deck, multiple float64) []string {
	if !s.Weak {
		return s.Assignments
	}
	boxes := d.BoxCounts()
	return append(slices.Clone(s.Assignments), run.ScaledBoxes(boxes, float64(boxes[0])*math.Pow(multiple, 1/float64(len(boxes)))))
}

func (s *Scaling) runRound(cases []*scalingCase, round int, scratch string) error {
	var base *run.Summary
	ceilings := map[int]float64{}
	for _, c := range cases {
		s.say("round %d of %d: %d × %d", round+1, s.Rounds, c.Ranks, c.Threads)
		u, err := s.launch(c, scratch)
		if err != nil {
			return err
		}
		if base = cmp.Or(base, u); !s.Weak && u.StateDigest != base.StateDigest {
			return fmt.Errorf("%d ranks × %d threads gave another state_digest than the base; please report this", c.Ranks, c.Threads)
		}
		c.record(u, base)
		if cases[0].cores() > 1 || c.cores() == 1 || !s.fitsHere(c) {
			continue
		}
		if ceilings[c.cores()] == 0 {
			s.say("round %d of %d: %d independent runs", round+1, s.Rounds, c.cores())
			together, err := s.launchIndependent(cases[0], c.cores(), scratch)
			if err != nil {
				return err
			}
			ceilings[c.cores()] = together / pace(base)
		}
		c.Ceiling = append(c.Ceiling, ceilings[c.cores()])
	}
	return nil
}

func (s *Scaling) name() string {
	if s.Weak {
		return "weak"
	}
	return "strong"
}

func (s *Scaling) publish(cases []*scalingCase) error {
	rows := table{slices.Concat([]string{"ranks", "threads", "cells"}, phases, []string{"spread", "speedup", "efficiency", "independent_speedup"})}
	speedups := figure.Chart{Title: "Speed-up, " + s.name() + " scaling", X: figure.Axis{Label: "cores", Log: true}, Y: figure.Axis{Label: "speed-up", Log: true}}
	times := figure.Chart{Title: "Time by phase", X: speedups.X, Y: figure.Axis{Label: "seconds", Log: true}, Series: make([]figure.Series, len(phases))}
	ideal, ceiling := figure.Series{Name: "ideal", Style: figure.Dashed}, figure.Series{Name: "independent runs", Style: figure.Dots}
	speedups.Series = make([]figure.Series, len(s.Threads))
	for k, c := range cases {
		cores, multiple := float64(c.cores()), float64(c.cores())/float64(cases[0].cores())
		c.Efficiency = c.Speedup.median() / multiple
		var medians []string
		for i, phase := range phases {
			medians = append(medians, fmt.Sprintf("%.3g", c.Seconds[phase].median()))
			if times.Series[i].Name, times.Series[i].Style = phase, figure.Marked; c.Threads == s.Threads[0] {
				times.Series[i].Add(cores, c.Seconds[phase].median())
			}
		}
		independent := ""
		if len(c.Ceiling) > 0 {
			independent = fmt.Sprintf("%.2f", c.Ceiling.median())
			ceiling.Add(cores, c.Ceiling.median())
		}
		rows.add("%d,%d,%d,%s,%.2f,%.2f,%.2f,%s", c.Ranks, c.Threads, c.Cells, strings.Join(medians, ","),
			c.Seconds["total"].spread(), c.Speedup.median(), c.Efficiency, independent)
		series := &speedups.Series[k%len(s.Threads)]
		series.Name, series.Style = fmt.Sprint("threads: ", c.Threads), figure.Marked
		series.Add(cores, c.Speedup.median())
		ideal.Add(cores, multiple)
	}
	speedups.Series = append(speedups.Series, ideal, ceiling)
	where := describeEnvironment()
	where.Launcher = s.launcherVersion()
	return publish(&s.Options, s.name(), "Measured, in seconds:", rows, struct {
		Environment environment    `json:"environment"`
		Deck        string         `json:"deck"`
		Assignments []string       `json:"set"`
		Cases       []*scalingCase `json:"cases"`
	}{where, s.Deck, s.Assignments, cases}, figure.Grid(2, speedups.Image(), times.Image()))
}
