package parallel

import (
	"sync/atomic"
	"time"
)

// patience is how long a goroutine looks for more to do before it sleeps. Waking a thread costs more
// than many loops do, and loops come in quick succession.
const patience = 200 * time.Microsecond

var (
	// latest is the loop that lingering helpers may join.
	latest atomic.Pointer[loop]
	// lingering counts the helpers that are looking for one.
	lingering atomic.Int64
)

// loop is one call of For. Each worker starts on its own share of the pieces, which keeps their data
// in its cache from loop to loop, and then helps with the others'.
type loop struct {
	n, grain int
	body     func(worker, lo, hi int)
	shares   []share
	// joined counts the helpers, and left the pieces that have not ended.
	joined, left atomic.Int64
	done         chan struct{}
}

// share is a range of pieces, on a cache line of its own.
type share struct {
	next atomic.Int64
	end  int64
	_    [48]byte
}

func newLoop(threads, n, grain int, body func(worker, lo, hi int)) *loop {
	pieces := (n + grain - 1) / grain
	l := &loop{n: n, grain: grain, body: body, shares: make([]share, min(threads, pieces)), done: make(chan struct{})}
	for i := range l.shares {
		l.shares[i].next.Store(int64(i * pieces / len(l.shares)))
		l.shares[i].end = int64((i + 1) * pieces / len(l.shares))
	}
	l.left.Store(int64(pieces))
	return l
}

// run returns when all pieces have ended. It needs no helper to come.
func (l *loop) run() {
	latest.Store(l)
	for range len(l.shares) - 1 - int(lingering.Load()) {
		go help(l)
	}
	l.work(0)
	latest.CompareAndSwap(l, nil)
	if !soon(func() bool { return l.left.Load() == 0 }) {
		<-l.done
	}
}

func (l *loop) work(worker int) {
	ended := int64(0)
	for i := range l.shares {
		s := &l.shares[(worker+i)%len(l.shares)]
		for piece := s.next.Add(1) - 1; piece < s.end; piece = s.next.Add(1) - 1 {
			lo := int(piece) * l.grain
			l.body(worker, lo, min(lo+l.grain, l.n))
			ended++
		}
	}
	if ended > 0 && l.left.Add(-ended) == 0 {
		close(l.done)
	}
}

// help works on a loop, and on those that follow it closely. It ends at one that has helpers enough.
func help(l *loop) {
	for {
		worker := int(l.joined.Add(1))
		if worker >= len(l.shares) {
			return
		}
		l.work(worker)
		var next *loop
		lingering.Add(1)
		found := soon(func() bool {
			next = latest.Load()
			return next != nil && next != l
		})
		lingering.Add(-1)
		// A loop may have counted on this helper just as it gave up.
		if !found {
			if next = latest.Load(); next == nil || next == l {
				return
			}
		}
		l = next
	}
}

// soon reports whether a condition comes to hold within the patience.
func soon(holds func() bool) bool {
	for start := time.Now(); time.Since(start) < patience; {
		for range 64 {
			if holds() {
				return true
			}
		}
	}
	return false
}
