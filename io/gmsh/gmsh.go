// Package gmsh reads Gmsh meshes in the formats 2.2 and 4.1, ASCII and binary.
//
// The elements of the highest dimension become the cells. Quadrilaterals are split into triangles, and
// higher-order elements are reduced to their corners. Elements one dimension lower name parts of the
// boundary. A 2D mesh must lie in a plane z = constant, and a 1D mesh along x.
package gmsh

import (
	"bytes"
	"fmt"
	"os"

	"github.com/rtempi/rtempi/internal/text"
	"github.com/rtempi/rtempi/mesh"
)

// Group is a physical group. Name is empty if the file gives none.
type Group struct {
	Number int
	Name   string
}

// Model is a mesh with its physical groups.
type Model struct {
	// Mesh numbers its vertices in the order of the file's node numbers, and its cells in the file's order.
	Mesh *mesh.Mesh
	// RegionGroups lists the groups of the cells of each region of the mesh, and TagGroups those of
	// the boundary faces with each tag. Entry 0 of both is empty.
	RegionGroups, TagGroups [][]Group
	// Notes tells what the reader changed.
	Notes []string
}

// ReadFile reads a mesh file. Its errors name the file.
func ReadFile(path string) (*Model, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	model, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return model, nil
}

// Parse reads a mesh from the contents of a file. It takes memory in proportion to their size.
func Parse(data []byte) (*Model, error) {
	if text.IsWide(data) {
		data = []byte(text.Decode(data))
	}
	f := &file{scanner: scanner{data: bytes.TrimPrefix(data, []byte("\ufeff"))}, names: map[entity]string{}, groupSets: [][]int{nil}}
	if f.readSections(); f.err != nil {
		return nil, f.err
	}
	return f.build()
}
