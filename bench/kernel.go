package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/report/figure"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
	"github.com/rtempi/rtempi/remap"
	"github.com/rtempi/rtempi/sweep"
)

// kernelCase is one inner loop on one element.
type kernelCase struct {
	Work      string `json:"work"`
	Dimension int    `json:"dimension"`
	Degree    int    `json:"degree"`
	Groups    int    `json:"groups"`
	Kernel    string `json:"kernel"`
	Cells     int    `json:"cells"`
	// Cost is for one unknown in one sweep, or in one Runge-Kutta stage of the remap.
	Cost sample `json:"ns_per_unknown"`

	// run does the work once, and returns how many unknowns it went through.
	run func() (unknowns int, err error)
}

// Kernel times the sweep and the remap on one thread, for degrees 1 and 2 on about the given number of
// triangles and of tetrahedra, with each kernel that this processor has.
func Kernel(options Options, cells int) error {
	if cells < 1 || cells > 1e6 {
		return deck.Invalid("the kernel study takes 1 to 1000000 cells, not %d", cells)
	}
	if err := options.check(); err != nil {
		return err
	}
	cases, err := kernelCases(cells)
	for round := 0; round < options.Rounds && err == nil; round++ {
		options.say("round %d of %d", round+1, options.Rounds)
		for i := 0; i < len(cases) && err == nil; i++ {
			var unknowns int
			start := time.Now()
			unknowns, err = cases[i].run()
			cases[i].Cost = append(cases[i].Cost, float64(time.Since(start).Nanoseconds())/float64(unknowns))
		}
	}
	if err != nil {
		return err
	}
	rows := table{{"work", "dimension", "degree", "groups", "kernel", "cells", "ns_per_unknown", "spread"}}
	chart := figure.Chart{Title: "Cost on one thread", X: figure.Axis{Label: "basis functions"}, Y: figure.Axis{Label: "ns per unknown", Log: true}}
	for _, c := range cases {
		rows.add("%s,%d,%d,%d,%s,%d,%.3g,%.2f", c.Work, c.Dimension, c.Degree, c.Groups, c.Kernel, c.Cells, c.Cost.median(), c.Cost.spread())
		name := fmt.Sprintf("%s, %s, groups: %d", c.Work, c.Kernel, c.Groups)
		i := slices.IndexFunc(chart.Series, func(s figure.Series) bool { return s.Name == name })
		if i < 0 {
			i, chart.Series = len(chart.Series), append(chart.Series, figure.Series{Name: name, Style: figure.Dots})
		}
		e, _ := dg.NewElement(c.Dimension, c.Degree) // it has just run
		chart.Series[i].Add(float64(e.Size()), c.Cost.median())
	}
	return publish(&options, "kernel", "Measured on one thread:", rows, struct {
		Environment environment  `json:"environment"`
		Cases       []kernelCase `json:"cases"`
	}{describeEnvironment(), cases}, chart.Image())
}

func kernelCases(cells int) (cases []kernelCase, err error) {
	kernels := []string{"generic"}
	if kernel.HasVector() {
		kernels = []string{"avx2", "generic"}
	}
	for dim := 2; dim <= 3; dim++ {
		part, err := unitBox(dim, cells)
		if err != nil {
			return nil, err
		}
		for degree := 1; degree <= 2; degree++ {
			for _, name := range kernels {
				base := kernelCase{Work: "sweep", Dimension: dim, Degree: degree, Groups: 1, Kernel: name, Cells: part.Owned}
				grouped, moved := base, base
				grouped.Groups, moved.Work = 4, "remap"
				if err := cmp.Or(base.prepareSweep(part), grouped.prepareSweep(part), moved.prepareRemap(part)); err != nil {
					return nil, err
				}
				cases = append(cases, base, grouped, moved)
			}
		}
	}
	return cases, nil
}

func unitBox(dim, cells int) (*partition.Part, error) {
	boxes := max(int(math.Round(math.Pow(float64(cells)/float64(2*dim), 1/float64(dim)))), 2)
	m, err := mesh.Box(mesh.Point{}, mesh.Point{1, 1, 1}, slices.Repeat([]int{boxes}, dim))
	if err == nil {
		m, err = m.Renumber()
	}
	if err != nil {
		return nil, err
	}
	return partition.Whole(m)
}

// prepareSweep sets up a scatterer with 32 directions whose iteration never ends, so that every sweep is alike.
func (c *kernelCase) prepareSweep(part *partition.Part) error {
	material := sweep.Material{Scattering: make([][]sweep.CrossSection, c.Groups)}
	for g := range c.Groups {
		material.Total, material.Source = append(material.Total, sweep.CrossSection{Value: float64(1000 + g)}), append(material.Source, sweep.Uniform(1))
		material.Scattering[g] = make([]sweep.CrossSection, c.Groups)
		material.Scattering[g][g].Value = 1000
	}
	ordinates := sweep.LegendreChebyshev(8, 8).Upper()
	if c.Dimension == 3 {
		ordinates = sweep.LegendreChebyshev(4, 8)
	}
	solver, err := sweep.New(part, sweep.Problem{Ordinates: ordinates, Groups: c.Groups, Materials: []sweep.Material{material}},
		sweep.Options{Degree: c.Degree, PlainIteration: true, MaxIterations: math.MaxInt32, Generic: c.Kernel == "generic"})
	if err != nil {
		return err
	}
	const sweeps = 2
	c.run = func() (int, error) {
		_, err := solver.Steady(func(done int, _ float64) bool { return done%sweeps == 0 })
		return sweeps * len(solver.MeanIntensity(0)) * len(ordinates.Weights) * c.Groups, err
	}
	_, err = c.run()
	return err
}

// prepareRemap sets up 32 components that go to and fro between two meshes.
func (c *kernelCase) prepareRemap(part *partition.Part) error {
	const components, stages = 32, 3
	e, err := dg.NewElement(c.Dimension, c.Degree)
	if err != nil {
		return err
	}
	m, field := part.Mesh, dg.NewField(e, part.Owned, components)
	for cell := range m.Cells {
		for k := range components {
			field.Set(cell, k, append([]float64{1 + m.Centroid(m.Vertices, cell)[0]}, make([]float64, e.Size())...))
		}
	}
	from, to, reach := m.Vertices, slices.Clone(m.Vertices), m.Height(m.Vertices, 0)/5
	for v, p := range from {
		for axis := range m.Dim {
			to[v][axis] += 4 * reach * p[axis] * (1 - p[axis])
		}
	}
	remapper := remap.New(part, remap.Options{Nonnegative: true, Generic: c.Kernel == "generic"})
	c.run = func() (int, error) {
		report, err := remapper.Apply(from, to, field)
		from, to = to, from
		return stages * report.Steps * components * part.Owned * e.Size(), err
	}
	_, err = c.run()
	return err
}
