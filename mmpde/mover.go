package mmpde

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/exact"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// Options chooses how a mesh moves. The zero value is a good choice.
type Options struct {
	// Tau is the response time of the mesh equation; 0 means 0.01. It is the time in which a vertex
	// follows its neighbours. A mesh with n vertices settles as a whole in about n Tau / 10.
	Tau float64
	// Alpha is the curvature α in the metric I + |H|/α. With 0 it is chosen so that about half the
	// vertices go to the features; the mesh then depends on neither the unit of length nor that of the field.
	Alpha float64
	// Smoothing is the number of averaging passes over the metric; 0 means 2, and a negative number none.
	Smoothing int
	// Compression bounds the metric: it asks no cell to be thinner than its reference cell by more
	// than this factor. 0 means 100.
	Compression float64
	// Threads is the number of goroutines; 0 means 1.
	Threads int
}

// Mover moves one rank's part of a mesh. Its methods are collective, take positions for all vertices
// of the part, and depend on nothing but their arguments.
type Mover struct {
	part    *partition.Part
	mesh    *mesh.Mesh
	options Options
	workers int
	// volume is that of the domain.
	volume float64

	sliding  sliding
	recovery *recovery // nil until a metric is asked for
	system   system
	cells    []cellEnergy
}

const (
	cellGrain   = 512
	vertexGrain = 512
)

// New returns a Mover whose reference mesh is the part. It is collective.
func New(part *partition.Part, options Options) (*Mover, error) {
	options.Tau, options.Smoothing = cmp.Or(options.Tau, 0.01), cmp.Or(options.Smoothing, 2)
	options.Compression = cmp.Or(options.Compression, 100)
	if !(options.Tau > 0) || !(options.Alpha >= 0) || !(options.Compression >= 1) {
		return nil, errors.New("the options need Tau > 0, Alpha ≥ 0 and Compression ≥ 1")
	}
	m := &Mover{part: part, mesh: part.Mesh, options: options, workers: parallel.Workers(options.Threads)}
	m.volume = m.sumOverCells(func(c int) float64 { return m.mesh.Volume(m.mesh.Vertices, c) })
	m.sliding, m.system = newSliding(part), newSystem(part)
	m.cells = make([]cellEnergy, len(m.mesh.Cells))
	return m, nil
}

// SettlingTime returns a duration after which the whole mesh has settled in a given metric.
func (m *Mover) SettlingTime() float64 {
	return m.options.Tau * float64(max(m.part.TotalVertices, 100))
}

// Adapt returns the vertices of m adapted to u. Each of the cycles samples u on the mesh so far and
// lets the mesh settle; about five resolve a sharp feature.
func Adapt(m *mesh.Mesh, u func(mesh.Point) float64, cycles int, options Options) ([]mesh.Point, error) {
	part, err := partition.Whole(m)
	if err != nil {
		return nil, err
	}
	mover, err := New(part, options)
	if err != nil {
		return nil, err
	}
	constants, err := dg.NewElement(m.Dim, 0)
	if err != nil {
		return nil, err
	}
	x, field := part.Mesh.Vertices, dg.NewField(constants, len(m.Cells), 1)
	for range cycles {
		field.Project(0, m, x, u)
		metric, err := mover.Metric(x, field)
		if err != nil {
			return nil, err
		}
		if x, _, err = mover.Move(x, metric, mover.SettlingTime()); err != nil {
			return nil, err
		}
	}
	return x, nil
}

// sumOverCells returns the sum of a term over the owned cells of all ranks.
func (m *Mover) sumOverCells(term func(c int) float64) float64 {
	return exact.Over(m.part.Comm, m.workers, m.part.Owned, cellGrain, 1, func(sums []exact.Sum, lo, hi int) {
		for c := lo; c < hi; c++ {
			sums[0].Add(term(c))
		}
	})[0]
}

// forVertices calls body for each owned vertex.
func (m *Mover) forVertices(body func(v int)) {
	parallel.For(m.workers, len(m.part.OwnedVertices), vertexGrain, func(_, lo, hi int) {
		for _, v := range m.part.OwnedVertices[lo:hi] {
			body(int(v))
		}
	})
}

// forEach calls body for each number below count.
func (m *Mover) forEach(count int, body func(c int)) {
	parallel.For(m.workers, count, cellGrain, func(_, lo, hi int) {
		for c := lo; c < hi; c++ {
			body(c)
		}
	})
}

// accept checks positions and a metric, and returns the packed metric with its halo up to date.
func (m *Mover) accept(x []mesh.Point, metric []Tensor) ([]symmetric, error) {
	packed := make([]symmetric, len(x))
	check := func() error {
		if err := m.mesh.Check(x); err != nil {
			return err
		}
		if len(metric) != len(x) {
			return fmt.Errorf("got %d tensors for a mesh of %d vertices", len(metric), len(x))
		}
		return parallel.Try(m.workers, len(m.part.OwnedVertices), vertexGrain, func(_, lo, hi int) error {
			for _, v := range m.part.OwnedVertices[lo:hi] {
				if packed[v] = metric[v].pack(m.mesh.Dim); !packed[v].positive(m.mesh.Dim) {
					return fmt.Errorf("the metric at %s is not positive definite", x[v].Format(m.mesh.Dim))
				}
			}
			return nil
		})
	}
	if err := m.part.Comm.Agree(check()); err != nil {
		return nil, err
	}
	partition.Exchange(m.part.VertexHalo, 1, packed)
	return packed, nil
}

// length returns L, the side of a cube with the volume of the domain.
func (m *Mover) length() float64 { return math.Pow(m.volume, 1/float64(m.mesh.Dim)) }
