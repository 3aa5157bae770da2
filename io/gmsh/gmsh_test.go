package gmsh

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/rtempi/rtempi/internal/testkit"
)

// square has gaps in its node numbers, an unused node, a clockwise cell, and a cell in two groups.
const square = `$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "left wall"
2 1 "plate"
$EndPhysicalNames
$Nodes
5
1 0 0 0
2 1 0 0
5 1 1 0
7 0 1 0
9 4 4 0
$EndNodes
$Elements
4
1 1 2 1 1 7 1
2 2 2 1 1 1 2 5
3 2 2 1 1 1 7 5
4 2 2 8 1 1 7 5
$EndElements
`

// describe returns the volume of each group of cells and the count of faces in each group of faces.
func describe(model *Model) string {
	sizes := map[Group]float64{}
	for c, region := range model.Mesh.Regions {
		for _, group := range append(model.RegionGroups[region], Group{Name: "all"}) {
			sizes[group] += model.Mesh.Volume(model.Mesh.Vertices, c)
		}
	}
	for _, tag := range model.Mesh.Tags {
		for _, group := range model.TagGroups[tag] {
			sizes[group]++
		}
	}
	return fmt.Sprintf("%.9v", sizes)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const want = "map[{000000000 all}:1 {000000001 left wall}:1 {000000001 plate}:1 {000000008 }:0.5]"
	for _, file := range []string{
		square, "\ufeff" + square, strings.ReplaceAll(square, "\n", " \r\n"), strings.ReplaceAll(square, "\n", "\r"),
		strings.ReplaceAll(square, " 0", "\t0"), strings.ReplaceAll(square, "$Nodes", "$Comments\ncaf\xe9 $x\n$EndComments\n\n$NODES"),
		testkit.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(square)),
	} {
		if model, err := Parse([]byte(file)); err != nil || describe(model) != want {
			t.Errorf("%q: %v", file, err)
		}
	}
}

func TestFaultsAreNamedWithTheirPlace(t *testing.T) {
	for _, test := range [][3]string{
		{"$MeshFormat", "Point(1)", "line 1: this is not a Gmsh mesh"},
		{"2.2 0 8", "4.0 0 8", "format 4 is not supported"},
		{"5 1 1 0", "5 2 0 0", "line 20: element 2: the cell at (1, 0) has no volume"},
		{"5 1 1 0", "5 1 nan 0", "line 13: node 5"},
		{"5 1 1 0", "5 1,0 1 0", `line 13: $Nodes has "1,0"`},
		{"5 1 1 0", "5 1 1 1", "must lie in a plane"},
		{"9 4 4 0", "7 4 4 0", "line 15: node 7 is defined twice"},
		{"4 2 2 8 1 1 7 5", "4 2 2 1 1 1 7 5", "line 22: element 4"},
		{"4 2 2 8 1 1 7 5", "4 2 2 8 1 1 5 3", "line 22: element 4: its node 3 is not in $Nodes"},
		{"4 2 2 8 1 1 7 5", "4 6 2 8 1 1 2 5 7 9 1", "line 22: the mesh has prisms"},
		{"4 2 2 8 1 1 7 5", "4 999 2 8 1 1", "element type 999"},
		{"$Nodes\n5", "$Nodes\n4", "more entries than its header says"},
		{"$Nodes\n5", "$Nodes\n999999999999", "line 16: $Nodes ends before"},
		{"$EndElements\n", "", "cut off inside $Elements"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Parse([]byte(strings.Replace(square, test[0], test[1], 1)))
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), test[2]) {
			t.Errorf("%q: got %v, want %q", test[1], err, test[2])
		}
		testkit.AtMost(t, "the bytes allocated", float64(after.TotalAlloc-before.TotalAlloc), 1e6)
	}
}

