package figure

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/mesh"
)

// Field is a scalar DG function on a mesh.
type Field struct {
	Mesh     *mesh.Mesh
	Vertices []mesh.Point
	Element  *dg.Element
	// Coefficients is [cell][basis function].
	Coefficients []float64
	// Marked lists cells to point out, such as those that were limited.
	Marked []int

	locator *mesh.Locator
}

func (f *Field) inCell(c int, basis []float64) float64 {
	return floats.Dot(basis, f.Coefficients[c*len(basis):][:len(basis)])
}

// At returns the value at a point, or NaN outside the mesh.
func (f *Field) At(p mesh.Point) float64 {
	if f.locator == nil {
		f.locator = mesh.NewLocator(f.Mesh, f.Vertices)
	}
	c, at, ok := f.locator.Locate(p)
	if !ok {
		return math.NaN()
	}
	return f.inCell(c, f.Element.Basis(at))
}

// Range returns the extremes at the positivity points.
func (f *Field) Range() (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for basis := range slices.Chunk(f.Element.Basis(f.Element.PositivityPoints()...), f.Element.Size()) {
		for c := range f.Mesh.Cells {
			value := f.inCell(c, basis)
			low, high = min(low, value), max(high, value)
		}
	}
	return low, high
}

// Cut returns the values along a line, against the coordinate that changes most.
func (f *Field) Cut(name string, from, to mesh.Point) Series {
	const samples = 1200
	series, axis := Series{Name: name}, LongestAxis(to.Sub(from))
	for i := range samples + 1 {
		p := from.Add(to.Sub(from).Scale(float64(i) / samples))
		series.Add(p[axis], f.At(p))
	}
	return series
}

// LongestAxis returns the first along which a vector reaches furthest.
func LongestAxis(v mesh.Point) int {
	return floats.MaxIdx([]float64{math.Abs(v[0]), math.Abs(v[1]), math.Abs(v[2])})
}

// Profile returns a 1D field cell by cell, so that it shows layers however thin. With samples of 1 it
// takes the middle of each cell, and otherwise that many points from end to end.
func (f *Field) Profile(name string, samples int) Series {
	cells := make([]int, len(f.Mesh.Cells))
	for c := range cells {
		cells[c] = c
	}
	slices.SortFunc(cells, func(a, b int) int {
		return int(math.Copysign(1, f.Mesh.Centroid(f.Vertices, a)[0]-f.Mesh.Centroid(f.Vertices, b)[0]))
	})
	shares := []float64{0.5}
	if samples > 1 {
		shares = floats.Span(make([]float64, samples), 0, 1)
	}
	series := Series{Name: name}
	for _, c := range cells {
		a, b := f.Vertices[f.Mesh.Cells[c][0]][0], f.Vertices[f.Mesh.Cells[c][1]][0]
		for _, share := range shares {
			if a > b {
				share = 1 - share
			}
			series.Add(a+share*(b-a), f.inCell(c, f.Element.Basis(mesh.Barycentric{1 - share, share})))
		}
	}
	return series
}

// Positions returns those of the vertices of a 1D field, ascending and once each.
func (f *Field) Positions() (positions []float64) {
	for _, p := range f.Vertices {
		positions = append(positions, p[0])
	}
	slices.Sort(positions)
	span := positions[len(positions)-1] - positions[0]
	return slices.CompactFunc(positions, func(a, b float64) bool { return math.Abs(a-b) < 1e-12*span })
}

// Trajectories returns the chart of the vertices of a 1D mesh over time.
func Trajectories(title, timeLabel string, times []float64, positions [][]float64) Chart {
	const most = 200
	chart := Chart{Title: title, X: Axis{Label: "x"}, Y: Axis{Label: timeLabel}}
	for v := 0; v < len(positions[0]); v += (len(positions[0]) + most - 1) / most {
		series := Series{Style: Hairline}
		for i, t := range times {
			if v < len(positions[i]) {
				series.Add(positions[i][v], t)
			}
		}
		chart.Series = append(chart.Series, series)
	}
	return chart
}
