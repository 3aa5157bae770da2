// Package diffusion solves −∇·D∇u + σ u = f in a DG space, to accelerate the scattering iteration.
//
// The form is the symmetric interior penalty method, with the penalty held above 1/4: that is what upwind
// transport puts on a jump in thick cells, so the two agree on the modes that converge slowly (Wang and
// Ragusa's MIP). Results have the same bits for any number of ranks and threads.
package diffusion

import (
	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// Medium holds the coefficients.
type Medium struct {
	// Diffusivity, which must be positive, and Absorption have a value for each owned cell.
	Diffusivity, Absorption []float64
	// Leakage gives a in the boundary condition −D ∂u/∂n = a u, on a face of an owned cell.
	Leakage func(cell, face int) float64
}

// Space holds the tables of an element and the work space of the solves on a part.
type Space struct {
	part    *partition.Part
	workers int
	dim, n  int
	degree  int
	// stiffness[k][l] is the mean of ∂_k φ_i ∂_l φ_j. On face f of one cell and face g of another,
	// jumps[f][g] is the mean of φ_i φ_j, and slopes[f][g][k] that of ∂_k φ_i φ_j.
	stiffness [3][3][]float64
	jumps     [4][4][]float64
	slopes    [4][4][3][]float64
	// hats[v] are the coefficients of the barycentric coordinate of vertex v.
	hats [4][]float64

	residual, search, image, preconditioned []float64
}

const cellGrain = 256

// NewSpace returns the space of an element on a part.
func NewSpace(part *partition.Part, e *dg.Element, threads int) *Space {
	s := &Space{part: part, workers: parallel.Workers(threads), dim: e.Dim(), n: e.Size(), degree: e.Degree()}
	rule, face := e.Quadrature(2*e.Degree()+1), e.FaceQuadrature()
	for k := range s.dim {
		for l := range s.dim {
			s.stiffness[k][l] = rule.Products(e.Slopes(k+1, rule.Points...), e.Slopes(l+1, rule.Points...))
		}
	}
	for f := range s.dim + 1 {
		for g := range s.dim + 1 {
			here, there := face.OnFace(f).Points, e.Basis(face.OnFace(g).Points...)
			s.jumps[f][g] = face.Products(e.Basis(here...), there)
			for k := range s.dim {
				s.slopes[f][g][k] = face.Products(e.Slopes(k+1, here...), there)
			}
		}
		var coordinates []float64
		for _, at := range rule.Points {
			coordinates = append(coordinates, at[f])
		}
		s.hats[f] = rule.Products(coordinates, e.Basis(rule.Points...))
	}
	owned := part.Owned * s.n
	s.residual, s.image, s.preconditioned = make([]float64, owned), make([]float64, owned), make([]float64, owned)
	s.search = make([]float64, len(part.Mesh.Cells)*s.n)
	return s
}

// Operator is the assembled equation of one medium.
type Operator struct {
	*Space
	// blocks holds, for each owned cell, its own matrix and one for the cell across each face.
	blocks []float64
	// inverses holds those of the cells' own matrices.
	inverses []float64
	// stiffenings holds what Stiffen has set for each cell.
	stiffenings []float64
	coarse      *coarseGrid
}

func (o *Operator) block(cell, which int) []float64 {
	return o.blocks[(cell*(o.dim+2)+which)*o.n*o.n:][:o.n*o.n]
}

// Assemble returns the operator of a medium at positions x. It is collective.
func (s *Space) Assemble(x []mesh.Point, medium Medium) *Operator {
	size := s.part.Owned * s.n * s.n
	o := &Operator{Space: s, blocks: make([]float64, size*(s.dim+2)), inverses: make([]float64, size), stiffenings: make([]float64, s.part.Owned)}
	diffusivity := make([]float64, len(s.part.Mesh.Cells))
	copy(diffusivity, medium.Diffusivity)
	partition.Exchange(s.part.FaceHalo, 1, diffusivity)
	medium.Diffusivity = diffusivity
	parallel.For(s.workers, s.part.Owned, cellGrain, func(_, lo, hi int) {
		for c := lo; c < hi; c++ {
			o.assembleCell(x, &medium, c)
			o.invertBlock(c)
		}
	})
	o.coarse = newCoarseGrid(s, x, &medium)
	return o
}

// Stiffen adds stiffening(cell) to the diagonal of each owned cell for all but its mean, in place of
// what it added before.
func (o *Operator) Stiffen(stiffening func(cell int) float64) {
	parallel.For(o.workers, o.part.Owned, cellGrain, func(_, lo, hi int) {
		for c := lo; c < hi; c++ {
			if added := stiffening(c); added != o.stiffenings[c] {
				o.stiffenings[c] = added
				o.invertBlock(c)
			}
		}
	})
}

func (o *Operator) invertBlock(c int) {
	inverse := o.inverses[c*o.n*o.n:][:o.n*o.n]
	copy(inverse, o.block(c, 0))
	for i := o.n + 1; i < len(inverse); i += o.n + 1 {
		inverse[i] += o.stiffenings[c]
	}
	invert(inverse, o.n)
}

// geometry is the area-weighted normals of a cell, and −1/(dim × volume), which turns them into ∇λ.
type geometry struct {
	normals            [4]mesh.Point
	volume, toGradient float64
}

func (s *Space) geometryOf(x []mesh.Point, c int) (g geometry) {
	s.part.Mesh.Normals(&g.normals, x, c)
	g.volume = s.part.Mesh.Volume(x, c)
	g.toGradient = -1 / (float64(s.dim) * g.volume)
	return g
}

func (o *Operator) assembleCell(x []mesh.Point, medium *Medium, c int) {
	own, here, d := o.block(c, 0), o.geometryOf(x, c), medium.Diffusivity[c]
	for i := 0; i < len(own); i += o.n + 1 {
		own[i] = medium.Absorption[c] * here.volume
	}
	for k := range o.dim {
		for l := range o.dim {
			o.add(own, d*here.volume*here.toGradient*here.toGradient*here.normals[k+1].Dot(here.normals[l+1]), o.stiffness[k][l])
		}
	}
	for f, across := range o.part.Neighbours[c][:o.dim+1] {
		normal := here.normals[f]
		area := normal.Norm()
		if across.Cell < 0 {
			o.add(own, medium.Leakage(c, f)*area, o.jumps[f][f])
			continue
		}
		// The harmonic mean lets a void lie next to a thick cell.
		there, g, coupling := o.geometryOf(x, int(across.Cell)), across.Face, o.block(c, 1+f)
		mean := 2 / (1/d + 1/medium.Diffusivity[across.Cell])
		penalty := area * max(0.25, o.penaltyFactor()*mean*area*(1/here.volume+1/there.volume))
		o.add(own, penalty, o.jumps[f][f])
		o.add(coupling, -penalty, o.jumps[f][g])
		for k := range o.dim {
			// −{D ∂u/∂n}[v] − {D ∂v/∂n}[u]
			mine, theirs := mean/2*here.toGradient*here.normals[k+1].Dot(normal), mean/2*there.toGradient*there.normals[k+1].Dot(normal)
			o.add(own, -mine, o.slopes[f][f][k])
			o.addTransposed(own, -mine, o.slopes[f][f][k])
			o.add(coupling, mine, o.slopes[f][g][k])
			o.addTransposed(coupling, -theirs, o.slopes[g][f][k])
		}
	}
}

// penaltyFactor makes the form coercive, by the trace inequality for gradients of degree r − 1. At
// degree 0 it gives a finite-volume flux.
func (s *Space) penaltyFactor() float64 {
	r, d := float64(s.degree), float64(s.dim)
	return max(0.75*(d+1)*r*(r+d-1)/d, (d+1)/(4*d))
}

func (s *Space) add(dst []float64, scale float64, matrix []float64) {
	for i, entry := range matrix[:s.n*s.n] {
		dst[i] += scale * entry
	}
}

func (s *Space) addTransposed(dst []float64, scale float64, matrix []float64) {
	for i := range s.n {
		for j := range s.n {
			dst[i*s.n+j] += scale * matrix[j*s.n+i]
		}
	}
}

// invert inverts a positive definite matrix in place, by Gauss-Jordan elimination.
func invert(a []float64, n int) {
	for p := range n {
		pivotRow := a[p*n:][:n]
		inverse := 1 / pivotRow[p]
		pivotRow[p] = 1
		for j := range pivotRow {
			pivotRow[j] *= inverse
		}
		for i := range n {
			if i == p {
				continue
			}
			row := a[i*n:][:n]
			factor := row[p]
			row[p] = 0
			for j, entry := range pivotRow {
				row[j] -= factor * entry
			}
		}
	}
}
