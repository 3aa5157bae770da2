package main

import (
	"fmt"

	"github.com/rtempi/rtempi/internal/report/figure"
	"github.com/rtempi/rtempi/internal/run"
	"github.com/rtempi/rtempi/mesh"
)

const (
	fixed     = "adapt.enabled=false"
	unlimited = "method.limiter=none"
)

// layers is Example 6.1.
func layers(s *study) {
	reference := s.keep("layers", fixed, set("mesh.cells", choose(s, 10000, 500)), "output.vtk=false")
	exact := func(m int) figure.Series { return reference.direction(m).Profile("reference", 2) }
	cosine := func(m int) string { return fmt.Sprintf("μ = %.4f", reference.Directions[m-1][0]) }

	for _, kind := range [][2]string{{"moving", "adapt.enabled=true"}, {"fixed", fixed}} {
		var panels []drawable
		for degree := 1; degree <= 2; degree++ {
			settings := []string{set("method.degree", degree), "mesh.cells=40", kind[1]}
			with, without := s.keep("layers", settings...), s.keep("layers", append(settings, unlimited)...)
			for _, m := range []int{6, 8} {
				series := []figure.Series{
					exact(m), without.direction(m).Profile("without the limiter", 8), styled(with.direction(m).Profile("with the limiter", 8), figure.Dashed),
				}
				title := fmt.Sprintf("%s, %s, N = 40, %s", degreeName(degree), kind[0], cosine(m))
				near := window(title+", near 0", 0.19, 0.61, series...)
				near.Y.Low, near.Y.High = -0.3, 0.3
				panels = append(panels, window(title, 0, 1, series...), near)
			}
		}
		s.figure("limiter-"+kind[0], 4, panels...)
	}

	moving := s.keep("layers", set("output.every", choose(s, 2, 1)))
	coarse, fine := s.keep("layers", fixed), s.keep("layers", fixed, "mesh.cells=1280")
	var panels []drawable
	for _, m := range []int{4, 5} {
		series := []figure.Series{
			exact(m), styled(moving.direction(m).Profile("moving, 80", 1), figure.Dots),
			coarse.direction(m).Profile("fixed, 80", 100), styled(fine.direction(m).Profile("fixed, 1280", 8), figure.Dashed),
		}
		panels = append(panels, window(cosine(m), 0, 1, series[:3]...),
			window(cosine(m)+", near 0.2", 0.197, 0.207, series...), window(cosine(m)+", near 0.6", 0.595, 0.608, series...))
	}
	s.figure("moving-and-fixed", 3, panels...)

	panels = []drawable{must(moving.Trajectories("Mesh trajectories, P2, N = 80"))}
	var rows []string
	for degree := 1; degree <= 2; degree++ {
		variants := layerSteps(s, degree)
		panels = append(panels, stepChart(degreeName(degree), variants))
		for _, v := range variants {
			for _, l := range v.levels {
				rows = append(rows, fmt.Sprintf("%d,%s,%d,%d,%.2f,%.2f", degree, v.name, l.Cells, l.Steps, l.Remap.MeanSteps, l.Remap.MeanGlobalSteps))
			}
		}
	}
	s.table("steps", "degree,time_step,cells,time_steps,remap_steps,global_rule_steps", rows)
	s.figure("trajectories-and-steps", 3, panels...)
}

// layerSteps counts pseudo-time steps for a fixed time step, and for one in proportion to the smallest cell.
func layerSteps(s *study, degree int) (variants []variant) {
	for _, rule := range []struct {
		name, setting string
		boxes         []int
	}{
		{"Δt = 2e-4", "time.step=2e-4", []int{20, 40, 80, 160, 320, 640, 1280}},
		{"Δt = 0.5 h", "time.step_per_height=0.5", []int{20, 40, 80, 160}},
		{"Δt = 0.1 h", "time.step_per_height=0.1", []int{20, 40, 80, 160}},
	} {
		v := variant{name: rule.name}
		for _, boxes := range choose(s, rule.boxes, rule.boxes[:2]) {
			v.levels = append(v.levels, run.Level{Summary: s.measure("layers", rule.setting, set("mesh.cells", boxes), set("method.degree", degree))})
		}
		variants = append(variants, v)
	}
	return variants
}

// smooth is Example 6.2 and Table 1.
func smooth(s *study) {
	boxes := choose(s, []int{20, 40, 80, 120}, []int{6, 12})
	table := []variant{
		{"P2 fixed", s.converge("smooth", boxes, fixed)},
		{"P2 moving", s.converge("smooth", boxes)},
		{"P2 moving without limiter", s.converge("smooth", boxes, unlimited)},
	}
	s.levelTable("table-1", table)
	linear := []variant{
		{"P1 fixed", s.converge("smooth", boxes[:2], fixed, "method.degree=1")},
		{"P1 moving", s.converge("smooth", boxes[:2], "method.degree=1")},
	}
	s.levelTable("degree-1", linear)
	table = append(table, linear...)
	s.figure("convergence", 2, chartOf("L1", cells, l1Error, table), chartOf("L∞", cells, linfError, table))
}

// beam is Example 6.3.
func beam(s *study) {
	small, large := set("mesh.cells", choose(s, 20, 8)), set("mesh.cells", choose(s, 120, 16))
	moving, without := s.keep("beam", small).last(), s.keep("beam", small, unlimited).last()
	coarse, fine := s.keep("beam", small, fixed).last(), s.keep("beam", large, fixed).last()
	cut := func(field *figure.Field, name string) figure.Series {
		return field.Cut(name, mesh.Point{0.2, 0.495}, mesh.Point{0.4, 0.495})
	}
	named := func(kind string, field *figure.Field) string {
		return fmt.Sprintf("%s, N = %d", kind, len(field.Mesh.Cells))
	}
	s.figure("limiter", 2, figure.Picture{Field: moving, Title: "Limited cells", Colour: true},
		window("Along y = 0.495", 0.28, 0.32, cut(without, "without the limiter"), cut(moving, "with the limiter")))

	moving.Marked, coarse.Marked, fine.Marked = nil, nil, nil
	picture := func(kind string, field *figure.Field) drawable {
		return figure.Picture{Field: field, Title: named(kind, field), Values: figure.Axis{High: 1.1}, Colour: true}
	}
	against := func(field *figure.Field) drawable {
		return window("Along y = 0.495", 0.2, 0.4, cut(field, named("fixed", field)), cut(moving, named("moving", moving)))
	}
	s.figure("moving-and-fixed", 3, picture("Fixed", coarse), picture("Fixed", fine), picture("Moving", moving),
		against(coarse), against(fine), figure.Picture{Field: moving, Title: "The moving mesh at the end", Edges: true})

	var all, onMoving []variant
	for degree := 1; degree <= 2; degree++ {
		setting := set("method.degree", degree)
		onMoving = append(onMoving, variant{degreeName(degree) + " moving", s.converge("beam", choose(s, []int{10, 20, 40, 60}, []int{4, 8}), setting)})
		all = append(all, variant{degreeName(degree) + " fixed", s.converge("beam", choose(s, []int{10, 20, 40, 80, 120}, []int{4, 8}), setting, fixed)})
	}
	all = append(all, onMoving...)
	s.levelTable("convergence", all)
	s.figure("convergence", 3, chartOf("Error", cells, l1Error, all), stepChart("Steps", onMoving), chartOf("Cost", seconds, l1Error, all))
}
