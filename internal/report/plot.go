package report

import (
	"cmp"
	"fmt"
	"image"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/report/figure"
	"github.com/rtempi/rtempi/internal/run"
	"github.com/rtempi/rtempi/internal/text"
	"github.com/rtempi/rtempi/mesh"
)

// Plot is a request for the pictures and the page of a folder of results.
type Plot struct {
	run.Quantity
	Log, NoMesh bool
	// Slice picks the plane in 3D, as "z=0.5". Lines are cuts, as "A:B". Both default to the brightest cell's.
	Slice string
	Lines []string
}

// picture is a file with its caption.
type picture struct {
	Name, Caption string
	data          []byte
}

// plotter makes the pictures of one request.
type plotter struct {
	*Plot
	*Results
	field    *figure.Field
	plane    figure.Plane
	pictures []picture
}

// Write writes the pictures and the page into the folder of the results, and returns their paths.
func (p *Plot) Write(folder string, note func(string)) (paths []string, err error) {
	maker := &plotter{Plot: p}
	if maker.Results, err = OpenResults(folder); err != nil {
		return nil, err
	}
	if warning := maker.Unfinished(); warning != "" {
		note(warning)
	}
	if maker.field, err = maker.Field(p.Quantity); err != nil {
		return nil, err
	}
	for _, step := range []func() error{maker.choosePlane, maker.drawField, maker.drawCuts, maker.drawFrames, maker.drawBalance} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	plots := filepath.Join(maker.Folder, run.PlotFolder)
	if err := os.MkdirAll(plots, 0o777); err != nil {
		return nil, err
	}
	for _, picture := range maker.pictures {
		paths = append(paths, filepath.Join(plots, picture.Name))
		if err := WriteFile(paths[len(paths)-1], picture.data); err != nil {
			return nil, err
		}
	}
	page := filepath.Join(maker.Folder, run.ReportFile)
	return append(paths, page), run.ReplaceFile(page, maker.writePage)
}

// WriteFile replaces a file whole.
func WriteFile(path string, data []byte) error {
	return run.ReplaceFile(path, func(w io.Writer) error { _, err := w.Write(data); return err })
}

func (p *plotter) add(name, caption string, img image.Image) error {
	data, err := figure.PNG(img)
	p.pictures = append(p.pictures, picture{name, caption, data})
	return err
}

// brightest returns the centroid of the cell with the largest mean.
func (p *plotter) brightest() mesh.Point {
	best, n := 0, p.Element.Size()
	for c := range p.Mesh.Cells {
		if p.field.Coefficients[c*n] > p.field.Coefficients[best*n] {
			best = c
		}
	}
	return p.Mesh.Centroid(p.Vertices, best)
}

func (p *plotter) choosePlane() error {
	p.plane = figure.Plane{Axis: 2, Value: p.brightest()[2]}
	if p.Slice == "" {
		return nil
	}
	name, written, _ := strings.Cut(strings.ToLower(p.Slice), "=")
	value, ok := text.Number(written)
	p.plane = figure.Plane{Axis: slices.Index([]string{"x", "y", "z"}, strings.TrimSpace(name)), Value: value}
	if !ok || p.plane.Axis < 0 || p.Mesh.Dim != 3 {
		return deck.Invalid("--slice %s: a slice needs a 3D mesh, and is written as z=0.5", p.Slice)
	}
	low, high := p.Mesh.Bounds()
	first, last := low[p.plane.Axis], high[p.plane.Axis]
	if value < first || value > last {
		return deck.Invalid("--slice %s: the mesh spans %g to %g along that axis", p.Slice, first, last)
	}
	// A plane on the lower wall has no vertex below it, and would cut no edge.
	p.plane.Value = max(value, first+1e-9*(last-first))
	return nil
}

func (p *plotter) label(q run.Quantity) string {
	label := "mean intensity"
	if q.Direction > 0 {
		label = fmt.Sprintf("intensity in direction %d", q.Direction)
	}
	if q.Group > 0 {
		label += fmt.Sprintf(", group %d", q.Group)
	}
	return label
}

// title gives the time, if there is one, and the plane.
func (p *plotter) title(when string) string {
	if p.Mesh.Dim == 3 {
		when = strings.TrimPrefix(fmt.Sprintf("%s, %c = %.4g", when, "xyz"[p.plane.Axis], math.Round(p.plane.Value*1e6)/1e6), ", ")
	}
	return when
}

func (p *plotter) finalTitle() string {
	if p.Time > 0 {
		return p.title(fmt.Sprintf("t = %g", p.Time))
	}
	return p.title("")
}

