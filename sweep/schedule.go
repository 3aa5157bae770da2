package sweep

import (
	"slices"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/parallel"
)

const (
	scheduleTag = comm.ReservedTags + 2 + iota
	sweepTag
	cycleTag
)

// schedule is the order in which a rank solves its cells for one axis, cut into legs between which
// it exchanges cells with other ranks.
type schedule struct {
	// signs has, for each cell, a low bit for each inner face through which light enters, and a
	// high bit for each through which it leaves.
	signs []byte
	steps []kernel.Step
	legs  []leg
	// arrivals says what each message from another rank holds.
	arrivals map[origin]arrival
	// lags are the faces whose inflow comes from the previous sweep. cyclic says that some rank has any.
	lags   []lag
	cyclic bool
}

// leg is the steps up to end. It waits for a number of messages and is followed by its own.
type leg struct {
	end, awaited int
	departures   []departure
}

// origin names a message by its sender and the sender's leg.
type origin struct{ rank, leg int }

type departure struct {
	rank  int
	cells []int32
}

type arrival struct {
	leg   int // that awaits it
	cells []int32
}

// updateSigns recomputes the signs of an axis, and reports whether any changed.
func (s *Solver) updateSigns(axis int) (changed bool) {
	signs, direction, faces := s.schedules[axis].signs, &s.axes[axis], s.element.Dim()+1
	for c := range signs {
		cell := &s.cells[c]
		var entering, leaving, inner byte
		for f := range faces {
			flow := cell.Flow(direction, f)
			entering |= bit(flow < 0) << f
			leaving |= bit(flow > 0) << f
			inner |= bit(cell.Across[f] >= 0) << f
		}
		sign := entering&inner | (leaving&inner)<<4
		changed = changed || sign != signs[c]
		signs[c] = sign
	}
	return changed
}

func bit(condition bool) byte {
	if condition {
		return 1
	}
	return 0
}

// updateSchedules plans again for each axis on which a face has changed sign on some rank.
func (s *Solver) updateSchedules() {
	stale := make([]int64, len(s.axes))
	parallel.For(s.workers, len(s.axes), 1, func(_, axis, _ int) {
		// Which faces are the weakest of a cycle depends on more than their signs.
		stale[axis] = int64(bit(s.updateSigns(axis) || s.schedules[axis].cyclic || s.schedules[axis].legs == nil))
	})
	s.part.Comm.Add(stale)
	var planners []*planner
	for axis, count := range stale {
		if count > 0 {
			planners = append(planners, &planner{schedule: &s.schedules[axis], axis: axis})
		}
	}
	// A batch bounds the memory of planning.
	for batch := range slices.Chunk(planners, 32) {
		s.plan(batch)
	}
	s.placeLags()
}