// meshWithGmsh runs the real mesher.
func meshWithGmsh(t *testing.T, geometry string, options ...string) []byte {
	t.Helper()
	source := filepath.Join(t.TempDir(), "shape.geo")
	testkit.Check(t, os.WriteFile(source, []byte(`SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 0.9; Mesh.MeshSizeMax = 1;`+geometry+"\n"), 0o600))
	if output, err := exec.Command(testkit.Tool(t, "gmsh"), append(options, "-3", source)...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return testkit.Must(os.ReadFile(strings.TrimSuffix(source, "geo") + "msh"))
}

func TestAllFormatsOfGmsh(t *testing.T) {
	for _, test := range []struct{ geometry, groups, note string }{
		{`Point(1) = {0, 0, 0}; Point(2) = {2, 0, 0}; Line(1) = {1, 2}; Physical Curve("a", 3) = {1}; Physical Point("end", 3) = {2};`, "end}:1", ""},
		{`Rectangle(1) = {0, 0, 5, 2, 1};`, "all}:2]", ""},
		{`Rectangle(1) = {0, 0, 0, 2, 1}; Recombine Surface{1}; Physical Surface("a", 1) = {1}; Physical Surface("b", 2) = {1};`, "a}:2 {000000002 b}:2", "quadrilaterals"},
		{`Box(1) = {0, 0, 0, 2, 1, 1}; Mesh.ElementOrder = 2; Physical Volume(4) = {1}; Physical Surface("in", 4) = {1};`, "{000000004 }:2 {000000004 in}:", "higher-order"},
	} {
		var first *Model
		for _, format := range [][]string{{"-format", "msh22"}, {"-format", "msh41"}, {"-format", "msh22", "-bin"}, {"-format", "msh41", "-bin"}} {
			data := meshWithGmsh(t, test.geometry, format...)
			model, err := Parse(data)
			if err != nil {
				t.Fatalf("%s %v: %v", test.geometry, format, err)
			}
			if first == nil {
				first = model
			}
			if got := describe(model); got != describe(first) || !strings.Contains(got, test.groups) || !strings.Contains(fmt.Sprint(model.Notes), test.note) {
				t.Errorf("%s %v: got %s and %v", test.geometry, format, got, model.Notes)
			}
			for length := 0; length < len(data)-1; length += 1 + len(data)/100 {
				if _, err := Parse(data[:length]); err == nil {
					t.Errorf("%v: accepted the first %d of %d bytes", format, length, len(data))
				}
			}
		}
	}
}

func TestUnusableGeometriesAreRefused(t *testing.T) {
	for geometry, want := range map[string]string{
		`Rectangle(1) = {0, 0, 0, 1, 1}; Recombine Surface{1}; Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; }`: "hexahedra",
		`Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1};`:                                               "not joined",
		`Box(1) = {0, 0, 0, 1, 1, 1}; Physical Surface("walls") = {1:6};`:                                               "give its domain a physical group",
	} {
		if _, err := Parse(meshWithGmsh(t, geometry)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(square))
	f.Add([]byte("$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 1 0 0\n1 0 0 0 1 0 0 1 2 0\n$EndEntities\n" +
		"$Nodes\n1 2 1 2\n1 1 0 2\n1\n2\n0 0 0\n1 0 0\n$EndNodes\n$Elements\n1 1 1 1\n1 1 1 1\n1 1 2\n$EndElements\n"))
	f.Add([]byte("$MeshFormat\n4.1 1 8\n\x01\x00\x00\x00\n$EndMeshFormat\n$Nodes\n" + strings.Repeat("\x01\x00\x00\x00\x00\x00\x00\x00", 12)))
	f.Add([]byte("$MeshFormat\n2.2 1 8\n\x01\x00\x00\x00\n$EndMeshFormat\n$Elements\n2\n" + strings.Repeat("\x01\x00\x00\x00", 12)))
	f.Fuzz(func(t *testing.T, data []byte) {
		model, err := Parse(data)
		if err != nil {
			return
		}
		m := model.Mesh
		testkit.Check(t, m.Check(m.Vertices))
		if int(slices.Max(m.Regions)) >= len(model.RegionGroups) || math.IsInf(m.Volume(m.Vertices, 0), 0) {
			t.Errorf("the model is not sound: %+v", model)
		}
	})
}
