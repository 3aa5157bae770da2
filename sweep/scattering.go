package sweep

import (
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
)

// An iterate is a flat vector of all that one sweep hands to the next:
//
//	moments   Σ w Y I as [group][harmonic][cell][basis function]; harmonic 0 gives J
//	walls     what reflecting faces return
//	lags      the upwind traces on faces that close a cycle

// row returns one moment of an iterate, or of a vector laid out like its moments.
func (s *Solver) row(iterate []float64, group, harmonic int) []float64 {
	size := s.part.Owned * s.element.Size()
	return iterate[(group*len(s.harmonics)+harmonic)*size:][:size]
}

func (s *Solver) momentCount() int {
	return s.problem.Groups * len(s.harmonics) * s.part.Owned * s.element.Size()
}

// scatter sets s.scattered to ∫ β_l σs × moment × φ_i, summed over the groups that scatter into each.
func (s *Solver) scatter(iterate []float64) {
	n := s.element.Size()
	parallel.For(s.workers, s.part.Owned, cellGrain, func(_, lo, hi int) {
		for h, harmonic := range s.harmonics {
			for g := range s.problem.Groups {
				clear(s.row(s.scattered, g, h)[lo*n : hi*n])
			}
			runs(s.part.Mesh.Regions, lo, hi, func(region, lo, hi int) {
				material := &s.medium.materials[region]
				if harmonic.degree >= len(material.legendre) {
					return
				}
				for t := range material.transfers {
					transfer := &material.transfers[t]
					s.addProduct(s.row(s.scattered, transfer.to, h), s.row(iterate, transfer.from, h),
						&transfer.coefficient, material.legendre[harmonic.degree], lo, hi)
				}
			})
		}
	})
}

// addProduct adds scale × ∫ σ u φ_i to dst on the cells lo to hi.
func (s *Solver) addProduct(dst, u []float64, sigma *coefficient, scale float64, lo, hi int) {
	n := s.element.Size()
	if sigma.At == nil {
		scale *= sigma.Value
		dst, u = dst[lo*n:hi*n], u[lo*n:hi*n]
		for i, volume := range s.masses[lo*n : hi*n] {
			dst[i] += scale * volume * u[i]
		}
		return
	}
	for c := lo; c < hi; c++ {
		for i := range n {
			dst[c*n+i] += scale * s.volumes[c] * s.medium.moment(sigma, c, i, u[c*n:])
		}
	}
}

// addScattering sets dst to base plus the scattering source of a block, from cell lo on.
func (s *Solver) addScattering(dst, base []lanes.Vec, b *block, lo int) {
	for _, g := range b.groups {
		for h, harmonic := range s.harmonics {
			factors := b.inGroup(g, func(c channel) float64 { return harmonic.values[c.direction] / c.length })
			s.kernels.Spread(dst, base, s.row(s.scattered, g, h)[lo*s.element.Size():], &factors)
			base = dst
		}
	}
}

// addMoments adds the share of a block, given from cell lo on, to the moments of an iterate.
func (s *Solver) addMoments(iterate []float64, intensity []lanes.Vec, b *block, lo int) {
	for _, g := range b.groups {
		for h, harmonic := range s.harmonics {
			weights := b.inGroup(g, func(c channel) float64 {
				return harmonic.values[c.direction] * s.problem.Ordinates.Weights[c.direction]
			})
			s.kernels.Collect(s.row(iterate, g, h)[lo*s.element.Size():], intensity, &weights)
		}
	}
}

// gather adds to an iterate all that block b contributes on the cells lo to hi. Block 0 comes first
// and clears what was there.
func (s *Solver) gather(iterate []float64, b int, intensity []lanes.Vec, lo, hi int) {
	n := s.element.Size()
	if b == 0 {
		for g := range s.problem.Groups {
			for h := range s.harmonics {
				clear(s.row(iterate, g, h)[lo*n : hi*n])
			}
		}
	}
	s.addMoments(iterate, intensity[lo*n:hi*n], &s.blocks[b], lo)
	s.gatherWalls(iterate, b, intensity, lo, hi)
	s.gatherLags(iterate, b, intensity, lo, hi)
}
