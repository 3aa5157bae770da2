package sweep

import (
	"cmp"
	"slices"
	"sort"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
)

// lag is a face that closes a cycle. Its upwind traces start at offset in an iterate, as
// [channel of the axis][face function].
type lag struct{ cell, face, offset int }

// dependency is an unsolved cell that waits for another. As a message it is a [4]float64.
type dependency struct {
	cell, face, upwind int32 // cells by their IDs
	// strength is the face's share of the flow into the cell.
	strength float64
}

// breakCycles lags faces of the planners that have cells left and none ready. One rank decides for
// each, from the dependencies of all ranks, so that the choice does not depend on the partition.
func (s *Solver) breakCycles(planners []*planner, left []int64) {
	c := s.part.Comm
	for i, p := range planners {
		if left[i] == 0 {
			continue
		}
		p.cyclic = true
		root := p.axis % c.Size()
		comm.Send(c, root, cycleTag, s.dependencies(p))
		var cut []int32
		if c.Rank() == root {
			var all []dependency
			for rank := range c.Size() {
				for _, d := range comm.Receive[[4]float64](c, rank, cycleTag, nil) {
					all = append(all, dependency{int32(d[0]), int32(d[1]), int32(d[2]), d[3]})
				}
			}
			for _, d := range weakestOfCycles(all) {
				cut = append(cut, 4*d.cell+d.face)
			}
			slices.Sort(cut)
		}
		for _, across := range comm.Broadcast(c, root, cut) {
			if cell, owned := slices.BinarySearch(s.part.CellIDs[:s.part.Owned], across>>2); owned {
				p.lags = append(p.lags, lag{cell: cell, face: int(across & 3)})
				p.signs[cell] &^= 1 << (across & 3)
			}
		}
		for _, l := range p.lags {
			p.release(int32(4*l.cell + l.face))
		}
	}
}

func (s *Solver) dependencies(p *planner) (list [][4]float64) {
	for c, waiting := range p.waiting {
		if waiting == 0 {
			continue
		}
		cell, inflow := &s.cells[c], 0.0
		for f := range cell.Across {
			inflow += min(cell.Flow(&s.axes[p.axis], f), 0)
		}
		for f, across := range cell.Across {
			if waiting>>f&1 != 0 {
				list = append(list, [4]float64{float64(s.part.CellIDs[c]), float64(f),
					float64(s.part.CellIDs[across>>2]), cell.Flow(&s.axes[p.axis], f) / inflow})
			}
		}
	}
	return list
}

// weakestOfCycles returns dependencies whose removal leaves no cycle, each the weakest of one. It
// walks upwind, depth first; meeting a cell of its own path closes a cycle.
func weakestOfCycles(all []dependency) (cut []dependency) {
	slices.SortFunc(all, func(a, b dependency) int { return cmp.Or(cmp.Compare(a.cell, b.cell), cmp.Compare(a.face, b.face)) })
	if len(all) == 0 {
		return nil
	}
	// next and end bound the dependencies of a cell that are not yet known to be harmless.
	type node struct {
		next, end int32
		depth     int32 // 1 + its place on the path, or 0
	}
	nodes := make([]node, all[len(all)-1].cell+1)
	for i, d := range slices.Backward(all) {
		nodes[d.cell].next, nodes[d.cell].end = int32(i), max(nodes[d.cell].end, int32(i+1))
	}
	var path []*node
	push := func(n *node) { path = append(path, n); n.depth = int32(len(path)) }
	shorten := func(length int) {
		for _, n := range path[length:] {
			n.depth = 0
		}
		path = path[:length]
	}
	for cell := range nodes {
		for push(&nodes[cell]); len(path) > 0; {
			top := path[len(path)-1]
			if top.next == top.end {
				shorten(len(path) - 1)
				continue
			}
			switch upwind := &nodes[all[top.next].upwind]; {
			case upwind.next == upwind.end:
				top.next++
			case upwind.depth == 0:
				push(upwind)
			default:
				weakest := slices.MinFunc(path[upwind.depth-1:], func(a, b *node) int {
					return cmp.Compare(all[a.next].strength, all[b.next].strength)
				})
				cut = append(cut, all[weakest.next])
				weakest.next++
				shorten(int(weakest.depth))
			}
		}
	}
	return cut
}

// placeLags lays out the lags' part of an iterate.
func (s *Solver) placeLags() {
	s.iterateSize, s.cyclic = s.momentCount()+s.boundary.traceCount, false
	for axis := range s.schedules {
		schedule := &s.schedules[axis]
		s.cyclic = s.cyclic || schedule.cyclic
		for i := range schedule.lags {
			schedule.lags[i].offset = s.iterateSize
			s.iterateSize += s.channelCounts[axis] * s.kernels.FaceSize
		}
	}
}

// eachLag calls body for each channel of block b and each of its lags on the cells lo to hi, with the
// channel's trace in the iterate.
func (s *Solver) eachLag(iterate []float64, b, lo, hi int, body func(lane int, l lag, trace []float64)) {
	n := s.kernels.FaceSize
	for lane, c := range s.blocks[b].channels {
		lags := s.schedules[c.axis].lags
		for i := sort.Search(len(lags), func(i int) bool { return lags[i].cell >= lo }); i < len(lags) && lags[i].cell < hi; i++ {
			body(lane, lags[i], iterate[lags[i].offset+c.place*n:][:n])
		}
	}
}

// addLags adds the inflow through lagged faces to the right-hand side of block b on the cells lo to hi.
func (s *Solver) addLags(rhs []lanes.Vec, iterate []float64, b, lo, hi int) {
	n := s.element.Size()
	s.eachLag(iterate, b, lo, hi, func(lane int, l lag, lagged []float64) {
		var trace [kernel.MaxSize]lanes.Vec
		for k, value := range lagged {
			trace[k][lane] = value
		}
		s.kernels.Lift(rhs[l.cell*n:][:n], trace[:], l.face, -s.flows(&s.blocks[b], l.cell, l.face)[lane])
	})
}

// gatherLags is the part of gather for lagged faces. The upwind cell may be in the halo.
func (s *Solver) gatherLags(iterate []float64, b int, intensity []lanes.Vec, lo, hi int) {
	n := s.element.Size()
	s.eachLag(iterate, b, lo, hi, func(lane int, l lag, lagged []float64) {
		var trace [kernel.MaxSize]lanes.Vec
		across := s.part.Neighbours[l.cell][l.face]
		s.kernels.Trace(trace[:], intensity[int(across.Cell)*n:][:n], int(across.Face))
		for k := range lagged {
			lagged[k] = trace[k][lane]
		}
	})
}
