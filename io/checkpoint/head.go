package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/io/internal/hdf5"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// Format is the version of the layout that this package writes. It reads all versions up to this one.
const Format = 1

// ErrNewerFormat marks a checkpoint that a later version of the program wrote.
var ErrNewerFormat = errors.New("its format is newer than this program")

// Head is what a checkpoint holds besides the mesh and the data of the cells.
type Head struct {
	// Program names what wrote the checkpoint, Deck is the problem, and State is the writer's own record.
	Program, Deck, State string
	Step                 int64
	Time                 float64
	Degree, Groups       int64
	Directions           []mesh.Point
	Weights              []float64
}

// wholeMesh is a mesh as the flat arrays of a head file.
type wholeMesh struct {
	dim                 int64
	reference, vertices []float64
	cells, regions      []int32
	// boundary has a row for each tagged face: its vertices, then the tag.
	boundary []int32
	// parts says which part holds each cell.
	parts []int32
}

// gatherMesh puts the mesh together on rank 0. It is collective.
func gatherMesh(p *partition.Part, x []mesh.Point) *wholeMesh {
	dim, m := p.Mesh.Dim, p.Mesh
	var cells, boundary []int32
	for c, id := range p.CellIDs[:p.Owned] {
		cells = append(cells, id, m.Regions[c])
		for f, v := range m.Corners(c) {
			cells = append(cells, p.VertexIDs[v])
			if face := m.Face(c, f); p.Neighbours[c][f].Cell < 0 && m.Tags[face] != 0 {
				for _, w := range face[:dim] {
					boundary = append(boundary, p.VertexIDs[w])
				}
				boundary = append(boundary, m.Tags[face])
			}
		}
	}
	var vertices []float64
	for _, v := range p.OwnedVertices {
		vertices = append(append(append(vertices, float64(p.VertexIDs[v])), m.Vertices[v][:dim]...), x[v][:dim]...)
	}
	w := &wholeMesh{dim: int64(dim)}
	if p.Comm.Rank() == 0 {
		w.reference, w.vertices = make([]float64, p.TotalVertices*dim), make([]float64, p.TotalVertices*dim)
		w.cells, w.regions, w.parts = make([]int32, p.TotalCells*(dim+1)), make([]int32, p.TotalCells), make([]int32, p.TotalCells)
	}
	comm.Gather(p.Comm, cells, func(rank int, rows []int32) {
		for ; len(rows) > 0; rows = rows[dim+3:] {
			id := int(rows[0])
			w.parts[id], w.regions[id] = int32(rank), rows[1]
			copy(w.cells[id*(dim+1):], rows[2:dim+3])
		}
	})
	comm.Gather(p.Comm, boundary, func(_ int, rows []int32) { w.boundary = append(w.boundary, rows...) })
	comm.Gather(p.Comm, vertices, func(_ int, rows []float64) {
		for ; len(rows) > 0; rows = rows[1+2*dim:] {
			copy(w.reference[int(rows[0])*dim:], rows[1:1+dim])
			copy(w.vertices[int(rows[0])*dim:], rows[1+dim:1+2*dim])
		}
	})
	return w
}

func writeHead(f hdf5.File, h *Head, w *wholeMesh, sums []string) error {
	var directions []float64
	for _, direction := range h.Directions {
		directions = append(directions, direction[:]...)
	}
	dim := int(w.dim)
	return cmp.Or(
		hdf5.Set(f, "format", int64(Format)),
		f.SetText("program", h.Program), f.SetText("deck", h.Deck), f.SetText("state", h.State),
		f.SetText("part_checksums", strings.Join(sums, "\n")),
		hdf5.Set(f, "step", h.Step), hdf5.Set(f, "time", h.Time),
		hdf5.Set(f, "dimension", w.dim), hdf5.Set(f, "degree", h.Degree), hdf5.Set(f, "groups", h.Groups),
		hdf5.WriteAll(f, "angles/directions", directions, len(h.Directions), 3),
		hdf5.WriteAll(f, "angles/weights", h.Weights, len(h.Weights)),
		hdf5.WriteAll(f, "mesh/vertices", w.vertices, len(w.vertices)/dim, dim),
		hdf5.WriteAll(f, "mesh/reference_vertices", w.reference, len(w.reference)/dim, dim),
		hdf5.WriteAll(f, "mesh/cells", w.cells, len(w.regions), dim+1),
		hdf5.WriteAll(f, "mesh/regions", w.regions, len(w.regions)),
		hdf5.WriteAll(f, "mesh/boundary", w.boundary, len(w.boundary)/(dim+1), dim+1),
		hdf5.WriteAll(f, "mesh/parts", w.parts, len(w.parts)),
	)
}

