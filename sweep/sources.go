package sweep

import (
	"cmp"

	"github.com/rtempi/rtempi/internal/exact"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/partition"
)

func (s *Solver) prepareSources() {
	rule := s.element.Quadrature(2*s.element.Degree() + 1)
	where := s.cellSites(rule)
	where.classes, where.projection, where.scales = s.part.Mesh.Regions[:s.part.Owned], projection(s.element, rule), s.volumes
	var functions [][]Function
	for _, material := range s.problem.Materials {
		functions = append(functions, material.Source)
	}
	s.source = s.newSampler(where, functions)
	s.source.perLength = true
	if !s.problem.steady() || s.source.hasRest() {
		s.fixed = lanes.MakeBlocks(len(s.blocks), s.part.Owned*s.element.Size())
	}
}

// updateSources evaluates all that stays the same while a step is iterated. In a transient problem it
// also takes the first iterate from the intensity of the previous step.
func (s *Solver) updateSources(t float64) error {
	if s.cyclic && !s.problem.steady() {
		blocks := make([][]lanes.Vec, len(s.blocks))
		for b := range blocks {
			blocks[b] = s.intensity.Block(b)
		}
		partition.Exchange(s.part.FaceHalo, s.element.Size(), blocks...)
	}
	emitted := make([]exact.Sum, s.workers)
	err := cmp.Or(
		s.source.update(t),
		s.boundary.sampler.fill(func(b int) []lanes.Vec { return s.boundary.inflow[b] }, t),
		parallel.Try(s.workers, s.part.Owned, sourceGrain, func(worker, lo, hi int) error {
			var space [sourceGrain]float64
			means := space[:hi-lo]
			s.source.addTermMeans(means, lo, hi)
			err := s.fixSources(worker, means, lo, hi)
			for _, mean := range means {
				emitted[worker].Add(mean)
			}
			return err
		}))
	if err := s.agree(err); err != nil {
		return err
	}
	for worker := 1; worker < len(emitted); worker++ {
		emitted[0].Merge(&emitted[worker])
	}
	s.balance = Balance{Source: exact.Totals(s.part.Comm, emitted[:1])[0]}
	if !s.problem.steady() {
		s.balance.StoredBefore = s.stored(s.iterate)
	}
	return nil
}

// sourceGrain is a number of cells whose points, in all directions, stay in cache.
const sourceGrain = 128

// fixSources sets s.fixed to ∫ (q + I_old / (c Δt)) φ_i on the cells lo to hi, if that is stored.
func (s *Solver) fixSources(worker int, means []float64, lo, hi int) error {
	if s.fixed == nil {
		return nil
	}
	n := s.element.Size()
	fixed := func(b int) []lanes.Vec { return s.fixed[b][lo*n : hi*n] }
	for b := range s.blocks {
		block := &s.blocks[b]
		if s.problem.steady() {
			clear(fixed(b))
		} else {
			var inertia lanes.Vec
			for lane, c := range block.channels {
				inertia[lane] = s.inertia[c.group] / c.length
			}
			s.gather(s.iterate, b, s.intensity.Block(b), lo, hi)
			s.kernels.Weigh(fixed(b), s.intensity.Block(b)[lo*n:], s.masses[lo*n:], &inertia)
		}
		s.source.addTerms(fixed(b), block, lo, hi, 1)
	}
	return s.source.addRests(worker, fixed, lo, hi, 1, means)
}

// load sets the right-hand side of block b on the cells lo to hi: all but the inflow from upwind cells.
func (s *Solver) load(rhs []lanes.Vec, iterate []float64, b, lo, hi int) {
	n, block := s.element.Size(), &s.blocks[b]
	for first := lo; first < hi; first += cellGrain {
		end := min(first+cellGrain, hi)
		dst, base := rhs[first*n:end*n], []lanes.Vec(nil)
		if s.fixed != nil {
			base = s.fixed[b][first*n : end*n]
		}
		if s.medium.scatters {
			s.addScattering(dst, base, block, first)
		} else {
			clear(dst[copy(dst, base):])
		}
		if s.fixed == nil {
			s.source.addTerms(dst, block, first, end, 1)
		}
	}
	s.addInflow(rhs, iterate, b, lo, hi)
	s.addLags(rhs, iterate, b, lo, hi)
}
