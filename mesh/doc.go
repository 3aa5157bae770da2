// Package mesh holds conforming meshes of intervals, triangles and tetrahedra.
//
// The vertices of a cell are kept in ascending order, and face f is the one opposite vertex f. Two
// cells therefore list a shared face in the same order, and get normals that are exact opposites.
//
// A moving mesh keeps its cells and changes only positions, so geometry is asked of a Mesh together
// with a slice of positions: its own Vertices or any deformation of them.
package mesh