func (c *Checkpoint) readHead(f hdf5.File) error {
	var format int64
	if err := hdf5.Get(f, "format", &format); err != nil {
		return err
	}
	if format > Format {
		return fmt.Errorf("%w (%d, not %d or lower); install a later rtempi", ErrNewerFormat, format, Format)
	}
	var w wholeMesh
	var sums string
	var directions []float64
	err := cmp.Or(
		f.GetText("program", &c.Program), f.GetText("deck", &c.Deck), f.GetText("state", &c.State),
		f.GetText("part_checksums", &sums),
		hdf5.Get(f, "step", &c.Step), hdf5.Get(f, "time", &c.Time),
		hdf5.Get(f, "dimension", &w.dim), hdf5.Get(f, "degree", &c.Degree), hdf5.Get(f, "groups", &c.Groups),
	)
	dim := int(w.dim)
	err = cmp.Or(err,
		readInto(f, "angles/directions", 3, &directions), readInto(f, "angles/weights", 1, &c.Weights),
		readInto(f, "mesh/vertices", dim, &w.vertices), readInto(f, "mesh/reference_vertices", dim, &w.reference),
		readInto(f, "mesh/cells", dim+1, &w.cells), readInto(f, "mesh/regions", 1, &w.regions),
		readInto(f, "mesh/boundary", dim+1, &w.boundary), readInto(f, "mesh/parts", 1, &w.parts),
	)
	if err != nil {
		return err
	}
	c.Directions, c.sums = toPoints(directions, 3), strings.Split(sums, "\n")
	return c.buildMesh(&w)
}

func readInto[T hdf5.Number](f hdf5.File, name string, rowSize int, dst *[]T) (err error) {
	*dst, err = hdf5.ReadAll[T](f, name, rowSize)
	return err
}

func toPoints(coordinates []float64, dim int) []mesh.Point {
	points := make([]mesh.Point, len(coordinates)/dim)
	for i := range points {
		copy(points[i][:], coordinates[i*dim:][:dim])
	}
	return points
}

func (c *Checkpoint) buildMesh(w *wholeMesh) (err error) {
	dim := int(w.dim)
	if dim < 1 || dim > 3 || len(w.cells) != len(w.regions)*(dim+1) || len(w.parts) != len(w.regions) {
		return errors.New("the arrays of its mesh do not fit together")
	}
	cells := make([]mesh.Cell, len(w.regions))
	c.parts, c.rows = w.parts, make([]int32, len(cells))
	counts := make([]int32, len(c.sums))
	for i, part := range w.parts {
		if part < 0 || int(part) >= len(counts) {
			return fmt.Errorf("it puts a cell in part %d of %d", part, len(counts))
		}
		copy(cells[i][:], w.cells[i*(dim+1):][:dim+1])
		c.rows[i] = counts[part]
		counts[part]++
	}
	if c.Mesh, err = mesh.New(dim, toPoints(w.reference, dim), cells); err != nil {
		return err
	}
	c.Mesh.Regions, c.Vertices = w.regions, toPoints(w.vertices, dim)
	for rows := w.boundary; len(rows) > 0; rows = rows[dim+1:] {
		var face mesh.Face
		copy(face[:], rows[:dim])
		c.Mesh.Tags[face] = rows[dim]
	}
	return c.Mesh.Check(c.Vertices)
}
