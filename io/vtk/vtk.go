// Package vtk writes DG fields as compressed VTK XML files, which ParaView and VisIt read.
//
// Each cell is a Lagrange cell of the field's degree with nodes of its own, so the picture shows the
// polynomials and their jumps exactly.
package vtk

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/klauspost/compress/zlib"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
)

// Piece is the first Cells cells of a mesh at some positions, with data on them.
type Piece struct {
	Mesh     *mesh.Mesh
	Vertices []mesh.Point
	Cells    int
	Element  *dg.Element
	Fields   []Field
	Labels   []Label
}

// Field is a scalar, with one component, or a vector, with three.
type Field struct {
	Name       string
	Components int
	// Append appends the coefficients of a component in a cell, or nothing if it is 0. Several
	// goroutines call it at once.
	Append func(dst []float64, cell, component int) []float64
}

// Label is a whole number for each cell.
type Label struct {
	Name string
	Of   func(cell int) int32
}

func escape(s string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(s)) // a strings.Builder does not fail
	return b.String()
}

const fileStart = `<?xml version="1.0"?>
<VTKFile type="%s" version="2.2" byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">
`

type section struct {
	tag, attributes string
	arrays          []array
}

func (p *Piece) nodes() [2][]mesh.Barycentric {
	order := max(p.Element.Degree(), 1)
	return [2][]mesh.Barycentric{lagrangeNodes(p.Mesh.Dim, order, false), lagrangeNodes(p.Mesh.Dim, order, true)}
}

// orientation picks from what nodes returns.
func (p *Piece) orientation(c int) int {
	if isMirrored(p.Mesh, p.Vertices, c) {
		return 1
	}
	return 0
}

func appendNumber(dst []byte, value float64) []byte {
	return binary.LittleEndian.AppendUint64(dst, math.Float64bits(value))
}

func eachCell(fill func(dst []byte, c int) []byte) func(dst []byte, lo, hi int) []byte {
	return func(dst []byte, lo, hi int) []byte {
		for c := lo; c < hi; c++ {
			dst = fill(dst, c)
		}
		return dst
	}
}

func (p *Piece) sections() []section {
	nodes := p.nodes()
	count := len(nodes[0])
	points := array{"points", "Float64", 3, 24 * count, eachCell(func(dst []byte, c int) []byte {
		var positions [35]mesh.Point
		p.Mesh.Positions(positions[:], p.Vertices, c, nodes[p.orientation(c)])
		for _, position := range positions[:count] {
			dst = appendNumber(appendNumber(appendNumber(dst, position[0]), position[1]), position[2])
		}
		return dst
	})}
	fields, labels := section{tag: "PointData"}, section{tag: "CellData"}
	for _, field := range p.Fields {
		fields.attributes = cmp.Or(fields.attributes, ` Scalars="`+escape(field.Name)+`"`)
		fields.arrays = append(fields.arrays, p.fieldArray(field, nodes))
	}
	for _, label := range p.Labels {
		labels.arrays = append(labels.arrays, array{label.Name, "Int32", 1, 4, eachCell(func(dst []byte, c int) []byte {
			return binary.LittleEndian.AppendUint32(dst, uint32(label.Of(c)))
		})})
	}
	return []section{fields, labels, {tag: "Points", arrays: []array{points}}, {tag: "Cells", arrays: []array{
		{"connectivity", "Int64", 1, 8 * count, eachCell(func(dst []byte, c int) []byte {
			for node := range count {
				dst = binary.LittleEndian.AppendUint64(dst, uint64(c*count+node))
			}
			return dst
		})},
		{"offsets", "Int64", 1, 8, eachCell(func(dst []byte, c int) []byte { return binary.LittleEndian.AppendUint64(dst, uint64((c+1)*count)) })},
		{"types", "UInt8", 1, 1, eachCell(func(dst []byte, _ int) []byte { return append(dst, cellTypes[p.Mesh.Dim]) })},
	}}}
}

func (p *Piece) fieldArray(field Field, nodes [2][]mesh.Barycentric) array {
	bases, n := [2][]float64{p.Element.Basis(nodes[0]...), p.Element.Basis(nodes[1]...)}, p.Element.Size()
	return array{field.Name, "Float64", field.Components, 8 * field.Components * len(nodes[0]), func(dst []byte, lo, hi int) []byte {
		coefficients := make([][]float64, field.Components)
		for c := lo; c < hi; c++ {
			for k := range coefficients {
				coefficients[k] = field.Append(coefficients[k][:0], c, k)
			}
			for basis := bases[p.orientation(c)]; len(basis) > 0; basis = basis[n:] {
				for _, component := range coefficients {
					value := 0.0
					for i, coefficient := range component {
						value += coefficient * basis[i]
					}
					dst = appendNumber(dst, value)
				}
			}
		}
		return dst
	}}
}

// Write writes the piece as a .vtu file, compressing on the given number of threads.
func (p *Piece) Write(w io.Writer, threads int) error {
	compressors := make([]*zlib.Writer, parallel.Workers(threads))
	for i := range compressors {
		compressors[i], _ = zlib.NewWriterLevel(nil, zlib.BestSpeed) // fails only for an unknown level
	}
	b := bufio.NewWriterSize(w, 1<<16)
	_, _ = fmt.Fprintf(b, fileStart+"<UnstructuredGrid>\n<Piece NumberOfPoints=\"%d\" NumberOfCells=\"%d\">\n",
		"UnstructuredGrid", p.Cells*len(p.nodes()[0]), p.Cells)
	for _, s := range p.sections() {
		_, _ = fmt.Fprintf(b, "<%s%s>\n", s.tag, s.attributes)
		for i := range s.arrays {
			s.arrays[i].write(b, p.Cells, compressors)
		}
		_, _ = fmt.Fprintf(b, "</%s>\n", s.tag)
	}
	_, _ = b.WriteString("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
	return b.Flush()
}

// WriteIndex writes a .pvtu file that joins the .vtu files of pieces like this one.
func (p *Piece) WriteIndex(w io.Writer, files []string) error {
	var b strings.Builder
	fmt.Fprintf(&b, fileStart+"<PUnstructuredGrid GhostLevel=\"0\">\n", "PUnstructuredGrid")
	for _, s := range p.sections()[:3] {
		fmt.Fprintf(&b, "<P%s%s>\n", s.tag, s.attributes)
		for i := range s.arrays {
			fmt.Fprintf(&b, "<PDataArray %s/>\n", s.arrays[i].attributes())
		}
		fmt.Fprintf(&b, "</P%s>\n", s.tag)
	}
	for _, file := range files {
		fmt.Fprintf(&b, "<Piece Source=\"%s\"/>\n", escape(file))
	}
	_, err := io.WriteString(w, b.String()+"</PUnstructuredGrid>\n</VTKFile>\n")
	return err
}

// Frame is a file of a time series.
type Frame struct {
	Time float64 `xml:"timestep,attr"`
	File string  `xml:"file,attr"`
}

// WriteSeries writes a .pvd file.
func WriteSeries(w io.Writer, frames []Frame) error {
	var b strings.Builder
	b.WriteString("<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n")
	for _, frame := range frames {
		fmt.Fprintf(&b, "<DataSet timestep=\"%v\" part=\"0\" file=\"%s\"/>\n", frame.Time, escape(frame.File))
	}
	_, err := io.WriteString(w, b.String()+"</Collection>\n</VTKFile>\n")
	return err
}
