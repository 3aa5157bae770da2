package figure

import (
	"image"
	"image/color"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
)

// Plane is the slice of a 3D mesh at which one coordinate has a value.
type Plane struct {
	Axis  int
	Value float64
}

// Picture shows a field: as a curve in 1D, and in colour in 2D or on a plane in 3D.
type Picture struct {
	*Field
	Title string
	// Values is the axis of the field's values.
	Values Axis
	Plane  Plane
	// Colour and Edges say what to draw. Marked cells get a dot.
	Colour, Edges bool
}

// logDecades is how far below its maximum a logarithmic scale reaches.
const logDecades = 8

// Scale returns the axis for values from low to high.
func Scale(label string, low, high float64, logarithmic bool) Axis {
	if logarithmic && high > 1e-280 {
		return Axis{label, true, min(max(low, high*math.Pow10(-logDecades)), high/10), high}
	}
	if low > 0 && low < high/100 {
		low = 0
	}
	if size := max(math.Abs(low), math.Abs(high)); high-low <= 1e-5*size || size < 1e-280 {
		if size < 1e-280 {
			size = 0.5
		}
		return Axis{Label: label, Low: min(2*low, 0), High: 2 * size}
	}
	return Axis{Label: label, Low: low, High: high}
}

// shadeCount leaves a GIF some colours for greys.
const shadeCount = 220

func shades() color.Palette {
	colours := moreland.ExtendedBlackBody()
	colours.SetMax(1)
	var palette color.Palette
	for i := range shadeCount {
		// The ends are left out, so that lines show on the darkest shade and the page around the lightest.
		c, _ := colours.At(0.06 + 0.9*float64(i)/(shadeCount-1)) // within the range
		palette = append(palette, c)
	}
	return palette
}

func (a Axis) shade(value float64) int {
	share := (value - a.Low) / (a.High - a.Low)
	if a.Log {
		share = math.Log(max(value, a.Low)/a.Low) / math.Log(a.High/a.Low)
	}
	return int(min(max(share, 0), 1) * (shadeCount - 0.5))
}

// Image draws the picture.
func (p Picture) Image() image.Image {
	if p.Values.High <= p.Values.Low {
		low, high := p.Range()
		p.Values = Scale(p.Values.Label, low, high, p.Values.Log)
	}
	if p.Mesh.Dim == 1 {
		return p.curve().Image()
	}
	if p.Mesh.Dim == 2 {
		p.Plane = Plane{Axis: 2}
	}
	s := surface{p, slices.Delete([]int{0, 1, 2}, p.Plane.Axis, p.Plane.Axis+1)}
	low, high := p.Mesh.Bounds()
	main := newPlot(p.Title, "xyz"[s.axes[0]:][:1], "xyz"[s.axes[1]:][:1])
	main.Add(s)
	main.X.Min, main.X.Max, main.Y.Min, main.Y.Max = low[s.axes[0]], high[s.axes[0]], low[s.axes[1]], high[s.axes[1]]

	// Lengths are to scale, unless the domain is a very thin strip.
	const side, barWidth, gap = 5 * vg.Inch, 0.95 * vg.Inch, 0.15 * vg.Inch
	aspect := vg.Length(min(max((main.Y.Max-main.Y.Min)/(main.X.Max-main.X.Min), 0.15), 4))
	size := vg.Point{X: side / max(aspect, 1), Y: side * min(aspect, 1)}
	var frame vg.Point
	render(side, side, func(c draw.Canvas) { frame = c.Size().Sub(main.DataCanvas(c).Size()) })
	size = size.Add(frame).Add(vg.Point{X: 2*margin + barWidth + gap, Y: 2 * margin})
	return render(size.X, size.Y, func(c draw.Canvas) {
		left := draw.Crop(c, 0, -barWidth-gap, 0, 0)
		main.Draw(left)
		if p.Colour {
			bar, data := newPlot("", "", p.Values.Label), main.DataCanvas(left)
			bar.Add(colourBar{})
			bar.HideX()
			bar.X.Min, bar.X.Max, bar.X.Padding = 0, 1, 0
			p.Values.apply(&bar.Y)
			bar.Draw(draw.Crop(c, c.Size().X-barWidth, 0, data.Min.Y-c.Min.Y, data.Max.Y-c.Max.Y))
		}
	})
}

