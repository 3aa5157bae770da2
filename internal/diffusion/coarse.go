package diffusion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
)

// coarseGrid is the equation on a Cartesian grid over the mesh, whose multilinear functions are
// interpolated at the vertices. It takes care of the smooth modes. Every rank solves all of it.
type coarseGrid struct {
	*Space
	bins, strides [3]int
	spacing       mesh.Point
	nodes         int
	// corners holds the offsets of the 2^dim nodes of a bin from its first.
	corners []int
	// Vertex v lies in the bin whose first node is homes[v], and has weights[v] on its corners.
	homes   []int32
	weights []float64
	factor  blas64.TriangularBand
	// solvable is false if round-off has made the matrix indefinite.
	solvable   bool
	atVertices []float64
}

// maxBandEntries bounds the work of a coarse solve.
const maxBandEntries = 2e6

func newCoarseGrid(s *Space, x []mesh.Point, medium *Medium) *coarseGrid {
	g := &coarseGrid{Space: s, homes: make([]int32, len(x)), atVertices: make([]float64, len(x))}
	low := g.divide(x)
	g.weights = make([]float64, len(x)*len(g.corners))
	for v, p := range x {
		weights := g.weightsOf(int32(v))
		weights[0] = 1
		for axis := range s.dim {
			place := (p[axis] - low[axis]) / g.spacing[axis]
			bin := max(min(int(place), g.bins[axis]-1), 0)
			g.homes[v] += int32(bin * g.strides[axis])
			for k := range 1 << axis {
				weights[k+1<<axis] = weights[k] * (place - float64(bin))
				weights[k] -= weights[k+1<<axis]
			}
		}
	}
	g.assemble(x, medium)
	return g
}

func (g *coarseGrid) weightsOf(v int32) []float64 {
	return g.weights[int(v)*len(g.corners):][:len(g.corners)]
}

// divide chooses the bins, no smaller than any cell, so that the occupied ones hang together. It
// returns the lowest corner of the grid.
func (g *coarseGrid) divide(x []mesh.Point) (low mesh.Point) {
	bounds := slices.Repeat([]float64{math.Inf(-1)}, 9) // −low, high and the widest cell, by axis
	for c := range g.part.Owned {
		for axis := range g.dim {
			least, most := math.Inf(1), math.Inf(-1)
			for _, v := range g.part.Mesh.Corners(c) {
				least, most = min(least, x[v][axis]), max(most, x[v][axis])
			}
			bounds[axis], bounds[3+axis], bounds[6+axis] = max(bounds[axis], -least), max(bounds[3+axis], most), max(bounds[6+axis], most-least)
		}
	}
	g.part.Comm.Maxima(bounds)
	for widening := 0.999; ; widening *= 1.1 {
		g.nodes, g.corners = 1, []int{0}
		for axis := range g.dim {
			extent := bounds[3+axis] + bounds[axis]
			g.bins[axis] = max(int(extent/(widening*bounds[6+axis])), 1)
			low[axis], g.spacing[axis], g.strides[axis] = -bounds[axis], extent/float64(g.bins[axis]), g.nodes
			for _, corner := range g.corners {
				g.corners = append(g.corners, corner+g.nodes)
			}
			g.nodes *= g.bins[axis] + 1
		}
		if g.nodes*g.strides[g.dim-1] <= maxBandEntries {
			return low
		}
	}
}

// tally sums, for each node, what the owned cells of all ranks add to it. It counts in whole units of
// bound / 2^k, so that the order does not matter. The magnitudes that one cell adds must total at most bound.
func (g *coarseGrid) tally(bound float64, body func(counts []int64, unit float64, cell int)) []float64 {
	counts := make([]int64, g.workers*g.nodes)
	unit := 0x1p62 / float64(g.part.TotalCells) / max(bound, 1e-280)
	parallel.For(g.workers, g.part.Owned, cellGrain, func(worker, lo, hi int) {
		for c := lo; c < hi; c++ {
			body(counts[worker*g.nodes:], unit, c)
		}
	})
	for worker := 1; worker < g.workers; worker++ {
		for i, count := range counts[worker*g.nodes:][:g.nodes] {
			counts[i] += count
		}
	}
	g.part.Comm.Add(counts[:g.nodes])
	sums := make([]float64, g.nodes)
	for i := range sums {
		sums[i] = float64(counts[i]) / unit
	}
	return sums
}

