package parallel

import (
	"fmt"
	"slices"
	"testing"
)

func TestForVisitsEachNumberOnce(t *testing.T) {
	for threads := range 5 {
		for _, n := range []int{0, 1, 7, 1000} {
			visits := make([]int, n)
			For(threads, n, 7, func(_, lo, hi int) {
				for i := lo; i < hi; i++ {
					visits[i]++
				}
			})
			if !slices.Equal(visits, slices.Repeat([]int{1}, n)) {
				t.Errorf("%d threads: %v", threads, visits)
			}
		}
	}
}

func TestTryReturnsTheLowestFailure(t *testing.T) {
	err := Try(3, 1000, 10, func(_, lo, _ int) error {
		if lo >= 300 {
			return fmt.Errorf("piece %d", lo)
		}
		return nil
	})
	if err == nil || err.Error() != "piece 300" {
		t.Errorf("got %v", err)
	}
}
