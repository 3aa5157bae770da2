// Package partition divides a mesh among ranks and keeps their copies of shared data in step.
//
// A rank holds a Part: the cells that it owns and a halo of all cells that share a vertex with them.
// Parts list vertices, and the cells around a vertex, in the order of the whole mesh. A sum taken in
// that order has the same bits on any number of ranks.
package partition
