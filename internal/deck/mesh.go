package deck

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"

	"github.com/rtempi/rtempi/io/gmsh"
	"github.com/rtempi/rtempi/mesh"
)

type meshSource struct {
	table        table
	path         string
	box          box
	boxes        []int
	perturb      float64
	seed, refine int
}

func (d *Deck) readMesh() {
	t := d.section("mesh")
	// A file or a box from the command line takes the place of the other in the deck.
	if file, box := t.get("file"), t.get("box"); file.given() && box.given() && (file.line == 0) != (box.line == 0) {
		if file.line == 0 {
			t.items = withoutFromFile(t.items, box.value, t.child("cells"), t.child("perturb"), t.child("seed"))
		} else {
			t.items = withoutFromFile(t.items, file.value)
		}
	}
	d.mesh = meshSource{table: t, path: d.resolve(t.get("file")), refine: t.get("refine").integer(0, 0, 28)}
	if t.get("file").given() {
		for _, key := range []string{"box", "cells", "perturb", "seed"} {
			t.get(key).forbid("cannot go with mesh.file")
		}
		return
	}
	m := &d.mesh
	m.box = readBox(t.get("box").require("the extent, as in box = [[0, 1], [0, 1]], or else mesh.file"))
	cells := t.get("cells").require("the boxes along each axis, as in cells = [20, 20]")
	for _, count := range cells.list() {
		m.boxes = append(m.boxes, count.integer(1, 1, mesh.MaxCells))
	}
	for !cells.isList() && len(m.boxes) > 0 && len(m.boxes) < m.box.dim {
		m.boxes = append(m.boxes, m.boxes[0])
	}
	if len(m.boxes) != m.box.dim {
		cells.fail("has %d entries, but mesh.box has %d axes; give one for each", len(m.boxes), m.box.dim)
	}
	m.perturb, m.seed = t.get("perturb").between(0, 0, 0.49), t.get("seed").integer(0, 0, math.MaxInt32)
	if m.perturb > 0 && m.box.dim != 2 {
		t.get("perturb").forbid("works only in 2D")
	}
}

// BoxCounts returns mesh.cells, or nil if the mesh comes from a file.
func (d *Deck) BoxCounts() []int { return d.mesh.boxes }

// Outline is a mesh whose size is known, but which may not have been built yet.
type Outline struct {
	Dim, Cells int
	// Digest is the SHA-256 of the mesh file, or empty for a box.
	Digest string

	deck  *Deck
	model *gmsh.Model
}

// Outline reads the mesh file, if there is one, and finds the size of the mesh.
func (d *Deck) Outline() (*Outline, error) {
	o, culprit := &Outline{deck: d, Dim: d.mesh.box.dim}, d.mesh.table.get("cells")
	cells := []float64{0, 1, 4, 6}[o.Dim]
	for _, n := range d.mesh.boxes {
		cells *= float64(n)
	}
	if d.mesh.path != "" {
		var err error
		if o.model, o.Digest, err = readModel(d.mesh.table.get("file"), d.mesh.path); err != nil {
			return nil, err
		}
		o.Dim, cells = o.model.Mesh.Dim, float64(len(o.model.Mesh.Cells))
	}
	if cells <= mesh.MaxCells {
		culprit = d.mesh.table.get("refine")
	}
	if cells *= math.Pow(2, float64(o.Dim*d.mesh.refine)); cells > mesh.MaxCells {
		return nil, culprit.errorf("gives %.3g cells, but the limit is %d; use fewer", cells, mesh.MaxCells)
	}
	o.Cells = int(cells)
	return o, nil
}

func readModel(e entry, path string) (model *gmsh.Model, digest string, err error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, "", e.errorf("%s does not exist; a path is relative to the deck", path)
	} else if err != nil {
		return nil, "", e.errorf("%w", err)
	}
	if model, err = gmsh.Parse(data); err != nil {
		return nil, "", Invalid("%s: %w", path, err)
	}
	for i, note := range model.Notes {
		model.Notes[i] = path + ": " + note
	}
	return model, digestOf(data), nil
}

func digestOf(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// Domain is the mesh of a deck. Its regions number the materials, and its tags the BoundaryNames.
type Domain struct {
	Mesh          *mesh.Mesh
	BoundaryNames []string
	// Target holds the new position of each vertex in a remap study, or is nil.
	Target []mesh.Point
	// Notes tells what users should know about how the mesh was read.
	Notes []string
}

// Build makes the mesh and gives it the deck's materials and boundaries.
func (o *Outline) Build() (*Domain, error) {
	domain, err := o.build()
	if err != nil || o.Dim == 1 {
		return domain, err
	}
	// The sweep works through tiles of consecutive cells, which should be compact.
	if domain.Mesh, err = domain.Mesh.Renumber(); err != nil {
		return nil, Invalid("%s: %w", o.deck.mesh.table.where(), err)
	}
	return domain, nil
}

// build keeps the numbering of the mesh file.
func (o *Outline) build() (*Domain, error) {
	source, model := &o.deck.mesh, o.model
	var err error
	if model == nil {
		model = &gmsh.Model{RegionGroups: [][]gmsh.Group{nil}, TagGroups: [][]gmsh.Group{nil}}
		if source.perturb > 0 {
			model.Mesh, err = mesh.PerturbedBox(source.box.low, source.box.high, source.boxes, source.perturb, uint64(source.seed))
		} else {
			model.Mesh, err = mesh.Box(source.box.low, source.box.high, source.boxes)
		}
	}
	if err == nil {
		model.Mesh, err = refined(model.Mesh, source.refine)
	}
	if err != nil {
		return nil, source.table.errorf("%w", err)
	}
	o.model = nil
	domain := &Domain{Mesh: model.Mesh, Notes: model.Notes}
	if err := o.deck.assignMaterials(domain, model.RegionGroups); err != nil {
		return nil, err
	}
	return domain, o.deck.assignBoundaries(domain, model.TagGroups)
}

func refined(m *mesh.Mesh, rounds int) (_ *mesh.Mesh, err error) {
	for range rounds {
		if m, err = m.Refine(); err != nil {
			return nil, fmt.Errorf("refining: %w", err)
		}
	}
	return m, nil
}
