package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/rtempi/rtempi/io/internal/hdf5"
	"github.com/rtempi/rtempi/mesh"
)

// ErrNoArray marks the request for an Array that a checkpoint does not have.
var ErrNoArray = errors.New("no such array")

// Checkpoint is a checkpoint whose head has been read.
type Checkpoint struct {
	Head
	// Mesh is at its reference positions, and Vertices are those at the time of the checkpoint.
	Mesh     *mesh.Mesh
	Vertices []mesh.Point

	path string
	// parts and rows say where each cell is stored.
	parts, rows []int32
	// sums holds the checksum of each part, or "" once the part has been verified.
	sums []string
}

// Open verifies and reads a head file. The parts are verified when they are first read.
func Open(path string) (*Checkpoint, error) {
	c := &Checkpoint{path: path}
	_, err := verify(path)
	if err == nil {
		err = withFile(path, c.readHead)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

func withFile(path string, read func(f hdf5.File) error) error {
	f, err := hdf5.Open(path)
	if err != nil {
		return err
	}
	return cmp.Or(read(f), f.Close())
}

// Verify checks the parts that hold the given cells.
func (c *Checkpoint) Verify(cells []int32) error {
	for _, cell := range cells {
		if cell < 0 || int(cell) >= len(c.parts) {
			return fmt.Errorf("%s has no cell %d", c.path, cell)
		}
		part := int(c.parts[cell])
		if c.sums[part] == "" {
			continue
		}
		sum, err := verify(partPath(c.path, part))
		if err == nil && sum != c.sums[part] {
			err = errors.New("the file belongs to another checkpoint")
		}
		if err != nil {
			return fmt.Errorf("%s: %w", partPath(c.path, part), err)
		}
		c.sums[part] = ""
	}
	return nil
}

// Read calls use(i, row) with the row of cells[i] in an Array, in no particular order. The row is valid
// during the call. An error from use ends the reading.
func (c *Checkpoint) Read(name string, cells []int32, use func(i int, row []float64) error) error {
	if err := c.Verify(cells); err != nil {
		return err
	}
	order := make([]int32, len(cells))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(c.parts[cells[a]], c.parts[cells[b]]), cmp.Compare(cells[a], cells[b]))
	})
	for len(order) > 0 {
		part, count := c.parts[cells[order[0]]], 1
		for count < len(order) && c.parts[cells[order[count]]] == part {
			count++
		}
		path := partPath(c.path, int(part))
		err := withFile(path, func(f hdf5.File) error {
			r, err := newRowReader(f, name)
			for _, i := range order[:count] {
				var row []float64
				if err == nil {
					row, err = r.row(int(c.rows[cells[i]]))
				}
				if err != nil {
					break
				}
				err = use(int(i), row)
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		order = order[count:]
	}
	return nil
}

// rowReader reads the rows of an Array in ascending order, a window of the dataset at a time.
type rowReader struct {
	file          hdf5.File
	name          string
	extent, width int // of the dataset, along its first axis and all others
	offsets       []int64
	first         int
	window        []float64
}

const windowNumbers = 1 << 19

func newRowReader(f hdf5.File, name string) (*rowReader, error) {
	if !f.Has(name) {
		return nil, fmt.Errorf("%w: %s", ErrNoArray, name)
	}
	shape, err := f.Shape(name)
	if err != nil {
		return nil, err
	}
	r := &rowReader{file: f, name: name, extent: shape[0], width: hdf5.RowSize(shape)}
	if f.Has(name + offsetsSuffix) {
		r.offsets, err = hdf5.ReadAll[int64](f, name+offsetsSuffix, 1)
	}
	return r, err
}

func (r *rowReader) row(i int) (row []float64, err error) {
	start, end := i, i+1
	if r.offsets != nil && end < len(r.offsets) {
		start, end = int(r.offsets[i]), int(r.offsets[i+1])
	}
	if start < r.first || end < start || end > r.extent {
		return nil, fmt.Errorf("%s has no row %d", r.name, i)
	}
	if (end-r.first)*r.width > len(r.window) {
		r.first = start
		count := min(max(windowNumbers/r.width, end-start), r.extent-start)
		if r.window, err = hdf5.Read(r.file, r.name, start, count, r.width, r.window); err != nil {
			return nil, err
		}
	}
	return r.window[(start-r.first)*r.width : (end-r.first)*r.width], nil
}
