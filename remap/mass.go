package remap

import (
	"fmt"
	"math"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/exact"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/mesh"
)

// masses returns the positive and the negative part of Σ |K| mean for each lane of each block of a field.
func (r *Remapper) masses(x []mesh.Point, field *dg.Field) []float64 {
	store, n := (*lanes.Store)(field), field.Element().Size()
	return exact.Over(r.part.Comm, r.workers, r.part.Owned, cellGrain, 2*lanes.Width*store.Blocks(), func(sums []exact.Sum, lo, hi int) {
		var volumes [cellGrain]float64
		var means [cellGrain]lanes.Vec
		for c := lo; c < hi; c++ {
			volumes[c-lo] = r.part.Mesh.Volume(x, c)
		}
		for b := range store.Blocks() {
			// Fetching the means first lets their cache misses overlap.
			for c, block := lo, store.Block(b); c < hi; c++ {
				means[c-lo] = block[c*n]
			}
			own := sums[2*lanes.Width*b:][:2*lanes.Width]
			for i, volume := range volumes[:hi-lo] {
				for lane, mean := range &means[i] {
					if mean != 0 {
						own[2*lane+int(math.Float64bits(mean)>>63)].Add(volume * math.Abs(mean))
					}
				}
			}
		}
	})
}

func massError(before, after []float64) (worst float64) {
	for i := 0; i < len(before); i += 2 {
		if size := before[i] + before[i+1]; size > 0 {
			worst = max(worst, math.Abs(after[i]-after[i+1]-before[i]+before[i+1])/size)
		}
	}
	return worst
}

// checkMeans names a cell whose mean is not allowed, if the masses of a field show that there is one.
func (r *Remapper) checkMeans(x []mesh.Point, field *dg.Field, masses []float64) error {
	allowed := func(mean float64) bool {
		return math.Abs(mean) <= math.MaxFloat64 && (mean >= 0 || !r.options.Nonnegative)
	}
	sound := true
	for i := 0; i < len(masses); i += 2 {
		sound = sound && allowed(masses[i]) && allowed(-masses[i+1])
	}
	if sound {
		return nil
	}
	var err error
	for c := 0; c < r.part.Owned && err == nil; c++ {
		for component := range field.Components() {
			if mean := field.Mean(c, component); !allowed(mean) {
				err = fmt.Errorf("the cell at %s has mean %g; means must be finite, and not negative if the limiter is on", r.part.Mesh.Place(x, c), mean)
			}
		}
	}
	return r.part.Comm.Agree(err)
}
