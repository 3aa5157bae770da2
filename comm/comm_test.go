package comm

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
)

func TestCollectives(t *testing.T) {
	for size := 1; size <= 9; size++ {
		RunLocal(size, func(c *Comm) {
			sum := []int64{int64(c.Rank())}
			if c.Add(sum); sum[0] != int64(size*(size-1)/2) {
				t.Errorf("sum over %d ranks: %d", size, sum[0])
			}
			if got := c.Max(float64(c.Rank())); got != float64(size-1) {
				t.Errorf("maximum over %d ranks: %g", size, got)
			}
			if got := c.Max(math.Sqrt(float64(c.Rank() - 1))); !math.IsNaN(got) {
				t.Errorf("the maximum lost a NaN: %g", got)
			}
			for root := range size {
				if got := Broadcast(c, root, []int32{int32(c.Rank())}); got[0] != int32(root) {
					t.Errorf("broadcast from %d of %d: %v", root, size, got)
				}
			}
			Gather(c, make([]byte, c.Rank()), func(rank int, items []byte) {
				if len(items) != rank {
					t.Errorf("gathered %d items from rank %d", len(items), rank)
				}
			})
		})
	}
}

func TestAgreeGivesAllTheLowestRanksError(t *testing.T) {
	kind, other := errors.New("kind"), errors.New("other")
	RunLocal(3, func(c *Comm) {
		if err := c.Agree(nil); err != nil {
			t.Error(err)
		}
		err := c.Agree([]error{nil, fmt.Errorf("one: %w", kind), other}[c.Rank()], kind, other)
		if err == nil || err.Error() != "one: kind" || !errors.Is(err, kind) || errors.Is(err, other) {
			t.Errorf("rank %d got %v", c.Rank(), err)
		}
	})
}

func TestDetectLauncher(t *testing.T) {
	for _, test := range []struct {
		environment map[string]string
		size        int
		libraries   []string
	}{
		{nil, 1, nil},
		{map[string]string{"SLURM_NTASKS": "8"}, 1, nil},
		{map[string]string{"OMPI_COMM_WORLD_SIZE": "4", "PMIX_RANK": "1", "SLURM_STEP_NUM_TASKS": "2"}, 4, openMPILibraries},
		{map[string]string{"PMI_SIZE": "3"}, 3, mpichLibraries},
		{map[string]string{"PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "2"}, 2, openMPILibraries},
		{map[string]string{"SLURM_STEP_NUM_TASKS": "2"}, 2, nil},
	} {
		got := detectLauncher(func(name string) string { return test.environment[name] })
		if got.size != test.size || !slices.Equal(got.libraries, test.libraries) {
			t.Errorf("%v: got %+v", test.environment, got)
		}
	}
}
