// Package comm passes messages between ranks: the processes of an MPI job, goroutines of one
// process, or a single process alone.
//
// The MPI library is loaded at run time, and only under a launcher. Open MPI and the MPICH family
// work from one binary. Without cgo the package builds, and offers everything except MPI.
//
// A Comm belongs to the goroutine that got it. A collective call must be made by all ranks in the
// same order. Reductions use only operations whose result does not depend on their order.
package comm
