// Package remap carries DG fields from one set of vertex positions to another, on the same cells.
//
// It is the DG-interpolation of Zhang, Huang and Qiu. The vertices travel in straight lines at velocity
// Ẋ while a pseudo-time ς runs from 0 to 1, and the field stands still, ∂u/∂ς = 0:
//
//	d/dς ∫_K u φ = ∮_∂K u_upwind φ Ẋ·n − ∫_K u Ẋ·∇φ.
//
// The third-order SSP Runge-Kutta scheme advances these moments together with the cell volumes, so
// that mass and constants are kept to round-off. With the limiter, nonnegative fields stay nonnegative.
// The deformation may span any number of cells; the number of steps grows in proportion.
//
// Fields remaps on one process. A Remapper does so repeatedly, or across ranks, with the same bits.
package remap
