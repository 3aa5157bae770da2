package sweep

import (
	"slices"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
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

// planner builds a schedule by playing the sweep through without arithmetic.
type planner struct {
	*schedule
	axis int
	// waiting has the low bits of signs that still stand for an unsolved cell.
	waiting []byte
	// The steps from done on are ready but not yet in a leg.
	done    int
	awaited int
	// repeats counts the steps that only fill up four independent cells of a wavefront.
	repeats int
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

// plan runs in rounds. In each, every planner takes up to one leg of ready cells, and the ranks tell
// each other which border cells those were. Replaying the legs therefore cannot deadlock.
func (s *Solver) plan(planners []*planner) {
	parallel.For(s.workers, len(planners), 1, func(_, i, _ int) { planners[i].start() })
	legSize := callSize
	if s.part.Comm.Size() > 1 {
		legSize = min(max(s.part.Owned/32, 128), callSize) &^ (lanes.Width - 1)
	}
	for taken := make([]int, len(planners)); ; {
		parallel.For(s.workers, len(planners), 1, func(_, i, _ int) { taken[i] = s.takeLeg(planners[i], legSize) })
		s.announce(planners, taken)
		counts := make([]int64, len(planners)+1) // cells left for each planner, and cells taken
		for i, p := range planners {
			counts[i] = int64(len(p.signs) + p.repeats - p.done)
			counts[len(planners)] += int64(taken[i])
		}
		s.part.Comm.Add(counts)
		if slices.Max(counts[:len(planners)]) == 0 {
			break
		}
		if counts[len(planners)] == 0 {
			s.breakCycles(planners, counts)
		}
	}
	for _, p := range planners {
		// A last, empty leg awaits the cells that only lagged faces need.
		p.legs, p.waiting = append(p.legs, leg{end: p.done, awaited: p.awaited}), nil
	}
}

func (p *planner) start() {
	*p.schedule = schedule{signs: p.signs, steps: slices.Grow(p.steps[:0], len(p.signs)+len(p.signs)/64), arrivals: map[origin]arrival{}}
	p.waiting = make([]byte, len(p.signs))
	for c, sign := range p.signs {
		if p.waiting[c] = sign & 15; p.waiting[c] == 0 {
			p.steps = append(p.steps, kernel.NewStep(int32(c), 0))
		}
	}
}

// release notes that the inflow of a face, given as in kernel.Cell.Across, is known.
func (p *planner) release(across int32) {
	cell, face := across>>2, byte(1)<<(across&3)
	waiting := p.waiting[cell]
	p.waiting[cell] = waiting &^ face
	if waiting == face {
		p.steps = append(p.steps, kernel.NewStep(cell, p.signs[cell]&15))
	}
}

// takeLeg appends a leg of up to size ready cells, if there are any, and returns their number. First
// come, first served gives wavefronts, whose cells are independent and overlap in the processor.
func (s *Solver) takeLeg(p *planner, size int) int {
	start, next, fronts := p.done, leg{awaited: p.awaited}, s.wavefronts[p.axis]
	for ; p.done < len(p.steps) && p.done < start+size; p.done++ {
		for fronts && p.done%lanes.Width == 0 && len(p.steps) < p.done+lanes.Width {
			p.steps, p.repeats = append(p.steps, p.steps[len(p.steps)-1]), p.repeats+1
		}
		cell := p.steps[p.done].Cell()
		for f, across := range &s.cells[cell].Across {
			switch {
			case p.signs[cell]>>(4+f)&1 == 0:
			case int(across>>2) < len(p.signs):
				p.release(across)
			default:
				next.send(int(s.part.Owners[across>>2]), cell)
			}
		}
	}
	if p.done > start {
		next.end, p.awaited = p.done, 0
		p.legs = append(p.legs, next)
	}
	return p.done - start
}

func (l *leg) send(rank int, cell int32) {
	i := slices.IndexFunc(l.departures, func(d departure) bool { return d.rank == rank })
	if i < 0 {
		l.departures = append(l.departures, departure{rank, []int32{cell}})
	} else if cells := &l.departures[i].cells; (*cells)[len(*cells)-1] != cell {
		*cells = append(*cells, cell)
	}
}

// announce exchanges the departures of the legs just taken, as records (planner, leg, count, cell IDs).
func (s *Solver) announce(planners []*planner, taken []int) {
	var message []int32
	for _, peer := range s.part.FaceHalo.Peers() {
		message = message[:0]
		for i, p := range planners {
			if taken[i] == 0 {
				continue
			}
			for _, d := range p.legs[len(p.legs)-1].departures {
				if d.rank == peer.Rank {
					message = append(message, int32(i), int32(len(p.legs)-1), int32(len(d.cells)))
					for _, cell := range d.cells {
						message = append(message, s.part.CellIDs[cell])
					}
				}
			}
		}
		comm.Send(s.part.Comm, peer.Rank, scheduleTag, message)
	}
	for _, peer := range s.part.FaceHalo.Peers() {
		for rest := comm.Receive[int32](s.part.Comm, peer.Rank, scheduleTag, nil); len(rest) > 0; rest = rest[3+rest[2]:] {
			s.admit(planners[rest[0]], origin{peer.Rank, int(rest[1])}, rest[3:3+rest[2]])
		}
	}
}

// admit records a message with the cells of the given IDs, which it turns into local numbers.
func (s *Solver) admit(p *planner, from origin, cells []int32) {
	owned := s.part.Owned
	for i, id := range cells {
		place, _ := slices.BinarySearch(s.part.CellIDs[owned:], id)
		cells[i] = int32(owned + place)
		for _, across := range s.part.Neighbours[owned+place] {
			if across.Cell >= 0 && int(across.Cell) < owned {
				p.release(4*across.Cell + across.Face)
			}
		}
	}
	p.arrivals[from] = arrival{len(p.legs), cells}
	p.awaited++
}
