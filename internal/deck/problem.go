package deck

import (
	"slices"

	"github.com/rtempi/rtempi/internal/formula"
	"github.com/rtempi/rtempi/sweep"
)

// Problem is the transfer problem of a deck on a mesh of some dimension.
type Problem struct {
	sweep.Problem
	// Initial and Exact hold a function for each group. Exact is nil if the deck has none.
	Initial, Exact []sweep.Function
	MaterialNames  []string
	// Notes tells what users should know about how the deck was read.
	Notes []string
}

func functions(formulas []located) (converted []sweep.Function) {
	for _, f := range formulas {
		converted = append(converted, f.Function(f.entry.where()))
	}
	return converted
}

// formulas returns all those of the transfer problem.
func (d *Deck) formulas() []located {
	all := slices.Concat(d.initial, d.exact)
	for _, m := range d.materials {
		all = slices.Concat(all, m.total, m.source, slices.Concat(m.scattering...))
	}
	for _, b := range d.boundaries {
		all = append(all, b.inflow...)
	}
	return all
}

// checkDimension refuses a variable that a mesh of this dimension does not have.
func (f located) checkDimension(dim int) error {
	absent := []formula.Variable{1: formula.Y | formula.Z | formula.Oy | formula.Oz, 2: formula.Z | formula.Mu, 3: formula.Mu}
	if f.Uses()&absent[dim] == 0 {
		return nil
	}
	known := []string{1: "x, t and mu or ox", 2: "x, y, t, ox, oy and oz", 3: "x, y, z, t, ox, oy and oz"}
	return f.entry.errorf("uses a variable that a %dD problem does not have; it knows %s", dim, known[dim])
}

// Problem returns the problem on a mesh whose boundary tags have the given names.
func (d *Deck) Problem(dim int, boundaryNames []string) (*Problem, error) {
	if d.IsRemapStudy() {
		return nil, Invalid("%s: the deck has [remap] and no [[material]]; run it with rtempi remap", d.Path)
	}
	if len(d.materials) == 0 {
		return nil, Invalid("%s: the deck has no [[material]]; add one, with sigma_t", d.Path)
	}
	evenInZ := true
	for _, f := range d.formulas() {
		if err := f.checkDimension(dim); err != nil {
			return nil, err
		}
		evenInZ = evenInZ && f.Uses()&formula.Oz == 0
	}
	ordinates, degree, err := d.angles.ordinates(dim, evenInZ)
	if err != nil {
		return nil, err
	}
	for i, direction := range d.Output.Directions {
		if count := len(ordinates.Directions); direction >= count {
			return nil, d.section("output").get("directions").list()[i].errorf("is %d, but there are %d directions", direction+1, count)
		}
	}
	p := &Problem{Problem: sweep.Problem{Ordinates: ordinates, Groups: d.Groups}, Initial: functions(d.initial), Exact: functions(d.exact)}
	if d.Time != nil {
		p.Speeds = d.Time.Speeds
	}
	for i := range d.materials {
		m := &d.materials[i]
		p.Materials, p.MaterialNames = append(p.Materials, m.convert(degree)), append(p.MaterialNames, m.name)
		if note := m.truncationNote(degree); note != "" {
			p.Notes = append(p.Notes, note)
		}
	}
	for _, name := range boundaryNames {
		p.Boundaries = append(p.Boundaries, d.condition(name))
	}
	return p, nil
}

// HasExact reports whether a run of the deck measures its error.
func (d *Deck) HasExact() bool { return d.exact != nil || d.IsRemapStudy() }
