package run

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/io/checkpoint"
	"github.com/rtempi/rtempi/mesh"
)

// Solution is the last state in a folder of results.
type Solution struct {
	*saved
	Element *dg.Element
	locator *mesh.Locator
	// Path is the checkpoint that it was read from.
	Path string
}

// OpenSolution opens the newest checkpoint in a folder, or the checkpoint at a path. Unlike a resumed
// run it does not fall back on an older one, whose values would pass for the final ones.
func OpenSolution(path string) (*Solution, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, deck.Invalid("%s does not exist; give the folder that rtempi run wrote", path)
	} else if info.IsDir() {
		paths, err := checkpoint.List(path)
		if err != nil {
			return nil, err
		}
		if len(paths) == 0 {
			return nil, deck.Invalid("%s holds no checkpoint; give the folder that rtempi run wrote", path)
		}
		path = paths[0]
	} else if !strings.HasSuffix(path, ".h5") {
		return nil, deck.Invalid("%s is not a folder of results; give the folder that rtempi run wrote", path)
	}
	v, err := openSaved(path)
	if err != nil {
		return nil, err
	}
	s := &Solution{saved: v, Path: path}
	s.Element, err = dg.NewElement(v.Mesh.Dim, int(v.Degree))
	return s, err
}

// Unfinished returns a warning if the state is not the end of its run, and else "".
func (s *Solution) Unfinished() string {
	switch {
	case s.record.OpenSweeps > 0:
		return fmt.Sprintf("%s has not converged: it is the state after %d sweeps", s.Path, s.record.Sweeps)
	case s.deck.Time != nil && !s.deck.IsRemapStudy() && s.Time < s.deck.Time.End*(1-1e-6):
		return fmt.Sprintf("%s is at t = %g, before the end at %g", s.Path, s.Time, s.deck.Time.End)
	}
	return ""
}

// Quantity picks what to evaluate. Both count from 1. Direction 0 is the mean intensity, and Group 0
// the sum over the groups.
type Quantity struct{ Direction, Group int }

// Name returns the quantity's name in a table.
func (q Quantity) Name() string {
	name := "mean_intensity"
	if q.Direction > 0 {
		name = fmt.Sprint("intensity_", q.Direction)
	}
	if q.Group > 0 {
		name += fmt.Sprint("_g", q.Group)
	}
	return name
}

// Coefficients returns those of a quantity in the cells, one cell after the other.
func (s *Solution) Coefficients(q Quantity, cells []int32) ([]float64, error) {
	n, groups, directions := s.Element.Size(), int(s.Groups), len(s.Directions)
	if q.Direction < 0 || q.Direction > directions {
		return nil, deck.Invalid("there is no direction %d; the run has directions 1 to %d", q.Direction, directions)
	}
	if q.Group < 0 || q.Group > groups {
		return nil, deck.Invalid("there is no group %d; the run has groups 1 to %d", q.Group, groups)
	}
	array, stride, offset := meanArray, n, 0
	if q.Direction > 0 {
		array, stride, offset = intensityArray, directions*n, (q.Direction-1)*n
	}
	coefficients := make([]float64, len(cells)*n)
	add := func(i int, row []float64) error {
		if len(row) != groups*stride {
			return fmt.Errorf("its %s does not fit its head", array)
		}
		for g := range groups {
			if q.Group == 0 || q.Group == g+1 {
				floats.Add(coefficients[i*n:][:n], row[g*stride+offset:][:n])
			}
		}
		return nil
	}
	err := s.Read(array, cells, add)
	if errors.Is(err, checkpoint.ErrNoArray) && q.Direction > 0 {
		stride, offset = n, 0
		err = s.sweepAgain(q.Direction-1, cells, add)
	}
	return coefficients, err
}

// sweepAgain recovers a direction that a steady run did not keep, by repeating its last sweep.
func (s *Solution) sweepAgain(direction int, cells []int32, use func(i int, row []float64) error) error {
	sim := newSimulation(comm.Self(), s.deck, Options{})
	machine, state := surveyMachine(sim.comm), *s.saved
	sim.Threads, state.Checkpoint = machine.threads, new(*s.Checkpoint)
	err := inOrder(
		func() error { return sim.checkMemory(machine, s.Mesh.Dim, len(s.Mesh.Cells)) },
		func() error { return sim.split(s.Mesh) },
		func() error { return sim.restore(&state) })
	if err != nil {
		return err
	}
	field := sim.solver.Averages([][]float64{selectDirection(direction, len(s.Directions))})
	var row []float64
	for i, c := range cells {
		row = row[:0]
		for g := range field.Components() {
			row = field.Append(row, int(c), g)
		}
		if err := use(i, row); err != nil {
			return err
		}
	}
	return nil
}

// Values returns a quantity at the points. inside says which of them lie in the mesh; the others get 0.
func (s *Solution) Values(q Quantity, points []mesh.Point) (values []float64, inside []bool, err error) {
	if s.locator == nil {
		s.locator = mesh.NewLocator(s.Mesh, s.Vertices)
	}
	values, inside = make([]float64, len(points)), make([]bool, len(points))
	var cells []int32
	var places []mesh.Barycentric
	for i, p := range points {
		var cell int
		var at mesh.Barycentric
		if cell, at, inside[i] = s.locator.Locate(p); inside[i] {
			cells, places = append(cells, int32(cell)), append(places, at)
		}
	}
	coefficients, err := s.Coefficients(q, cells)
	for i := 0; err == nil && i < len(points); i++ {
		if inside[i] {
			values[i] = floats.Dot(s.Element.Basis(places[0]), coefficients[:s.Element.Size()])
			places, coefficients = places[1:], coefficients[s.Element.Size():]
		}
	}
	return values, inside, err
}

// IsRemapStudy reports whether the state is the result of the command remap.
func (s *Solution) IsRemapStudy() bool { return s.deck.IsRemapStudy() }

// Title returns that of the deck.
func (s *Solution) Title() string { return s.deck.Title }
