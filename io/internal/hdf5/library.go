//go:build cgo

package hdf5

/*
#cgo pkg-config: hdf5
#include <stdlib.h>
#include "binding.h"
*/
import "C"

import (
	"cmp"
	"errors"
	"regexp"
	"sync"
	"unsafe"
)

// library serialises all calls, since HDF5 may be built without thread safety.
var library sync.Mutex

var systemMessage = regexp.MustCompile(`error message = '([^']*)'`)

// call runs a function of the binding with name as a C string.
func call(name string, function func(name *C.char) C.int) error {
	library.Lock()
	defer library.Unlock()
	cName := C.CString(name)
	defer C.free(unsafe.Pointer(cName))
	if function(cName) == 0 {
		return nil
	}
	reason := cmp.Or(C.GoString(C.rtempi_h5_reason()), name+" has an unexpected shape")
	if match := systemMessage.FindStringSubmatch(reason); match != nil {
		reason = match[1]
	}
	return errors.New(reason)
}

func typeOf[T Number]() C.int {
	switch any(T(0)).(type) {
	case float64:
		return C.RTEMPI_H5_FLOAT64
	case int64:
		return C.RTEMPI_H5_INT64
	}
	return C.RTEMPI_H5_INT32
}

func open(path string, create bool) (File, error) {
	var file C.int64_t
	var flag C.int
	if create {
		flag = 1
	}
	err := call(path, func(path *C.char) C.int { return C.rtempi_h5_open(path, flag, &file) })
	return File(file), err
}

// Close closes the file. For a new file it reports whether all was written.
func (f File) Close() error {
	return call("", func(*C.char) C.int { return C.rtempi_h5_close(C.int64_t(f)) })
}

// Has reports whether the root group has a dataset of this name.
func (f File) Has(name string) bool {
	return call(name, func(name *C.char) C.int { return 1 - C.rtempi_h5_has(C.int64_t(f), name) }) == nil
}

// Set gives the file a number as an attribute.
func Set[T Number](f File, name string, value T) error {
	return call(name, func(name *C.char) C.int {
		return C.rtempi_h5_set(C.int64_t(f), name, typeOf[T](), unsafe.Pointer(&value))
	})
}

// Get reads an attribute that is a number.
func Get[T Number](f File, name string, value *T) error {
	// C may not see memory that holds Go pointers, as the struct around value might.
	var read T
	err := call(name, func(name *C.char) C.int {
		return C.rtempi_h5_get(C.int64_t(f), name, typeOf[T](), unsafe.Pointer(&read))
	})
	*value = read
	return err
}

// SetText gives the file a text as an attribute.
func (f File) SetText(name, value string) error {
	text := C.CString(value)
	defer C.free(unsafe.Pointer(text))
	return call(name, func(name *C.char) C.int {
		return C.rtempi_h5_set(C.int64_t(f), name, C.RTEMPI_H5_TEXT, unsafe.Pointer(&text))
	})
}

// GetText reads an attribute that is a text.
func (f File) GetText(name string, value *string) error {
	var text *C.char
	err := call(name, func(name *C.char) C.int {
		return C.rtempi_h5_get(C.int64_t(f), name, C.RTEMPI_H5_TEXT, unsafe.Pointer(&text))
	})
	*value = C.GoString(text)
	C.free(unsafe.Pointer(text))
	return err
}

// Shape returns the extent of a dataset along each axis.
func (f File) Shape(name string) ([]int, error) {
	var rank C.int
	var sizes [C.RTEMPI_H5_MAX_RANK]C.uint64_t
	if err := call(name, func(name *C.char) C.int { return C.rtempi_h5_shape(C.int64_t(f), name, &rank, &sizes[0]) }); err != nil {
		return nil, err
	}
	shape := make([]int, rank)
	for i := range shape {
		shape[i] = int(sizes[i])
	}
	return shape, nil
}

func readRows[T Number](f File, name string, first, rows int, dst []T) error {
	return call(name, func(name *C.char) C.int {
		return C.rtempi_h5_read(C.int64_t(f), name, typeOf[T](), C.uint64_t(first), C.uint64_t(rows), unsafe.Pointer(&dst[0]))
	})
}

func createDataset[T Number](f File, name string, shape []int, chunkRows int) (dataset, error) {
	var sizes [C.RTEMPI_H5_MAX_RANK]C.uint64_t
	for i, size := range shape {
		sizes[i] = C.uint64_t(size)
	}
	var id C.int64_t
	err := call(name, func(name *C.char) C.int {
		return C.rtempi_h5_create(C.int64_t(f), name, typeOf[T](), C.int(len(shape)), &sizes[0], C.uint64_t(chunkRows), &id)
	})
	return dataset(id), err
}

func (d dataset) writeChunk(firstRow int, data []byte) error {
	return call("", func(*C.char) C.int {
		return C.rtempi_h5_write_chunk(C.int64_t(d), C.uint64_t(firstRow), unsafe.Pointer(&data[0]), C.size_t(len(data)))
	})
}

func (d dataset) close() error {
	return call("", func(*C.char) C.int { return C.rtempi_h5_close_dataset(C.int64_t(d)) })
}
