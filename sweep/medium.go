package sweep

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
)

// coefficient is a cross section on the cells of its material.
type coefficient struct {
	CrossSection
	// matrices holds the mean of σ φ_i φ_j for each cell of the material, if σ varies.
	matrices []float64
}

// transfer is a scattering cross section that is not zero.
type transfer struct {
	coefficient
	from, to int
}

type material struct {
	total     []coefficient
	transfers []transfer
	legendre  []float64
}

// medium holds the cross sections of the owned cells.
type medium struct {
	size      int // of the element
	materials []material
	// places numbers the cells within their material.
	places []int32
	// varyingTotal says that some σt is a function of position.
	varyingTotal, scatters bool
}

func newMedium(p *Problem, regions []int32, size int) (*medium, error) {
	m := &medium{size: size, places: make([]int32, len(regions)), varyingTotal: p.varyingTotal()}
	counts := make([]int, len(p.Materials))
	for c, region := range regions {
		if region < 0 || int(region) >= len(counts) {
			return nil, invalid("the mesh has region %d, but the problem has %d materials", region, len(counts))
		}
		m.places[c] = int32(counts[region])
		counts[region]++
	}
	for i, given := range p.Materials {
		discretise := func(sigma CrossSection) coefficient {
			if sigma.At == nil {
				return coefficient{CrossSection: sigma}
			}
			return coefficient{sigma, make([]float64, counts[i]*size*size)}
		}
		made := material{total: make([]coefficient, p.Groups), legendre: given.Legendre}
		for g, sigma := range given.Total {
			made.total[g] = discretise(sigma)
		}
		for from, row := range given.Scattering {
			for to, sigma := range row {
				if sigma.At != nil || sigma.Value != 0 {
					made.transfers = append(made.transfers, transfer{discretise(sigma), from, to})
					m.scatters = true
				}
			}
		}
		if len(made.legendre) == 0 {
			made.legendre = []float64{1}
		}
		m.materials = append(m.materials, made)
	}
	return m, nil
}

func (m *medium) matrix(k *coefficient, cell int) []float64 {
	return k.matrices[int(m.places[cell])*m.size*m.size:][:m.size*m.size]
}

// mean returns the mean of a cross section over a cell.
func (m *medium) mean(k *coefficient, cell int) float64 {
	if k.At == nil {
		return k.Value
	}
	return m.matrix(k, cell)[0]
}

// moment returns the mean of σ u φ_i over a cell.
func (m *medium) moment(k *coefficient, cell, i int, u []float64) float64 {
	if k.At == nil {
		return k.Value * u[i]
	}
	sum := 0.0
	for j, entry := range m.matrix(k, cell)[i*m.size:][:m.size] {
		sum += entry * u[j]
	}
	return sum
}

// varies reports whether any cross section of the material is a function of position.
func (m *material) varies() bool {
	return slices.ContainsFunc(m.total, func(k coefficient) bool { return k.At != nil }) ||
		slices.ContainsFunc(m.transfers, func(t transfer) bool { return t.At != nil })
}

// sampleMedium evaluates and checks the cross sections at the present vertices.
func (s *Solver) sampleMedium() error {
	rule := s.element.Quadrature(2*s.element.Degree() + 2)
	basis, count := s.element.Basis(rule.Points...), len(rule.Points)
	return parallel.Try(s.workers, s.part.Owned, cellGrain, func(_, lo, hi int) (err error) {
		runs(s.part.Mesh.Regions, lo, hi, func(region, lo, hi int) {
			material := &s.medium.materials[region]
			if !material.varies() {
				if s.geometry > 1 || s.medium.places[lo] > 0 {
					return
				}
				hi = lo + 1
			}
			points := make([]mesh.Point, (hi-lo)*count)
			for c := lo; c < hi; c++ {
				s.part.Mesh.Positions(points[(c-lo)*count:], s.vertices, c, rule.Points)
			}
			err = cmp.Or(err, material.sample(points, s.element.Dim(), func(k *coefficient, values []float64) {
				for c := lo; c < hi; c++ {
					weighBasis(s.medium.matrix(k, c), basis, rule.Weights, values[(c-lo)*count:])
				}
			}))
		})
		return err
	})
}

