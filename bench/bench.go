// Package bench measures the speed and the scaling of rtempi.
//
// A study runs its cases in turn, round after round, so that a slow spell of the machine touches all
// alike. It reports medians with their spread, and writes JSON, CSV and a chart.
package bench

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"image"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/report"
	"github.com/rtempi/rtempi/internal/report/figure"
	"github.com/rtempi/rtempi/internal/run"
)

// Options is what all studies share.
type Options struct {
	// Folder takes the files, which are named after the study and replaced if they are there.
	Folder string
	// Rounds is how often each case runs.
	Rounds int
	// Out takes the table of results, and Progress, if not nil, a line for each run.
	Out      io.Writer
	Progress func(line string)
}

func (o *Options) check() error {
	if o.Rounds < 1 {
		return deck.Invalid("a study needs at least one round")
	}
	return os.MkdirAll(o.Folder, 0o777)
}

func (o *Options) say(format string, arguments ...any) {
	if o.Progress != nil {
		o.Progress(fmt.Sprintf(format, arguments...))
	}
}

// sample is the repeated measurements of one quantity.
type sample []float64

func (s sample) median() float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

// spread is the range over the median.
func (s sample) spread() float64 { return (slices.Max(s) - slices.Min(s)) / cmp.Or(s.median(), 1) }

// MarshalJSON gives the statistics with the values.
func (s sample) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Median float64   `json:"median"`
		Spread float64   `json:"spread"`
		Values []float64 `json:"values"`
	}{s.median(), s.spread(), s})
}

// environment records where a study ran.
type environment struct {
	Date       string `json:"date"`
	Program    string `json:"program"`
	Go         string `json:"go"`
	System     string `json:"system"`
	Processor  string `json:"processor"`
	Processors int    `json:"processors"`
	Memory     string `json:"memory"`
	Launcher   string `json:"launcher,omitempty"`
}

func describeEnvironment() environment {
	release, _ := os.ReadFile("/proc/sys/kernel/osrelease") // other systems go without
	return environment{
		Date: time.Now().UTC().Format(time.RFC3339), Program: run.Program(), Go: runtime.Version(),
		System:    strings.TrimSpace(runtime.GOOS + "/" + runtime.GOARCH + " " + string(release)),
		Processor: procField("/proc/cpuinfo", "model name"), Processors: runtime.NumCPU(), Memory: procField("/proc/meminfo", "MemTotal"),
	}
}

func procField(path, name string) string {
	contents, _ := os.ReadFile(path) // other systems go without
	for line := range strings.Lines(string(contents)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return "unknown"
}

// table is rows of text under a header.
type table [][]string

func (t *table) add(format string, arguments ...any) {
	*t = append(*t, strings.Split(fmt.Sprintf(format, arguments...), ","))
}

// publish writes a table to Out and as CSV, a record as JSON, and a chart.
func publish[R any](o *Options, name, heading string, rows table, record R, chart image.Image) error {
	aligned := tabwriter.NewWriter(o.Out, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(aligned, heading) // Flush reports the error
	for _, row := range rows {
		_, _ = fmt.Fprintln(aligned, strings.Join(row, "\t"))
	}
	var sheet bytes.Buffer
	document, jsonErr := json.MarshalIndent(record, "", "  ")
	picture, pictureErr := figure.PNG(chart)
	if err := cmp.Or(aligned.Flush(), csv.NewWriter(&sheet).WriteAll(rows), jsonErr, pictureErr); err != nil {
		return err
	}
	stem := filepath.Join(o.Folder, name)
	return cmp.Or(report.WriteFile(stem+".csv", sheet.Bytes()), report.WriteFile(stem+".json", append(document, '\n')), report.WriteFile(stem+".png", picture))
}
