//go:build !cgo

package hdf5

import "errors"

// Without cgo no file opens, so nothing else here is reached.
var errNoLibrary = errors.New("this program was built without cgo and has no HDF5; build it with CGO_ENABLED=1")

func open(string, bool) (File, error) { return 0, errNoLibrary }

func (File) Close() error                  { return errNoLibrary }
func (File) Has(string) bool               { return false }
func (File) SetText(_, _ string) error     { return errNoLibrary }
func (File) GetText(string, *string) error { return errNoLibrary }
func (File) Shape(string) ([]int, error)   { return nil, errNoLibrary }

func Set[T Number](File, string, T) error  { return errNoLibrary }
func Get[T Number](File, string, *T) error { return errNoLibrary }

func readRows[T Number](File, string, int, int, []T) error              { return errNoLibrary }
func createDataset[T Number](File, string, []int, int) (dataset, error) { return 0, errNoLibrary }
func (dataset) writeChunk(int, []byte) error                            { return errNoLibrary }
func (dataset) close() error                                            { return errNoLibrary }
