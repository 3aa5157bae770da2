package sweep

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rtempi/rtempi/internal/exact"
	"github.com/rtempi/rtempi/internal/parallel"
)

// andersonDepth is the number of past steps from which the next iterate is extrapolated.
const andersonDepth = 10

// anderson is the history of Anderson's method. With the residual r = sweep(x) − x, it finds the γ that
// minimise |r − Σ γ_i Δr_i|. The next iterate is x − Σ γ_i Δx_i, plus that least residual with its
// diffusion correction. On a linear problem this is GMRES; unlike GMRES it sweeps only iterates, which
// lie near the solution, so it allows for the limiter. The correction may change from sweep to sweep.
type anderson struct {
	residual, iterate []float64
	// residualChanges and iterateChanges hold Δr and Δx, the oldest first, and gram the products of the Δr.
	residualChanges, iterateChanges [][]float64
	gram                            [andersonDepth][andersonDepth]float64
	// amplification is the largest |Δx| / |Δr| so far, which estimates 1/(1 − ρ).
	amplification float64
	// unit scales the vectors in products, so that those neither overflow nor underflow.
	unit float64
}

// restart forgets the iteration, but keeps its vectors for the next.
func (s *Solver) restart() {
	s.forget()
	s.iteration = iteration{}
}

// forget empties the history.
func (s *Solver) forget() {
	a := &s.iteration.anderson
	s.vectors = append(s.vectors, a.history()...)
	*a = anderson{amplification: a.amplification}
}

// history lists the vectors that the method holds.
func (a *anderson) history() [][]float64 {
	if a.residual == nil {
		return nil
	}
	return slices.Concat([][]float64{a.residual, a.iterate}, a.residualChanges, a.iterateChanges)
}

// newVector returns one of the size of an iterate, with any contents.
func (s *Solver) newVector() (vector []float64) {
	if n := len(s.vectors); n > 0 {
		vector, s.vectors = s.vectors[n-1], s.vectors[:n-1]
	}
	return slices.Grow(vector[:0], s.iterateSize)[:s.iterateSize]
}

func (s *Solver) overVector(body func(lo, hi int)) {
	parallel.For(s.workers, s.iterateSize, vectorGrain, func(_, lo, hi int) { body(lo, hi) })
}

// record adds the last sweep, whose result has the given size, to the history. It returns the factor by
// which the error may exceed the residual.
func (s *Solver) record(size float64) (amplification float64) {
	a := &s.iteration.anderson
	if len(a.residualChanges) == andersonDepth {
		s.vectors = append(s.vectors, a.residualChanges[0], a.iterateChanges[0])
		a.residualChanges, a.iterateChanges = a.residualChanges[1:], a.iterateChanges[1:]
		for i := range andersonDepth - 1 {
			copy(a.gram[i][:], a.gram[i+1][1:])
		}
	}
	residualChange, iterateChange := a.residual, a.iterate
	a.residual, a.iterate = s.newVector(), s.newVector()
	s.overVector(func(lo, hi int) {
		for i := lo; i < hi; i++ {
			a.residual[i], a.iterate[i] = s.result[i]-s.iterate[i], s.iterate[i]
			if residualChange != nil {
				residualChange[i], iterateChange[i] = a.residual[i]-residualChange[i], a.iterate[i]-iterateChange[i]
			}
		}
	})
	if residualChange == nil {
		a.unit = math.Ldexp(1, -max(math.Ilogb(size), -1000))
		return math.Inf(1)
	}
	a.residualChanges, a.iterateChanges = append(a.residualChanges, residualChange), append(a.iterateChanges, iterateChange)
	// For a slow mode Δr = (ρ − 1) Δx, so that |Δr − Δx| / |Δr| = 1 + 1/(1 − ρ).
	if moved, response := s.distance(iterateChange, residualChange); response > 0 {
		a.amplification = max(a.amplification, moved/response-1)
	}
	return max(a.amplification, 1)
}

