// Package sweep solves the radiative transfer equation with discrete ordinates and upwind DG,
//
//	(1/c) ∂I/∂t + Ω·∇I + σt I = σs J + q,   J = Σ w_m I_m,   Σ w_m = 1,
//
// for each group, by backward Euler steps or as a steady problem.
//
// A channel is one direction of one group. Four channels form a block, whose cells are solved in an
// order in which every cell follows those upwind of it. Goroutines sweep blocks side by side, and
// ranks pass on the cells at their border as these become ready. Whatever couples the channels
// (scattering, reflection, and faces that close a cycle) is taken from the previous sweep and iterated.
//
// Results have the same bits for any number of ranks and threads. Methods of Solver that compute
// are collective, and return the same error on all ranks.
package sweep
