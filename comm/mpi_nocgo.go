//go:build !cgo

package comm

import "errors"

func openMPI([]string) (*Comm, string, error) {
	return nil, "", errors.New("this program was built without cgo and cannot load MPI; build it with CGO_ENABLED=1")
}
