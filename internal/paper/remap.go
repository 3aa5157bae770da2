package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtempi/rtempi/internal/report/figure"
	"github.com/rtempi/rtempi/internal/run"
)

func degreeName(degree int) string { return fmt.Sprint("P", degree) }

// remapLine is Example 4.1.
func remapLine(s *study) {
	var panels []drawable
	for _, limiter := range []string{"none", "scaling"} {
		result := s.keep("remap-1d", set("method.limiter", limiter))
		before, after := result.first(), result.last()
		title := map[string]string{"none": "Without the limiter", "scaling": "With the limiter"}[limiter]
		whole := window(title, 0, 1, before.Profile("old solution", 8), styled(after.Profile("new solution", 8), figure.Dashed))
		for i, field := range []*figure.Field{before, after} {
			x := field.Positions()
			height := slices.Repeat([]float64{-0.05 * float64(i+1)}, len(x))
			whole.Series = append(whole.Series, figure.Series{Name: []string{"old", "new"}[i] + " mesh", X: x, Y: height, Style: figure.Dots})
		}
		panels = append(panels, whole,
			window(title+", near the zero", 0.499, 0.501, before.Profile("old solution", 400), styled(after.Profile("new solution", 400), figure.Dashed)))
	}
	s.figure("solutions", 2, panels...)

	var variants []variant
	for degree := 1; degree <= 2; degree++ {
		boxes := choose(s, []int{20, 40, 80, 160, 320, 640, 1280, 2560, 5120}, []int{20, 40, 80})
		variants = append(variants, variant{degreeName(degree), s.converge("remap-1d", boxes, set("method.degree", degree))})
	}
	s.levelTable("convergence", variants)
	s.figure("convergence", 3, chartOf("L1", cells, l1Error, variants), chartOf("L∞", cells, linfError, variants), stepsAgainstEstimate(variants))

	// Passes in proportion to N² smooth over a fixed length, so that the meshes are of one family.
	variants = nil
	for degree := 1; degree <= 4; degree++ {
		v := variant{name: degreeName(degree)}
		var level run.Level
		for _, boxes := range choose(s, []int{20, 40, 80}, []int{20, 40}) {
			level = run.NextLevel(level, s.measure("remap-1d", set("mesh.cells", boxes), set("method.degree", degree),
				set("adapt.smoothing", boxes*boxes/80), set("remap.step_scale", 0.02)))
			v.levels = append(v.levels, level)
		}
		variants = append(variants, v)
	}
	s.levelTable("higher-degrees", variants)
}

// stepsAgainstEstimate adds the paper's estimate, N^(1/d) × the largest displacement.
func stepsAgainstEstimate(variants []variant) figure.Chart {
	chart := stepChart("Steps", variants)
	estimate := figure.Series{Name: "N^(1/d) × displacement"}
	for _, level := range variants[0].levels {
		estimate.Add(float64(level.Cells), math.Pow(float64(level.Cells), 1/float64(level.Dimension))*level.Remap.Displacement)
	}
	chart.Series = append(chart.Series, estimate)
	return chart
}

// remapRing is Example 4.2.
func remapRing(s *study) {
	result := s.keep("remap-ring", set("mesh.cells", choose(s, 20, 8)))
	before, after := result.first(), result.last()
	before.Marked = nil
	unmarked := *after
	unmarked.Marked = nil
	s.figure("meshes", 2,
		figure.Picture{Field: before, Title: "Old mesh", Edges: true}, figure.Picture{Field: before, Title: "Old solution", Colour: true},
		figure.Picture{Field: after, Title: "New mesh and limited cells", Edges: true}, figure.Picture{Field: &unmarked, Title: "New solution", Colour: true})

	boxes, seeds := choose(s, []int{10, 20, 40, 60}, []int{6, 12}), choose(s, 20, 2)
	var means, all []variant
	for degree := 1; degree <= 2; degree++ {
		var bySeed []variant
		for seed := 1; seed <= seeds; seed++ {
			levels := s.converge("remap-ring", boxes, set("method.degree", degree), set("mesh.seed", seed))
			bySeed = append(bySeed, variant{fmt.Sprint(degreeName(degree), " seed ", seed), levels})
		}
		means, all = append(means, variant{degreeName(degree), meanLevels(bySeed)}), append(all, bySeed...)
	}
	s.levelTable("seeds", all)
	s.levelTable("convergence", means)
	withSeeds := func(chart figure.Chart, y quantity) figure.Chart {
		cloud := figure.Series{Name: "each seed", Style: figure.Dots}
		for _, series := range chartOf("", cells, y, all).Series {
			cloud.X, cloud.Y = append(cloud.X, series.X...), append(cloud.Y, series.Y...)
		}
		chart.Series = append(chart.Series, cloud)
		return chart
	}
	s.figure("convergence", 3, withSeeds(chartOf("L1", cells, l1Error, means), l1Error),
		withSeeds(chartOf("L∞", cells, linfError, means), linfError), withSeeds(stepsAgainstEstimate(means), ownSteps))

	var higher []variant
	for degree := 3; degree <= 4; degree++ {
		higher = append(higher, variant{degreeName(degree), s.converge("remap-ring", choose(s, []int{20, 30, 45}, []int{4, 6}), set("method.degree", degree))})
	}
	s.levelTable("higher-degrees", higher)
}

// meanLevels averages the results of several seeds, mesh size by mesh size.
func meanLevels(bySeed []variant) (levels []run.Level) {
	var previous run.Level
	for i := range bySeed[0].levels {
		first, share := bySeed[0].levels[i], 1/float64(len(bySeed))
		mean := &run.Summary{Cells: first.Cells, Dimension: first.Dimension, Error: &run.Errors{}}
		for _, v := range bySeed {
			level := v.levels[i]
			mean.Error.L1Final += share * level.L1
			mean.Error.LinfFinal += share * level.Linf
			mean.LimitedPercent += share * level.LimitedPercent
			mean.Remap.MeanSteps += share * level.Remap.MeanSteps
			mean.Remap.MeanGlobalSteps += share * level.Remap.MeanGlobalSteps
			mean.Remap.Displacement += share * level.Remap.Displacement
			mean.Timing.Total += share * level.Timing.Total
		}
		previous = run.NextLevel(previous, mean)
		levels = append(levels, previous)
	}
	return levels
}