// spread adds an amount at a vertex to the nodes of its bin.
func (g *coarseGrid) spread(counts []int64, v int32, amount float64) {
	counts = counts[g.homes[v]:]
	for k, weight := range g.weightsOf(v) {
		counts[g.corners[k]] += int64(amount * weight)
	}
}

// assemble factors a finite-difference operator: each bin conducts with the ∫D of the cells at its
// vertices, and absorption and leakage are lumped at the nodes.
func (g *coarseGrid) assemble(x []mesh.Point, medium *Medium) {
	m, share := g.part.Mesh, 1/float64(g.dim+1)
	conduction, losses := make([]float64, g.part.Owned), make([]float64, g.part.Owned*(g.dim+1))
	for c := range conduction {
		geometry, d := g.geometryOf(x, c), medium.Diffusivity[c]
		if g.degree == 0 {
			d += m.Height(x, c) / 4 // the penalty on the steps between constants diffuses too
		}
		conduction[c] = d * geometry.volume
		for k := range g.dim + 1 {
			losses[c*(g.dim+1)+k] = share * medium.Absorption[c] * geometry.volume
			for f, across := range g.part.Neighbours[c][:g.dim+1] {
				if across.Cell < 0 && f != k {
					losses[c*(g.dim+1)+k] += medium.Leakage(c, f) * geometry.normals[f].Norm() / float64(g.dim)
				}
			}
		}
	}
	bins := g.tally(g.largest(conduction), func(counts []int64, unit float64, c int) {
		for _, v := range m.Corners(c) {
			counts[g.homes[v]] += int64(math.Ceil(share * unit * conduction[c]))
		}
	})
	diagonal := g.tally(g.largest(losses)/share, func(counts []int64, unit float64, c int) {
		for k, v := range m.Corners(c) {
			g.spread(counts, v, unit*losses[c*(g.dim+1)+k])
		}
	})

	width := g.strides[g.dim-1] + 1
	band := make([]float64, g.nodes*width)
	for home, conductance := range bins {
		for k := 0; conductance > 0 && k < len(g.corners); k++ {
			for axis := range g.dim {
				if k>>axis&1 == 0 {
					node, edge := home+g.corners[k], 2*conductance/(float64(len(g.corners))*g.spacing[axis]*g.spacing[axis])
					diagonal[node] += edge
					diagonal[node+g.strides[axis]] += edge
					band[node*width+g.strides[axis]] -= edge
				}
			}
		}
	}
	for node, entry := range diagonal {
		// The shift covers a closed box without absorption. A node outside the domain stands alone.
		if band[node*width] = entry * (1 + 1e-13); entry <= 0 {
			band[node*width] = 1
		}
	}
	g.factor, g.solvable = lapack64.Pbtrf(blas64.SymmetricBand{Uplo: blas.Upper, N: g.nodes, K: width - 1, Stride: width, Data: band})
}

// correct returns the coarse solution for a residual, at the vertices. It is collective.
func (g *coarseGrid) correct(residual []float64, size func(cell int) int) []float64 {
	if !g.solvable {
		return g.atVertices
	}
	// The coefficients of the dim+1 hats of a cell add up to less than 8 in magnitude.
	nodes := g.tally(8*g.largest(residual), func(counts []int64, unit float64, c int) {
		for k, v := range g.part.Mesh.Corners(c) {
			g.spread(counts, v, unit*dot(g.hats[k][:size(c)], residual[c*g.n:]))
		}
	})
	u := blas64.Vector{N: g.nodes, Inc: 1, Data: nodes}
	blas64.Tbsv(blas.Trans, g.factor, u)
	blas64.Tbsv(blas.NoTrans, g.factor, u)
	parallel.For(g.workers, len(g.atVertices), 4*cellGrain, func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			sum := 0.0
			for k, weight := range g.weightsOf(int32(v)) {
				sum += weight * nodes[int(g.homes[v])+g.corners[k]]
			}
			g.atVertices[v] = sum
		}
	})
	return g.atVertices
}
