package checkpoint

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/io/internal/hdf5"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// rowOf returns the row of a cell: many chunks' worth in all, and of a length that varies if ragged.
func rowOf(id int32, ragged bool) []float64 {
	row := make([]float64, 3000)
	for i := range row {
		row[i] = float64(id) + 1/float64(i+1)
	}
	if ragged {
		return row[:id%7*400]
	}
	return row
}

var sampleHead = Head{Program: "p", Deck: "title = \"µ\"\n", State: "{}", Step: 3, Time: 0.1, Degree: 2, Groups: 1, Directions: []mesh.Point{{1, 2, 3}}, Weights: []float64{1}}

func writeSample(t *testing.T, path string, ranks int) (*mesh.Mesh, []mesh.Point) {
	t.Helper()
	m := testkit.UnitBox(2, 5)
	m.Regions[3], m.Tags[m.Face(0, 2)] = 4, 2
	x := testkit.Warp(m, mesh.Point{0.2, 0.1})
	testkit.OnRanks(ranks, m, func(part *partition.Part) {
		rows := func(ragged bool) func([]float64, int) []float64 {
			return func(dst []float64, c int) []float64 { return append(dst, rowOf(part.CellIDs[c], ragged)...) }
		}
		if err := Write(path, part, testkit.Local(part, x), sampleHead, []Array{{"even", []int{3, 1000}, rows(false)}, {"ragged", nil, rows(true)}}, 2); err != nil {
			t.Error(err)
		}
	})
	return m, x
}

func readAll(path string) error {
	c, err := Open(path)
	if err != nil {
		return err
	}
	cells := make([]int32, len(c.Mesh.Cells))
	for i, cell := range rand.Perm(len(cells)) {
		cells[i] = int32(cell)
	}
	for _, name := range []string{"even", "ragged"} {
		count := 0
		err := c.Read(name, cells, func(i int, row []float64) error {
			if count++; !slices.Equal(row, rowOf(cells[i], name == "ragged")) {
				return fmt.Errorf("cell %d was misread", cells[i])
			}
			return nil
		})
		if err != nil || count != len(cells) {
			return fmt.Errorf("after %d rows: %w", count, err)
		}
	}
	return nil
}

func TestWhatAnyRanksWriteReadsBack(t *testing.T) {
	for ranks := 1; ranks <= 3; ranks++ {
		path := Path(t.TempDir(), 3)
		m, x := writeSample(t, path, ranks)
		testkit.Check(t, readAll(path))
		c := testkit.Must(Open(path))
		if fmt.Sprint(c.Head) != fmt.Sprint(sampleHead) || !slices.Equal(c.Vertices, x) || !slices.Equal(c.Mesh.Vertices, m.Vertices) ||
			!slices.Equal(c.Mesh.Cells, m.Cells) || !slices.Equal(c.Mesh.Regions, m.Regions) || !maps.Equal(c.Mesh.Tags, m.Tags) {
			t.Errorf("%d ranks: the head differs", ranks)
		}
		if err := c.Read("absent", []int32{0}, nil); !errors.Is(err, ErrNoArray) {
			t.Errorf("got %v", err)
		}
	}
}

func TestAnyDamageIsFoundAndNamed(t *testing.T) {
	path, random := Path(t.TempDir(), 1), rand.New(rand.NewPCG(1, 1))
	writeSample(t, path, 2)
	for _, file := range []string{path, partPath(path, 1)} {
		sound := testkit.Must(os.ReadFile(file))
		damaged := [][]byte{nil, sound[:len(sound)/2], sound[:len(sound)-1], testkit.Must(os.ReadFile(partPath(path, 0)))}
		for _, place := range []int{0, 9, random.IntN(len(sound)), random.IntN(len(sound)), len(sound) - 2} {
			damaged = append(damaged, slices.Clone(sound))
			damaged[len(damaged)-1][place] ^= 1
		}
		for _, contents := range damaged {
			testkit.Check(t, os.WriteFile(file, contents, 0o600))
			if err := readAll(path); err == nil || !strings.Contains(err.Error(), file) {
				t.Errorf("got %v, want an error that names %s", err, file)
			}
		}
		testkit.Check(t, os.WriteFile(file, sound, 0o600))
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	path := Path(t.TempDir(), 1)
	testkit.Must(writeFile(path, func(f hdf5.File) error { return hdf5.Set(f, "format", int64(Format+1)) }))
	if _, err := Open(path); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("got %v", err)
	}
}

func TestPruneRemovesOnlyCheckpoints(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "a [b]")
	testkit.Check(t, os.Mkdir(folder, 0o700))
	for _, number := range []int{5, 999999, 1000000} {
		writeSample(t, Path(folder, number), 1)
	}
	for _, name := range []string{"checkpoint-000007.h5.tmp", "checkpoint-mine.h5"} {
		testkit.Check(t, os.WriteFile(filepath.Join(folder, name), nil, 0o600))
	}
	kept := testkit.Must(List(folder))[:2]
	testkit.Check(t, Prune(folder, kept...))
	if left := testkit.Must(os.ReadDir(folder)); kept[0] != Path(folder, 1000000) || len(left) != 5 {
		t.Errorf("kept %v, left %v", kept, left)
	}
}
