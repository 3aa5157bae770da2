package sweep

import (
	"math/bits"
	"slices"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
)

// planner builds a schedule by playing the sweep through without arithmetic.
type planner struct {
	*schedule
	axis int
	// waiting has the low bits of signs that still stand for an unsolved cell.
	waiting []byte
	ready   tileQueue
	// solved counts the cells in legs, and awaited the messages since the last leg.
	solved, awaited int
}

// longestLeg is a number of cells that stay in cache while the channels of a mixed block take turns.
const longestLeg = 1024

// plan runs in rounds. In each, every planner takes up to one leg of ready cells, and the ranks tell
// each other which border cells those were. Replaying the legs therefore cannot deadlock.
func (s *Solver) plan(planners []*planner) {
	parallel.For(s.workers, len(planners), 1, func(_, i, _ int) { s.startPlanner(planners[i]) })
	legSize := longestLeg
	if s.part.Comm.Size() > 1 {
		legSize = min(max(s.part.Owned/32, 128), longestLeg)
	}
	for taken := make([]int, len(planners)); ; {
		parallel.For(s.workers, len(planners), 1, func(_, i, _ int) { taken[i] = s.takeLeg(planners[i], legSize) })
		s.announce(planners, taken)
		counts := make([]int64, len(planners)+1) // cells left for each planner, and cells taken
		for i, p := range planners {
			counts[i] = int64(len(p.signs) - p.solved)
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
		p.legs, p.waiting, p.ready = append(p.legs, leg{end: len(p.steps), awaited: p.awaited}), nil, tileQueue{}
	}
}

func (s *Solver) startPlanner(p *planner) {
	owned := len(p.signs)
	*p.schedule = schedule{signs: p.signs, steps: slices.Grow(p.steps[:0], owned+owned/64), arrivals: map[origin]arrival{}}
	p.waiting, p.ready = make([]byte, owned), newTileQueue(s.tileCentres, s.guides[p.axis], owned)
	for c, sign := range p.signs {
		if p.waiting[c] = sign & 15; p.waiting[c] == 0 {
			p.ready.push(int32(c))
		}
	}
}

// release notes that the inflow of a face, given as in kernel.Cell.Across, is known.
func (p *planner) release(across int32) {
	cell, face := across>>2, byte(1)<<(across&3)
	waiting := p.waiting[cell]
	p.waiting[cell] = waiting &^ face
	if waiting == face {
		p.ready.push(cell)
	}
}

// frontWidth is the number of independent cells that a schedule tries to line up, so that their solves
// overlap in the processor.
const frontWidth = 16

// takeLeg appends a leg of about size ready cells, if there are any, and returns their number.
func (s *Solver) takeLeg(p *planner, size int) int {
	start, next, inFours := len(p.steps), leg{awaited: p.awaited}, s.element.Dim() > 1
	for len(p.steps) < start+size {
		front := len(p.steps)
		for len(p.steps) < front+frontWidth && !p.ready.empty() {
			for cell := p.ready.popTile(); cell >= 0; cell = p.ready.following[cell] {
				p.steps = append(p.steps, kernel.NewStep(cell, p.signs[cell]&15))
			}
		}
		if len(p.steps) == front {
			break
		}
		// The cells beyond a multiple of four wait for the next front, unless they are all there is.
		for inFours && len(p.steps)%lanes.Width != 0 && len(p.steps) > front+lanes.Width {
			p.ready.push(p.steps[len(p.steps)-1].Cell())
			p.steps = p.steps[:len(p.steps)-1]
		}
		p.solved += len(p.steps) - front
		for _, step := range p.steps[front:] {
			s.releaseDownwind(p, step.Cell(), &next)
		}
		for inFours && len(p.steps)%lanes.Width != 0 {
			p.steps = append(p.steps, p.steps[len(p.steps)-1])
		}
	}
	if len(p.steps) > start {
		next.end, p.awaited = len(p.steps), 0
		p.legs = append(p.legs, next)
	}
	return len(p.steps) - start
}

func (s *Solver) releaseDownwind(p *planner, cell int32, current *leg) {
	for faces := p.signs[cell] >> 4; faces != 0; faces &= faces - 1 {
		if across := s.across[cell][bits.TrailingZeros8(faces)&3]; int(across>>2) < len(p.signs) {
			p.release(across)
		} else {
			current.send(int(s.part.Owners[across>>2]), cell)
		}
	}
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
