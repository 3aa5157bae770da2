package exact

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/testkit"
)

func TestSumIsExactInAnyOrderOnAnyRanks(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		terms := rapid.SliceOfN(rapid.Float64Range(-1e300, 1e300), 1, 60).Draw(t, "terms")
		terms = append(terms, -terms[0], 5e-324)
		total := new(big.Float).SetPrec(2200)
		var forward Sum
		for _, term := range terms {
			total.Add(total, big.NewFloat(term))
			forward.Add(term)
		}
		want, _ := total.Float64()
		testkit.Near(t, "the sum", forward.Value(), want, math.Abs(want)*0x1p-52)

		random.Shuffle(len(terms), func(i, j int) { terms[i], terms[j] = terms[j], terms[i] })
		comm.RunLocal(1+random.IntN(3), func(c *comm.Comm) {
			got := Over(c, 2, len(terms), 3, 1, func(sums []Sum, lo, hi int) {
				for i := lo; i < hi; i++ {
					if i%c.Size() == c.Rank() {
						sums[0].Add(terms[i])
					}
				}
			})
			testkit.Near(t, "the shuffled sum", got[0], forward.Value(), 0)
		})
	})
}

func TestSumKeepsNaN(t *testing.T) {
	var s Sum
	s.Add(math.Inf(1))
	s.Add(1)
	if !math.IsNaN(s.Value()) {
		t.Errorf("got %g", s.Value())
	}
}
