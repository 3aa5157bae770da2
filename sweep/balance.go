package sweep

import (
	"math"

	"github.com/rtempi/rtempi/internal/exact"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
)

// Balance accounts for the photons of one solve, summed over groups and ranks.
type Balance struct {
	// These are rates. Inflow and Outflow include what walls reflect.
	Source, Inflow, Absorption, Outflow float64
	// Added is the rate at which the limiter made photons, by setting cells with a negative source to 0.
	Added float64
	// StoredBefore and StoredAfter are ∫ J / c at the two ends of a step of length Step. All three are
	// 0 in a steady problem.
	StoredBefore, StoredAfter, Step float64
}

// RelativeError returns |Source + Inflow − Absorption − Outflow − (StoredAfter − StoredBefore)/Step|
// over the largest of these six terms. Added is not subtracted: it shows as an error.
func (b Balance) RelativeError() float64 {
	residual := b.Source + b.Inflow - b.Absorption - b.Outflow
	largest := max(math.Abs(b.Source), math.Abs(b.Inflow), math.Abs(b.Absorption), math.Abs(b.Outflow))
	if b.Step > 0 {
		residual -= (b.StoredAfter - b.StoredBefore) / b.Step
		largest = max(largest, math.Abs(b.StoredBefore)/b.Step, math.Abs(b.StoredAfter)/b.Step)
	}
	if largest == 0 {
		return 0
	}
	return math.Abs(residual) / largest
}

// Flow is Σ w |Ω·n| I over a boundary, summed over groups.
type Flow struct{ In, Out float64 }

// Region sums up the cells of one material.
type Region struct {
	Volume float64
	// Means holds the mean of J for each group.
	Means []float64
}

// Report describes a solve. It is the same on all ranks.
type Report struct {
	// Sweeps counts passes over all directions and groups.
	Sweeps int
	// Paused says that the solve is not complete. The fields below are then not set.
	Paused  bool
	Balance Balance
	// Flows is indexed like Problem.Boundaries.
	Flows []Flow
	// Min and Max are the extremes of the intensity at the positivity points.
	Min, Max float64
	// Limited counts the solves of one cell and channel that the last sweep limited.
	Limited int64
}

// counter is what one worker counts during a sweep.
type counter struct {
	limited  int64
	added    exact.Sum
	job      kernel.Sweep
	deficits [callSize]lanes.Vec
}

func (c *counter) reset() { c.limited, c.added = 0, exact.Sum{} }

// tally is what one worker finds in the intensity of the last sweep.
type tally struct {
	low, high float64
	// flows has the inflow and outflow of each boundary.
	flows []exact.Sum
}

func (s *Solver) newTallies() []tally {
	tallies := make([]tally, s.workers)
	for i := range tallies {
		tallies[i] = tally{math.Inf(1), math.Inf(-1), make([]exact.Sum, 2*len(s.problem.Boundaries))}
	}
	return tallies
}

// widen extends the extremes of a tally over block b on the cells lo to hi.
func (s *Solver) widen(t *tally, b int, intensity []lanes.Vec, lo, hi int) {
	n, block := s.element.Size(), &s.blocks[b]
	extremes := kernel.Extremes{U: intensity[lo*n : hi*n]}
	for lane := range block.channels {
		extremes.Low[lane], extremes.High[lane] = t.low, t.high
	}
	s.kernels.Extremes(&extremes)
	for lane := range block.channels {
		t.low, t.high = min(t.low, extremes.Low[lane]), max(t.high, extremes.High[lane])
	}
}

// count adds block b on the cells lo to hi to a tally.
func (s *Solver) count(t *tally, b int, intensity []lanes.Vec, lo, hi int) {
	s.widen(t, b, intensity, lo, hi)
	n, block := s.element.Size(), &s.blocks[b]
	var space [kernel.MaxSize]lanes.Vec
	trace := space[:s.kernels.FaceSize]
	addFlow := func(sum *exact.Sum) {
		flow := 0.0
		for lane, c := range block.channels {
			flow += block.weights[lane] * c.length * trace[0][lane]
		}
		sum.Add(flow)
	}
	for i, end := within(s.boundary.open, lo, hi); i < end; i++ {
		if s.entering(trace, s.iterate, b, i) {
			addFlow(&t.flows[2*s.boundary.open[i].tag])
		}
	}
	for i, end := within(s.boundary.faces, lo, hi); i < end; i++ {
		face := &s.boundary.faces[i]
		if flows := s.flows(block, face.cell, face.face); max(flows[0], flows[1], flows[2], flows[3]) > 0 {
			s.kernels.Trace(trace, intensity[face.cell*n:][:n], face.face)
			for lane, flow := range flows {
				trace[0][lane] *= max(flow, 0)
			}
			addFlow(&t.flows[2*face.tag+1])
		}
	}
}

