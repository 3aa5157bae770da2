package sweep

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
)

// iteration is the state of a solve between two sweeps.
type iteration struct {
	// open says that a solve was paused, and ready that the sources have been evaluated for it.
	open, ready bool
	sweeps      int
	// warming says that the limiter is still off.
	warming bool
	// change is the largest difference that the last sweep made, and estimate its relative error.
	change, estimate float64
	// lastEstimate is the one before.
	lastEstimate float64
	anderson
}

// Step advances a transient problem by backward Euler to time t, with a step of dt.
func (s *Solver) Step(t, dt float64) (Report, error) {
	if s.problem.steady() || !(dt > 0) {
		return Report{}, invalid("a step needs a problem with speeds and a positive length")
	}
	s.restart()
	return s.solve(t, dt, nil)
}

// Steady solves a steady problem, with its functions at t = 0, starting from the last solution. If
// pause is not nil it is asked between sweeps, with their count and the estimated relative error, and
// must give the same answer on all ranks. A paused solve goes on at the next call.
func (s *Solver) Steady(pause func(sweeps int, estimate float64) bool) (Report, error) {
	if !s.problem.steady() {
		return Report{}, invalid("a problem with speeds is not steady")
	}
	if !s.iteration.open {
		s.restart()
		copy(s.iterate, s.result)
	}
	return s.solve(0, 0, pause)
}

// prepare computes all that the sweeps of a solve need.
func (s *Solver) prepare(t, dt float64) error {
	if dt != s.step {
		s.step = dt
		for g, speed := range s.problem.Speeds {
			s.inertia[g] = 1 / (speed * dt)
		}
		s.assembleCollisions()
		s.ratio = s.scatteringRatio()
		s.prepareDiffusion()
	}
	err := s.updateSources(t)
	s.iteration.ready = err == nil
	return err
}

func (s *Solver) solve(t, dt float64, pause func(sweeps int, estimate float64) bool) (Report, error) {
	it := &s.iteration
	if !it.ready {
		if err := s.prepare(t, dt); err != nil {
			return Report{}, err
		}
	}
	if it.sweeps == 0 && s.synthetic.groups != nil && s.options.Limiter != Unlimited {
		_, size := s.distance(s.iterate, s.iterate)
		it.warming = size == 0
	}
	var tallies []tally
	count := func(worker, b int, intensity []lanes.Vec, lo, hi int) {
		s.count(&tallies[worker], b, intensity, lo, hi)
	}
	for {
		it.open = false
		// An intensity that is not kept must be counted on the way, in the sweep that looks like the last.
		counted := s.intensity == nil && (!s.iterates() || it.sweeps > 1 && it.estimate*it.estimate <= 4*s.options.Tolerance*it.lastEstimate)
		if counted {
			tallies = s.newTallies()
			s.sweep(s.iterate, s.result, count)
		} else {
			s.sweep(s.iterate, s.result, nil)
		}
		it.sweeps++
		if err := s.estimateError(t); err != nil {
			return Report{Sweeps: it.sweeps}, err
		}
		if it.estimate <= s.options.Tolerance && !it.warming {
			if !counted {
				tallies = s.newTallies()
				s.visit(count)
				it.sweeps += int(bit(s.intensity == nil))
			}
			return s.report(tallies), nil
		}
		s.advanceIterate()
		it.open = true
		if it.sweeps >= s.options.MaxIterations {
			return Report{Sweeps: it.sweeps}, fmt.Errorf("%w: after %d sweeps the estimated relative error is %.2g, above the tolerance %.2g",
				ErrNotConverged, it.sweeps, it.estimate, s.options.Tolerance)
		}
		if pause != nil && pause(it.sweeps, it.estimate) {
			return Report{Sweeps: it.sweeps, Paused: true}, nil
		}
	}
}

// warmingSweeps is how long a thick problem that starts from darkness runs without the limiter. So far
// from the solution it would act everywhere, and mislead the diffusion correction.
const warmingSweeps = 3

