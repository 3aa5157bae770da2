// Package figure draws charts and DG fields as images.
package figure

import (
	"bytes"
	"image"
	"image/color"
	imagedraw "image/draw"
	"image/gif"
	"image/png"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

const (
	dotsPerInch = 120
	margin      = 8 // points
)

func newPlot(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.Padding = 4
	for _, style := range []*text.Style{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &p.Legend.TextStyle, &p.Title.TextStyle} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 10}
	}
	p.Title.TextStyle.Font.Size = 12
	p.X.Tick.Marker, p.Y.Tick.Marker = shortTicks{plot.DefaultTicks{}}, shortTicks{plot.DefaultTicks{}}
	return p
}

// shortTicks labels ticks with as few digits as their values need.
type shortTicks struct{ plot.Ticker }

func (s shortTicks) Ticks(low, high float64) []plot.Tick {
	ticks := s.Ticker.Ticks(low, high)
	for i, tick := range ticks {
		if tick.Label != "" {
			ticks[i].Label = strconv.FormatFloat(tick.Value, 'g', 6, 64)
		}
	}
	return ticks
}

func render(width, height vg.Length, paint func(c draw.Canvas)) image.Image {
	canvas := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))
	paint(draw.Crop(draw.New(canvas), margin, -margin, margin, -margin))
	return canvas.Image()
}

// Grid lays images out in rows of the given length.
func Grid(columns int, images ...image.Image) image.Image {
	var cell image.Point
	for _, img := range images {
		cell = image.Pt(max(cell.X, img.Bounds().Dx()), max(cell.Y, img.Bounds().Dy()))
	}
	sheet := image.NewRGBA(image.Rect(0, 0, min(columns, len(images))*cell.X, (len(images)+columns-1)/columns*cell.Y))
	imagedraw.Draw(sheet, sheet.Rect, image.White, image.Point{}, imagedraw.Src)
	for i, img := range images {
		imagedraw.Draw(sheet, img.Bounds().Add(image.Pt(i%columns*cell.X, i/columns*cell.Y)), img, image.Point{}, imagedraw.Src)
	}
	return sheet
}

// PNG returns the file of an image.
func PNG(img image.Image) ([]byte, error) {
	var b bytes.Buffer
	err := png.Encode(&b, img)
	return b.Bytes(), err
}

// Animation collects images of one size for a GIF.
type Animation struct {
	gif     gif.GIF
	palette color.Palette
	nearest map[color.RGBA]uint8
}

// Add appends a frame.
func (a *Animation) Add(img image.Image) {
	if a.palette == nil {
		a.palette, a.nearest = append(shades(), seriesColours[0]), map[color.RGBA]uint8{}
		for level := 0; len(a.palette) < 256; level += 8 {
			a.palette = append(a.palette, color.Gray{uint8(min(level, 255))})
		}
	}
	frame := image.NewPaletted(img.Bounds(), a.palette)
	for y := range frame.Rect.Dy() {
		for x := range frame.Rect.Dx() {
			r, g, b, _ := img.At(x, y).RGBA()
			// Six bits a channel keep the table of nearest colours small.
			c := color.RGBA{uint8(r>>8) | 3, uint8(g>>8) | 3, uint8(b>>8) | 3, 255}
			index, known := a.nearest[c]
			if !known {
				index = uint8(a.palette.Index(c))
				a.nearest[c] = index
			}
			frame.SetColorIndex(x, y, index)
		}
	}
	const hundredths = 20
	a.gif.Image, a.gif.Delay = append(a.gif.Image, frame), append(a.gif.Delay, hundredths)
}

// GIF returns the file of the animation, which rests on its last frame before it repeats.
func (a *Animation) GIF() ([]byte, error) {
	a.gif.Delay[len(a.gif.Delay)-1] = 150
	var b bytes.Buffer
	err := gif.EncodeAll(&b, &a.gif)
	return b.Bytes(), err
}
