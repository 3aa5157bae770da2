package run

import (
	"fmt"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"
)

// Stopper decides when a run must stop early: on a signal, or ahead of a limit on the wall time.
type Stopper struct {
	// Walltime is counted from the start of the program; 0 means no limit.
	Walltime time.Duration

	started  time.Time
	received atomic.Int32
	// longest is the longest time between two chances to stop, and lastChance the last of those.
	longest    time.Duration
	lastChance time.Time
}

// NewStopper catches SIGUSR1, SIGTERM and SIGINT from now on. A second Ctrl-C, a moment after the
// first, ends the program at once.
func NewStopper() *Stopper {
	s := &Stopper{started: time.Now()}
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, syscall.SIGUSR1, syscall.SIGTERM, syscall.SIGINT)
	go func() {
		for received := range signals {
			number, _ := received.(syscall.Signal)
			s.received.Store(int32(number))
			if number == syscall.SIGINT {
				// Terminals and launchers may each pass on the same keystroke.
				time.AfterFunc(time.Second, func() { signal.Reset(syscall.SIGINT) })
			}
		}
	}()
	return s
}

// Release lets SIGTERM and SIGINT end the program again.
func (s *Stopper) Release() { signal.Reset(syscall.SIGTERM, syscall.SIGINT) }

// outOfTime stands among the signal numbers for the limit on the wall time.
const outOfTime = 0.5

// reason returns a signal number, outOfTime or 0. The limit leaves room for the next step and a checkpoint.
func (s *Stopper) reason(saving time.Duration) float64 {
	if s == nil {
		return 0
	}
	if !s.lastChance.IsZero() {
		s.longest = max(s.longest, time.Since(s.lastChance))
	}
	s.lastChance = time.Now()
	if s.Walltime > 0 && time.Since(s.started)+s.longest+saving > s.Walltime {
		return outOfTime
	}
	return float64(s.received.Load())
}

// checkpointInterval is the work that a crash may cost if the deck sets no output.checkpoint_every.
const checkpointInterval = 10 * time.Minute

// pause comes between steps, or between the sweeps of a steady solve, after count of them. It writes a
// checkpoint if one is due, and returns ErrStopped if any rank must stop.
func (s *simulation) pause(count int) error {
	every, votes := s.deck.Output.CheckpointEvery, []float64{0, 0}
	var saving time.Duration
	if s.results != nil {
		saving = s.results.saving
		if every == 0 && time.Since(s.results.savedAt) > checkpointInterval || every > 0 && count%every == 0 {
			votes[0] = 1
		}
	}
	votes[1] = s.Stopper.reason(saving)
	s.comm.Maxima(votes)
	if votes[0] > 0 || votes[1] > 0 {
		if err := s.saveCheckpoint(); err != nil {
			return err
		}
	}
	if votes[1] == 0 {
		return nil
	}
	cause := map[float64]string{
		outOfTime: "--walltime", float64(syscall.SIGUSR1): "SIGUSR1", float64(syscall.SIGTERM): "SIGTERM", float64(syscall.SIGINT): "Ctrl-C",
	}[votes[1]]
	if s.results == nil {
		return fmt.Errorf("%w by %s", ErrStopped, cause)
	}
	return fmt.Errorf("%w by %s, with the checkpoint %s; go on with --resume", ErrStopped, cause, s.results.checkpoint)
}
