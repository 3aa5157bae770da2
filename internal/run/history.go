package run

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"
)

// column is a column of history.csv. New ones go at the end.
type column struct {
	name  string
	value func(r *row) float64
}

func (s *simulation) historyColumns() []column {
	columns := []column{
		{"step", func(r *row) float64 { return float64(r.step) }},
		{"time", func(r *row) float64 { return r.time }},
		{"dt", func(r *row) float64 { return r.solve.Balance.Step }},
		{"sweeps", func(r *row) float64 { return float64(r.solve.Sweeps) }},
		{"min_intensity", func(r *row) float64 { return r.solve.Min }},
		{"max_intensity", func(r *row) float64 { return r.solve.Max }},
		{"limited_percent", func(r *row) float64 { return r.limitedPercent }},
		{"source", func(r *row) float64 { return r.solve.Balance.Source }},
		{"inflow", func(r *row) float64 { return r.solve.Balance.Inflow }},
		{"absorption", func(r *row) float64 { return r.solve.Balance.Absorption }},
		{"outflow", func(r *row) float64 { return r.solve.Balance.Outflow }},
		{"added", func(r *row) float64 { return r.solve.Balance.Added }},
		{"stored", func(r *row) float64 { return r.solve.Balance.StoredAfter }},
		{"balance_error", func(r *row) float64 { return r.solve.Balance.RelativeError() }},
		{"remap_steps", func(r *row) float64 { return float64(r.remap.Steps) }},
		{"remap_global_steps", func(r *row) float64 { return float64(r.remap.GlobalSteps) }},
		{"remap_mass_error", func(r *row) float64 { return r.remap.MassError }},
		{"min_height", func(r *row) float64 { return r.smallestHeight }},
	}
	if s.gauge != nil {
		columns = append(columns, column{"error_l1", func(r *row) float64 { return r.l1 }}, column{"error_linf", func(r *row) float64 { return r.linf }})
	}
	return columns
}

// history is the open history.csv.
type history struct {
	file    *os.File
	writer  *bufio.Writer
	columns []column
	// flushedAt lets rows reach the file about once a second.
	flushedAt time.Time
}

// open keeps the rows up to a step, which a checkpoint vouches for, and appends after them.
func (h *history) open(r *results, columns []column, steps int, note func(string)) error {
	var names []string
	for _, c := range columns {
		names = append(names, c.name)
	}
	path, kept := r.path(HistoryFile), 0
	old, _ := os.ReadFile(path) // a missing file has no rows
	err := r.replace(HistoryFile, func(w io.Writer) error {
		b := bufio.NewWriter(w)
		_, _ = b.WriteString(strings.Join(names, ",") + "\n") // Flush reports the error
		for line := range strings.Lines(string(old)) {
			first, _, _ := strings.Cut(line, ",")
			if step, err := strconv.Atoi(first); err == nil && step <= steps && strings.HasSuffix(line, "\n") {
				_, _ = b.WriteString(line)
				kept++
			}
		}
		return b.Flush()
	})
	if err != nil {
		return err
	}
	if kept < steps {
		note(fmt.Sprintf("%s has only %d of the %d rows before the checkpoint; the rest stay missing", path, kept, steps))
	}
	if h.file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0); err != nil {
		return writeError(path, err)
	}
	h.writer, h.columns = bufio.NewWriter(h.file), columns
	return nil
}

func (s *simulation) writeHistory(r row) error {
	if s.results == nil {
		return nil
	}
	return timed(&s.record.Timing.IO, func() error { return onRoot(s.comm, func() error { return s.results.history.write(&r) }) })
}

func (h *history) write(r *row) error {
	line := h.writer.AvailableBuffer()
	for _, c := range h.columns {
		if value := c.value(r); value == float64(int32(value)) {
			line = strconv.AppendInt(line, int64(value), 10)
		} else {
			line = strconv.AppendFloat(line, value, 'g', -1, 64)
		}
		line = append(line, ',')
	}
	line[len(line)-1] = '\n'
	if _, err := h.writer.Write(line); err == nil && time.Since(h.flushedAt) < time.Second {
		return nil
	}
	return h.flush()
}

func (h *history) flush() error {
	h.flushedAt = time.Now()
	if err := h.writer.Flush(); err != nil {
		return writeError(h.file.Name(), err)
	}
	return nil
}

// sync puts the rows on the disk, ahead of a checkpoint that counts on them.
func (h *history) sync() error {
	if err := h.flush(); err != nil {
		return err
	}
	if err := h.file.Sync(); err != nil {
		return writeError(h.file.Name(), err)
	}
	return nil
}

func (h *history) close() {
	if h.file != nil {
		_ = h.file.Close() // the summary has flushed it, and reported any error
	}
}
