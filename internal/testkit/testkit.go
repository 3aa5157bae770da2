// Package testkit holds what the tests of several packages share.
package testkit

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// Reporter is what testing.T and rapid.T have in common.
type Reporter interface {
	Helper()
	Errorf(format string, arguments ...any)
	Fatalf(format string, arguments ...any)
}

// Check ends a test on an error.
func Check(t Reporter, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// Must returns a value that cannot fail in a sound test.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Near fails a test unless got is within tolerance of want.
func Near(t Reporter, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.12g, want %.12g within %.2g", what, got, want, tolerance)
	}
}

// AtMost fails a test unless got is at most limit.
func AtMost(t Reporter, what string, got, limit float64) {
	t.Helper()
	if !(got <= limit) {
		t.Errorf("%s is %.6g, want at most %.6g", what, got, limit)
	}
}

// AtLeast fails a test unless got is at least limit.
func AtLeast(t Reporter, what string, got, limit float64) {
	t.Helper()
	if !(got >= limit) {
		t.Errorf("%s is %.6g, want at least %.6g", what, got, limit)
	}
}

// Property checks a property on random cases, which are the same in every run unless -rapid.seed is given.
func Property(t *testing.T, property func(t *rapid.T, random *rand.Rand)) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		Check(t, flag.Set("rapid.seed", "1"))
	}
	rapid.Check(t, func(t *rapid.T) { property(t, rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))) })
}

// Tool returns the path of a program. Without it the test is skipped, or under "make test" fails.
func Tool(t *testing.T, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Lacking(t, name)
	}
	return path
}

// Lacking skips a test for want of something, or under "make test" fails it.
func Lacking(t *testing.T, what string) {
	t.Helper()
	if os.Getenv("RTEMPI_TEST_TOOLS") == "required" {
		t.Fatalf("%s is not installed", what)
	}
	t.Skipf("%s is not installed", what)
}

// Long reports whether the long studies of "make verify" should run.
func Long() bool { return os.Getenv("RTEMPI_TEST_LONG") != "" }

// UnitBox returns the unit box with the same number of boxes along each axis.
func UnitBox(dim, boxes int) *mesh.Mesh {
	return Must(mesh.Box(mesh.Point{}, mesh.Point{1, 1, 1}, slices.Repeat([]int{boxes}, dim)))
}

// RandomMesh returns an irregular mesh of the unit box.
func RandomMesh(random *rand.Rand, dim, boxes int) *mesh.Mesh {
	if dim == 2 {
		return Must(mesh.PerturbedBox(mesh.Point{}, mesh.Point{1, 1}, []int{boxes, boxes}, 0.3, random.Uint64()))
	}
	m := UnitBox(dim, boxes)
	for v := range m.Vertices {
		for axis, x := range m.Vertices[v][:dim] {
			if x > 0 && x < 1 {
				m.Vertices[v][axis] += (random.Float64() - 0.5) * 0.6 / float64(dim*boxes)
			}
		}
	}
	return Must(mesh.New(dim, m.Vertices, m.Cells))
}

// Warp returns the vertices of a mesh of the unit box, each coordinate moved by its strength × sin(πx)/π.
// The map is smooth, keeps the box, and is one to one for strengths below 1.
func Warp(m *mesh.Mesh, strengths mesh.Point) []mesh.Point {
	warped := slices.Clone(m.Vertices)
	for v := range warped {
		for axis, x := range warped[v][:m.Dim] {
			warped[v][axis] += strengths[axis] * math.Sin(math.Pi*min(x, 1-x)) / math.Pi
		}
	}
	return warped
}

// OnRanks runs body on each part of a mesh, split among goroutines.
func OnRanks(ranks int, m *mesh.Mesh, body func(part *partition.Part)) {
	comm.RunLocal(ranks, func(c *comm.Comm) { body(Must(partition.Split(c, m))) })
}

// Local picks the values at a part's vertices from those at all.
func Local[T any](part *partition.Part, whole []T) []T {
	local := make([]T, len(part.VertexIDs))
	for v, id := range part.VertexIDs {
		local[v] = whole[id]
	}
	return local
}
