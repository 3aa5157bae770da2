package run

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/io/checkpoint"
)

// The arrays of a checkpoint.
const (
	meanArray      = "mean_intensity"
	intensityArray = "intensity"
	iterationArray = "iteration"
)

// saveCheckpoint writes the present state, unless it is the last one written, and keeps the checkpoint before.
func (s *simulation) saveCheckpoint() error {
	r, results := &s.record, s.results
	if results == nil {
		return nil
	}
	number := r.Steps
	if s.kind() == Steady {
		number = r.Sweeps
	}
	path, start := checkpoint.Path(results.folder, number), time.Now()
	if path == results.checkpoint {
		return nil
	}
	err := timed(&r.Timing.IO, func() error {
		if err := onRoot(s.comm, results.history.sync); err != nil {
			return err
		}
		arrays := s.arrays()
		head, err := s.head()
		if err := agree(s.comm, err); err != nil {
			return err
		}
		if err := checkpoint.Write(path, s.part, s.solver.Vertices(), head, arrays, s.Threads); err != nil {
			return fmt.Errorf("%w; %s", err, afterFailedWrite)
		}
		return onRoot(s.comm, func() error { return checkpoint.Prune(results.folder, path, results.checkpoint) })
	})
	if err == nil {
		results.checkpoint, results.savedAt, results.saving = path, time.Now(), max(results.saving, time.Since(start))
	}
	return err
}

// arrays lists the data of the cells. For a steady run it also puts the iteration's header in the record.
func (s *simulation) arrays() []checkpoint.Array {
	groups, n := s.problem.Groups, s.element.Size()
	arrays := []checkpoint.Array{{Name: meanArray, Shape: []int{groups, n}, Append: s.appendMean}}
	if s.solver.Intensity() != nil {
		shape := []int{groups, len(s.problem.Ordinates.Weights), n}
		arrays = append(arrays, checkpoint.Array{Name: intensityArray, Shape: shape, Append: s.appendIntensity})
	}
	if s.kind() == Steady {
		snapshot := s.solver.Snapshot()
		s.record.Iteration = snapshot.Header
		arrays = append(arrays, checkpoint.Array{Name: iterationArray, Append: snapshot.Append})
	}
	return arrays
}

func (s *simulation) head() (checkpoint.Head, error) {
	saved := s.record
	saved.Timing = s.timing()
	state, err := json.Marshal(saved)
	return checkpoint.Head{
		Program: Program(), Deck: s.deck.String(), State: string(state), Step: int64(saved.Steps), Time: saved.Time,
		Degree: int64(s.element.Degree()), Groups: int64(s.problem.Groups),
		Directions: s.problem.Ordinates.Directions, Weights: s.problem.Ordinates.Weights,
	}, err
}

// saved is a checkpoint with its deck and record.
type saved struct {
	*checkpoint.Checkpoint
	path   string
	deck   *deck.Deck
	record record
}

func openSaved(path string) (*saved, error) {
	c, err := checkpoint.Open(path)
	if err != nil {
		return nil, err
	}
	v := &saved{Checkpoint: c, path: path}
	if v.deck, err = deck.Parse(filepath.Join(filepath.Dir(path), DeckFile), []byte(c.Deck), nil); err == nil {
		err = json.Unmarshal([]byte(c.State), &v.record)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: its deck or state cannot be read: %s", path, err.Error())
	}
	return v, nil
}

// errDamaged marks a checkpoint that gives way to the one before.
var errDamaged = errors.New("damaged checkpoint")

// resume builds the solver from the newest sound checkpoint, if one is asked for and there is any.
func (s *simulation) resume(machine machine) (resumed bool, err error) {
	if !s.Resume || s.results == nil {
		return false, nil
	}
	var paths []string
	if err := onRoot(s.comm, func() (err error) { paths, err = checkpoint.List(s.Folder); return err }); err != nil {
		return false, err
	}
	listed := string(comm.Broadcast(s.comm, 0, []byte(strings.Join(paths, "\x00"))))
	if listed == "" {
		return false, nil
	}
	var faults []string
	for path := range strings.SplitSeq(listed, "\x00") {
		err := s.resumeFrom(path, machine)
		if errors.Is(err, errDamaged) {
			faults = append(faults, err.Error())
			continue
		}
		if err != nil {
			return false, err
		}
		for _, fault := range faults {
			s.Observer.Note(fault + "; going back to " + path)
		}
		s.results.checkpoint = path
		return true, nil
	}
	return false, fmt.Errorf("no checkpoint in %s is sound (%s); restore one from a copy, or start anew with --force",
		s.Folder, strings.Join(faults, "; "))
}

func (s *simulation) resumeFrom(path string, machine machine) error {
	damaged := func(err error) error {
		if err = s.comm.Agree(err, checkpoint.ErrNewerFormat); err == nil || errors.Is(err, checkpoint.ErrNewerFormat) {
			return err
		}
		return fmt.Errorf("%w: %w", errDamaged, err)
	}
	v, err := openSaved(path)
	if err := damaged(err); err != nil {
		return err
	}
	err = inOrder(
		func() error { return agree(s.comm, s.deck.CheckResume(v.deck, v.record.MeshDigest, v.record.Time)) },
		func() error { return s.checkMemory(machine, v.Mesh.Dim, len(v.Mesh.Cells)) },
		func() error { return s.split(v.Mesh) },
		func() error { return damaged(v.Verify(s.part.CellIDs[:s.part.Owned])) })
	if err != nil {
		return err
	}
	return s.restore(v)
}

// restore builds the solver on the part, in the state of a checkpoint.
func (s *simulation) restore(v *saved) error {
	s.record, s.earlier = v.record, v.record.Timing
	x := s.localVertices(v.Vertices)
	v.Mesh, v.Vertices = nil, nil
	if err := inOrder(s.buildSolver, func() error { return s.setVertices(x) }); err != nil {
		return err
	}
	cells, intensity, n := s.part.CellIDs[:s.part.Owned], s.solver.Intensity(), s.element.Size()
	return timed(&s.record.Timing.IO, func() error {
		if s.kind() == Steady {
			// The next sweep brings back the intensity.
			return s.solver.Restore(s.record.Iteration, func(set func(int, []float64) error) error { return v.Read(iterationArray, cells, set) })
		}
		defer s.solver.Refresh()
		return agree(s.comm, v.Read(intensityArray, cells, func(c int, row []float64) error {
			if len(row) != intensity.Components()*n {
				return errors.New("its intensity does not fit the deck")
			}
			for component := range intensity.Components() {
				intensity.Set(c, component, row[component*n:])
			}
			return nil
		}))
	})
}
