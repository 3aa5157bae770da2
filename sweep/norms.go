package sweep

import (
	"cmp"
	"slices"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/exact"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
)

// Gauge measures the distance of a solver's intensity from a known one, at the points of a
// quadrature rule of degree 2 Degree + 4.
type Gauge struct {
	solver  *Solver
	rule    dg.Rule
	basis   []float64
	sampler *sampler
	workers []gaugeWorker
}

type gaugeWorker struct {
	differences, sums []lanes.Vec
	cellErrors        []float64
	largest           lanes.Vec
	total             exact.Sum
}

// NewGauge returns a gauge for a function for each group. The solver must keep its intensity.
func (s *Solver) NewGauge(known []Function) (*Gauge, error) {
	if s.intensity == nil || len(known) != s.problem.Groups {
		return nil, invalid("measuring errors needs a solver that keeps its intensity, and a function for each group")
	}
	rule := s.element.Quadrature(2*s.element.Degree() + 4)
	sampler := s.newSampler(s.cellSites(rule), [][]Function{known})
	return &Gauge{s, rule, s.element.Basis(rule.Points...), sampler, make([]gaugeWorker, s.workers)}, nil
}

// Errors returns the L¹ norm of the error at time t, as a weighted mean over directions summed over
// groups, and its largest magnitude. It is collective.
func (g *Gauge) Errors(t float64) (l1, linf float64, err error) {
	s := g.solver
	for i := range g.workers {
		g.workers[i].largest, g.workers[i].total = lanes.Vec{}, exact.Sum{}
	}
	// Rests are evaluated for all blocks at once, and need room for them all.
	batch := 1
	if g.sampler.hasRest() {
		batch = len(s.blocks)
	}
	err = cmp.Or(g.sampler.update(t), parallel.Try(s.workers, s.part.Owned, g.sampler.grain(), func(worker, lo, hi int) error {
		return g.measure(worker, batch, lo, hi)
	}))
	if err := s.agree(err); err != nil {
		return 0, 0, err
	}
	total := make([]exact.Sum, 1)
	for i := range g.workers {
		total[0].Merge(&g.workers[i].total)
		linf = max(linf, slices.Max(g.workers[i].largest[:]))
	}
	return exact.Totals(s.part.Comm, total)[0], s.part.Comm.Max(linf), nil
}

func (g *Gauge) measure(worker, batch, lo, hi int) error {
	s, w := g.solver, &g.workers[worker]
	n, size := s.element.Size(), (hi-lo)*len(g.rule.Points)
	resize(&w.differences, batch*size)
	difference := func(b int) []lanes.Vec { return w.differences[b%batch*size:][:size] }
	sums := resize(&w.sums, hi-lo)
	cellErrors := resize(&w.cellErrors, hi-lo)
	clear(cellErrors)
	for first := 0; first < len(s.blocks); first += batch {
		for b := first; b < first+batch; b++ {
			s.kernels.Transform(difference(b), s.intensity.Block(b)[lo*n:hi*n], g.basis, n)
			g.sampler.addTerms(difference(b), &s.blocks[b], lo, hi, -1)
		}
		if err := g.sampler.addRests(worker, difference, lo, hi, -1, nil); err != nil {
			return err
		}
		for b := first; b < first+batch; b++ {
			s.kernels.Magnitudes(sums, difference(b), g.rule.Weights, &w.largest)
			s.kernels.Collect(cellErrors, sums, &s.blocks[b].weights)
		}
	}
	for c, mean := range cellErrors {
		w.total.Add(s.volumes[lo+c] * mean)
	}
	return nil
}
