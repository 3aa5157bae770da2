package mmpde

import (
	"slices"

	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// sliding holds, for each owned vertex on a boundary or interface, the projector onto the directions
// in which it can move without changing any region or boundary tag. Other vertices have nil.
type sliding []*symmetric

func (s sliding) project(v int, p *mesh.Point) {
	if s[v] != nil {
		s[v].apply(p, p)
	}
}

// facet is a face on the boundary or between two regions.
type facet struct {
	face mesh.Face
	// normal points out of the domain, or out of the lower region. slack bounds its round-off.
	normal mesh.Point
	slack  float64
	// inside is the region behind the normal; outside is the other region, or a negative code for the boundary tag.
	inside, outside int64
}

func newSliding(part *partition.Part) sliding {
	m := part.Mesh
	s := make(sliding, len(m.Vertices))
	var facets []facet
	for _, v := range part.OwnedVertices {
		if facets = appendFacets(facets[:0], part, v); len(facets) == 0 {
			continue
		}
		projector := identity(m.Dim)
		for _, f := range facets {
			forbid(&projector, f.normal, f.slack)
			// A facet's sheet ends at a ridge if no like facet carries it on. The vertex must stay on the ridge.
			for _, w := range f.face[:m.Dim] {
				if w != v && !carriedOn(facets, f, w, m.Dim) {
					forbid(&projector, acrossRidge(m, f, v, w), f.slack)
				}
			}
		}
		s[v] = &projector
	}
	return s
}

func appendFacets(facets []facet, part *partition.Part, v int32) []facet {
	m := part.Mesh
	for _, cell := range part.Stars.Of(int(v)) {
		c := int(cell)
		for f, corner := range m.Corners(c) {
			across := part.Neighbours[c][f].Cell
			if corner == v || across >= 0 && m.Regions[across] <= m.Regions[c] {
				continue
			}
			var normals [4]mesh.Point
			m.Normals(&normals, m.Vertices, c)
			found := facet{face: m.Face(c, f), normal: normals[f].Scale(1 / normals[f].Norm()), inside: int64(m.Regions[c])}
			found.slack = 1e-13 + 4e-15*m.Vertices[v].Norm()/m.Height(m.Vertices, c)
			if across >= 0 {
				found.outside = int64(m.Regions[across])
			} else {
				found.outside = -1<<32 - int64(m.Tags[found.face])
			}
			facets = append(facets, found)
		}
	}
	return facets
}

// carriedOn reports whether another facet with the sides of f has the ridge of f opposite vertex w.
// The two lips of a slit do not count, since their normals are opposed.
func carriedOn(facets []facet, f facet, w int32, dim int) bool {
	return slices.ContainsFunc(facets, func(other facet) bool {
		if other.face == f.face || other.inside != f.inside || other.outside != f.outside || other.normal.Dot(f.normal) <= 0 {
			return false
		}
		return !slices.ContainsFunc(f.face[:dim], func(u int32) bool { return u != w && !slices.Contains(other.face[:dim], u) })
	})
}

// acrossRidge returns the unit vector within a facet that is normal to its ridge opposite w, at v.
func acrossRidge(m *mesh.Mesh, f facet, v, w int32) mesh.Point {
	across := m.Vertices[w].Sub(m.Vertices[v])
	for _, u := range f.face[:m.Dim] {
		if u != v && u != w {
			across = m.Vertices[u].Sub(m.Vertices[v]).Cross(f.normal)
		}
	}
	return across.Scale(1 / across.Norm())
}

// forbid removes a unit direction from the range of a projector, unless no more than slack of it is left there.
func forbid(projector *symmetric, direction mesh.Point, slack float64) {
	// The second projection removes the round-off of the first, which matters for a slight bend.
	projector.apply(&direction, &direction)
	if direction.Norm() <= slack {
		return
	}
	projector.apply(&direction, &direction)
	direction = direction.Scale(1 / direction.Norm())
	if projector.addOuter(-1, &direction); projector.trace() < 0.5 {
		*projector = symmetric{}
	}
}
