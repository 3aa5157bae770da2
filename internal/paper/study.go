package main

import (
	"fmt"
	"image"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/examples"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/report"
	"github.com/rtempi/rtempi/internal/report/figure"
	"github.com/rtempi/rtempi/internal/run"
)

// study is the work on one example. Its methods end it at the first error.
type study struct {
	folder, number string
	quick          bool
	// scratch holds the runs whose fields are drawn.
	scratch string
	runs    int
}

// failure carries an error from deep in a study up to runStudy, so that the studies read as recipes.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func runStudy(folder, number string, quick bool, example func(s *study)) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			err = cause.error
		default:
			panic(cause)
		}
	}()
	check(os.MkdirAll(folder, 0o777))
	s := &study{folder: folder, number: number, quick: quick, scratch: must(os.MkdirTemp(folder, "runs-"))}
	defer func() { check(os.RemoveAll(s.scratch)) }()
	example(s)
	return nil
}

// choose returns the full or the quick form of a setting.
func choose[T any](s *study, full, quick T) T {
	if s.quick {
		return quick
	}
	return full
}

func set[T int | float64 | string | bool](key string, value T) string {
	return fmt.Sprint(key, "=", value)
}

// solve runs an example deck on one thread, so that its time is processor time.
func (s *study) solve(folder, name string, assignments []string) *run.Summary {
	contents := must(examples.Files.ReadFile(name + ".toml"))
	d := must(deck.Parse(name+".toml", contents, assignments))
	if s.quick && d.Time != nil {
		d = must(deck.Parse(name+".toml", contents, append(slices.Clone(assignments), "time.end=0.002")))
	}
	if !s.quick {
		fmt.Fprintln(os.Stderr, s.number, name, strings.Join(assignments, " "))
	}
	return must(run.Deck(comm.Self(), d, run.Options{Folder: folder, Threads: 1}))
}

// measure runs a deck for its figures alone.
func (s *study) measure(name string, assignments ...string) *run.Summary {
	return s.solve("", name, assignments)
}

// solved is a run whose results are kept.
type solved struct{ *report.Results }

func (s *study) keep(name string, assignments ...string) solved {
	s.runs++
	folder := filepath.Join(s.scratch, fmt.Sprint(s.runs))
	s.solve(folder, name, assignments)
	return solved{must(report.OpenResults(folder))}
}

func (r solved) direction(m int) *figure.Field { return must(r.Field(run.Quantity{Direction: m})) }
func (r solved) first() *figure.Field          { return must(r.Frame(0, 0)) }
func (r solved) last() *figure.Field           { return must(r.Frame(len(r.Frames)-1, 0)) }

// converge runs a deck on meshes of the given counts of boxes.
func (s *study) converge(name string, boxes []int, assignments ...string) (levels []run.Level) {
	var level run.Level
	for _, count := range boxes {
		level = run.NextLevel(level, s.measure(name, append(slices.Clone(assignments), set("mesh.cells", count))...))
		levels = append(levels, level)
	}
	return levels
}

func (s *study) path(name string) string { return filepath.Join(s.folder, s.number+"-"+name) }

type drawable interface{ Image() image.Image }

func (s *study) figure(name string, columns int, panels ...drawable) {
	var images []image.Image
	for _, panel := range panels {
		images = append(images, panel.Image())
	}
	check(report.WriteFile(s.path(name+".png"), must(figure.PNG(figure.Grid(columns, images...)))))
}

func (s *study) table(name, header string, rows []string) {
	check(report.WriteFile(s.path(name+".csv"), []byte(header+"\n"+strings.Join(rows, "\n")+"\n")))
}

// variant is a method with its results on a series of meshes.
type variant struct {
	name   string
	levels []run.Level
}

func (s *study) levelTable(name string, variants []variant) {
	var rows []string
	for _, v := range variants {
		for _, level := range v.levels {
			rows = append(rows, fmt.Sprintf("%s,%s,%.2f", v.name, report.LevelRow(level), level.Remap.MeanGlobalSteps))
		}
	}
	s.table(name, "method,"+report.LevelHeader+",global_rule_steps", rows)
}

// quantity is something to chart for each level.
type quantity struct {
	label string
	of    func(l run.Level) float64
}

var (
	cells       = quantity{"N", func(l run.Level) float64 { return float64(l.Cells) }}
	l1Error     = quantity{"L1 error", func(l run.Level) float64 { return l.L1 }}
	linfError   = quantity{"L∞ error", func(l run.Level) float64 { return l.Linf }}
	seconds     = quantity{"processor time, s", func(l run.Level) float64 { return l.Timing.Total }}
	ownSteps    = quantity{"pseudo-time steps", func(l run.Level) float64 { return l.Remap.MeanSteps }}
	globalSteps = quantity{"pseudo-time steps", func(l run.Level) float64 { return l.Remap.MeanGlobalSteps }}
)

func chartOf(title string, x, y quantity, variants []variant) figure.Chart {
	chart := figure.Chart{Title: title, X: figure.Axis{Label: x.label, Log: true}, Y: figure.Axis{Label: y.label, Log: true}}
	for _, v := range variants {
		series := figure.Series{Name: v.name, Style: figure.Marked}
		for _, level := range v.levels {
			series.Add(x.of(level), y.of(level))
		}
		chart.Series = append(chart.Series, series)
	}
	return chart
}

// stepChart shows the pseudo-time steps beside those of the paper's global rule.
func stepChart(title string, variants []variant) figure.Chart {
	chart := chartOf(title, cells, ownSteps, variants)
	for _, series := range chartOf("", cells, globalSteps, variants).Series {
		series.Name, series.Style = series.Name+", global rule", figure.Dashed
		chart.Series = append(chart.Series, series)
	}
	return chart
}

func styled(series figure.Series, style figure.Style) figure.Series {
	series.Style = style
	return series
}

// window returns a chart of the series for x from low to high.
func window(title string, low, high float64, series ...figure.Series) figure.Chart {
	chart := figure.Chart{Title: title, X: figure.Axis{Label: "x", Low: low, High: high}}
	for _, whole := range series {
		part := figure.Series{Name: whole.Name, Style: whole.Style}
		for i, x := range whole.X {
			if x >= low && x <= high {
				part.Add(x, whole.Y[i])
			}
		}
		chart.Series = append(chart.Series, part)
	}
	return chart
}
