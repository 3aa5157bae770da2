package run

import (
	"errors"
	"fmt"
	"math"

	"github.com/rtempi/rtempi/internal/text"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/remap"
	"github.com/rtempi/rtempi/sweep"
)

// endSlack is the share of a step by which the end may be missed or overshot without a step of its own.
const endSlack = 1e-9

func (s *simulation) solveTransient() error {
	r := &s.record
	if !r.Begun {
		if err := s.adaptToInitial(func([]mesh.Point) {}); err != nil {
			return err
		}
		r.Begun = true
		r.Min, r.Max = s.solver.Extremes()
		if err := s.writeFrame(); err != nil {
			return err
		}
	}
	for t, dt := s.nextStep(); dt > 0; {
		if err := s.step(t, dt); err != nil {
			return err
		}
		previous := t - dt
		s.Observer.Advance(Progress{t / s.deck.Time.End, fmt.Sprintf("step %d, t = %.6g", r.Steps, t)})
		if t, dt = s.nextStep(); dt == 0 {
			break
		}
		if s.frameDue(previous) {
			if err := s.writeFrame(); err != nil {
				return err
			}
		}
		if err := s.pause(r.Steps); err != nil {
			return err
		}
	}
	return inOrder(s.writeFrame, s.saveCheckpoint)
}

// nextStep returns the time after the next step and its length, which is 0 at the end.
func (s *simulation) nextStep() (t, dt float64) {
	r, schedule := &s.record, s.deck.Time
	if schedule.StepPerHeight > 0 {
		dt = schedule.StepPerHeight * s.smallestHeight()
		t = r.Time + dt
	} else {
		// Counting steps from an origin, to 15 digits, gives the times that the user would write.
		dt = schedule.Step
		t = text.AsWritten(r.OriginTime + float64(r.Steps+1-r.OriginStep)*dt)
	}
	slack := min(endSlack*dt, 1e-6*schedule.End) + 1e-14*schedule.End
	switch left := schedule.End - r.Time; {
	case left <= slack:
		return r.Time, 0
	case left < dt-slack:
		return schedule.End, left
	}
	return t, dt
}

// step moves the mesh, remaps, solves and records one time step.
func (s *simulation) step(t, dt float64) error {
	r := &s.record
	var remapped remap.Report
	if s.motion != nil {
		x, err := s.adapted(dt)
		if err == nil {
			remapped, err = s.carryTo(x)
		}
		if err != nil {
			return fmt.Errorf("moving the mesh in step %d: %w", r.Steps+1, err)
		}
	}
	var report sweep.Report
	err := timed(&r.Timing.Solve, func() (err error) {
		report, err = s.solver.Step(t, dt)
		return err
	})
	r.Sweeps += report.Sweeps
	if errors.Is(err, sweep.ErrNotConverged) {
		return fmt.Errorf("step %d, to t = %g: %w", r.Steps+1, t, s.adviseOnConvergence(err))
	} else if err != nil {
		return err
	}
	// The balance spans the remap too.
	if r.Steps > 0 {
		report.Balance.StoredBefore = r.Balance.StoredAfter
	}
	row, err := s.measure(t, report, remapped)
	if err != nil {
		return err
	}
	if dt != s.deck.Time.Step {
		r.OriginStep, r.OriginTime = r.Steps+1, t
	}
	r.Time = t
	r.add(row)
	return s.writeHistory(row)
}

func (s *simulation) adviseOnConvergence(err error) error {
	advice := "raise method.max_iterations or method.tolerance"
	if s.deck.Method.PlainIteration {
		advice = `set method.acceleration = "auto", or ` + advice
	}
	return fmt.Errorf("%s: %w; %s", s.deck.Path, err, advice)
}

// Without output.every, a mesh of up to smallMesh cells gets defaultFrames frames, enough for an animation.
const (
	defaultFrames = 20
	smallMesh     = 20000
)

// frameDue reports whether the step just taken, from time previous, is written as a frame.
func (s *simulation) frameDue(previous float64) bool {
	if every := s.deck.Output.Every; every > 0 {
		return s.record.Steps%every == 0
	}
	interval := func(t float64) float64 { return math.Floor(t/s.deck.Time.End*defaultFrames + 1e-6) }
	return s.part.TotalCells <= smallMesh && interval(s.record.Time) > interval(previous)
}
