package run

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
	"github.com/rtempi/rtempi/sweep"
)

// LoadDeck reads a deck on rank 0 and parses it on all, with assignments of the form KEY=VALUE.
func LoadDeck(c *comm.Comm, path string, assignments []string) (*deck.Deck, error) {
	var contents []byte
	err := onRoot(c, func() (err error) {
		contents, err = readDeck(path)
		if errors.Is(err, fs.ErrNotExist) {
			return deck.Invalid("the deck %s does not exist; rtempi init writes one to start from", path)
		} else if err != nil {
			return deck.Invalid("cannot read the deck: %w", err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return deck.Parse(path, comm.Broadcast(c, 0, contents), assignments)
}

func readDeck(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	contents, err := io.ReadAll(io.LimitReader(f, deck.MaxSize+1))
	return contents, errors.Join(err, f.Close())
}

// setUp builds the solver, at the start or at the last checkpoint. Earlier results are replaced only
// once the deck has proved sound.
func (s *simulation) setUp() error {
	machine := surveyMachine(s.comm)
	if s.Threads == 0 {
		s.Threads = machine.threads
	}
	if err := s.claimFolder(); err != nil {
		return err
	}
	resumed, err := s.resume(machine)
	if err == nil && !resumed {
		err = s.start(machine)
	}
	if err != nil {
		return err
	}
	for _, note := range s.problem.Notes {
		s.Observer.Note(note)
	}
	settleHeap()
	return s.openResults(resumed)
}

// start builds the mesh from the deck, and a solver on it with the initial intensity.
func (s *simulation) start(machine machine) error {
	outline, err := s.deck.Outline()
	if err := agree(s.comm, err); err != nil {
		return err
	}
	if err := s.checkMemory(machine, outline.Dim, outline.Cells); err != nil {
		return err
	}
	domain, err := s.buildDomain(outline)
	if err != nil {
		return err
	}
	s.record = record{BoundaryNames: domain.BoundaryNames, MeshDigest: outline.Digest}
	target := domain.Target
	if err := s.split(domain.Mesh); err != nil {
		return err
	}
	if target != nil {
		s.target = s.localVertices(target)
	}
	if err := s.buildSolver(); err != nil || s.kind() == Steady {
		return err
	}
	return s.setInitial()
}

func (s *simulation) buildDomain(outline *deck.Outline) (*deck.Domain, error) {
	build := outline.Build
	if s.remapOnly {
		build = outline.BuildWithTarget
	}
	domain, err := build()
	if err := agree(s.comm, err); err != nil {
		return nil, err
	}
	for _, note := range domain.Notes {
		s.Observer.Note(note)
	}
	return domain, nil
}

func (s *simulation) split(m *mesh.Mesh) (err error) {
	if s.part, err = partition.Split(s.comm, m); err != nil {
		return deck.Invalid("%s: %w", s.deck.Path, err)
	}
	return nil
}

// localVertices picks this rank's positions from those of the whole mesh.
func (s *simulation) localVertices(whole []mesh.Point) []mesh.Point {
	local := make([]mesh.Point, len(s.part.VertexIDs))
	for v, id := range s.part.VertexIDs {
		local[v] = whole[id]
	}
	return local
}

func (s *simulation) problemOf(dim int, boundaryNames []string) (*deck.Problem, error) {
	if s.remapOnly {
		return s.deck.RemapProblem(dim, boundaryNames)
	}
	return s.deck.Problem(dim, boundaryNames)
}

func (s *simulation) solverOptions(problem *deck.Problem) sweep.Options {
	options, adapt := s.deck.Method, s.deck.Adapt
	options.Threads, options.Generic = s.Threads, s.Generic
	options.KeepIntensity = s.deck.Output.Intensity || problem.Exact != nil || adapt.Enabled && adapt.OnDirections
	return options
}

func (s *simulation) buildSolver() (err error) {
	// The whole mesh is garbage now, and must not add to the peak.
	settleHeap()
	if s.problem, err = s.problemOf(s.part.Mesh.Dim, s.record.BoundaryNames); err != nil {
		return err
	}
	if s.element, err = dg.NewElement(s.part.Mesh.Dim, s.deck.Method.Degree); err != nil {
		return err
	}
	// The first schedules are part of the cost of solving.
	err = timed(&s.record.Timing.Solve, func() (err error) {
		s.solver, err = sweep.New(s.part, s.problem.Problem, s.solverOptions(s.problem))
		return err
	})
	if err == nil && s.problem.Exact != nil {
		s.gauge, err = s.solver.NewGauge(s.problem.Exact)
	}
	if err == nil && (s.deck.Adapt.Enabled || s.remapOnly) {
		s.motion, err = s.newMotion()
	}
	return err
}