func (p *plotter) drawField() error {
	picture := figure.Picture{
		Field: p.field, Title: p.finalTitle(), Values: figure.Axis{Label: p.label(p.Quantity), Log: p.Log},
		Plane: p.plane, Colour: true, Edges: !p.NoMesh,
	}
	if err := p.add("field.png", "The "+p.label(p.Quantity)+" at the end of the run.", picture.Image()); err != nil || p.Mesh.Dim == 1 {
		return err
	}
	picture.Colour, picture.Edges = false, true
	caption := "The mesh."
	if last := len(p.Frames) - 1; last >= 0 && (p.Frames[last].Time == p.Time || p.Time == 0) {
		frame, err := p.Frame(last, 0)
		if err != nil {
			return err
		}
		picture.Field, caption = frame, "The mesh, with a dot on each cell that the limiter acted on."
	}
	return p.add("mesh.png", caption, picture.Image())
}

func (p *plotter) drawCuts() error {
	var lines [][2]mesh.Point
	for _, written := range p.Lines {
		line, err := parseLine(written, p.Mesh.Dim)
		if err != nil {
			return err
		}
		lines = append(lines, line)
	}
	low, high := p.Mesh.Bounds()
	brightest := p.brightest()
	for axis := 0; len(p.Lines) == 0 && axis < p.Mesh.Dim && p.Mesh.Dim > 1; axis++ {
		line := [2]mesh.Point{brightest, brightest}
		line[0][axis], line[1][axis] = low[axis], high[axis]
		lines = append(lines, line)
	}
	if len(lines) == 0 {
		return nil
	}
	var charts []image.Image
	for _, line := range lines {
		axis := figure.LongestAxis(line[1].Sub(line[0]))
		charts = append(charts, figure.Chart{
			Title: line[0].Format(p.Mesh.Dim) + " to " + line[1].Format(p.Mesh.Dim),
			X:     figure.Axis{Label: "xyz"[axis:][:1]}, Y: figure.Axis{Label: p.label(p.Quantity), Log: p.Log},
			Series: []figure.Series{p.floored(p.field.Cut("", line[0], line[1]))},
		}.Image())
	}
	return p.add("cuts.png", "Cuts through the field.", figure.Grid(2, charts...))
}

// floored hides what lies far below the peak, on a logarithmic scale.
func (p *plotter) floored(series figure.Series) figure.Series {
	low, high := p.field.Range()
	scale := figure.Scale("", low, high, p.Log)
	for i, value := range series.Y {
		if scale.Log && value < scale.Low {
			series.Y[i] = math.NaN()
		}
	}
	return series
}

const animationFrames = 40

func (p *plotter) drawFrames() error {
	if len(p.Frames) < 2 {
		return nil
	}
	if p.Mesh.Dim == 1 {
		chart, err := p.Trajectories("Mesh trajectories")
		if err != nil {
			return err
		}
		if err := p.add("trajectories.png", "The path of each vertex.", chart.Image()); err != nil {
			return err
		}
	}
	// The frames are read twice, so that they share a scale without all being in memory.
	low, high := math.Inf(1), math.Inf(-1)
	chosen := p.spreadFrames(animationFrames)
	for _, i := range chosen {
		field, err := p.Frame(i, p.Group)
		if err != nil {
			return err
		}
		least, most := field.Range()
		low, high = min(low, least), max(high, most)
	}
	var animation figure.Animation
	for _, i := range chosen {
		field, err := p.Frame(i, p.Group)
		if err != nil {
			return err
		}
		field.Marked = nil
		animation.Add(figure.Picture{
			Field: field, Title: p.title(fmt.Sprintf("%s = %.4g", p.timeLabel(), p.Frames[i].Time)),
			Values: figure.Scale(p.label(run.Quantity{Group: p.Group}), low, high, p.Log), Plane: p.plane, Colour: true, Edges: !p.NoMesh,
		}.Image())
	}
	data, err := animation.GIF()
	p.pictures = append(p.pictures, picture{"animation.gif", "The mean intensity and the mesh over the run.", data})
	return err
}

func (p *plotter) drawBalance() error {
	history, err := p.history()
	if err != nil || len(history["step"]) == 0 || p.IsRemapStudy() {
		return err
	}
	x, across, style := history["time"], figure.Axis{Label: "t"}, figure.Line
	if p.Time == 0 {
		x, across, style = history["step"], figure.Axis{Label: "mesh"}, figure.Marked
	}
	chart := func(title string, y figure.Axis, columns ...string) image.Image {
		c := figure.Chart{Title: title, X: across, Y: y}
		for _, name := range columns {
			if len(history[name]) == len(x) {
				c.Series = append(c.Series, figure.Series{Name: strings.ReplaceAll(name, "_", " "), X: x, Y: history[name], Style: style})
			}
		}
		return c.Image()
	}
	for _, name := range []string{"balance_error", "remap_mass_error"} {
		for i, value := range history[name] {
			history[name][i] = cmp.Or(value, 1e-17)
		}
	}
	return p.add("balance.png", "The terms of the photon balance, and how closely they add up. An error of 0 is drawn at 1e-17.", figure.Grid(2,
		chart("Balance", figure.Axis{Label: "photons per unit time"}, "source", "inflow", "absorption", "outflow"),
		chart("Conservation", figure.Axis{Label: "relative error", Log: true}, "balance_error", "remap_mass_error")))
}