// products returns the scalar products of a vector with others, over all ranks. Terms are grouped by
// cell or by trace, which does not depend on the partition.
func (s *Solver) products(vector []float64, others [][]float64) []float64 {
	unit, moments := s.iteration.unit, s.momentCount()
	n, faceSize := s.element.Size(), s.kernels.FaceSize
	cells := moments / n
	return exact.Over(s.part.Comm, s.workers, cells+(s.iterateSize-moments)/faceSize, 4*cellGrain, len(others), func(sums []exact.Sum, lo, hi int) {
		for k, other := range others {
			for group := lo; group < hi; group++ {
				start, size := group*n, n
				if group >= cells {
					start, size = moments+(group-cells)*faceSize, faceSize
				}
				sum, theirs := 0.0, other[start:][:size]
				for i, value := range vector[start:][:size] {
					sum += (unit * value) * (unit * theirs[i])
				}
				sums[k].Add(sum)
			}
		}
	})
}

// updateGram computes the products of change i with those up to it.
func (s *Solver) updateGram(i int) {
	a := &s.iteration.anderson
	for j, product := range s.products(a.residualChanges[i], a.residualChanges[:i+1]) {
		a.gram[i][j], a.gram[j][i] = product, product
	}
}

// extrapolate sets the next iterate.
func (s *Solver) extrapolate() {
	a := &s.iteration.anderson
	var weights []float64
	if count := len(a.residualChanges); count > 0 {
		s.updateGram(count - 1)
		weights = a.leastSquares(s.products(a.residual, a.residualChanges))
	}
	least := s.newVector()
	s.overVector(func(lo, hi int) {
		copy(least[lo:hi], a.residual[lo:])
		for k, weight := range weights {
			floats.AddScaled(least[lo:hi], -weight, a.residualChanges[k][lo:hi])
			floats.AddScaled(s.iterate[lo:hi], -weight, a.iterateChanges[k][lo:hi])
		}
	})
	s.correct(least)
	s.overVector(func(lo, hi int) { floats.Add(s.iterate[lo:hi], least[lo:hi]) })
	s.vectors = append(s.vectors, least)
	if s.limiter() != Unlimited {
		s.limitIterate()
	}
}

// limitIterate makes J and the mean of each lagged trace nonnegative, as they are in the solution.
// From a negative iterate the limiter would make photons.
func (s *Solver) limitIterate() {
	n := s.element.Size()
	parallel.For(s.workers, s.part.Owned, cellGrain, func(_, lo, hi int) {
		for g := range s.problem.Groups {
			s.kernels.LimitRow(s.row(s.iterate, g, 0)[lo*n : hi*n])
		}
	})
	for traces := s.iterate[s.momentCount():]; len(traces) > 0; traces = traces[s.kernels.FaceSize:] {
		if traces[0] < 0 {
			clear(traces[:s.kernels.FaceSize])
		}
	}
}

// leastSquares solves the normal equations, scaled to a unit diagonal, within their numerical rank.
func (a *anderson) leastSquares(right []float64) []float64 {
	n := len(right)
	scales := make([]float64, n)
	for i := range scales {
		if a.gram[i][i] > 0 {
			scales[i] = 1 / math.Sqrt(a.gram[i][i])
		}
		right[i] *= scales[i]
	}
	matrix := mat.NewDense(n, n, nil)
	matrix.Apply(func(i, j int, _ float64) float64 { return scales[i] * a.gram[i][j] * scales[j] }, matrix)
	var svd mat.SVD
	if firstNotFinite(matrix.RawMatrix().Data) >= 0 || !svd.Factorize(matrix, mat.SVDThin) || svd.Rank(1e-12) == 0 {
		return nil
	}
	var weights mat.VecDense
	svd.SolveVecTo(&weights, mat.NewVecDense(n, right), svd.Rank(1e-12))
	weights.MulElemVec(&weights, mat.NewVecDense(n, scales))
	return weights.RawVector().Data
}
