package deck

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rtempi/rtempi/internal/text"
	"github.com/rtempi/rtempi/io/gmsh"
	"github.com/rtempi/rtempi/mesh"
)

func groupName(g gmsh.Group) string { return cmp.Or(g.Name, strconv.Itoa(g.Number)) }

// members reports, for each set of groups, whether it has the one that a deck calls name. An exact
// name comes before a number, and that before a name in another letter case.
func members(sets [][]gmsh.Group, name string) (found []bool, ok bool) {
	number, isNumber := text.Number(name)
	for _, matches := range []func(g gmsh.Group) bool{
		func(g gmsh.Group) bool { return g.Name == name },
		func(g gmsh.Group) bool { return isNumber && float64(g.Number) == number },
		func(g gmsh.Group) bool { return strings.EqualFold(g.Name, strings.TrimSpace(name)) },
	} {
		found = found[:0]
		for _, set := range sets {
			found = append(found, name != "" && slices.ContainsFunc(set, matches))
		}
		if slices.Contains(found, true) {
			return found, true
		}
	}
	return found, false
}

func groupNames(sets [][]gmsh.Group) (names []string) {
	for _, g := range slices.Concat(sets...) {
		if !slices.Contains(names, groupName(g)) {
			names = append(names, groupName(g))
		}
	}
	return names
}

// assignMaterials replaces the regions of the mesh, which number sets of groups, by materials.
func (d *Deck) assignMaterials(domain *Domain, sets [][]gmsh.Group) error {
	m := domain.Mesh
	if len(d.materials) == 0 {
		clear(m.Regions)
		return nil
	}
	chosen := slices.Repeat([]int32{-1}, len(m.Cells))
	for i := range d.materials {
		takes, err := d.materials[i].selector(m, sets)
		if err != nil {
			return err
		}
		for c := range chosen {
			if takes(c) {
				chosen[c] = int32(i)
			}
		}
	}
	if c := slices.Index(chosen, -1); c >= 0 {
		group := ""
		if names := groupNames(sets[m.Regions[c]:][:1]); len(names) > 0 {
			group = " in the group " + strings.Join(names, ", ")
		}
		return Invalid("%s: the cell at %s%s has no material; add a [[material]] for it, or start with one that has neither region nor box",
			d.Path, m.Place(m.Vertices, c), group)
	}
	m.Regions = chosen
	for i, material := range d.materials {
		if !slices.Contains(chosen, int32(i)) {
			domain.Notes = append(domain.Notes, material.table.where()+": no cell has this material; its box holds no centroid, or later materials cover it")
		}
	}
	return nil
}

// selector returns the test of whether the material takes a cell.
func (material *material) selector(m *mesh.Mesh, sets [][]gmsh.Group) (func(c int) bool, error) {
	taken := make([]bool, len(sets))
	for _, region := range material.regions {
		found, ok := members(sets, region.text)
		if names := groupNames(sets); !ok && len(names) == 0 {
			return nil, region.errorf("the mesh has no physical groups; use box, or leave region out")
		} else if !ok {
			return nil, region.errorf("the mesh has no group %q of cells; %s", region.text, text.Hint(region.text, names))
		}
		for i := range taken {
			taken[i] = taken[i] || found[i]
		}
	}
	for _, b := range material.boxes {
		if b.dim != m.Dim {
			return nil, b.entry.errorf("has %d axes, but the mesh is %dD; give a range for each", b.dim, m.Dim)
		}
	}
	return func(c int) bool {
		if len(material.boxes) == 0 {
			return len(material.regions) == 0 || taken[m.Regions[c]]
		}
		centroid := m.Centroid(m.Vertices, c)
		for i := range material.boxes {
			if material.boxes[i].holds(centroid) {
				return true
			}
		}
		return false
	}, nil
}

// outerFace is a face on the boundary, with its set of groups and its side of the bounding box, if any.
type outerFace struct {
	face mesh.Face
	set  int32
	side string
}

func outerFaces(m *mesh.Mesh) (faces []outerFace, err error) {
	neighbours, err := m.Neighbours()
	low, high := m.Bounds()
	tolerance := 1e-9 * high.Sub(low).Norm()
	for c := range neighbours {
		for f, across := range neighbours[c][:m.Dim+1] {
			if across.Cell >= 0 {
				continue
			}
			outer := outerFace{face: m.Face(c, f)}
			outer.set = m.Tags[outer.face]
			for i, side := range boxSides[:2*m.Dim] {
				plane := [2]mesh.Point{low, high}[i%2][i/2]
				if !slices.ContainsFunc(outer.face[:m.Dim], func(v int32) bool { return math.Abs(m.Vertices[v][i/2]-plane) > tolerance }) {
					outer.side = side
				}
			}
			faces = append(faces, outer)
		}
	}
	return faces, err
}

// assignBoundaries replaces the tags of the mesh, which number sets of groups, by boundaries. A face
// takes the last entry of the deck that names it, or else the default. Without a default it is vacuum,
// and is reported under the name of its group or side.
func (d *Deck) assignBoundaries(domain *Domain, sets [][]gmsh.Group) error {
	m := domain.Mesh
	faces, err := outerFaces(m)
	if err != nil {
		return d.mesh.table.errorf("%w", err)
	}
	names := make([]string, len(faces))
	if !slices.ContainsFunc(d.boundaries, func(b boundary) bool { return b.name == defaultBoundary }) {
		for i, f := range faces {
			if names[i] = f.side; len(sets[f.set]) > 0 {
				names[i] = groupName(sets[f.set][0])
			}
		}
	}
	for _, b := range d.boundaries {
		inSet, isGroup := members(sets, b.name)
		used := b.name == defaultBoundary
		for i, f := range faces {
			if inSet[f.set] || !isGroup && f.side == b.name {
				names[i], used = b.name, true
			}
		}
		if !used {
			return b.table.errorf("no face on the boundary has this name; %s", text.Hint(b.name, boundaryChoices(faces, sets)))
		}
	}
	m.Tags = map[mesh.Face]int32{}
	for i, f := range faces {
		name := cmp.Or(names[i], defaultBoundary)
		tag := slices.Index(domain.BoundaryNames, name)
		if tag < 0 {
			tag, domain.BoundaryNames = len(domain.BoundaryNames), append(domain.BoundaryNames, name)
		}
		m.Tags[f.face] = int32(tag)
	}
	for _, b := range d.boundaries {
		if !slices.Contains(domain.BoundaryNames, b.name) {
			domain.Notes = append(domain.Notes, fmt.Sprintf("%s: no face has this condition; other entries cover them", b.table.where()))
		}
	}
	return nil
}

func boundaryChoices(faces []outerFace, sets [][]gmsh.Group) []string {
	choices := groupNames(sets)
	for _, side := range boxSides {
		if slices.ContainsFunc(faces, func(f outerFace) bool { return f.side == side }) {
			choices = append(choices, side)
		}
	}
	return append(choices, defaultBoundary)
}
