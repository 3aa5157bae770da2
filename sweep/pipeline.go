package sweep

import (
	"math"
	"math/bits"
	"sync"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
)

const (
	// stripeSize is the number of cells that one task loads or gathers.
	stripeSize = 4096
	// callSize is the number of steps in one call of a kernel, which cannot be preempted.
	callSize = 2048
	// headerSize is the numbers before the cells of a message: block and leg.
	headerSize = 2
)

// flight is the progress of one block through a sweep: its right-hand side is loaded stripe by stripe,
// it is solved leg by leg, and it is gathered into the next iterate stripe by stripe.
type flight struct {
	schedule *schedule
	space    *workspace // nil before the first task and after the last
	busy     bool

	loaded, solved, gathered int
	// arrived counts the messages for each leg. early holds those that came before there was space.
	arrived []int
	early   []letter
	// lastDeparture is the last leg that another rank waits for, or −1.
	lastDeparture int
}

// workspace is the memory of a block in flight.
type workspace struct {
	intensity []lanes.Vec
	limited   []byte
}

type letter struct {
	rank    int
	numbers []float64
}

// pipeline runs one sweep of all blocks. Worker 0 is the calling goroutine, which alone communicates.
type pipeline struct {
	*Solver
	from, to []float64
	stripes  int
	// inspect, if not nil, sees each stripe of each block once it is solved.
	inspect func(worker, block int, intensity []lanes.Vec, lo, hi int)

	lock    sync.Mutex
	changed *sync.Cond
	flights []flight
	// Blocks before landed are complete. Those from landed + window on may not start.
	landed, window int
	outbox         []letter
	inbox          []float64
}

// sweep solves all channels with the scattering and reflection of one iterate, and produces the next.
func (s *Solver) sweep(from, to []float64, inspect func(worker, block int, intensity []lanes.Vec, lo, hi int)) {
	if s.medium.scatters {
		s.scatter(from)
	}
	p := &pipeline{Solver: s, from: from, to: to, inspect: inspect, window: s.window()}
	p.stripes = (s.part.Owned + stripeSize - 1) / stripeSize
	p.changed = sync.NewCond(&p.lock)
	for _, b := range s.blocks {
		f := flight{schedule: &s.schedules[b.channels[0].axis], lastDeparture: -1}
		f.arrived = make([]int, len(f.schedule.legs))
		for i, leg := range f.schedule.legs {
			if len(leg.departures) > 0 {
				f.lastDeparture = i
			}
		}
		p.flights = append(p.flights, f)
	}
	for worker := range s.counters {
		s.counters[worker].reset()
	}
	var helpers sync.WaitGroup
	for worker := 1; worker < min(s.workers, len(s.blocks)); worker++ {
		helpers.Go(func() { p.work(worker) })
	}
	p.work(0)
	helpers.Wait()
	p.communicate()
	// No message of the next sweep may reach a rank that is still in this one.
	s.part.Comm.Barrier()
}

// window returns how many blocks may be in flight. Where the intensity is not kept, each costs memory:
// one for each thread, and a few to fill the pipeline from one end of the mesh to the other.
func (s *Solver) window() int {
	if s.intensity != nil {
		return len(s.blocks)
	}
	return windowOf(s.element.Dim(), s.part.Comm.Size(), s.workers)
}

func windowOf(dim, ranks, threads int) int {
	return 2*threads - 1 + 2*int(math.Ceil(math.Pow(float64(ranks), 1/float64(dim)))-1)
}

func (p *pipeline) work(worker int) {
	b := -1
	take := func() bool {
		b = p.choose(b)
		return b >= 0 || p.landed == len(p.flights)
	}
	for {
		if worker == 0 && p.part.Comm.Size() > 1 {
			p.part.Comm.Wait(func() bool {
				p.communicate()
				p.lock.Lock()
				defer p.lock.Unlock()
				return take()
			})
		} else {
			p.lock.Lock()
			for !take() {
				p.changed.Wait()
			}
			p.lock.Unlock()
		}
		if b < 0 {
			return
		}
		p.advance(worker, b)
	}
}

// choose claims a block that can advance, or returns −1. Blocks that other ranks wait for come first,
// then the one that is in cache, then the lowest.
func (p *pipeline) choose(current int) int {
	best := -1
	for b := p.landed; b < min(p.landed+p.window, len(p.flights)); b++ {
		if !p.canAdvance(b) {
			continue
		}
		if f := &p.flights[b]; f.solved <= f.lastDeparture {
			best = b
			break
		}
		if best < 0 || b == current {
			best = b
		}
	}
	if best >= 0 {
		p.claim(best)
	}
	return best
}

func (p *pipeline) canAdvance(b int) bool {
	switch f := &p.flights[b]; {
	case f.busy:
		return false
	case f.loaded < p.stripes:
		return true
	case f.solved < len(f.arrived):
		return f.arrived[f.solved] == f.schedule.legs[f.solved].awaited
	default:
		// Blocks are added in order, so that sums do not depend on timing.
		return f.gathered < p.stripes && (b == 0 || f.gathered < p.flights[b-1].gathered)
	}
}

