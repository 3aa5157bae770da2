// Package hdf5 is a small binding to the HDF Group's library: attributes of the root group, and
// compressed datasets of numbers.
package hdf5

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"unsafe"

	"github.com/klauspost/compress/zlib"

	"github.com/rtempi/rtempi/internal/parallel"
)

// File is an open file.
type File int64

type dataset int64

// Number is what a dataset holds.
type Number interface{ float64 | int64 | int32 }

// Create makes a new file, replacing any that is there.
func Create(path string) (File, error) { return open(path, true) }

// Open opens a file for reading.
func Open(path string) (File, error) { return open(path, false) }

// RowSize returns the numbers in one row, that is, for one index along the first axis.
func RowSize(shape []int) int {
	size := 1
	for _, extent := range shape[1:] {
		size *= extent
	}
	return size
}

// Read returns count rows of a dataset from row first on, reusing buffer. Its rows must have the given size.
func Read[T Number](f File, name string, first, count, rowSize int, buffer []T) ([]T, error) {
	shape, err := f.Shape(name)
	if err != nil {
		return nil, err
	}
	if first < 0 || count < 0 || first+count > shape[0] || RowSize(shape) != rowSize {
		return nil, fmt.Errorf("%s has the shape %v, which does not fit the rest of the file", name, shape)
	}
	buffer = slices.Grow(buffer[:0], count*rowSize)[:count*rowSize]
	if len(buffer) == 0 {
		return buffer, nil
	}
	return buffer, readRows(f, name, first, count, buffer)
}

// ReadAll returns a whole dataset whose rows have the given size.
func ReadAll[T Number](f File, name string, rowSize int) ([]T, error) {
	shape, err := f.Shape(name)
	if err != nil {
		return nil, err
	}
	return Read[T](f, name, 0, shape[0], rowSize, nil)
}

// chunkNumbers is about the size of a chunk: large enough to compress well, small enough to read one cell.
const chunkNumbers = 1 << 16

// Write creates a dataset from a stream of numbers: next(dst, i) appends piece i, for i from 0 to pieces.
// Chunks are compressed on the given number of threads, in the form that the library's own filters read.
func Write[T Number](f File, name string, shape []int, threads, pieces int, next func(dst []T, i int) []T) error {
	rowSize := RowSize(shape)
	chunkRows := min(max(chunkNumbers/max(rowSize, 1), 1), shape[0]*rowSize, shape[0])
	d, err := createDataset[T](f, name, shape, chunkRows)
	if err != nil {
		return err
	}
	size, compressors := chunkRows*rowSize, make([]compressor, parallel.Workers(threads))
	var pending []T
	for row, piece := 0, 0; chunkRows > 0 && row < shape[0] && err == nil; {
		chunks := min(len(compressors), (shape[0]-row+chunkRows-1)/chunkRows)
		for ; len(pending) < chunks*size && piece < pieces; piece++ {
			pending = next(pending, piece)
		}
		pending = append(pending, make([]T, max(chunks*size-len(pending), 0))...)
		parallel.For(threads, chunks, 1, func(_, i, _ int) { compress(&compressors[i], pending[i*size:][:size]) })
		for i := range chunks {
			err = cmp.Or(err, d.writeChunk(row, compressors[i].output.Bytes()))
			row += chunkRows
		}
		pending = pending[:copy(pending, pending[chunks*size:])]
	}
	return cmp.Or(err, d.close())
}

// WriteAll creates a dataset from numbers in memory.
func WriteAll[T Number](f File, name string, numbers []T, shape ...int) error {
	return Write(f, name, shape, 1, (len(numbers)+chunkNumbers-1)/chunkNumbers, func(dst []T, i int) []T {
		return append(dst, numbers[i*chunkNumbers:min((i+1)*chunkNumbers, len(numbers))]...)
	})
}

type compressor struct {
	shuffled []byte
	output   bytes.Buffer
	writer   *zlib.Writer
}

// compress applies HDF5's shuffle filter, which groups the bytes by significance, and deflates them.
func compress[T Number](c *compressor, numbers []T) {
	width := int(unsafe.Sizeof(numbers[0]))
	raw := unsafe.Slice((*byte)(unsafe.Pointer(&numbers[0])), width*len(numbers))
	if c.writer == nil {
		c.shuffled = make([]byte, len(raw))
		c.writer, _ = zlib.NewWriterLevel(nil, zlib.BestSpeed) // fails only for an unknown level
	}
	for b := range width {
		plane := c.shuffled[b*len(numbers):][:len(numbers)]
		for i := range plane {
			plane[i] = raw[i*width+b]
		}
	}
	c.output.Reset()
	c.writer.Reset(&c.output)
	_, _ = c.writer.Write(c.shuffled) // a bytes.Buffer does not fail
	_ = c.writer.Close()
}
