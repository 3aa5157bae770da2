//go:build cgo

package comm

/*
#cgo linux LDFLAGS: -ldl
#include <stdlib.h>
#include "binding.h"
*/
import "C"

import (
	"fmt"
	"runtime"
	"strings"
	"unsafe"
)

// openMPI initialises the first of the libraries that loads, and returns its name.
func openMPI(libraries []string) (*Comm, string, error) {
	runtime.LockOSThread()
	var reasons []string
	for _, library := range libraries {
		var rank, size C.int
		name := C.CString(library)
		failure := C.rtempi_mpi_open(name, &rank, &size)
		C.free(unsafe.Pointer(name))
		if failure == nil {
			return &Comm{rank: int(rank), size: int(size), transport: mpi{}}, library, nil
		}
		reasons = append(reasons, library+": "+strings.TrimPrefix(C.GoString(failure), library+": "))
	}
	runtime.UnlockOSThread()
	return nil, "", fmt.Errorf("no MPI library could be loaded (%s); load your MPI module, or set %s to the path of its library",
		strings.Join(reasons, "; "), libraryVariable)
}

// mpi is the transport over MPI_COMM_WORLD.
type mpi struct{}

func (mpi) send(to, tag int, data []byte) {
	C.rtempi_mpi_send(C.int(to), C.int(tag), unsafe.Pointer(unsafe.SliceData(data)), C.int(len(data)))
}

func (mpi) probe(from, tag int) (source, size int, ok bool) {
	message := C.rtempi_mpi_probe(C.int(from), C.int(tag))
	return int(message.source), int(message.size), message.found != 0
}

func (mpi) receive(from, tag int, data []byte) {
	C.rtempi_mpi_receive(C.int(from), C.int(tag), unsafe.Pointer(unsafe.SliceData(data)), C.int(len(data)))
}

func (mpi) yield(round int) { C.rtempi_mpi_yield(C.int(min(round, 1<<30))) }
func (mpi) close()          { C.rtempi_mpi_close() }
