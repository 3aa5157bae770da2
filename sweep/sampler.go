package sweep

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
)

// sites are the cells or faces on which a sampler works.
type sites struct {
	// classes picks the functions of each site.
	classes []int32
	// positions sets the quadrature points of a site, of which there are points.
	positions func(dst []mesh.Point, site int)
	points    int
	// projection turns the values at the points into the numbers kept; nil keeps the values.
	projection []float64
	// scales, if not nil, multiplies the numbers of each site.
	scales []float64
}

// projection returns the matrix [function][point] of the L² projection under a rule.
func projection(e *dg.Element, rule dg.Rule) []float64 {
	basis, matrix := e.Basis(rule.Points...), make([]float64, e.Size()*len(rule.Points))
	for q, weight := range rule.Weights {
		for i := range e.Size() {
			matrix[i*len(rule.Points)+q] = weight * basis[q*e.Size()+i]
		}
	}
	return matrix
}

// runs calls body for each stretch of [lo, hi) that has one class.
func runs(classes []int32, lo, hi int, body func(class, lo, hi int)) {
	for lo < hi {
		end := lo + 1
		for end < hi && classes[end] == classes[lo] {
			end++
		}
		body(int(classes[lo]), lo, end)
		lo = end
	}
}

// sampler discretises Functions, given by class and group, for all channels.
type sampler struct {
	sites
	solver    *Solver
	functions [][]Function
	// perLength divides each channel by its length, as the kernels expect of a source.
	perLength bool
	width     int

	time float64
	// geometry is the Solver's count of meshes when the shapes were last evaluated.
	geometry int
	// shapes is [group][term][site × width], and factors [class][group][direction × terms].
	shapes, factors [][][]float64
	scratch         []samplerScratch
}

type samplerScratch struct {
	points          []mesh.Point
	values, numbers []float64
}

func resize[T mesh.Point | float64 | lanes.Vec](buffer *[]T, n int) []T {
	*buffer = slices.Grow((*buffer)[:0], n)[:n]
	return *buffer
}

func (s *Solver) newSampler(where sites, functions [][]Function) *sampler {
	m := &sampler{sites: where, solver: s, functions: functions, width: where.points, geometry: -1}
	if where.projection != nil {
		m.width = len(where.projection) / where.points
	}
	m.scratch = make([]samplerScratch, s.workers)
	m.shapes, m.factors = make([][][]float64, s.problem.Groups), make([][][]float64, len(functions))
	for class, byGroup := range functions {
		for g, f := range byGroup {
			m.factors[class] = append(m.factors[class], make([]float64, f.Terms*len(s.problem.Ordinates.Directions)))
			for len(m.shapes[g]) < f.Terms {
				m.shapes[g] = append(m.shapes[g], make([]float64, len(where.classes)*m.width))
			}
		}
	}
	return m
}

func (m *sampler) hasRest() bool {
	return slices.ContainsFunc(slices.Concat(m.functions...), func(f Function) bool { return f.Rest != nil })
}

// grain is the number of sites whose points fill a batch that stays in cache.
func (m *sampler) grain() int { return max(1024/m.points, 1) }

// update evaluates the factors at time t, and those shapes that are out of date.
func (m *sampler) update(t float64) error {
	moved := m.geometry != m.solver.geometry
	m.time, m.geometry = t, m.solver.geometry
	stale := moved
	for class, byGroup := range m.functions {
		for g, f := range byGroup {
			if f.Terms == 0 {
				continue
			}
			stale = stale || !f.SteadyShapes
			for d, direction := range m.solver.problem.Ordinates.Directions {
				a := m.factors[class][g][d*f.Terms:][:f.Terms]
				if f.Factors(a, direction, t); firstNotFinite(a) >= 0 {
					return m.notFinite(f, "")
				}
			}
		}
	}
	if !stale {
		return nil
	}
	return parallel.Try(m.solver.workers, len(m.classes), m.grain(), func(worker, lo, hi int) error {
		return m.eachFunction(worker, lo, hi,
			func(f Function) bool { return f.Terms > 0 && (moved || !f.SteadyShapes) },
			func(f Function, g, lo int, points []mesh.Point) error {
				values := resize(&m.scratch[worker].values, f.Terms*len(points))
				f.Shapes(values, points, t)
				for k := range f.Terms {
					m.reduce(m.shapes[g][k][lo*m.width:], values[k*len(points):][:len(points)], lo)
				}
				return m.check(f, values, points)
			})
	})
}

// eachFunction calls use for each wanted function on the sites lo to hi, with its group, first site
// and points, until one call fails.
func (m *sampler) eachFunction(worker, lo, hi int, wanted func(Function) bool,
	use func(f Function, group, lo int, points []mesh.Point) error) (err error) {
	runs(m.classes, lo, hi, func(class, lo, hi int) {
		if !slices.ContainsFunc(m.functions[class], wanted) {
			return
		}
		points := resize(&m.scratch[worker].points, (hi-lo)*m.points)
		for site := lo; site < hi; site++ {
			m.positions(points[(site-lo)*m.points:], site)
		}
		for g, f := range m.functions[class] {
			if err == nil && wanted(f) {
				err = use(f, g, lo, points)
			}
		}
	})
	return err
}

