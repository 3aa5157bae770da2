package report

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/run"
	"github.com/rtempi/rtempi/internal/text"
	"github.com/rtempi/rtempi/mesh"
)

// Probe is a request for values at points: those in At, those in a File, or Samples along a Line.
type Probe struct {
	run.Quantity
	At         []string
	File, Line string
	Samples    int
}

const maxSamples = 10_000_000

// Write evaluates the solution in a folder, and writes CSV.
func (p *Probe) Write(w io.Writer, folder string, note func(string)) error {
	solution, err := run.OpenSolution(folder)
	if err != nil {
		return err
	}
	if warning := solution.Unfinished(); warning != "" {
		note(warning)
	}
	dim := solution.Mesh.Dim
	points, origin, err := p.points(dim)
	if err != nil {
		return err
	}
	values, inside, err := solution.Values(p.Quantity, points)
	if err != nil {
		return err
	}
	// A line may cross a hole.
	if i := slices.Index(inside, false); i >= 0 && (p.Line == "" || !slices.Contains(inside, true)) {
		low, high := solution.Mesh.Bounds()
		return deck.Invalid("%s: the point %s is outside the mesh or in a hole; the mesh spans %s to %s",
			origin(i), points[i].Format(dim), low.Format(dim), high.Format(dim))
	} else if i >= 0 {
		note("points of the line that lie outside the mesh are left out")
	}
	b := bufio.NewWriter(w)
	_, _ = fmt.Fprintln(b, "x,y,z,"[:2*dim]+p.Name()) // Flush reports the error
	for i, point := range points {
		if inside[i] {
			line := b.AvailableBuffer()
			for _, coordinate := range point[:dim] {
				line = append(strconv.AppendFloat(line, coordinate, 'g', -1, 64), ',')
			}
			_, _ = b.Write(append(strconv.AppendFloat(line, values[i], 'g', -1, 64), '\n'))
		}
	}
	return b.Flush()
}

// points returns the points, and a function that says where each was asked for.
func (p *Probe) points(dim int) (points []mesh.Point, origin func(i int) string, err error) {
	switch {
	case p.Line != "":
		if p.Samples < 2 || p.Samples > maxSamples {
			return nil, nil, deck.Invalid("--samples is %d; give 2 to %d", p.Samples, maxSamples)
		}
		ends, err := parseLine(p.Line, dim)
		return pointsAlong(ends, p.Samples), func(int) string { return "--line " + p.Line }, err
	case len(p.At) == 0:
		data, err := os.ReadFile(p.File)
		if err != nil {
			return nil, nil, deck.Invalid("--points: %w", err)
		}
		listed, err := text.Points(data, dim)
		if err != nil {
			return nil, nil, deck.Invalid("%s: %w", p.File, err)
		}
		for _, point := range listed {
			points = append(points, point.Point)
		}
		return points, func(i int) string { return fmt.Sprintf("%s: line %d", p.File, listed[i].Line) }, nil
	}
	for _, written := range p.At {
		point, ok := parsePoint(written, dim)
		if !ok {
			return nil, nil, deck.Invalid("--at %s: write a point of this %dD mesh as %s, with decimal points", written, dim, "X,Y,Z"[:2*dim-1])
		}
		points = append(points, point)
	}
	return points, func(i int) string { return "--at " + p.At[i] }, nil
}

func parsePoint(written string, dim int) (p mesh.Point, ok bool) {
	coordinates := strings.Split(strings.Trim(written, "()[] "), ",")
	ok = len(coordinates) == dim
	for axis := 0; ok && axis < dim; axis++ {
		p[axis], ok = text.Number(coordinates[axis])
	}
	return p, ok
}

func parseLine(written string, dim int) ([2]mesh.Point, error) {
	first, second, _ := strings.Cut(written, ":")
	a, okA := parsePoint(first, dim)
	b, okB := parsePoint(second, dim)
	if !okA || !okB {
		form := "X,Y,Z"[:2*dim-1]
		return [2]mesh.Point{}, deck.Invalid("--line %s: write a line in this %dD mesh as %s:%s", written, dim, form, form)
	}
	return [2]mesh.Point{a, b}, nil
}

// pointsAlong returns evenly spaced points from one end of a line to the other.
func pointsAlong(ends [2]mesh.Point, count int) []mesh.Point {
	points := make([]mesh.Point, count)
	for i := range points {
		for axis := range 3 {
			exact := (float64(count-1-i)*ends[0][axis] + float64(i)*ends[1][axis]) / float64(count-1)
			points[i][axis] = text.AsWritten(exact)
		}
	}
	return points
}
