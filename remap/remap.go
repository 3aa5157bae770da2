package remap

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// Options chooses how fields are remapped.
type Options struct {
	// Nonnegative turns on the scaling limiter. No cell may then start with a negative mean.
	Nonnegative bool
	// StepScale, from 0 to 1, shortens the pseudo-time steps; 0 means 1. Above degree 2 the third-order
	// steps must shrink faster than the cells for the full order to show.
	StepScale float64
	// Threads is the number of goroutines; 0 means 1.
	Threads int
	// Generic selects the pure Go kernels.
	Generic bool
}

// Report describes a remap. It is the same on all ranks.
type Report struct {
	// Steps counts the pseudo-time steps, and Retries those done again at half the size because a mean
	// went negative. Both are the largest over the batches in which components are remapped.
	Steps, Retries int
	// GlobalSteps is what Steps would be under the paper's rule, which sets the smallest height of the
	// mesh against its fastest face.
	GlobalSteps int
	// MassError is the largest change of a component's integral, relative to Σ |K| |mean|.
	MassError float64
}

// Fields remaps the fields, in place, from one set of positions of the vertices of m to another.
func Fields(m *mesh.Mesh, from, to []mesh.Point, options Options, fields ...*dg.Field) (Report, error) {
	part, err := partition.Whole(m)
	if err != nil {
		return Report{}, err
	}
	return New(part, options).Apply(from, to, fields...)
}

// Remapper remaps fields on one rank's part of a mesh, and keeps its work space between calls.
type Remapper struct {
	part    *partition.Part
	options Options
	workers int
	schemes [dg.MaxDegree + 1]*scheme

	path    path
	buffers [][]lanes.Vec
	// volumes holds those of the owned cells at the start of a step and after two of its stages.
	volumes [3][]float64
	limited []byte
}

// New returns a Remapper for a part.
func New(part *partition.Part, options Options) *Remapper {
	r := &Remapper{part: part, options: options, workers: parallel.Workers(options.Threads), limited: make([]byte, part.Owned)}
	r.options.StepScale = cmp.Or(options.StepScale, 1)
	for i := range r.volumes {
		r.volumes[i] = make([]float64, part.Owned)
	}
	return r
}

// Limited reports whether the limiter acted on an owned cell during the last remap.
func (r *Remapper) Limited(cell int) bool { return r.limited[cell] != 0 }

// Apply remaps the owned cells of the fields in place. The positions and the fields cover the whole
// part, halo included; the halo of a field is overwritten. Boundary vertices may only slide along the
// boundary, and no cell may invert on the way. Fields are left unchanged if their shapes, their means
// or the positions are refused. It is collective.
func (r *Remapper) Apply(from, to []mesh.Point, fields ...*dg.Field) (Report, error) {
	c := r.part.Comm
	if err := c.Agree(r.check(from, to, fields)); err != nil {
		return Report{}, err
	}
	before := make([][]float64, len(fields))
	for i, field := range fields {
		before[i] = r.masses(from, field)
		if err := r.checkMeans(from, field, before[i]); err != nil {
			return Report{}, fmt.Errorf("field %d: %w", i, err)
		}
	}
	clear(r.limited)
	if !c.Any(!slices.Equal(from, to)) {
		return Report{}, nil
	}
	r.path.set(from, to)
	var report Report
	for i, field := range fields {
		store, scheme := (*lanes.Store)(field), r.schemeOf(field.Element())
		report.GlobalSteps = max(report.GlobalSteps, r.globalSteps(scheme))
		// A batch shares the work of building the operator. Half the blocks, twice over, take no more
		// memory than the field itself.
		size := min((store.Blocks()+1)/2, maxBatch)
		for first := 0; first < store.Blocks(); first += size {
			var blocks [][]lanes.Vec
			for b := first; b < min(first+size, store.Blocks()); b++ {
				blocks = append(blocks, store.Block(b))
			}
			steps, retries, err := r.integrate(scheme, blocks)
			if err != nil {
				return report, err
			}
			report.Steps, report.Retries = max(report.Steps, steps), max(report.Retries, retries)
		}
		report.MassError = max(report.MassError, massError(before[i], r.masses(to, field)))
	}
	if math.IsNaN(report.MassError) {
		return report, errors.New("a field has coefficients that are NaN or infinite")
	}
	return report, nil
}

const (
	maxBatch  = 8
	cellGrain = 128
)

func (r *Remapper) check(from, to []mesh.Point, fields []*dg.Field) error {
	m := r.part.Mesh
	if !(r.options.StepScale > 0 && r.options.StepScale <= 1) {
		return fmt.Errorf("the step scale is %g; it must lie between 0 and 1", r.options.StepScale)
	}
	if err := m.Check(from); err != nil {
		return fmt.Errorf("old mesh: %w", err)
	}
	if err := m.Check(to); err != nil {
		return fmt.Errorf("new mesh: %w", err)
	}
	for i, field := range fields {
		switch {
		case field == nil || slices.Contains(fields[:i], field):
			return fmt.Errorf("field %d is nil or given twice", i)
		case field.Cells() != len(m.Cells) || field.Element().Dim() != m.Dim:
			return fmt.Errorf("field %d has %d cells in %dD, but the mesh has %d in %dD",
				i, field.Cells(), field.Element().Dim(), len(m.Cells), m.Dim)
		}
	}
	return r.checkPath(from, to)
}