func (p *pipeline) claim(b int) {
	f := &p.flights[b]
	f.busy = true
	if f.space != nil {
		return
	}
	if n := len(p.spare); n > 0 {
		f.space, p.spare = p.spare[n-1], p.spare[:n-1]
	} else {
		f.space = &workspace{limited: make([]byte, p.part.Owned)}
	}
	if p.intensity != nil {
		f.space.intensity = p.intensity.Block(b)
	} else if f.space.intensity == nil {
		f.space.intensity = lanes.Make(len(p.part.Mesh.Cells) * p.element.Size())
	}
	for _, l := range f.early {
		p.deliver(l)
	}
	f.early = nil
}

// advance does the next task of a claimed block and releases it.
func (p *pipeline) advance(worker, b int) {
	f := &p.flights[b]
	var progress *int
	var letters []letter
	switch {
	case f.loaded < p.stripes:
		progress = &f.loaded
		lo, hi := p.stripe(f.loaded)
		clear(f.space.limited[lo:hi])
		p.load(f.space.intensity, p.from, b, lo, hi)
	case f.solved < len(f.arrived):
		progress = &f.solved
		p.solveLeg(worker, b)
		letters = p.pack(b)
	default:
		progress = &f.gathered
		p.gatherStripe(worker, b)
	}
	p.lock.Lock()
	*progress++
	f.busy = false
	p.outbox = append(p.outbox, letters...)
	if f.gathered == p.stripes {
		p.spare, f.space = append(p.spare, f.space), nil
		p.landed++
	}
	p.lock.Unlock()
	p.changed.Broadcast()
}

func (p *pipeline) stripe(i int) (lo, hi int) {
	return i * stripeSize, min((i+1)*stripeSize, p.part.Owned)
}

func (p *pipeline) solveLeg(worker, b int) {
	f, block, counter := &p.flights[b], &p.blocks[b], &p.counters[worker]
	start := 0
	if f.solved > 0 {
		start = f.schedule.legs[f.solved-1].end
	}
	job := &counter.job
	*job = kernel.Sweep{
		U: f.space.intensity, Cells: p.cells, Collision: p.collisions[block.pattern], Varying: p.medium.varyingTotal,
		Axis: p.axes[block.channels[0].axis], InverseLength: block.inverseLength, Limiter: int(p.limiter()),
		Limited: f.space.limited, Deficits: counter.deficits[:],
	}
	for end := f.schedule.legs[f.solved].end; start < end; start += callSize {
		job.Steps = f.schedule.steps[start:min(start+callSize, end)]
		p.kernels.Solve(job)
		for _, deficit := range job.Deficits[:job.DeficitCount] {
			for lane, c := range block.channels {
				counter.added.Add(-deficit[lane] * c.length * block.weights[lane])
			}
		}
	}
}

func (p *pipeline) gatherStripe(worker, b int) {
	f := &p.flights[b]
	lo, hi := p.stripe(f.gathered)
	for first := lo; first < hi; first += cellGrain {
		p.gather(p.to, b, f.space.intensity, first, min(first+cellGrain, hi))
	}
	if b == 0 {
		clear(p.limitedCounts[lo:hi])
	}
	count := 0
	for c, marks := range f.space.limited[lo:hi] {
		if marks != 0 {
			count += bits.OnesCount8(marks)
			p.limitedCounts[lo+c] += int32(bits.OnesCount8(marks))
		}
	}
	p.counters[worker].limited += int64(count)
	if p.inspect != nil {
		p.inspect(worker, b, f.space.intensity, lo, hi)
	}
}

// pack returns the messages that follow the leg just solved.
func (p *pipeline) pack(b int) (letters []letter) {
	f, n := &p.flights[b], p.element.Size()
	for _, d := range f.schedule.legs[f.solved].departures {
		numbers := append(make([]float64, 0, headerSize+len(d.cells)*n*lanes.Width), float64(b), float64(f.solved))
		for _, cell := range d.cells {
			numbers = append(numbers, lanes.Flat(f.space.intensity[int(cell)*n:][:n])...)
		}
		letters = append(letters, letter{d.rank, numbers})
	}
	return letters
}

// deliver copies a message into the halo cells of its block. The lock must be held.
func (p *pipeline) deliver(l letter) {
	f, n := &p.flights[int(l.numbers[0])], p.element.Size()
	if f.space == nil {
		f.early, p.inbox = append(f.early, l), nil
		return
	}
	arrival, numbers := f.schedule.arrivals[origin{l.rank, int(l.numbers[1])}], l.numbers[headerSize:]
	for _, cell := range arrival.cells {
		numbers = numbers[copy(lanes.Flat(f.space.intensity[int(cell)*n:][:n]), numbers):]
	}
	f.arrived[arrival.leg]++
}

// communicate sends and receives all that is due.
func (p *pipeline) communicate() {
	p.lock.Lock()
	outbox := p.outbox
	p.outbox = nil
	p.lock.Unlock()
	for _, l := range outbox {
		comm.Send(p.part.Comm, l.rank, sweepTag, l.numbers)
	}
	for {
		numbers, from, ok := comm.Poll(p.part.Comm, sweepTag, p.inbox)
		if !ok {
			return
		}
		p.inbox = numbers
		p.lock.Lock()
		p.deliver(letter{from, numbers})
		p.lock.Unlock()
		p.changed.Broadcast()
	}
}