// report combines the tallies and counters of all workers and ranks.
func (s *Solver) report(tallies []tally) Report {
	sums := make([]exact.Sum, len(tallies[0].flows)+1) // the flows, then the added photons
	limited := []int64{0}
	for worker, t := range tallies {
		for i := range t.flows {
			sums[i].Merge(&t.flows[i])
		}
		sums[len(t.flows)].Merge(&s.counters[worker].added)
		limited[0] += s.counters[worker].limited
	}
	totals := exact.Totals(s.part.Comm, sums)
	s.part.Comm.Add(limited)

	r := Report{Sweeps: s.iteration.sweeps, Balance: s.balance, Limited: limited[0]}
	r.Min, r.Max = s.extremes(tallies)
	for tag := range s.problem.Boundaries {
		flow := Flow{totals[2*tag], totals[2*tag+1]}
		r.Flows = append(r.Flows, flow)
		r.Balance.Inflow += flow.In
		r.Balance.Outflow += flow.Out
	}
	r.Balance.Added, r.Balance.Absorption = totals[len(totals)-1], s.absorption()
	if !s.problem.steady() {
		r.Balance.StoredAfter, r.Balance.Step = s.stored(s.result), s.step
	}
	return r
}

// Extremes returns the lowest and highest intensity at the positivity points. A solver that does not
// keep the intensity repeats its last sweep.
func (s *Solver) Extremes() (low, high float64) {
	tallies := s.newTallies()
	s.visit(func(worker, b int, intensity []lanes.Vec, lo, hi int) {
		s.widen(&tallies[worker], b, intensity, lo, hi)
	})
	return s.extremes(tallies)
}

func (s *Solver) extremes(tallies []tally) (low, high float64) {
	extremes := []float64{math.Inf(-1), math.Inf(-1)}
	for _, t := range tallies {
		extremes[0], extremes[1] = max(extremes[0], -t.low), max(extremes[1], t.high)
	}
	s.part.Comm.Maxima(extremes)
	return 0 - extremes[0], extremes[1]
}

// integrate returns the sum over all cells of volume × density(cell).
func (s *Solver) integrate(density func(cell int) float64) float64 {
	return exact.Over(s.part.Comm, s.workers, s.part.Owned, cellGrain, 1, func(sums []exact.Sum, lo, hi int) {
		for c := lo; c < hi; c++ {
			sums[0].Add(s.volumes[c] * density(c))
		}
	})[0]
}

// stored returns ∫ J / c.
func (s *Solver) stored(iterate []float64) float64 {
	return s.integrate(func(c int) (density float64) {
		for g, speed := range s.problem.Speeds {
			density += s.row(iterate, g, 0)[c*s.element.Size()] / speed
		}
		return density
	})
}

// absorption returns ∫ (σt − σs) J.
func (s *Solver) absorption() float64 {
	return s.integrate(func(c int) (density float64) {
		material := &s.medium.materials[s.part.Mesh.Regions[c]]
		rate := func(sigma *coefficient, group int) float64 {
			return s.medium.moment(sigma, c, 0, s.MeanIntensity(group)[c*s.element.Size():])
		}
		for g := range material.total {
			density += rate(&material.total[g], g)
		}
		for t := range material.transfers {
			density -= rate(&material.transfers[t].coefficient, material.transfers[t].from)
		}
		return density
	})
}

// Regions returns the volume and mean intensity of each material.
func (s *Solver) Regions() []Region {
	stride := s.problem.Groups + 1
	totals := exact.Over(s.part.Comm, s.workers, s.part.Owned, cellGrain, stride*len(s.problem.Materials),
		func(sums []exact.Sum, lo, hi int) {
			for c := lo; c < hi; c++ {
				sums := sums[int(s.part.Mesh.Regions[c])*stride:]
				sums[0].Add(s.volumes[c])
				for g := range s.problem.Groups {
					sums[1+g].Add(s.volumes[c] * s.MeanIntensity(g)[c*s.element.Size()])
				}
			}
		})
	regions := make([]Region, len(s.problem.Materials))
	for i := range regions {
		regions[i] = Region{totals[i*stride], totals[i*stride+1 : (i+1)*stride]}
		for g := range regions[i].Means {
			if regions[i].Volume > 0 {
				regions[i].Means[g] /= regions[i].Volume
			}
		}
	}
	return regions
}
