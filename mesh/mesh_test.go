package mesh_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
)

func TestGeometryOfRandomMeshes(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		m := testkit.RandomMesh(random, 1+random.IntN(3), 1+random.IntN(3))
		if random.IntN(2) == 0 {
			m = testkit.Must(testkit.Must(m.Refine()).Renumber())
		}
		neighbours, locator := testkit.Must(m.Neighbours()), mesh.NewLocator(m, m.Vertices)
		var volume, surface float64
		for c := range m.Cells {
			volume += m.Volume(m.Vertices, c)
			var normals, theirs [4]mesh.Point
			m.Normals(&normals, m.Vertices, c)
			for f, v := range m.Corners(c) {
				outwards := normals[f].Dot(m.Vertices[m.Face(c, f)[0]].Sub(m.Vertices[v]))
				testkit.Near(t, "height × area", outwards, float64(m.Dim)*m.Volume(m.Vertices, c), 1e-14)
				if across := neighbours[c][f]; across.Cell < 0 {
					surface += normals[f].Norm()
				} else if m.Normals(&theirs, m.Vertices, int(across.Cell)); theirs[across.Face] != normals[f].Scale(-1) {
					t.Errorf("normals %v and %v are not opposite", normals[f], theirs[across.Face])
				}
			}
			if found, at, ok := locator.Locate(m.Centroid(m.Vertices, c)); !ok || found != c || math.Abs(at[0]*float64(m.Dim+1)-1) > 1e-12 {
				t.Errorf("the centroid of cell %d was found in %d at %v", c, found, at)
			}
		}
		testkit.Near(t, "the volume", volume, 1, 1e-13)
		testkit.Near(t, "the surface", surface, float64(2*m.Dim), 1e-13)
		if _, _, ok := locator.Locate(mesh.Point{1.01}); ok {
			t.Errorf("found a point outside")
		}
	})
}

func TestPathVolumeIsTheSmallestOnTheWay(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		m := testkit.UnitBox(1+random.IntN(3), 1)
		to, now := make([]mesh.Point, len(m.Vertices)), make([]mesh.Point, len(m.Vertices))
		for v := range to {
			for axis := range m.Dim {
				to[v][axis] = random.NormFloat64()
			}
		}
		smallest := math.Inf(1)
		for i := range 2001 {
			for v, p := range m.Vertices {
				now[v] = p.Add(to[v].Sub(p).Scale(float64(i) / 2000))
			}
			smallest = min(smallest, m.Volume(now, 0))
		}
		testkit.Near(t, "the smallest volume", m.PathVolume(m.Vertices, to, 0), smallest, 1e-5)
	})
}

func TestPerturbedBoxIsDelaunay(t *testing.T) {
	m := testkit.Must(mesh.PerturbedBox(mesh.Point{}, mesh.Point{2, 1}, []int{9, 7}, 0.45, 3))
	if len(m.Cells) != 4*9*7 {
		t.Errorf("got %d cells", len(m.Cells))
	}
	for c, cell := range m.Cells {
		a := m.Vertices[cell[0]]
		u, w := m.Vertices[cell[1]].Sub(a), m.Vertices[cell[2]].Sub(a)
		normal := u.Cross(w)
		centre := w.Scale(u.Dot(u)).Sub(u.Scale(w.Dot(w))).Cross(normal).Scale(0.5 / normal.Dot(normal))
		for v, p := range m.Vertices {
			if p.Sub(a).Sub(centre).Norm() < centre.Norm()*(1-1e-8) {
				t.Fatalf("vertex %d lies within the circle of cell %d", v, c)
			}
		}
	}
}

func TestRefineAndRenumberKeepRegionsAndTags(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		m := testkit.UnitBox(dim, 2)
		m.Regions[0] = 7
		for f, across := range testkit.Must(m.Neighbours())[0][:dim+1] {
			if across.Cell < 0 {
				m.Tags[m.Face(0, f)] = 5
			}
		}
		fine := testkit.Must(testkit.Must(m.Refine()).Renumber())
		volume, tagged := 0.0, 0
		for c, neighbours := range testkit.Must(fine.Neighbours()) {
			volume += float64(fine.Regions[c]) / 7 * fine.Volume(fine.Vertices, c)
			for f, across := range neighbours[:dim+1] {
				if across.Cell < 0 && fine.Regions[c] == 7 && fine.Tags[fine.Face(c, f)] == 5 {
					tagged++
				}
			}
		}
		testkit.Near(t, "the region's volume", volume, m.Volume(m.Vertices, 0), 1e-15)
		testkit.Near(t, "the tagged faces", float64(tagged), float64(len(m.Tags)<<(dim-1)), 0)
	}
}

func TestBadMeshesAreRefused(t *testing.T) {
	points := []mesh.Point{{0, 0}, {1, 0}, {0, 1}, {1, 1}, {2, 0}}
	for want, cells := range map[string][]mesh.Cell{
		"names vertex 9":     {{0, 1, 9}},
		"has no volume":      {{0, 1, 4}},
		"belongs to no cell": {{0, 1, 2}},
		"overlaps":           {{0, 1, 2}, {0, 1, 3}, {1, 3, 4}},
		"not a manifold":     {{0, 1, 2}, {1, 2, 3}, {1, 2, 4}},
	} {
		m, err := mesh.New(2, points, cells)
		if err == nil {
			_, err = m.Neighbours()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
