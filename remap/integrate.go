package remap

import (
	"errors"
	"math"

	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/partition"
)

// smallestCaution is the share of the stable step below which halving it is given up. Positivity is
// provable at about 1/20.
const smallestCaution = 1e-4

// integrate takes a batch of blocks from pseudo-time 0 to 1.
func (r *Remapper) integrate(s *scheme, blocks [][]lanes.Vec) (steps, retries int, err error) {
	if len(r.buffers) < 2*len(blocks) || len(r.buffers[0]) != len(blocks[0]) {
		r.buffers = lanes.MakeBlocks(2*len(blocks), len(blocks[0]))
	}
	current, next, middle := blocks, r.buffers[:len(blocks)], r.buffers[len(blocks):2*len(blocks)]
	rate := r.begin(s, blocks)
	// The Courant numbers exceed what keeps the means nonnegative for sure. caution shortens the steps
	// after one has failed to.
	caution := 1.0
	for time := 0.0; time < 1; {
		rate = max(rate, 1)
		left := math.Ceil((1 - time) * rate / caution)
		step := (1 - time) / left
		start, first, second := r.volumes[0], r.volumes[1], r.volumes[2]
		for i := range s.jobs {
			s.jobs[i].rate, s.jobs[i].Negative = 0, 0
		}
		r.runStage(s, &stage{time, step, 1, start, start, first}, current, current, next, false)
		// This stage stands where the next step starts, and measures its rate.
		r.runStage(s, &stage{time + step, step, 1.0 / 4, start, first, second}, current, next, middle, true)
		r.runStage(s, &stage{time + step/2, step, 2.0 / 3, start, second, first}, current, middle, next, false)

		outcome := []float64{0, 0}
		for i := range s.jobs {
			outcome[0], outcome[1] = max(outcome[0], s.jobs[i].rate), max(outcome[1], float64(s.jobs[i].Negative))
		}
		r.part.Comm.Maxima(outcome)
		if outcome[1] > 0 {
			retries++
			if caution = min(caution, step*rate) / 2; caution < smallestCaution {
				return steps, retries, errors.New("the remap cannot keep the cell means nonnegative at any step size")
			}
			continue
		}
		steps++
		current, next = next, current
		r.volumes[0], r.volumes[1] = first, start
		rate, caution, time = outcome[0], min(1.25*caution, 1), time+step
		if left == 1 {
			break
		}
	}
	if steps%2 == 1 {
		n := s.kernels.Size
		parallel.For(r.workers, r.part.Owned, 8*cellGrain, func(_, lo, hi int) {
			for b := range blocks {
				copy(blocks[b][lo*n:hi*n], current[b][lo*n:])
			}
		})
	}
	return steps, retries, nil
}

// begin limits the blocks, sets the first volumes, and returns the rate at pseudo-time 0.
func (r *Remapper) begin(s *scheme, blocks [][]lanes.Vec) float64 {
	n := s.kernels.Size
	r.path.moveTo(0, r.workers)
	return r.part.Comm.Max(parallel.Max(r.workers, r.part.Owned, 8*cellGrain, 0, func(lo, hi int) (rate float64) {
		if r.options.Nonnegative {
			for _, block := range blocks {
				s.kernels.Limit(&kernel.Limit{U: block[lo*n : hi*n], Limited: r.limited[lo:hi]})
			}
		}
		var flows cellFlows
		for c := lo; c < hi; c++ {
			r.volumes[0][c] = r.part.Mesh.Volume(r.path.from, c)
			r.flowsOf(&flows, c)
			rate = max(rate, s.rate(&flows, r.volumes[0][c]))
		}
		return rate
	}))
}

// runStage builds the operator of a stage once and applies it to all blocks.
func (r *Remapper) runStage(s *scheme, st *stage, start, in, out [][]lanes.Vec, measure bool) {
	partition.Exchange(r.part.FaceHalo, s.kernels.Size, in...)
	r.path.moveTo(st.time, r.workers)
	blocks := make([]kernel.StageBlock, len(in))
	for b := range blocks {
		blocks[b] = kernel.StageBlock{Start: start[b], In: in[b], Out: out[b]}
	}
	parallel.For(r.workers, r.part.Owned, cellGrain, func(worker, lo, hi int) {
		j := &s.jobs[worker]
		r.build(s, j, st, lo, hi, measure)
		j.Blocks = blocks
		s.kernels.Advance(&j.Stage)
	})
}
