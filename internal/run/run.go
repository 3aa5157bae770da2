// Package run carries out a deck: it moves the mesh, remaps, sweeps and writes, step after step.
//
// Every function that takes a communicator is collective, and returns the same error on all ranks.
package run

import (
	"errors"
	"time"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
	"github.com/rtempi/rtempi/sweep"
)

// Options is what the command line says about a run.
type Options struct {
	// Folder takes the results. Without one nothing is written.
	Folder string
	// Threads is the number for each rank; 0 chooses it from the processors that the ranks share.
	Threads int
	// Generic selects the pure Go kernels.
	Generic       bool
	Resume, Force bool
	// Stopper, if not nil, can end the run early.
	Stopper *Stopper
	// Observer, if not nil, is told how the run goes.
	Observer Observer
}

// Observer follows a run.
type Observer interface {
	// Note tells something that the user should know.
	Note(message string)
	// Begin gives the size of the problem, and the step from which it starts.
	Begin(summary *Summary)
	// Advance follows each time step, or each sweep of a steady solve.
	Advance(progress Progress)
}

// Progress says how far a run has come.
type Progress struct {
	// Done is the share of the work, from 0 to 1.
	Done float64
	// Status is a few words on the present state.
	Status string
}

type unobserved struct{}

func (unobserved) Note(string)      {}
func (unobserved) Begin(*Summary)   {}
func (unobserved) Advance(Progress) {}

// ErrStopped marks a run that ended early and can be resumed.
var ErrStopped = errors.New("stopped early")

// simulation is a run under way on one rank.
type simulation struct {
	Options
	comm *comm.Comm
	deck *deck.Deck
	// remapOnly says that the run is a study of the remap.
	remapOnly bool

	problem *deck.Problem
	part    *partition.Part
	element *dg.Element
	solver  *sweep.Solver
	gauge   *sweep.Gauge // nil without an exact solution
	motion  *motion      // nil on a fixed mesh
	// target holds the positions of remap.to, or is nil.
	target []mesh.Point

	// height is the smallest of the present mesh, or 0 until that is measured.
	height float64

	record  record
	results *results // nil without a Folder
	// began is when this process took up the run, and earlier what the run had spent before.
	began   time.Time
	earlier Timing
	waited  time.Duration
}

// Transfer solves the transfer problem of a deck. It returns a summary whenever the run began, also
// with an error.
func Transfer(c *comm.Comm, d *deck.Deck, options Options) (*Summary, error) {
	return newSimulation(c, d, options).execute(func(s *simulation) error {
		if d.Time == nil {
			return s.solveSteady()
		}
		return s.solveTransient()
	})
}

func newSimulation(c *comm.Comm, d *deck.Deck, options Options) *simulation {
	if options.Observer == nil || c.Rank() > 0 {
		options.Observer = unobserved{}
	}
	return &simulation{Options: options, comm: c, deck: d, began: time.Now(), waited: c.Waited()}
}

// noticeableAddition is the share of the largest flow above which photons that the limiter made earn a note.
const noticeableAddition = 1e-6

func (s *simulation) execute(drive func(s *simulation) error) (*Summary, error) {
	defer s.closeResults()
	if err := s.setUp(); err != nil {
		return nil, classify(err)
	}
	s.Observer.Begin(s.summarise())
	err := classify(drive(s))
	summary := s.conclude(err)
	if b := summary.Balance; err == nil && b.Added > noticeableAddition*max(b.Source, b.Inflow, b.Absorption, b.Outflow) {
		s.Observer.Note("the limiter added photons where the solution would be negative, so the balance does not close; " +
			"look for a negative source, inflow or phase function")
	}
	if saveErr := s.saveSummary(summary); saveErr != nil && (err == nil || errors.Is(err, ErrStopped)) {
		err = saveErr
	}
	return summary, err
}

// classify marks the solver's complaints about its data as faults of the input.
func classify(err error) error {
	if errors.Is(err, sweep.ErrProblem) {
		return deck.Invalid("%w", err)
	}
	return err
}

func agree(c *comm.Comm, err error) error { return c.Agree(classify(err), deck.ErrInput) }

// onRoot runs an action on rank 0, and returns its error on all.
func onRoot(c *comm.Comm, action func() error) error {
	if c.Rank() > 0 {
		return agree(c, nil)
	}
	return agree(c, action())
}

// timed runs an action and adds its wall time to a phase.
func timed(phase *float64, action func() error) error {
	start := time.Now()
	err := action()
	*phase += time.Since(start).Seconds()
	return err
}

// inOrder runs the actions until one fails.
func inOrder(actions ...func() error) (err error) {
	for i := 0; i < len(actions) && err == nil; i++ {
		err = actions[i]()
	}
	return err
}
