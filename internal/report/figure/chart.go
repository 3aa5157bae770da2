package figure

import (
	"image"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Style is how a series is drawn.
type Style int

// The styles.
const (
	Line Style = iota
	Dashed
	Marked // a line with a mark at each point
	Dots
	Hairline // thin and grey, for many lines of one kind
)

// Series is a curve. It breaks where a value is NaN, or is not positive on a logarithmic axis.
type Series struct {
	// Name is shown in the legend, unless it is empty.
	Name  string
	X, Y  []float64
	Style Style
}

// Add appends a point.
func (s *Series) Add(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

// Axis describes one. Its range follows from the data unless High is above Low.
type Axis struct {
	Label     string
	Log       bool
	Low, High float64
}

// Chart is some curves over the same axes.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// seriesColours are Okabe and Ito's, which stay apart for colour-blind readers.
var seriesColours = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

var marks = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{}}

func (a Axis) shows(value float64) bool { return math.Abs(value) < 1e300 && (value > 1e-300 || !a.Log) }

// Image draws the chart, with its legend below.
func (c Chart) Image() image.Image {
	p := newPlot(c.Title, c.X.Label, c.Y.Label)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{228}, color.Gray{228}
	p.Add(grid)
	legends, named := [2]plot.Legend{p.Legend, p.Legend}, 0
	for i, series := range c.Series {
		if thumbnails := c.add(p, series, i); series.Name != "" {
			legends[named%2].Add(series.Name, thumbnails...)
			named++
		}
	}
	c.X.apply(&p.X)
	c.Y.apply(&p.Y)
	const width, height, rowHeight = 5.6 * vg.Inch, 4.4 * vg.Inch, 14
	legendHeight := vg.Length((named + 1) / 2 * rowHeight)
	return render(width, height, func(canvas draw.Canvas) {
		p.Draw(draw.Crop(canvas, 0, -margin, legendHeight+margin/2, 0))
		for column, legend := range legends {
			legend.Left, legend.Top, legend.XOffs = true, true, 30+vg.Length(column)*(width/2-20)
			legend.Padding = 2
			legend.Draw(draw.Crop(canvas, 0, 0, 0, legendHeight-canvas.Size().Y))
		}
	})
}

func (c Chart) add(p *plot.Plot, series Series, index int) (thumbnails []plot.Thumbnailer) {
	colour := seriesColours[index%len(seriesColours)]
	line := plotter.Line{LineStyle: draw.LineStyle{Color: colour, Width: 1.3}}
	scatter := plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: colour, Radius: 2.5, Shape: marks[index%len(marks)]}}
	switch series.Style {
	case Dashed:
		line.Dashes = []vg.Length{5, 3}
	case Hairline:
		line.Color, line.Width = color.Gray{60}, 0.4
	case Dots:
		scatter.Radius = 1.8
	case Line, Marked:
	}
	pieces := []plotter.XYs{nil}
	for i, x := range series.X {
		if last := len(pieces) - 1; c.X.shows(x) && c.Y.shows(series.Y[i]) {
			pieces[last] = append(pieces[last], plotter.XY{X: x, Y: series.Y[i]})
		} else if len(pieces[last]) > 0 {
			pieces = append(pieces, nil)
		}
	}
	hasMarks := series.Style == Marked || series.Style == Dots
	for _, piece := range pieces {
		line.XYs, scatter.XYs = piece, piece
		if len(piece) > 1 && series.Style != Dots {
			p.Add(new(line))
		}
		if len(piece) == 1 || len(piece) > 0 && hasMarks {
			p.Add(new(scatter))
		}
	}
	if series.Style != Dots {
		thumbnails = append(thumbnails, &line)
	}
	if hasMarks {
		thumbnails = append(thumbnails, &scatter)
	}
	return thumbnails
}

// apply sets the scale and range of a plot's axis, which must not be empty or too thin to label.
func (a Axis) apply(axis *plot.Axis) {
	if a.High > a.Low {
		axis.Min, axis.Max = a.Low, a.High
	}
	if axis.Min > axis.Max {
		axis.Min, axis.Max = 1, 1
	}
	if size := max(math.Abs(axis.Min), math.Abs(axis.Max)); axis.Max-axis.Min <= 1e-5*size || size < 1e-290 {
		if size < 1e-290 && !a.Log {
			size = 1
		}
		axis.Min, axis.Max = axis.Min-size/10, axis.Max+size/10
	}
	if a.Log {
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
	}
}

// logTicks labels at most about eight decades, and 2 and 5 too within a short range.
func logTicks(low, high float64) (ticks []plot.Tick) {
	decades := math.Log10(high) - math.Log10(low)
	if decades < 0.5 {
		return shortTicks{plot.DefaultTicks{}}.Ticks(low, high)
	}
	stride := int(decades/8) + 1
	for exponent := int(math.Floor(math.Log10(low))); math.Pow10(exponent) <= high; exponent++ {
		for digit := 1; digit < 10 && (digit == 1 || stride == 1); digit++ {
			tick := plot.Tick{Value: float64(digit) * math.Pow10(exponent)}
			if digit == 1 && exponent%stride == 0 || decades < 2.2 && (digit == 2 || digit == 5) {
				tick.Label = strconv.FormatFloat(tick.Value, 'g', 5, 64)
			}
			if tick.Value >= low && tick.Value <= high {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}
