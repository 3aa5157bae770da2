package run

import (
	"math"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/sweep"
)

// Size is what the command check reports.
type Size struct {
	Summary
	// PlannedSteps is the number of time steps, or 0 if that is not known beforehand.
	PlannedSteps int
	// Memory is the estimated peak of each rank, and Available what each could have on this machine.
	Memory, Available float64
	// TooLarge says that the problem does not fit on this machine, so its mesh was not built.
	TooLarge bool
}

// Check validates a deck and its mesh for a run on some ranks. A problem that does not fit on this
// machine may be meant for another, so its size comes back with the error. Check itself runs on one process.
func Check(d *deck.Deck, ranks int, options Options) (*Size, error) {
	s := newSimulation(comm.Self(), d, options)
	s.remapOnly = d.IsRemapStudy()
	machine := surveyMachine(s.comm)
	s.Threads = max(s.Threads, 1)
	outline, err := d.Outline()
	if err != nil {
		return nil, err
	}
	if s.problem, err = s.problemOf(outline.Dim, d.BoundaryNames()); err != nil {
		return nil, err
	}
	if s.element, err = dg.NewElement(outline.Dim, d.Method.Degree); err != nil {
		return nil, err
	}
	size := &Size{Summary: *s.sizes(outline.Cells), Available: machine.memory}
	size.Ranks = ranks
	if d.Time != nil && d.Time.Step > 0 {
		size.PlannedSteps = int(math.Ceil(d.Time.End/d.Time.Step - endSlack))
	}
	if size.Memory, err = s.memoryNeeded(outline.Dim, outline.Cells, ranks); err != nil {
		return nil, classify(err)
	}
	if ranks > outline.Cells {
		return size, deck.Invalid("%s: %d ranks cannot share %d cells; use at most %d ranks", d.Path, ranks, outline.Cells, outline.Cells)
	}
	if size.TooLarge = machine.memory > 0 && max(size.Memory, 2*setupBytes*float64(outline.Cells)) > machine.memory; size.TooLarge {
		return size, deck.Invalid("%s: the problem needs about %s of memory on each of %d ranks, but this machine has %s available; "+
			"give --ranks for a job on more nodes, or use fewer cells or directions", d.Path, FormatBytes(size.Memory), ranks, FormatBytes(machine.memory))
	}
	return size, classify(s.checkData(outline))
}

// checkData builds the mesh, and evaluates what can be wrong on it.
func (s *simulation) checkData(outline *deck.Outline) error {
	domain, err := s.buildDomain(outline)
	if err != nil {
		return err
	}
	if s.problem, err = s.problemOf(outline.Dim, domain.BoundaryNames); err != nil {
		return err
	}
	for _, note := range s.problem.Notes {
		s.Observer.Note(note)
	}
	if err := s.split(domain.Mesh); err != nil {
		return err
	}
	return sweep.Check(s.part, s.problem.Problem, s.deck.Method.Degree)
}