func (s *Solver) limiter() Limiter {
	if s.iteration.warming {
		return Unlimited
	}
	return s.options.Limiter
}

// acceleratedRatio is the scattering ratio below which plain iteration takes hardly more sweeps than
// Anderson's method, and costs less between them.
const acceleratedRatio = 0.25

// accelerates reports whether iterates are extrapolated.
func (s *Solver) accelerates() bool {
	return !s.options.PlainIteration && (s.lagged() || s.ratio > acceleratedRatio)
}

func (s *Solver) advanceIterate() {
	if s.accelerates() {
		s.extrapolate()
		if it := &s.iteration; it.warming && it.sweeps >= warmingSweeps {
			it.warming = false
			s.forget()
			s.limitIterate()
		}
		return
	}
	parallel.For(s.workers, len(s.iterate), vectorGrain, func(_, lo, hi int) { copy(s.iterate[lo:hi], s.result[lo:hi]) })
}

// lagged reports whether a sweep takes any inflow from the one before.
func (s *Solver) lagged() bool {
	return s.cyclic || s.problem.reflects()
}

func (p *Problem) reflects() bool {
	return slices.ContainsFunc(p.Boundaries, func(b Boundary) bool { return b.reflects() })
}

// iterates reports whether one sweep is not yet the answer.
func (s *Solver) iterates() bool { return s.medium.scatters || s.lagged() }

// roundOff, for each degree of the polynomials, is the relative change that no further sweep removes.
const roundOff = 1e-15

// estimateError estimates the relative error of the result as change / (1 − ρ). In plain iteration ρ
// is the ratio of the last two changes.
func (s *Solver) estimateError(t float64) error {
	it := &s.iteration
	change, size := s.distance(s.iterate, s.result)
	if !(size <= math.MaxFloat64) {
		return s.notFinite(t)
	}
	it.lastEstimate, it.estimate = it.estimate, 0
	if !s.iterates() || change <= roundOff*float64(s.element.Degree()+1)*size {
		return nil
	}
	amplification := math.Inf(1)
	if s.accelerates() {
		amplification = s.record(size)
	} else if it.sweeps > 1 && change < it.change {
		amplification = 1 / (1 - change/it.change)
	}
	if !s.lagged() && s.ratio < 1 {
		amplification = min(amplification, 1/(1-s.ratio))
	}
	it.change, it.estimate = change, change*amplification/size
	return nil
}

const vectorGrain = 8192

// distance returns max |b − a| and max |b| over all ranks. The latter is NaN or +Inf if any of b is.
func (s *Solver) distance(a, b []float64) (change, size float64) {
	// Magnitudes order as their bits do, with NaN above all, and integers compare without a branch.
	const magnitude = 1<<63 - 1
	largest := make([]float64, 2*s.workers)
	parallel.For(s.workers, len(a), vectorGrain, func(worker, lo, hi int) {
		var change, size uint64
		before := a[lo:hi]
		for i, value := range b[lo:hi] {
			change, size = max(change, math.Float64bits(value-before[i])&magnitude), max(size, math.Float64bits(value)&magnitude)
		}
		largest[2*worker] = max(largest[2*worker], math.Float64frombits(change))
		largest[2*worker+1] = max(largest[2*worker+1], math.Float64frombits(size))
	})
	for i := 2; i < len(largest); i++ {
		largest[i%2] = max(largest[i%2], largest[i])
	}
	s.part.Comm.Maxima(largest[:2])
	return largest[0], largest[1]
}

// notFinite names the first cell with an intensity that is not finite.
func (s *Solver) notFinite(t float64) error {
	var err error
	if i := firstNotFinite(s.result[:s.momentCount()]); i >= 0 {
		err = fmt.Errorf("the intensity is NaN or infinite at t = %g in the cell at %s; the data overflow, "+
			"or a direction does not move across a void", t, s.part.Mesh.Place(s.vertices, i/s.element.Size()%s.part.Owned))
	}
	if err = s.agree(err); err == nil {
		err = fmt.Errorf("the intensity is NaN or infinite at t = %g", t)
	}
	return err
}