// weighBasis sets matrix to Σ_q weights[q] values[q] φ_i φ_j.
func weighBasis(matrix, basis, weights, values []float64) {
	n := len(basis) / len(weights)
	clear(matrix)
	for q, weight := range weights {
		at := basis[q*n:][:n]
		for i, left := range at {
			factor, row := weight*values[q]*left, matrix[i*n:][:n]
			for j, right := range at {
				row[j] += factor * right
			}
		}
	}
}

// sample checks the cross sections at the points, and hands the values of those that vary to keep.
func (m *material) sample(points []mesh.Point, dim int, keep func(k *coefficient, values []float64)) error {
	evaluate := func(k *coefficient) ([]float64, error) {
		values := slices.Repeat([]float64{k.Value}, len(points))
		if k.At != nil {
			k.At(values, points)
			keep(k, values)
		}
		for i, value := range values {
			if !(value >= 0) || math.IsInf(value, 0) {
				return nil, invalid("%s is %g at %s; a cross section must be finite and not negative",
					cmp.Or(k.Name, "a cross section"), value, points[i].Format(dim))
			}
		}
		return values, nil
	}
	for g := range m.total {
		total, err := evaluate(&m.total[g])
		if err != nil {
			return err
		}
		scattered := make([]float64, len(points))
		for t := range m.transfers {
			transfer := &m.transfers[t]
			if transfer.from != g {
				continue
			}
			values, err := evaluate(&transfer.coefficient)
			if err != nil {
				return err
			}
			for i, value := range values {
				if scattered[i] += value; scattered[i] > total[i]*(1+1e-12) {
					return invalid("%s brings scattering to %g at %s, above the total cross section %g; the total is absorption plus scattering",
						cmp.Or(transfer.Name, "a cross section"), scattered[i], points[i].Format(dim), total[i])
				}
			}
		}
	}
	return nil
}

// assembleCollisions computes ∫ (σt + 1/(c Δt)) φ_i φ_j for each pattern of groups.
func (s *Solver) assembleCollisions() {
	n := s.element.Size()
	parallel.For(s.workers, s.part.Owned, cellGrain, func(_, lo, hi int) {
		for p, pattern := range s.patterns {
			for c := lo; c < hi; c++ {
				totals, volume := s.medium.materials[s.part.Mesh.Regions[c]].total, s.volumes[c]
				for lane, g := range pattern {
					if !s.medium.varyingTotal {
						s.collisions[p][c][lane] = volume * (totals[g].Value + s.inertia[g])
						continue
					}
					setCollisionMatrix(s.collisions[p][c*n*n:][:n*n], lane, s.medium, &totals[g], c, volume, s.inertia[g])
				}
			}
		}
	})
}

func setCollisionMatrix(dst []lanes.Vec, lane int, m *medium, total *coefficient, cell int, volume, diagonal float64) {
	if total.At == nil {
		diagonal += total.Value
	}
	for i := range dst {
		entry := 0.0
		if total.At != nil {
			entry = m.matrix(total, cell)[i]
		}
		if i%(m.size+1) == 0 {
			entry += diagonal
		}
		dst[i][lane] = volume * entry
	}
}

// scatteringRatio returns the largest share of a group's collisions that scatter. Without reflection
// it bounds the rate of plain iteration. It is collective.
func (s *Solver) scatteringRatio() float64 {
	return s.part.Comm.Max(parallel.Max(s.workers, s.part.Owned, cellGrain, 0, func(lo, hi int) (ratio float64) {
		scattered := make([]float64, s.problem.Groups)
		runs(s.part.Mesh.Regions, lo, hi, func(region, lo, hi int) {
			material := &s.medium.materials[region]
			if !material.varies() {
				hi = lo + 1
			}
			for c := lo; c < hi; c++ {
				clear(scattered)
				for t := range material.transfers {
					scattered[material.transfers[t].from] += s.medium.mean(&material.transfers[t].coefficient, c)
				}
				for g, sigma := range scattered {
					if sigma > 0 {
						ratio = max(ratio, sigma/(s.medium.mean(&material.total[g], c)+s.inertia[g]))
					}
				}
			}
		})
		return ratio
	}))
}
