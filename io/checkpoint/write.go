package checkpoint

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/io/internal/hdf5"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// Array is data with a row for each cell.
type Array struct {
	Name string
	// Shape is that of a row. Without one, rows may differ in length.
	Shape []int
	// Append appends the row of an owned cell.
	Append func(dst []float64, cell int) []float64
}

// offsetsSuffix names the dataset that says where each row of an Array without a Shape starts.
const offsetsSuffix = "_offsets"

// Write writes a checkpoint whose head file is path, replacing any that is there. vertices are the
// present positions on the part. If it fails it leaves nothing behind. It is collective.
func Write(path string, part *partition.Part, vertices []mesh.Point, head Head, arrays []Array, threads int) error {
	c := part.Comm
	onRoot := func(action func() error) error {
		if c.Rank() > 0 {
			return c.Agree(nil)
		}
		return c.Agree(action())
	}
	remove := func() error {
		return cmp.Or(os.RemoveAll(path), os.RemoveAll(path+".tmp"), os.RemoveAll(partsFolder(path)))
	}
	write := func() error {
		if err := onRoot(func() error { return cmp.Or(remove(), os.Mkdir(partsFolder(path), 0o777)) }); err != nil {
			return err
		}
		sum, err := writeFile(partPath(path, c.Rank()), func(f hdf5.File) error { return writePart(f, part, arrays, threads) })
		if err := c.Agree(err); err != nil {
			return err
		}
		var sums []string
		comm.Gather(c, []byte(sum), func(_ int, sum []byte) { sums = append(sums, string(sum)) })
		whole := gatherMesh(part, vertices)
		return onRoot(func() error {
			syncFolder(partsFolder(path))
			if _, err := writeFile(path+".tmp", func(f hdf5.File) error { return writeHead(f, &head, whole, sums) }); err != nil {
				return err
			}
			defer syncFolder(filepath.Dir(path))
			return os.Rename(path+".tmp", path)
		})
	}
	if err := write(); err != nil {
		_ = onRoot(remove) // the first error says more
		return fmt.Errorf("cannot write the checkpoint %s: %w", path, err)
	}
	return nil
}

// writeFile creates, fills and seals a file, and returns its checksum.
func writeFile(path string, fill func(f hdf5.File) error) (string, error) {
	f, err := hdf5.Create(path)
	if err != nil {
		return "", err
	}
	if err := cmp.Or(fill(f), f.Close()); err != nil {
		return "", err
	}
	return seal(path)
}

func writePart(f hdf5.File, part *partition.Part, arrays []Array, threads int) error {
	err := cmp.Or(hdf5.Set(f, "format", int64(Format)), hdf5.WriteAll(f, "cells", part.CellIDs[:part.Owned], part.Owned))
	for _, array := range arrays {
		shape := append([]int{part.Owned}, array.Shape...)
		if array.Shape == nil {
			offsets := make([]int64, part.Owned+1)
			var row []float64
			for c := range part.Owned {
				row = array.Append(row[:0], c)
				offsets[c+1] = offsets[c] + int64(len(row))
			}
			shape[0], err = int(offsets[part.Owned]), cmp.Or(err, hdf5.WriteAll(f, array.Name+offsetsSuffix, offsets, len(offsets)))
		}
		if err != nil {
			return err
		}
		err = hdf5.Write(f, array.Name, shape, threads, part.Owned, array.Append)
	}
	return err
}
