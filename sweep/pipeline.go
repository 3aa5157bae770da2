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
	// headerSize is the numbers before the cells of a message: block, track and leg.
	headerSize = 3
)

// flight is the progress of one block through a sweep: its right-hand side is loaded stripe by stripe,
// it is solved leg by leg, and it is gathered into the next iterate stripe by stripe.
type flight struct {
	space *workspace // nil before the first task and after the last
	busy  bool

	loaded, gathered int
	// tracks has one entry, or one for each channel of a mixed block. next is the one claimed, or nil.
	tracks []track
	next   *track
	// early holds the messages that came before there was space.
	early []letter
}

// track is the progress of a block, or of one lane of it, through a schedule.
type track struct {
	schedule *schedule
	lane     int
	// solved counts legs, and arrived the messages for each.
	solved  int
	arrived []int
	// lastDeparture is the last leg that another rank waits for, or −1.
	lastDeparture int
}

func (s *Solver) newFlight(b *block) (f flight) {
	for lane, c := range b.channels {
		t := track{schedule: &s.schedules[c.axis], lane: lane, lastDeparture: -1}
		t.arrived = make([]int, len(t.schedule.legs))
		for i, leg := range t.schedule.legs {
			if len(leg.departures) > 0 {
				t.lastDeparture = i
			}
		}
		if f.tracks = append(f.tracks, t); !b.mixed {
			break
		}
	}
	return f
}

// readyTrack returns the track that is furthest behind among those that can go on, or nil. done says
// that all have ended, and awaited that another rank waits for one of those that can go on.
func (f *flight) readyTrack() (ready *track, done, awaited bool) {
	done = true
	for i := range f.tracks {
		t := &f.tracks[i]
		if t.solved == len(t.arrived) {
			continue
		}
		done = false
		if t.arrived[t.solved] == t.schedule.legs[t.solved].awaited {
			if awaited = awaited || t.solved <= t.lastDeparture; ready == nil || t.start() < ready.start() {
				ready = t
			}
		}
	}
	return ready, done, awaited
}

// start returns the first step of the next leg.
func (t *track) start() int {
	if t.solved == 0 {
		return 0
	}
	return t.schedule.legs[t.solved-1].end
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
	for b := range s.blocks {
		p.flights = append(p.flights, s.newFlight(&s.blocks[b]))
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
		f := &p.flights[b]
		if f.busy {
			continue
		}
		ready, done, awaited := f.readyTrack()
		// Blocks are gathered in order, so that sums do not depend on timing.
		if f.loaded == p.stripes && ready == nil && (!done || b > 0 && f.gathered == p.flights[b-1].gathered) {
			continue
		}
		if f.next = ready; best < 0 || b == current || awaited {
			best = b
		}
		if awaited {
			break
		}
	}
	if best >= 0 {
		p.claim(best)
	}
	return best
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
	case f.next != nil:
		progress = &f.next.solved
		p.solveLeg(worker, b, f.next)
		letters = p.pack(b, f.next)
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

func (p *pipeline) solveLeg(worker, b int, t *track) {
	space, block, counter := p.flights[b].space, &p.blocks[b], &p.counters[worker]
	job, weights := &counter.job, block.weights
	*job = kernel.Sweep{
		U: space.intensity, Cells: p.cells, Collision: p.collisions[block.pattern], Varying: p.medium.varyingTotal,
		Wavefront: block.mixed, Lane: t.lane, Axis: p.axes[block.channels[t.lane].axis], InverseLength: block.inverseLength,
		Limiter: int(p.limiter()), Limited: space.limited, Deficits: counter.deficits[:],
	}
	if block.mixed {
		job.InverseLength, weights = lanes.Splat(block.inverseLength[t.lane]), lanes.Splat(weights[t.lane])
	}
	for start, end := t.start(), t.schedule.legs[t.solved].end; start < end; start += callSize {
		job.Steps = t.schedule.steps[start:min(start+callSize, end)]
		p.kernels.Solve(job)
		for _, deficits := range job.Deficits[:job.DeficitCount] {
			for lane, deficit := range deficits {
				counter.added.Add(-deficit * weights[lane] / job.InverseLength[lane])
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
func (p *pipeline) pack(b int, t *track) (letters []letter) {
	intensity, n := p.flights[b].space.intensity, p.element.Size()
	for _, d := range t.schedule.legs[t.solved].departures {
		numbers := make([]float64, 0, headerSize+len(d.cells)*n*lanes.Width/len(p.flights[b].tracks))
		numbers = append(numbers, float64(b), float64(t.lane), float64(t.solved))
		for _, cell := range d.cells {
			coefficients := intensity[int(cell)*n:][:n]
			if !p.blocks[b].mixed {
				numbers = append(numbers, lanes.Flat(coefficients)...)
				continue
			}
			for i := range coefficients {
				numbers = append(numbers, coefficients[i][t.lane])
			}
		}
		letters = append(letters, letter{d.rank, numbers})
	}
	return letters
}

// deliver copies a message into the halo cells of its block. The lock must be held.
func (p *pipeline) deliver(l letter) {
	b, n := int(l.numbers[0]), p.element.Size()
	f := &p.flights[b]
	if f.space == nil {
		f.early, p.inbox = append(f.early, l), nil
		return
	}
	t := &f.tracks[int(l.numbers[1])]
	arrival, numbers := t.schedule.arrivals[origin{l.rank, int(l.numbers[2])}], l.numbers[headerSize:]
	for _, cell := range arrival.cells {
		coefficients := f.space.intensity[int(cell)*n:][:n]
		if !p.blocks[b].mixed {
			numbers = numbers[copy(lanes.Flat(coefficients), numbers):]
			continue
		}
		for i := range coefficients {
			coefficients[i][t.lane] = numbers[i]
		}
		numbers = numbers[n:]
	}
	t.arrived[arrival.leg]++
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
