package sweep

import (
	"cmp"
	"slices"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
)

// Intensity returns the solver's own intensity on the cells of the part, with component
// group × directions + direction, or nil if it is not kept. Only the owned cells are up to date.
// After changing it, call Refresh before asking for moments.
func (s *Solver) Intensity() *dg.Field { return (*dg.Field)(s.intensity) }

// SetIntensity projects a function for each group, at time t, onto the intensity, and limits it.
func (s *Solver) SetIntensity(functions []Function, t float64) error {
	if s.intensity == nil || !s.problem.fits(len(functions)) {
		return invalid("setting the intensity needs a solver that keeps it, and a function for each group")
	}
	rule := s.element.Quadrature(2*s.element.Degree() + 4)
	where := s.cellSites(rule)
	where.projection = projection(s.element, rule)
	err := s.agree(s.newSampler(where, [][]Function{functions}).fill(s.intensity.Block, t))
	if err == nil && s.options.Limiter != Unlimited {
		err = s.agree(s.limitIntensity(functions))
	}
	s.Refresh()
	return err
}

func (s *Solver) limitIntensity(functions []Function) error {
	n := s.element.Size()
	// A formula that is 0 in theory may come out a little below it.
	roundOff := 0.0
	for b := range s.blocks {
		for c := range s.part.Owned {
			roundOff = max(roundOff, 1e-13*slices.Max(s.intensity.Block(b)[c*n][:]))
		}
	}
	roundOff = s.part.Comm.Max(roundOff)
	return parallel.Try(s.workers, s.part.Owned, cellGrain, func(_, lo, hi int) error {
		limited := make([]byte, hi-lo)
		for b, block := range s.blocks {
			u := s.intensity.Block(b)[lo*n : hi*n]
			for c := range hi - lo {
				for lane, channel := range block.channels {
					if mean := u[c*n][lane]; mean < -roundOff {
						return invalid("%s is %.3g in the cell at %s; an intensity cannot be negative unless the limiter is off",
							cmp.Or(functions[channel.group].Name, "the intensity"), mean, s.part.Mesh.Place(s.vertices, lo+c))
					}
				}
			}
			s.kernels.Limit(&kernel.Limit{U: u, Limited: limited})
		}
		for c, marks := range limited {
			s.limitedCounts[lo+c] = int32(marks)
		}
		return nil
	})
}

// Refresh recomputes the moments from the intensity, if that is kept. It is not collective.
func (s *Solver) Refresh() {
	if s.intensity == nil {
		return
	}
	parallel.For(s.workers, s.part.Owned, cellGrain, func(_, lo, hi int) {
		for b := range s.blocks {
			s.gather(s.result, b, s.intensity.Block(b), lo, hi)
		}
	})
}

// MeanIntensity returns the coefficients of J for one group as [owned cell][basis function]. The slice
// is the solver's own, and valid until it next computes.
func (s *Solver) MeanIntensity(group int) []float64 { return s.row(s.result, group, 0) }

// Limited reports whether the limiter acted on an owned cell in the last sweep.
func (s *Solver) Limited(cell int) bool { return s.limitedCounts[cell] != 0 }

// Averages returns, for each set of weights by direction, Σ weights[m] I_m on the owned cells, as
// component set × Groups + group. A solver that does not keep the intensity repeats its last sweep.
func (s *Solver) Averages(sets [][]float64) *dg.Field {
	n, groups := s.element.Size(), s.problem.Groups
	rows := make([][]float64, len(sets)*groups)
	for i := range rows {
		rows[i] = make([]float64, s.part.Owned*n)
	}
	s.visit(func(_, b int, intensity []lanes.Vec, lo, hi int) {
		for i, set := range sets {
			for _, g := range s.blocks[b].groups {
				weights := s.blocks[b].inGroup(g, func(c channel) float64 { return set[c.direction] })
				if weights != (lanes.Vec{}) {
					s.kernels.Collect(rows[i*groups+g][lo*n:], intensity[lo*n:hi*n], &weights)
				}
			}
		}
	})
	field := dg.NewField(s.element, s.part.Owned, len(rows))
	for i, row := range rows {
		for c := range s.part.Owned {
			field.Set(c, i, row[c*n:])
		}
	}
	return field
}

// visit shows all blocks to inspect, in order for each cell.
func (s *Solver) visit(inspect func(worker, block int, intensity []lanes.Vec, lo, hi int)) {
	if s.intensity == nil {
		s.sweep(s.iterate, s.result, inspect)
		return
	}
	parallel.For(s.workers, s.part.Owned, cellGrain, func(worker, lo, hi int) {
		for b := range s.blocks {
			inspect(worker, b, s.intensity.Block(b), lo, hi)
		}
	})
}

// Vertices returns the present positions. The slice is the solver's own.
func (s *Solver) Vertices() []mesh.Point { return s.vertices }
