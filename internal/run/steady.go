package run

import (
	"errors"
	"fmt"
	"math"

	"github.com/rtempi/rtempi/remap"
	"github.com/rtempi/rtempi/sweep"
)

// solveSteady solves once on a fixed mesh. On a moving one it adapts after each solve but the last, and
// the old solution starts the next: its coefficients, kept as they are, are as good a guess as a remap.
func (s *simulation) solveSteady() error {
	r := &s.record
	solves := 1
	if s.motion != nil {
		solves += s.motion.cycles
	}
	r.Begun = true
	for r.Steps < solves {
		report, err := s.iterate(solves)
		if err != nil {
			return err
		}
		row, err := s.measure(0, report, remap.Report{})
		if err != nil {
			return err
		}
		r.add(row)
		if err := inOrder(func() error { return s.writeHistory(row) }, s.writeFrame); err != nil {
			return err
		}
		if r.Steps == solves {
			return s.saveCheckpoint()
		}
		x, err := s.adapted(s.motion.cycleTime)
		if err == nil {
			err = s.setVertices(x)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// iterate runs one steady solve to its end. Between sweeps it checkpoints, and may stop.
func (s *simulation) iterate(solves int) (sweep.Report, error) {
	r, tolerance := &s.record, s.deck.Method.Tolerance
	for {
		var report sweep.Report
		var progress Progress
		err := timed(&r.Timing.Solve, func() (err error) {
			report, err = s.solver.Steady(func(sweeps int, estimate float64) bool {
				digits := min(max(math.Log(estimate)/math.Log(tolerance), 0), 1)
				progress = Progress{(float64(r.Steps) + digits) / float64(solves), fmt.Sprint("sweep ", sweeps)}
				if !math.IsInf(estimate, 0) {
					progress.Status += fmt.Sprintf(", error %.1e", estimate)
				}
				if solves > 1 {
					progress.Status = fmt.Sprintf("mesh %d of %d, %s", r.Steps+1, solves, progress.Status)
				}
				return true
			})
			return err
		})
		r.Sweeps += report.Sweeps - r.OpenSweeps
		r.OpenSweeps = report.Sweeps
		switch {
		case errors.Is(err, sweep.ErrNotConverged):
			return report, errors.Join(fmt.Errorf("%w; with more iterations alone, --resume goes on from here", s.adviseOnConvergence(err)), s.saveCheckpoint())
		case err != nil || !report.Paused:
			r.OpenSweeps = 0
			return report, err
		}
		s.Observer.Advance(progress)
		if err := s.pause(r.Sweeps); err != nil {
			return report, err
		}
	}
}
