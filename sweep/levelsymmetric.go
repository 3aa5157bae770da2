package sweep

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rtempi/rtempi/mesh"
)

// lowestCosines holds μ_1 of the standard LQ_N sets, to seven digits.
var lowestCosines = map[int]float64{
	2: 0.5773503, 4: 0.3500212, 6: 0.2666355, 8: 0.2182179, 10: 0.1893213, 12: 0.1672126, 14: 0.1519859, 16: 0.1389568,
}

// LevelSymmetric returns the LQ_N set of even order 2 to 16, with N(N+2) directions. Each cosine is one
// of the levels μ_i² = μ_1² + 2(i−1)(1 − 3μ_1²)/(N−2), and the weights integrate even powers of a cosine.
func LevelSymmetric(order int) (Ordinates, error) {
	lowest, ok := lowestCosines[order]
	if !ok {
		return Ordinates{}, fmt.Errorf("a level-symmetric set has an even order from 2 to 16, not %d", order)
	}
	half := order / 2
	level := func(i int) float64 {
		if half == 1 {
			return math.Sqrt(1.0 / 3)
		}
		return math.Sqrt(lowest*lowest + float64(i)*(1-3*lowest*lowest)/float64(half-1))
	}
	var octant [][3]int
	for k := range half {
		for j := range half - k {
			octant = append(octant, [3]int{half - 1 - j - k, j, k})
		}
	}
	// The weight of the direction with levels i, j, k is a_i + a_j + a_k. The a solve Σ w P_l(μ) = δ_l0
	// for the even l up to N; μ_1 is what lets the one equation too many hold.
	moments, wanted := mat.NewDense(half+1, half, nil), mat.NewVecDense(half+1, nil)
	wanted.SetVec(0, 1)
	for _, levels := range octant {
		for row := range half + 1 {
			for _, i := range levels {
				moments.Set(row, i, moments.At(row, i)+schmidt(2*row, 0, level(levels[0])))
			}
		}
	}
	var svd mat.SVD
	var a mat.VecDense
	svd.Factorize(moments, mat.SVDThin)
	svd.SolveVecTo(&a, wanted, svd.Rank(1e-10))
	var o Ordinates
	for _, z := range []float64{-1, 1} {
		for _, sign := range [][2]float64{{1, 1}, {-1, 1}, {-1, -1}, {1, -1}} {
			for _, levels := range octant {
				direction := mesh.Point{sign[0] * level(levels[0]), sign[1] * level(levels[1]), z * level(levels[2])}
				slices.Sort(levels[:])
				o.add(direction, a.AtVec(levels[0])+a.AtVec(levels[1])+a.AtVec(levels[2]))
			}
		}
	}
	floats.Scale(1/floats.SumCompensated(o.Weights), o.Weights)
	return o, nil
}
