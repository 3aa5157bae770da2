package run

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/sweep"
)

// Measured sizes, in bytes, of what does not depend on the directions.
const (
	programBytes = 45e6
	// setupBytes is for each cell of the whole mesh, which every rank holds while it is split.
	setupBytes = 190
	// partBytes and motionBytes are for each cell of a rank; the latter by dimension.
	partBytes = 130
)

var motionBytes = [4]float64{1: 900, 2: 800, 3: 900}

// memoryNeeded estimates the peak resident bytes of one of some ranks.
func (s *simulation) memoryNeeded(dim, cells, ranks int) (float64, error) {
	problem, err := s.problemOf(dim, s.deck.BoundaryNames())
	if err != nil {
		return 0, err
	}
	options := s.solverOptions(problem)
	footprint, err := sweep.Estimate(dim, ranks, problem.Problem, options)
	if err != nil {
		return 0, err
	}
	element, err := dg.NewElement(dim, options.Degree)
	if err != nil {
		return 0, err
	}
	perCell, groups := partBytes+footprint.Total, float64(problem.Groups)
	if s.deck.Adapt.Enabled || s.remapOnly {
		components := groups
		if s.deck.Adapt.OnDirections {
			components *= float64(len(problem.Ordinates.Weights))
		}
		perCell += motionBytes[dim] + 56*components
		if s.kind() != Steady {
			perCell += min(footprint.Intensity, 16*32*float64(element.Size()))
		}
	}
	for _, exact := range problem.Exact {
		perCell += 8 * float64(exact.Terms*len(element.Quadrature(2*options.Degree+4).Points))
	}
	if s.deck.Output.VTK {
		perCell += 2 * 8 * float64(element.Size()*(dim+len(s.deck.Output.Directions))) * groups
	}
	owned := math.Ceil(float64(cells) / float64(ranks))
	if ranks > 1 {
		owned += 2 * float64(dim) * math.Pow(owned, 1-1/float64(dim))
	}
	return programBytes + max(setupBytes*float64(cells), owned*perCell)*(1+heapSlack), nil
}

// checkMemory refuses a problem that does not fit, before the system would kill it.
func (s *simulation) checkMemory(machine machine, dim, cells int) error {
	needed, err := s.memoryNeeded(dim, cells, s.comm.Size())
	if err != nil || machine.memory == 0 || needed <= machine.memory || os.Getenv("RTEMPI_IGNORE_MEMORY") != "" {
		return err
	}
	return deck.Invalid("%s: the problem needs about %s of memory on each of %d ranks, but only %s is available to each; "+
		"use more nodes, or fewer cells or directions", s.deck.Path, FormatBytes(needed), s.comm.Size(), FormatBytes(machine.memory))
}

// FormatBytes returns a size such as "1.2 GB".
func FormatBytes(size float64) string {
	units := []string{"MB", "GB", "TB", "PB"}
	for size /= 1e6; size >= 999.5 && len(units) > 1; size /= 1000 {
		units = units[1:]
	}
	return fmt.Sprintf("%.3g %s", size, units[0])
}

// heapSlack is the share by which garbage may swell a large heap. Go's default would let it double.
const heapSlack = 0.05

// settleHeap returns garbage to the system, and lets only a little gather from now on. The large arrays
// hold no pointers, so frequent collection is cheap.
func settleHeap() {
	const leastSlack = 24e6
	var stats runtime.MemStats
	if runtime.ReadMemStats(&stats); stats.HeapAlloc > leastSlack {
		debug.FreeOSMemory()
		runtime.ReadMemStats(&stats)
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(int(100 * min(max(heapSlack, leastSlack/float64(stats.HeapAlloc)), 4)))
	}
}
