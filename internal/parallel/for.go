// Package parallel shares a loop among goroutines.
package parallel

// For calls body on pieces [lo, hi) that cover [0, n). Every lo is a multiple of grain, whatever the
// thread count. Calls that run at the same time have different workers, 0 ≤ worker < Workers(threads).
func For(threads, n, grain int, body func(worker, lo, hi int)) {
	if threads > 1 && n > grain {
		newLoop(threads, n, grain, body).run()
		return
	}
	for lo := 0; lo < n; lo += grain {
		body(0, lo, min(lo+grain, n))
	}
}

// Workers is the number of workers that For may use.
func Workers(threads int) int { return max(threads, 1) }

// Try is For with a body that can fail. It returns the error of the lowest piece.
func Try(threads, n, grain int, body func(worker, lo, hi int) error) error {
	type failure struct {
		err error
		lo  int
	}
	failures := make([]failure, Workers(threads))
	For(threads, n, grain, func(worker, lo, hi int) {
		if failures[worker].err != nil && failures[worker].lo < lo {
			return
		}
		if err := body(worker, lo, hi); err != nil {
			failures[worker] = failure{err, lo}
		}
	})
	first := failure{lo: n}
	for _, f := range failures {
		if f.err != nil && f.lo < first.lo {
			first = f
		}
	}
	return first.err
}

// Max returns the largest of floor and the values that body gives for the pieces of For.
func Max(threads, n, grain int, floor float64, body func(lo, hi int) float64) float64 {
	largest := make([]float64, (n+grain-1)/grain)
	For(threads, n, grain, func(_, lo, hi int) { largest[lo/grain] = body(lo, hi) })
	for _, value := range largest {
		floor = max(floor, value)
	}
	return floor
}
