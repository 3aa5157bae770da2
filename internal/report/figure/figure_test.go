package figure

import (
	"image"
	"image/color"
	"math"
	"testing"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
)

func TestAPictureShowsTheFieldTheRightWayUp(t *testing.T) {
	m, e := testkit.UnitBox(2, 2), testkit.Must(dg.NewElement(2, 0))
	field := &Field{Mesh: m, Vertices: m.Vertices, Element: e}
	for c := range m.Cells {
		p := m.Centroid(m.Vertices, c)
		field.Coefficients = append(field.Coefficients, math.Floor(2*p[0])*math.Floor(2*p[1]))
	}
	img := Picture{Field: field, Colour: true}.Image()
	size := img.Bounds().Size()
	for place, want := range map[image.Point]int{{size.X * 6 / 10, size.Y / 4}: shadeCount - 1, {size.X / 4, size.Y / 4}: 0, {size.X * 6 / 10, size.Y * 7 / 10}: 0} {
		if got := shades().Index(img.At(place.X, place.Y)); got != want {
			t.Errorf("the shade at %v is %d, want %d", place, got, want)
		}
	}
	testkit.Near(t, "the end of a cut", field.Cut("", mesh.Point{0, 0.7}, mesh.Point{1, 0.7}).Y[1100], 1, 0)
}

func TestChartsTakeAnyData(t *testing.T) {
	for _, values := range [][]float64{nil, {0}, {0, 0}, {-1, math.NaN(), math.Inf(1)}, {1, 1 + 1e-15}, {1e-310, 0}, {1e-290, 1e290}} {
		for _, logarithmic := range []bool{false, true} {
			img := Chart{X: Axis{Log: logarithmic}, Y: Axis{Log: logarithmic}, Series: []Series{{"a", values, values, Marked}}}.Image()
			if color.GrayModel.Convert(img.At(0, 0)) != (color.Gray{255}) {
				t.Errorf("%v: the margin is not blank", values)
			}
		}
	}
}
