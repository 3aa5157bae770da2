package mmpde

import (
	"math"

	"github.com/rtempi/rtempi/mesh"
)

// cellEnergy is one cell's term of the energy as a function of its reference vertices ξ, for fixed
// positions and metric:
//
//	weight × [ (Σ_ab coupling_ab e_a·e_b)^q + d^q (|K_ξ| / size)^(3/2) ],   e_a = ξ_a − ξ_0,   q = 3d/4,
//
// where size = |K| √det M = 3 weight and coupling_ab = ∇λ_a · M⁻¹ ∇λ_b for a, b = 1 … d.
type cellEnergy struct {
	size     float64
	coupling symmetric
	// alignment and equidistribution are the two terms at the reference mesh, and trace the sum in the first.
	alignment, equidistribution, trace float64
}

// equidistributionWeights holds d^(3d/4) by dimension.
var equidistributionWeights = [4]float64{1: 1, 2: 2 * math.Sqrt2, 3: math.Pow(3, 2.25)}

// freeze sets the energy of cell c for the positions and the metric at the vertices.
func (m *Mover) freeze(c int, x []mesh.Point, metric []symmetric) {
	e, dim := &m.cells[c], m.mesh.Dim
	var mean, adjugate symmetric
	average(&mean, metric, m.mesh.Corners(c))
	det, volume := mean.adjugate(&adjugate, dim), m.mesh.Volume(x, c)
	var normals, images [4]mesh.Point
	m.mesh.Normals(&normals, x, c)
	for a := 1; a <= dim; a++ {
		adjugate.apply(&images[a], &normals[a])
	}
	scale := 1 / (det * volume * volume * float64(dim*dim))
	for _, entry := range entries[dim] {
		e.coupling[entry] = scale * dot(&images[axesOf[entry][0]+1], &normals[axesOf[entry][1]+1])
	}
	e.size = volume * math.Sqrt(det)
	e.alignment, e.equidistribution, e.trace = m.terms(c, m.mesh.Vertices)
}

// edges sets e_a for a = 1 … d.
func (m *Mover) edges(edges *[3]mesh.Point, c int, xi []mesh.Point) {
	corners := m.mesh.Corners(c)
	for a, v := range corners[1:] {
		subtract(&edges[a], &xi[v], &xi[corners[0]])
	}
}

// terms evaluates the frozen energy of cell c at ξ. Equidistribution is NaN if ξ inverts the cell.
func (m *Mover) terms(c int, xi []mesh.Point) (alignment, equidistribution, trace float64) {
	e, dim := &m.cells[c], m.mesh.Dim
	var edges [3]mesh.Point
	m.edges(&edges, c, xi)
	for k, entry := range entries[dim] {
		product := e.coupling[entry] * dot(&edges[axesOf[entry][0]], &edges[axesOf[entry][1]])
		if k >= dim {
			product *= 2
		}
		trace += product
	}
	power := math.Sqrt(trace)
	switch dim {
	case 1:
		power = math.Sqrt(trace * power)
	case 2:
		power *= trace
	default:
		power = trace * trace * math.Sqrt(power)
	}
	ratio := m.mesh.Volume(xi, c) / e.size
	return e.size / 3 * power, e.size / 3 * equidistributionWeights[dim] * ratio * math.Sqrt(ratio), trace
}

// freezeAll freezes every cell of the part, and returns the energy at the reference mesh.
func (m *Mover) freezeAll(x []mesh.Point, metric []symmetric) float64 {
	m.forEach(len(m.cells), func(c int) { m.freeze(c, x, metric) })
	return m.sumOverCells(func(c int) float64 { return m.cells[c].alignment + m.cells[c].equidistribution })
}

// energyAt returns the frozen energy at ξ, or NaN if ξ inverts a cell.
func (m *Mover) energyAt(xi []mesh.Point) float64 {
	return m.sumOverCells(func(c int) float64 {
		alignment, equidistribution, _ := m.terms(c, xi)
		return alignment + equidistribution
	})
}

// Energy returns the energy of the positions in a metric given at the vertices.
func (m *Mover) Energy(x []mesh.Point, metric []Tensor) (float64, error) {
	packed, err := m.accept(x, metric)
	if err != nil {
		return 0, err
	}
	return m.freezeAll(x, packed), nil
}

// linearise adds to gradient the derivative of cell c's energy by its reference vertex a, and sets
// stiffness[b] to a scalar stand-in for the second derivative by the vertices a and b. The stand-in is
// a Laplacian, so the step's matrix is positive definite; near equilibrium it bounds the true one.
func (m *Mover) linearise(gradient *mesh.Point, stiffness *[4]float64, c, a int) {
	e, dim, d := &m.cells[c], m.mesh.Dim, float64(m.mesh.Dim)
	// row is row a of the coupling over all d+1 vertices, whose rows and columns add up to 0.
	selector := mesh.Point{-1, -1, -1}
	if a > 0 {
		selector = mesh.Point{}
		selector[a-1] = 1
	}
	var row mesh.Point
	e.coupling.apply(&row, &selector)
	var edges [3]mesh.Point
	m.edges(&edges, c, m.mesh.Vertices)
	var normals [4]mesh.Point
	m.mesh.Normals(&normals, m.mesh.Vertices, c)
	toGradient := -1 / (d * m.mesh.Volume(m.mesh.Vertices, c))

	tension := 1.5 * d * e.alignment / e.trace
	addScaled(gradient, 1.5*e.equidistribution*toGradient, &normals[a])
	first, second := tension*(2.5-2/d), 0.75*e.equidistribution*toGradient*toGradient
	stiffness[0] = 0
	for b := range dim {
		addScaled(gradient, tension*row[b], &edges[b])
		stiffness[b+1] = first*row[b] + second*dot(&normals[a], &normals[b+1])
		stiffness[0] -= stiffness[b+1]
	}
}
