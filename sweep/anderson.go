package sweep

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/rtempi/rtempi/internal/exact"
	"github.com/rtempi/rtempi/internal/parallel"
)

// andersonDepth is the number of past steps from which the next iterate is extrapolated.
const andersonDepth = 10

// anderson is the history of Anderson's method. With the step f = P (sweep(x) − x), where P is the
// diffusion correction, and the target g = x + f, the next iterate is g − Σ γ_i Δg_i for the γ that
// minimise |f − Σ γ_i Δf_i|. On a linear problem that is GMRES; unlike GMRES it sweeps only iterates,
// which are near the solution, so it allows for the limiter.
type anderson struct {
	step, target []float64
	// stepChanges and targetChanges hold Δf and Δg, the oldest first, and gram the products of the Δf.
	stepChanges, targetChanges [][]float64
	gram                       [andersonDepth][andersonDepth]float64
	// amplification is the largest |Δx| / |Δf| so far, which estimates 1/(1 − ρ).
	amplification float64
	// unit scales the vectors in products, so that those neither overflow nor underflow.
	unit float64
}

// restart forgets the iteration, but keeps its vectors for the next.
func (s *Solver) restart() {
	s.vectors = append(s.vectors, s.iteration.history()...)
	s.iteration = iteration{}
}

// history lists the vectors that the method holds.
func (a *anderson) history() [][]float64 {
	if a.step == nil {
		return nil
	}
	return slices.Concat([][]float64{a.step, a.target}, a.stepChanges, a.targetChanges)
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

// recordStep adds the last sweep, whose result has the given size, to the history. It returns max |f|
// and the factor by which the error may exceed that.
func (s *Solver) recordStep(size float64) (change, amplification float64) {
	a := &s.iteration.anderson
	if len(a.stepChanges) == andersonDepth {
		s.vectors = append(s.vectors, a.stepChanges[0], a.targetChanges[0])
		a.stepChanges, a.targetChanges = a.stepChanges[1:], a.targetChanges[1:]
		for i := range andersonDepth - 1 {
			copy(a.gram[i][:], a.gram[i+1][1:])
		}
	}
	step, target := s.newVector(), s.newVector()
	s.overVector(func(lo, hi int) {
		for i := lo; i < hi; i++ {
			step[i] = s.result[i] - s.iterate[i]
		}
	})
	s.correct(step)
	stepChange, targetChange := a.step, a.target
	s.overVector(func(lo, hi int) {
		for i := lo; i < hi; i++ {
			target[i] = s.iterate[i] + step[i]
			if stepChange != nil {
				stepChange[i], targetChange[i] = step[i]-stepChange[i], target[i]-targetChange[i]
			}
		}
	})
	a.step, a.target = step, target
	change, _ = s.distance(s.iterate, target)
	if stepChange == nil {
		a.unit = math.Ldexp(1, -max(math.Ilogb(max(size, change)), -1000))
		return change, math.Inf(1)
	}
	a.stepChanges, a.targetChanges = append(a.stepChanges, stepChange), append(a.targetChanges, targetChange)
	if moved, response := s.distance(targetChange, stepChange); response > 0 {
		a.amplification = max(a.amplification, moved/response)
	}
	return change, max(a.amplification, 1)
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
	for j, product := range s.products(a.stepChanges[i], a.stepChanges[:i+1]) {
		a.gram[i][j], a.gram[j][i] = product, product
	}
}

// extrapolate sets the next iterate.
func (s *Solver) extrapolate() {
	a := &s.iteration.anderson
	var weights []float64
	if count := len(a.stepChanges); count > 0 {
		s.updateGram(count - 1)
		weights = a.leastSquares(s.products(a.step, a.stepChanges))
	}
	s.overVector(func(lo, hi int) {
		iterate := s.iterate[lo:hi]
		copy(iterate, a.target[lo:])
		for k, weight := range weights {
			for i, change := range a.targetChanges[k][lo:hi] {
				iterate[i] -= weight * change
			}
		}
	})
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
