// Package checkpoint writes and reads the state of a run as HDF5 files.
//
// A checkpoint is a head file, NAME.h5, with the mesh and all that is not stored by cell, and a folder,
// NAME.parts, with a file of cell data from each rank. The head is put in place last, so a checkpoint
// is there whole or not at all. Any number of ranks can read it. docs/formats.md gives the layout.
package checkpoint