func (p Picture) curve() Chart {
	values := p.Values
	if !values.Log {
		values.Low, values.High = values.Low-(values.High-values.Low)/30, values.High+(values.High-values.Low)/30
	}
	chart := Chart{Title: p.Title, X: Axis{Label: "x"}, Y: values, Series: []Series{p.Profile("", 2+min(4000/len(p.Mesh.Cells), 10))}}
	if p.Edges {
		vertices := Series{Name: "vertices", Style: Dots, X: p.Positions()}
		vertices.Y = slices.Repeat([]float64{values.Low}, len(vertices.X))
		chart.Series = append(chart.Series, vertices)
	}
	return chart
}

type colourBar struct{}

func (colourBar) Plot(c draw.Canvas, _ *plot.Plot) {
	img := image.NewRGBA(image.Rect(0, 0, 8, shadeCount))
	for i, shade := range shades() {
		for x := range 8 {
			img.Set(x, shadeCount-1-i, shade)
		}
	}
	c.Max.X = min(c.Max.X, c.Min.X+14)
	c.DrawImage(c.Rectangle, img)
}

// surface draws a picture over two axes.
type surface struct {
	Picture
	axes []int
}

func (s surface) Plot(c draw.Canvas, p *plot.Plot) {
	ink := color.Gray{40}
	if s.Colour {
		c.DrawImage(c.Rectangle, s.paint(c.Size(), p))
		ink = color.Gray{150}
	}
	toX, toY := p.Transforms(&c)
	project := func(point mesh.Point) vg.Point { return vg.Point{X: toX(point[s.axes[0]]), Y: toY(point[s.axes[1]])} }
	if s.Edges {
		edges := s.edges()
		// The more lines, the thinner, so that they do not hide the field.
		style := draw.LineStyle{Color: ink, Width: vg.Length(min(18/math.Sqrt(float64(len(edges))), 0.6))}
		c.SetLineStyle(style)
		for batch := range slices.Chunk(edges, 2000) {
			var path vg.Path
			for _, edge := range batch {
				path.Move(project(edge[0]))
				path.Line(project(edge[1]))
			}
			c.Stroke(path)
		}
	}
	dot := draw.GlyphStyle{Color: seriesColours[5], Radius: vg.Length(min(60/math.Sqrt(float64(len(s.Mesh.Cells))), 2)), Shape: draw.CircleGlyph{}}
	for _, cell := range s.Marked {
		if s.Mesh.Dim == 2 || len(s.crossings(cell)) > 0 {
			c.DrawGlyph(dot, project(s.Mesh.Centroid(s.Vertices, cell)))
		}
	}
}

// paint evaluates the field at each pixel.
func (s surface) paint(size vg.Point, p *plot.Plot) image.Image {
	width, height, palette := int(size.X.Dots(dotsPerInch)), int(size.Y.Dots(dotsPerInch)), shades()
	img := image.NewRGBA(image.Rect(0, 0, width, height))
	s.At(mesh.Point{}) // builds the locator before the goroutines share it
	parallel.For(runtime.GOMAXPROCS(0), height, 1, func(_, row, _ int) {
		var point mesh.Point
		point[s.Plane.Axis], point[s.axes[1]] = s.Plane.Value, p.Y.Max-(float64(row)+0.5)/float64(height)*(p.Y.Max-p.Y.Min)
		for column := range width {
			point[s.axes[0]] = p.X.Min + (float64(column)+0.5)/float64(width)*(p.X.Max-p.X.Min)
			if value := s.At(point); !math.IsNaN(value) {
				img.Set(column, row, palette[s.Values.shade(value)])
			}
		}
	})
	return img
}

// edges returns those of the triangles, or the lines in which the plane cuts the faces of tetrahedra.
func (s surface) edges() (edges [][2]mesh.Point) {
	for c := range s.Mesh.Cells {
		if s.Mesh.Dim == 3 {
			edges = append(edges, s.crossings(c)...)
			continue
		}
		corners := s.Mesh.Corners(c)
		for k, v := range corners {
			edges = append(edges, [2]mesh.Point{s.Vertices[v], s.Vertices[corners[(k+1)%3]]})
		}
	}
	return edges
}

func (s surface) crossings(c int) (lines [][2]mesh.Point) {
	for f := range 4 {
		var ends []mesh.Point
		face := s.Mesh.Face(c, f)
		for k, v := range face {
			a, b := s.Vertices[v], s.Vertices[face[(k+1)%3]]
			if ha, hb := a[s.Plane.Axis]-s.Plane.Value, b[s.Plane.Axis]-s.Plane.Value; (ha < 0) != (hb < 0) {
				ends = append(ends, a.Add(b.Sub(a).Scale(ha/(ha-hb))))
			}
		}
		if len(ends) == 2 {
			lines = append(lines, [2]mesh.Point(ends))
		}
	}
	return lines
}
