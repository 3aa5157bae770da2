package deck

import (
	"slices"

	"github.com/rtempi/rtempi/internal/formula"
	"github.com/rtempi/rtempi/mesh"
)

type remapStudy struct {
	function  located
	to        string
	stepScale float64
}

func (d *Deck) readRemap() {
	t := d.section("remap")
	function := t.get("function")
	d.remap = remapStudy{located{function.formula(0), function}, d.resolve(t.get("to")), t.get("step_scale").between(1, 1e-6, 1)}
	if d.remap.function.Uses()&^formula.Space != 0 {
		function.fail("depends on time or direction; it may use only x, y and z")
	}
}

// RemapStepScale returns remap.step_scale.
func (d *Deck) RemapStepScale() float64 { return d.remap.stepScale }

// IsRemapStudy reports whether the deck is for the remap alone: it has a function to remap, and no material.
func (d *Deck) IsRemapStudy() bool { return d.remap.function.entry.given() && len(d.materials) == 0 }

// RemapStudy is what the command remap works on.
type RemapStudy struct {
	*Domain
	// Name stands for Function in messages.
	Name     string
	Function func(values []float64, points []mesh.Point)
	// Target holds the new position of each vertex, or is nil if the mesh is to be adapted.
	Target []mesh.Point
}

// RemapStudy builds the mesh and the target of a remap.
func (o *Outline) RemapStudy() (*RemapStudy, error) {
	d, function := o.deck, o.deck.remap.function
	if !function.entry.given() {
		return nil, function.entry.errorf("is missing; give the field to remap, as a formula of position")
	}
	if err := function.checkDimension(o.Dim); err != nil {
		return nil, err
	}
	study := &RemapStudy{Name: function.entry.where(), Function: function.OfPosition()}
	rounds := d.mesh.refine
	if d.remap.to == "" {
		var err error
		study.Domain, err = o.Build()
		return study, err
	}
	to := d.section("remap").get("to")
	target, _, err := readModel(to, d.remap.to)
	if err != nil {
		return nil, err
	}
	if study.Domain, err = o.build(); err != nil {
		return nil, err
	}
	if target.Mesh, err = refined(target.Mesh, rounds); err != nil {
		return nil, to.errorf("%w", err)
	}
	if !sameCells(study.Mesh, target.Mesh) {
		return nil, to.errorf("%s does not have the cells of the first mesh (%d cells on %d vertices, against %d on %d); "+
			"the two may differ only in the positions of their nodes", d.remap.to,
			len(target.Mesh.Cells), len(target.Mesh.Vertices), len(study.Mesh.Cells), len(study.Mesh.Vertices))
	}
	study.Target = target.Mesh.Vertices
	return study, nil
}

// sameCells reports whether two meshes have the same cells, in any order.
func sameCells(a, b *mesh.Mesh) bool {
	sorted := func(m *mesh.Mesh) []mesh.Cell {
		return slices.SortedFunc(slices.Values(m.Cells), func(p, q mesh.Cell) int { return slices.Compare(p[:], q[:]) })
	}
	return a.Dim == b.Dim && slices.Equal(sorted(a), sorted(b))
}
