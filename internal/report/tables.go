package report

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/rtempi/rtempi/internal/run"
)

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

func describeSize(u *run.Summary) string {
	size := fmt.Sprintf("%dD, %s of degree %d", u.Dimension, count(u.Cells, "cell"), u.Degree)
	if u.Problem != run.RemapStudy {
		size += fmt.Sprintf(", %s, %s", count(u.Directions, "direction"), count(u.Groups, "group"))
	}
	return size + ": " + count(u.Unknowns, "unknown")
}

func describeMachine(u *run.Summary) string {
	return fmt.Sprintf("%s × %s, %s kernel", count(u.Ranks, "rank"), count(u.Threads, "thread"), u.Kernel)
}

// table is a heading with labelled values. The console and the web page show the same ones.
type table struct {
	Heading string
	Rows    [][2]string
}

func (t *table) add(label, format string, arguments ...any) {
	t.Rows = append(t.Rows, [2]string{label, fmt.Sprintf(format, arguments...)})
}

func tablesOf(u *run.Summary) []table {
	solution := table{Heading: "Solution"}
	solution.add("intensity", "%.6g to %.6g", u.MinIntensity, u.MaxIntensity)
	solution.add("limited", "%.3g%% of cells", u.LimitedPercent)
	if u.Error != nil {
		solution.add("final error", "L1 %.4e, Linf %.4e", u.Error.L1Final, u.Error.LinfFinal)
		if u.Problem == run.Transient {
			solution.add("error over time", "L1 %.4e, Linf %.4e", u.Error.L1, u.Error.Linf)
		}
	}
	if u.Remap.MeanSteps > 0 {
		solution.add("remap", "%.4g steps (%.4g by the global rule), mass error %.1e", u.Remap.MeanSteps, u.Remap.MeanGlobalSteps, u.Remap.MassError)
	}
	t, timing := u.Timing, table{Heading: "Time"}
	timing.add("total", "%.3g s", t.Total)
	if u.Sweeps > 0 {
		timing.add("solve", "%.3g s: %s, %.3g ns per unknown", t.Solve, count(u.Sweeps, "sweep"), t.NsPerUnknown)
	}
	if t.MMPDE > 0 || t.Remap > 0 {
		timing.add("mesh movement", "%.3g s", t.MMPDE)
		timing.add("remap", "%.3g s", t.Remap)
	}
	timing.add("output", "%.3g s", t.IO)
	if u.Ranks > 1 {
		timing.add("waiting", "%.3g s, within the above", t.Wait)
	}
	timing.add("peak memory", "%s per rank", run.FormatBytes(float64(u.PeakMemoryBytes)))
	if u.Problem == run.RemapStudy || u.Steps == 0 {
		return []table{solution, timing}
	}
	return []table{solution, balanceTable(u), timing}
}

func balanceTable(u *run.Summary) table {
	b, t := u.Balance, table{Heading: "Balance, per unit time"}
	if u.Problem == run.Transient {
		t.Heading = fmt.Sprintf("Balance, from t = 0 to %g", u.Time)
		t.add("stored at first", "%.9e", b.StoredBefore)
	}
	t.add("+ source", "%.9e", b.Source)
	t.add("+ inflow", "%.9e", b.Inflow)
	if b.Added != 0 {
		t.add("+ added by limiter", "%.9e", b.Added)
	}
	t.add("- absorption", "%.9e", b.Absorption)
	t.add("- outflow", "%.9e", b.Outflow)
	if u.Problem == run.Transient {
		t.add("= stored at last", "%.9e", b.StoredAfter)
	}
	t.add("relative error", "%.1e at worst", b.RelativeError)
	return t
}

// WriteResults writes the closing tables of a run, and where its results are.
func WriteResults(w io.Writer, u *run.Summary, folder string) error {
	var b strings.Builder
	for _, t := range tablesOf(u) {
		fmt.Fprintln(&b, t.Heading)
		for _, row := range t.Rows {
			fmt.Fprintf(&b, "  %-19s %s\n", row[0], row[1])
		}
	}
	after := ""
	if u.Problem == run.Transient {
		after = " after " + count(u.Steps, "step")
	}
	fmt.Fprintf(&b, "The run has %s%s. Results are in %s\n", u.Status, after, Plain(folder))
	_, err := io.WriteString(w, b.String())
	return err
}

// WriteSize writes what the command check has found.
func WriteSize(w io.Writer, size *run.Size) error {
	text := describeSize(&size.Summary) + "\n"
	if size.Title != "" {
		text = Plain(size.Title) + "\n" + text
	}
	if size.PlannedSteps > 0 {
		text += count(size.PlannedSteps, "time step") + "\n"
	}
	text += fmt.Sprintf("memory per rank: about %s on %s", run.FormatBytes(size.Memory), count(size.Ranks, "rank"))
	if size.Available > 0 {
		text += "; this machine has " + run.FormatBytes(size.Available) + " available"
	}
	_, err := fmt.Fprintln(w, text)
	return err
}

// LevelHeader is the first line of the CSV table of a convergence study.
const LevelHeader = "cells,l1,l1_order,linf,linf_order,limited_percent,remap_steps,seconds"

// LevelRow returns the line of one level.
func LevelRow(l run.Level) string {
	order := func(value float64) string {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return ""
		}
		return strconv.FormatFloat(value, 'f', 3, 64)
	}
	return fmt.Sprintf("%d,%.4e,%s,%.4e,%s,%.2f,%.2f,%.2f",
		l.Cells, l.L1, order(l.L1Order), l.Linf, order(l.LinfOrder), l.LimitedPercent, l.Remap.MeanSteps, l.Timing.Total)
}
