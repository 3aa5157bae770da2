package deck

import (
	"slices"
	"strings"

	"github.com/rtempi/rtempi/sweep"
)

const defaultBoundary = "default"

var boxSides = []string{"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"}

type boundary struct {
	table       table
	name        string
	mirror      bool
	reflectance float64
	inflow      []located
}

func (d *Deck) boundaryTables() (tables []table) {
	all := d.root.get("boundary").table(nil)
	for _, item := range all.items {
		if lower := strings.ToLower(item.key); lower == defaultBoundary || slices.Contains(boxSides, lower) {
			item.key = lower
		}
		if item.kind != isTable {
			all.at(item).fail("must be a table, as in [boundary.xmin] with type = \"reflect\" below it")
		}
		tables = append(tables, all.at(item).table(keys["boundary"]))
	}
	all.checkKeys(nil)
	return tables
}

func (d *Deck) readBoundaries() {
	for _, t := range d.boundaryTables() {
		inflow, reflectance := t.get("inflow"), t.get("reflectance")
		kinds := []string{"vacuum", "inflow", "reflect", "diffuse"}
		if inflow.given() {
			kinds[0], kinds[1] = kinds[1], kinds[0]
		}
		kind := t.get("type").choice(kinds...)
		b := boundary{table: t, name: t.key, mirror: kind == "reflect"}
		if kind == "diffuse" {
			b.reflectance = reflectance.require("the reflected share, from 0 to 1").between(0, 0, 1)
		} else {
			reflectance.forbid(`needs type = "diffuse"`)
		}
		switch {
		case kind == "inflow":
			b.inflow = d.byGroup(inflow.require("the intensity that enters"))
		case kind == "diffuse" && inflow.given():
			b.inflow = d.byGroup(inflow)
		case inflow.given() && (inflow.line == 0 || t.get("type").line > 0):
			// A type from the command line overrides an inflow in the file.
			inflow.forbid(`cannot go with type = "` + kind + `"`)
		}
		d.boundaries = append(d.boundaries, b)
	}
}

// condition returns the condition with a name. A name that the deck does not have is vacuum.
func (d *Deck) condition(name string) sweep.Boundary {
	i := slices.IndexFunc(d.boundaries, func(b boundary) bool { return b.name == name })
	if i < 0 {
		return sweep.Boundary{}
	}
	b := &d.boundaries[i]
	return sweep.Boundary{Name: b.table.where(), Inflow: functions(b.inflow), Mirror: b.mirror, Reflectance: b.reflectance}
}

// BoundaryNames returns those that the deck gives a condition.
func (d *Deck) BoundaryNames() (names []string) {
	for _, b := range d.boundaries {
		names = append(names, b.name)
	}
	return names
}