// reduce turns the values at the points of the sites from first on into their numbers.
func (m *sampler) reduce(numbers, values []float64, first int) {
	if m.projection == nil {
		copy(numbers, values)
		return
	}
	for site := range len(values) / m.points {
		at, scale := values[site*m.points:][:m.points], 1.0
		if m.scales != nil {
			scale = m.scales[first+site]
		}
		for i := range m.width {
			sum := 0.0
			for q, weight := range m.projection[i*len(at):][:len(at)] {
				sum += weight * at[q]
			}
			numbers[site*m.width+i] = scale * sum
		}
	}
}

func firstNotFinite(values []float64) int {
	for i, value := range values {
		if !(math.Abs(value) <= math.MaxFloat64) {
			return i
		}
	}
	return -1
}

func (m *sampler) check(f Function, values []float64, points []mesh.Point) error {
	if i := firstNotFinite(values); i >= 0 {
		return m.notFinite(f, points[i%len(points)].Format(m.solver.element.Dim())+" and ")
	}
	return nil
}

func (m *sampler) notFinite(f Function, place string) error {
	return fmt.Errorf("%s is NaN or infinite at %st = %g; look for a division by zero, or a root or logarithm of a negative number",
		cmp.Or(f.Name, "a function"), place, m.time)
}

func (m *sampler) scale(c channel) float64 {
	if m.perLength {
		return 1 / c.length
	}
	return 1
}

// addTerms adds sign × the products, for block b and the sites lo to hi, to dst.
func (m *sampler) addTerms(dst []lanes.Vec, b *block, lo, hi int, sign float64) {
	runs(m.classes, lo, hi, func(class, first, end int) {
		if len(m.functions[class]) == 0 {
			return
		}
		part := dst[(first-lo)*m.width : (end-lo)*m.width]
		for _, g := range b.groups {
			terms, factors := m.functions[class][g].Terms, m.factors[class][g]
			for k := range terms {
				a := b.inGroup(g, func(c channel) float64 { return sign * m.scale(c) * factors[c.direction*terms+k] })
				m.solver.kernels.Spread(part, part, m.shapes[g][k][first*m.width:], &a)
			}
		}
	})
}

// addRests adds sign × the rests on the sites lo to hi to dst(block), for all blocks. If means is not
// nil, it gains the mean over directions of each site's first number, summed over groups.
func (m *sampler) addRests(worker int, dst func(block int) []lanes.Vec, lo, hi int, sign float64, means []float64) error {
	scratch, ordinates := &m.scratch[worker], &m.solver.problem.Ordinates
	return m.eachFunction(worker, lo, hi,
		func(f Function) bool { return f.Rest != nil },
		func(f Function, g, first int, points []mesh.Point) error {
			values := resize(&scratch.values, len(ordinates.Directions)*len(points))
			numbers := resize(&scratch.numbers, len(points)/m.points*m.width)
			f.Rest(values, points, ordinates.Directions, m.time)
			for d, weight := range ordinates.Weights {
				m.reduce(numbers, values[d*len(points):][:len(points)], first)
				block, lane := m.solver.slot(d, g)
				part, scale := dst(block)[(first-lo)*m.width:], sign*m.scale(m.solver.blocks[block].channels[lane])
				for i, number := range numbers {
					part[i][lane] += scale * number
				}
				for site := 0; means != nil && site*m.width < len(numbers); site++ {
					means[first-lo+site] += weight * numbers[site*m.width]
				}
			}
			return m.check(f, values, points)
		})
}

// addTermMeans is the counterpart for the products of the means of addRests.
func (m *sampler) addTermMeans(means []float64, lo, hi int) {
	runs(m.classes, lo, hi, func(class, first, end int) {
		for g, f := range m.functions[class] {
			for k := range f.Terms {
				mean := 0.0
				for d, weight := range m.solver.problem.Ordinates.Weights {
					mean += weight * m.factors[class][g][d*f.Terms+k]
				}
				for site := first; site < end; site++ {
					means[site-lo] += mean * m.shapes[g][k][site*m.width]
				}
			}
		}
	})
}

// fill sets block(b) to the functions at time t on all sites.
func (m *sampler) fill(block func(b int) []lanes.Vec, t float64) error {
	if err := m.update(t); err != nil {
		return err
	}
	return parallel.Try(m.solver.workers, len(m.classes), m.grain(), func(worker, lo, hi int) error {
		part := func(b int) []lanes.Vec { return block(b)[lo*m.width : hi*m.width] }
		for b := range m.solver.blocks {
			clear(part(b))
			m.addTerms(part(b), &m.solver.blocks[b], lo, hi, 1)
		}
		return m.addRests(worker, part, lo, hi, 1, nil)
	})
}

// cellSites returns the owned cells under a rule, all of one class.
func (s *Solver) cellSites(rule dg.Rule) sites {
	return sites{
		classes:   make([]int32, s.part.Owned),
		positions: func(dst []mesh.Point, c int) { s.part.Mesh.Positions(dst, s.vertices, c, rule.Points) },
		points:    len(rule.Points),
	}
}
