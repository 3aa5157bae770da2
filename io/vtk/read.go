package vtk

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/zlib"
	"gonum.org/v1/gonum/mat"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/mesh"
)

// Grid is the contents of a .vtu or .pvtu file that this package wrote.
type Grid struct {
	// Mesh has vertices of its own for each cell. Element has at least degree 1.
	Mesh    *mesh.Mesh
	Element *dg.Element
	// Scalars holds coefficients as [cell][basis function], and Labels a number for each cell.
	Scalars map[string][]float64
	Labels  map[string][]int32
}

type xmlArray struct {
	Name       string `xml:"Name,attr"`
	Components int    `xml:"NumberOfComponents,attr"`
	Data       string `xml:",chardata"`
}

type xmlFile struct {
	Frames []Frame `xml:"Collection>DataSet"`
	Pieces []struct {
		Source string `xml:"Source,attr"`
	} `xml:"PUnstructuredGrid>Piece"`
	Fields   []xmlArray `xml:"UnstructuredGrid>Piece>PointData>DataArray"`
	Labels   []xmlArray `xml:"UnstructuredGrid>Piece>CellData>DataArray"`
	Points   []xmlArray `xml:"UnstructuredGrid>Piece>Points>DataArray"`
	Topology []xmlArray `xml:"UnstructuredGrid>Piece>Cells>DataArray"`
}

func readXML(path string) (*xmlFile, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	file := &xmlFile{}
	if err := xml.Unmarshal(data, file); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return file, nil
}

// ReadSeries reads a .pvd file. The files of its frames are relative to it.
func ReadSeries(path string) ([]Frame, error) {
	file, err := readXML(path)
	if err != nil {
		return nil, err
	}
	return file.Frames, nil
}

// Read reads a .vtu file, or all pieces of a .pvtu file.
func Read(path string) (*Grid, error) {
	index, err := readXML(path)
	if err != nil {
		return nil, err
	}
	arrays := map[string][]byte{}
	err = index.appendTo(arrays)
	for _, piece := range index.Pieces {
		file, readErr := readXML(filepath.Join(filepath.Dir(path), piece.Source))
		if readErr != nil {
			return nil, readErr
		}
		err = errors.Join(err, file.appendTo(arrays))
	}
	var grid *Grid
	if err == nil {
		grid, err = gridOf(arrays)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return grid, nil
}

// Prefixes keep the names of the kinds of array apart.
const (
	scalarPrefix = "scalar "
	labelPrefix  = "label "
)

func (f *xmlFile) appendTo(arrays map[string][]byte) (err error) {
	for prefix, list := range map[string][]xmlArray{scalarPrefix: f.Fields, labelPrefix: f.Labels, "": slices.Concat(f.Points, f.Topology)} {
		for _, a := range list {
			if prefix == scalarPrefix && a.Components > 1 || a.Name == "connectivity" || a.Name == "offsets" {
				continue
			}
			if arrays[prefix+a.Name], err = appendDecoded(arrays[prefix+a.Name], a.Data); err != nil {
				return fmt.Errorf("the array %s is damaged: %w", a.Name, err)
			}
		}
	}
	return nil
}

// appendDecoded undoes array.write.
func appendDecoded(dst []byte, data string) ([]byte, error) {
	start, err := base64.StdEncoding.DecodeString(data[:min(len(data), 12)])
	if err != nil || len(start) < 8 || binary.LittleEndian.Uint64(start) > uint64(len(data)/11) {
		return nil, errors.New("it has no header")
	}
	blocks := int(binary.LittleEndian.Uint64(start))
	compressed, err := base64.StdEncoding.DecodeString(data[min(base64.StdEncoding.EncodedLen(8*(3+blocks)), len(data)):])
	source, output := bytes.NewReader(compressed), bytes.NewBuffer(dst)
	for i := 0; i < blocks && err == nil; i++ {
		var block io.ReadCloser
		if block, err = zlib.NewReader(source); err == nil {
			_, err = output.ReadFrom(io.LimitReader(block, 2*blockBytes))
		}
	}
	return output.Bytes(), err
}

func numberAt(data []byte, i int) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
}

var errShape = errors.New("its arrays do not describe Lagrange cells of one kind")

func gridOf(arrays map[string][]byte) (*Grid, error) {
	types, points := arrays["types"], arrays["points"]
	if len(types) == 0 {
		return nil, errShape
	}
	g := &Grid{Scalars: map[string][]float64{}, Labels: map[string][]int32{}}
	dim := slices.Index(cellTypes[:], types[0])
	for order := 1; order <= dg.MaxDegree; order++ {
		if e, err := dg.NewElement(dim, order); err == nil && 24*e.Size()*len(types) == len(points) {
			g.Element = e
		}
	}
	if g.Element == nil {
		return nil, errShape
	}
	n, cells := g.Element.Size(), make([]mesh.Cell, len(types))
	var vertices []mesh.Point
	for c := range cells {
		for k := range dim + 1 {
			node := 3 * (c*n + k)
			cells[c][k], vertices = int32(len(vertices)), append(vertices, mesh.Point{numberAt(points, node), numberAt(points, node+1), numberAt(points, node+2)})
		}
	}
	var err error
	if g.Mesh, err = mesh.New(dim, vertices, cells); err != nil {
		return nil, err
	}
	return g, g.convert(arrays)
}

// convert fills the scalars, from their values at the nodes, and the labels.
func (g *Grid) convert(arrays map[string][]byte) error {
	n, cells := g.Element.Size(), len(g.Mesh.Cells)
	var toModes mat.Dense
	if err := toModes.Inverse(mat.NewDense(n, n, g.Element.Basis(lagrangeNodes(g.Mesh.Dim, g.Element.Degree(), false)...))); err != nil {
		return err
	}
	for key, data := range arrays {
		if name, ok := strings.CutPrefix(key, scalarPrefix); ok && len(data) == 8*n*cells {
			values := make([]float64, n*cells)
			for i := range values {
				values[i] = numberAt(data, i)
			}
			var modes mat.Dense
			modes.Mul(mat.NewDense(cells, n, values), toModes.T())
			g.Scalars[name] = modes.RawMatrix().Data
		} else if name, ok := strings.CutPrefix(key, labelPrefix); ok && len(data) == 4*cells {
			for c := range cells {
				g.Labels[name] = append(g.Labels[name], int32(binary.LittleEndian.Uint32(data[4*c:])))
			}
		} else if key != "types" && key != "points" {
			return errShape
		}
	}
	return nil
}
