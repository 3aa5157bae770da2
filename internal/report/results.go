package report

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/internal/report/figure"
	"github.com/rtempi/rtempi/internal/run"
	"github.com/rtempi/rtempi/io/vtk"
)

// Results is a folder that a run has written.
type Results struct {
	*run.Solution
	Folder string
	// Frames is the time series, which is empty if the run wrote none.
	Frames []vtk.Frame
}

// OpenResults opens a folder of results.
func OpenResults(folder string) (*Results, error) {
	solution, err := run.OpenSolution(folder)
	if err != nil {
		return nil, err
	}
	r := &Results{Solution: solution, Folder: filepath.Dir(solution.Path)}
	if r.Frames, err = vtk.ReadSeries(filepath.Join(r.Folder, run.SeriesFile)); errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return r, err
}

// Field returns a quantity of the last checkpoint.
func (r *Results) Field(q run.Quantity) (*figure.Field, error) {
	cells := make([]int32, len(r.Mesh.Cells))
	for c := range cells {
		cells[c] = int32(c)
	}
	coefficients, err := r.Coefficients(q, cells)
	return &figure.Field{Mesh: r.Mesh, Vertices: r.Vertices, Element: r.Element, Coefficients: coefficients}, err
}

// Frame returns the mean intensity of a frame, for a group from 1 or summed over all for 0, with its
// limited cells marked.
func (r *Results) Frame(i, group int) (*figure.Field, error) {
	path := filepath.Join(r.Folder, r.Frames[i].File)
	grid, err := vtk.Read(path)
	if err != nil {
		return nil, err
	}
	field := &figure.Field{Mesh: grid.Mesh, Vertices: grid.Mesh.Vertices, Element: grid.Element}
	field.Coefficients = make([]float64, len(grid.Mesh.Cells)*grid.Element.Size())
	for g := range int(r.Groups) {
		coefficients, ok := grid.Scalars[run.MeanName(g, int(r.Groups))]
		if !ok {
			return nil, fmt.Errorf("%s has no %s", path, run.MeanName(g, int(r.Groups)))
		}
		if group == 0 || group == g+1 {
			floats.Add(field.Coefficients, coefficients)
		}
	}
	for c, limited := range grid.Labels["limited"] {
		if limited != 0 {
			field.Marked = append(field.Marked, c)
		}
	}
	return field, nil
}

// spreadFrames returns the numbers of at most count frames, evenly from the first to the last.
func (r *Results) spreadFrames(count int) (chosen []int) {
	count = min(count, len(r.Frames))
	for i := range count {
		chosen = append(chosen, i*(len(r.Frames)-1)/max(count-1, 1))
	}
	return chosen
}

// Trajectories returns the chart of a 1D mesh over the frames.
func (r *Results) Trajectories(title string) (figure.Chart, error) {
	var times []float64
	var positions [][]float64
	for _, i := range r.spreadFrames(500) {
		field, err := r.Frame(i, 0)
		if err != nil {
			return figure.Chart{}, err
		}
		times, positions = append(times, r.Frames[i].Time), append(positions, field.Positions())
	}
	return figure.Trajectories(title, r.timeLabel(), times, positions), nil
}

// timeLabel names what the frames are ordered by.
func (r *Results) timeLabel() string {
	if r.Time > 0 {
		return "t"
	}
	return "mesh"
}

// summary reads summary.json. A run that is still going, or was killed, has none, and gives nil.
func (r *Results) summary() (*run.Summary, error) {
	summary, err := run.ReadSummary(r.Folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return summary, err
}

// history returns the columns of history.csv by name. A last row that is cut off is left out.
func (r *Results) history() (map[string][]float64, error) {
	path := filepath.Join(r.Folder, run.HistoryFile)
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	reader := csv.NewReader(f)
	reader.FieldsPerRecord = -1
	rows, err := reader.ReadAll()
	if err := errors.Join(err, f.Close()); err != nil || len(rows) == 0 {
		return nil, err
	}
	columns := map[string][]float64{}
	for _, row := range slices.DeleteFunc(rows[1:], func(row []string) bool { return len(row) != len(rows[0]) }) {
		for i, name := range rows[0] {
			value, err := strconv.ParseFloat(row[i], 64)
			if err != nil {
				value = math.NaN()
			}
			columns[name] = append(columns[name], value)
		}
	}
	return columns, nil
}
