package sweep

// Pass is one trip of some channels through this rank's cells. All ranks list the same passes in the
// same order, which is the order in which they prefer them.
type Pass struct {
	Channels int
	Legs     []Leg
}

// Leg is a stretch of a pass that runs without waiting.
type Leg struct {
	Cells int
	// Awaits lists the messages that must have arrived before it starts.
	Awaits []Message
}

// Message carries the coefficients of some Cells, which a Leg of the same pass on another Rank has solved.
type Message struct{ Rank, Leg, Cells int }

// Passes describes this rank's schedule of a sweep, for models of its performance.
func (s *Solver) Passes() (passes []Pass) {
	for b := range s.blocks {
		tracks := s.newFlight(&s.blocks[b]).tracks
		for _, t := range tracks {
			pass := Pass{len(s.blocks[b].channels) / len(tracks), make([]Leg, len(t.schedule.legs))}
			for ; t.solved < len(pass.Legs); t.solved++ {
				// Steps that only fill up a group of four repeat the one before.
				for i := t.start(); i < t.schedule.legs[t.solved].end; i++ {
					pass.Legs[t.solved].Cells += int(bit(i == 0 || t.schedule.steps[i] != t.schedule.steps[i-1]))
				}
			}
			for from, arrival := range t.schedule.arrivals {
				pass.Legs[arrival.leg].Awaits = append(pass.Legs[arrival.leg].Awaits, Message{from.rank, from.leg, len(arrival.cells)})
			}
			passes = append(passes, pass)
		}
	}
	return passes
}
