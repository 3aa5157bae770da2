package sweep

import (
	"cmp"
	"slices"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// cellGrain is the number of cells in one piece of a loop: enough to hide the call, and few enough to
// stay in cache between the passes over them.
const cellGrain = 256

// Solver solves a Problem on one rank's part of a mesh.
type Solver struct {
	layout
	part      *partition.Part
	problem   Problem
	options   Options
	workers   int
	element   *dg.Element
	kernels   *kernel.Set
	harmonics []harmonic
	medium    *medium
	// across repeats that of the cells, packed for planning.
	across      [][4]int32
	tileCentres []mesh.Point
	boundary    boundary

	// geometry counts the calls of SetVertices. The fields below it follow the vertices.
	geometry int
	vertices []mesh.Point
	cells    []kernel.Cell
	// masses repeats each of the volumes for every basis function: it is the diagonal mass matrix.
	volumes, masses []float64
	schedules       []schedule
	cyclic          bool
	iterateSize     int

	// step is the Δt for which the fields below it were computed, or −1. inertia is 1/(c Δt) by group.
	step       float64
	inertia    []float64
	collisions [][]lanes.Vec
	ratio      float64
	synthetic  synthetic

	source *sampler
	// fixed is the right-hand side of all blocks without scattering. A steady problem does without
	// unless a source has a Rest.
	fixed     [][]lanes.Vec
	scattered []float64
	intensity *lanes.Store // nil unless kept
	spare     []*workspace

	// iterate is what the last sweep started from, and result what it gave.
	iterate, result []float64
	iteration       iteration
	// vectors are idle ones of the size of an iterate.
	vectors  [][]float64
	counters []counter
	// limitedCounts holds, for each cell, the channels that the last sweep limited.
	limitedCounts []int32
	balance       Balance
}

// New returns a solver at the vertices of the part, with zero intensity. It is collective.
func New(part *partition.Part, problem Problem, options Options) (*Solver, error) {
	s, err := newChecked(part, problem, options)
	if err != nil {
		return nil, err
	}
	s.allocate()
	if err := s.SetVertices(part.Mesh.Vertices); err != nil {
		return nil, err
	}
	return s, nil
}

// Check returns the error that New would give for the data of a problem, but takes no memory for the
// intensity. It is collective.
func Check(part *partition.Part, problem Problem, degree int) error {
	s, err := newChecked(part, problem, Options{Degree: degree})
	if err != nil {
		return err
	}
	s.vertices = part.Mesh.Vertices
	return s.agree(s.sampleMedium())
}

// newChecked returns a solver with its materials and boundaries.
func newChecked(part *partition.Part, problem Problem, options Options) (*Solver, error) {
	if len(problem.Boundaries) == 0 {
		problem.Boundaries = []Boundary{{}}
	}
	options.Tolerance, options.MaxIterations = cmp.Or(options.Tolerance, 1e-10), cmp.Or(options.MaxIterations, 1000)
	s := &Solver{part: part, problem: problem, options: options, workers: parallel.Workers(options.Threads)}
	return s, s.agree(s.describe())
}

func (s *Solver) describe() (err error) {
	if err := s.problem.validate(); err != nil {
		return err
	}
	if s.options.Limiter < Balanced || s.options.Limiter > Unlimited {
		return invalid("there is no limiter %d", s.options.Limiter)
	}
	m := s.part.Mesh
	if s.element, err = dg.NewElement(m.Dim, s.options.Degree); err != nil {
		return problemError{err}
	}
	if s.medium, err = newMedium(&s.problem, m.Regions[:s.part.Owned], s.element.Size()); err != nil {
		return err
	}
	s.layout, s.kernels = newLayout(m.Dim, &s.problem), kernel.New(s.element, s.options.Generic)
	s.harmonics = harmonics(m.Dim, s.problem.legendreDegree(), s.problem.Ordinates)
	return s.findBoundary()
}

func (s *Solver) allocate() {
	m, owned, n := s.part.Mesh, s.part.Owned, s.element.Size()
	s.cells, s.volumes, s.masses = kernel.MakeCells(owned), make([]float64, owned), make([]float64, owned*n)
	s.across, s.tileCentres = make([][4]int32, owned), tileCentres(m, owned)
	for c := range s.cells {
		for f, across := range s.part.Neighbours[c] {
			s.across[c][f] = max(4*across.Cell+across.Face, -1)
		}
		s.cells[c].Across = s.across[c]
	}
	for range s.axes {
		s.schedules = append(s.schedules, schedule{signs: make([]byte, owned)})
	}
	collisionSize := 1
	if s.medium.varyingTotal {
		collisionSize = n * n
	}
	for range s.patterns {
		s.collisions = append(s.collisions, lanes.Make(owned*collisionSize))
	}
	if s.medium.scatters {
		s.scattered = make([]float64, s.momentCount())
	}
	if s.options.KeepIntensity || !s.problem.steady() {
		s.intensity = lanes.NewStore(m.Dim, s.options.Degree, n, len(m.Cells), s.slots)
	}
	s.inertia, s.counters, s.limitedCounts = make([]float64, s.problem.Groups), make([]counter, s.workers), make([]int32, owned)
	s.prepareSources()
	s.prepareInflow()
}

func (p *Problem) legendreDegree() (degree int) {
	for _, material := range p.Materials {
		degree = max(degree, len(material.Legendre)-1)
	}
	return degree
}

func (s *Solver) agree(err error) error { return s.part.Comm.Agree(err, ErrProblem) }

// slot returns where the intensity of a direction and group is stored.
func (s *Solver) slot(direction, group int) (block, lane int) {
	slot := int(s.slots[group*len(s.problem.Ordinates.Directions)+direction])
	return slot / lanes.Width, slot % lanes.Width
}

// SetVertices moves the mesh to a position for each vertex of the part, halo included. Boundary faces
// must stay in their planes. The coefficients of the intensity stay as they are: remap them first.
func (s *Solver) SetVertices(x []mesh.Point) error {
	m, n := s.part.Mesh, s.element.Size()
	if err := m.Check(x); s.part.Comm.Any(err != nil) {
		return s.agree(err)
	}
	s.vertices = append(s.vertices[:0], x...)
	s.geometry++
	s.step = -1
	s.restart()
	parallel.For(s.workers, s.part.Owned, cellGrain, func(_, lo, hi int) {
		var normals [4]mesh.Point
		for c := lo; c < hi; c++ {
			m.Normals(&normals, x, c)
			for f := range m.Dim + 1 {
				for axis := range m.Dim {
					s.cells[c].Normals[axis][f] = normals[f][axis]
				}
			}
			s.volumes[c] = m.Volume(x, c)
			for i := range n {
				s.masses[c*n+i] = s.volumes[c]
			}
		}
	})
	if err := s.agree(s.sampleMedium()); err != nil {
		return err
	}
	s.updateSchedules()
	// Moments and walls keep their places in an iterate; lags start again from 0.
	for _, vector := range []*[]float64{&s.iterate, &s.result} {
		kept := min(len(*vector), s.momentCount()+s.boundary.traceCount)
		*vector = slices.Grow((*vector)[:kept], s.iterateSize-kept)[:s.iterateSize]
		clear((*vector)[kept:])
	}
	return nil
}

// Kernel returns the name of the cell solve in use: "avx2" or "generic".
func (s *Solver) Kernel() string { return s.kernels.Name() }
