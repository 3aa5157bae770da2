package deck

import (
	"slices"

	"github.com/rtempi/rtempi/internal/formula"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/sweep"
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

// RemapProblem returns a problem that carries the function of a remap study as the intensity of one
// direction, on a mesh whose boundary tags have the given names.
func (d *Deck) RemapProblem(dim int, boundaryNames []string) (*Problem, error) {
	function := d.remap.function
	if !function.entry.given() {
		return nil, function.entry.errorf("is missing; give the field to remap, as a formula of position")
	}
	p := &Problem{Initial: functions([]located{function}), Exact: functions([]located{function}), MaterialNames: []string{"domain"}}
	if len(d.materials) > 0 {
		p.MaterialNames = nil
	}
	for _, m := range d.materials {
		p.MaterialNames = append(p.MaterialNames, m.name)
	}
	p.Problem = sweep.Problem{
		Ordinates: sweep.Ordinates{Directions: []mesh.Point{{1}}, Weights: []float64{1}}, Groups: 1,
		Materials: make([]sweep.Material, len(p.MaterialNames)), Boundaries: make([]sweep.Boundary, len(boundaryNames)),
	}
	return p, function.checkDimension(dim)
}

// BuildWithTarget is Build for a remap study. The domain has a Target if the deck gives remap.to.
func (o *Outline) BuildWithTarget() (*Domain, error) {
	d, to := o.deck, o.deck.section("remap").get("to")
	if d.remap.to == "" {
		return o.Build()
	}
	target, _, err := readModel(to, d.remap.to)
	if err != nil {
		return nil, err
	}
	domain, err := o.build()
	if err != nil {
		return nil, err
	}
	if d.mesh.refine > 0 && o.Dim == 3 {
		return nil, to.errorf("cannot go with mesh.refine in 3D, where the cut of a cell depends on its shape; refine both files with gmsh")
	}
	if target.Mesh, err = refined(target.Mesh, d.mesh.refine); err != nil {
		return nil, to.errorf("%w", err)
	}
	if !sameCells(domain.Mesh, target.Mesh) {
		return nil, to.errorf("%s does not have the cells of the first mesh (%d cells on %d vertices, against %d on %d); "+
			"the two may differ only in the positions of their nodes", d.remap.to,
			len(target.Mesh.Cells), len(target.Mesh.Vertices), len(domain.Mesh.Cells), len(domain.Mesh.Vertices))
	}
	domain.Target = target.Mesh.Vertices
	return domain, nil
}

// TargetError marks a fault in the way to the Target as one of remap.to.
func (d *Deck) TargetError(err error) error { return d.section("remap").get("to").errorf("%w", err) }

// sameCells reports whether two meshes have the same cells, in any order.
func sameCells(a, b *mesh.Mesh) bool {
	sorted := func(m *mesh.Mesh) []mesh.Cell {
		return slices.SortedFunc(slices.Values(m.Cells), func(p, q mesh.Cell) int { return slices.Compare(p[:], q[:]) })
	}
	return a.Dim == b.Dim && slices.Equal(sorted(a), sorted(b))
}
