// Package mmpde moves the vertices of a mesh towards the sharp features of a field, with the moving
// mesh PDE of Huang and Kamenski.
//
// A metric M says how large the cells should be in each direction. The mesh is adapted when it looks,
// in M, like the reference mesh does in the plain metric. That minimises the energy
//
//	I = 1/3 Σ |K| √det M [ tr(J M⁻¹ Jᵀ)^(3d/4) + d^(3d/4) (det J / √det M)^(3/2) ],
//
// where J is the Jacobian of the map from a cell to its reference cell, whose vertices are ξ. The mesh
// equation is the gradient flow
//
//	dξ_i/dt = − L^(2−d) √det M_i / τ × ∂I/∂ξ_i,
//
// with L^d the volume of the domain. The reference mesh is the one given to Adapt or New.
//
// Vertices slide along flat boundaries and interfaces between regions, and along their edges. They stay
// put at corners, on curved parts and where a boundary tag changes, so each region keeps its shape.
// No cell inverts, either in a move or on the straight way to its result.
//
// Adapt works on one process. A Mover works step by step, or across ranks, with the same bits.
package mmpde
