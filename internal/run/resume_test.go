package run

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/io/checkpoint"
	"github.com/rtempi/rtempi/io/vtk"
	"github.com/rtempi/rtempi/sweep"
)

func historyOf(t *testing.T, folder string) map[string][]float64 {
	t.Helper()
	rows := testkit.Must(csv.NewReader(strings.NewReader(string(testkit.Must(os.ReadFile(filepath.Join(folder, HistoryFile)))))).ReadAll())
	columns := map[string][]float64{}
	for _, row := range rows[1:] {
		for i, name := range rows[0] {
			columns[name] = append(columns[name], testkit.Must(strconv.ParseFloat(row[i], 64)))
		}
	}
	return columns
}

// sameResults compares all of two summaries that does not describe the machine.
func sameResults(t *testing.T, got, want *Summary) {
	t.Helper()
	physics := func(u Summary) string {
		u.Ranks, u.Threads, u.Timing, u.PeakMemoryBytes = 0, 0, Timing{}, 0
		return string(testkit.Must(json.Marshal(u)))
	}
	if physics(*got) != physics(*want) {
		t.Errorf("got\n%s, want\n%s", physics(*got), physics(*want))
	}
}

func TestARunStoppedAtEveryChanceEqualsAnUnbrokenOne(t *testing.T) {
	for name, settings := range map[string][]string{
		"lattice": {"mesh.cells=7", "time.end=0.33", "output.every=2", "boundary.xmin.type=reflect"},
		"layers":  {"time.step_per_height=0.02", "time.end=0.001", "output.every=3"},
		"groups":  {"mesh.cells=5", "adapt.cycles=1", "method.tolerance=1e-5", "method.degree=1"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			whole, broken := t.TempDir(), t.TempDir()
			want := testkit.Must(solveOn(1, name, Options{Folder: whole}, settings...))
			var got *Summary
			sittings := 0
			for err := ErrStopped; err != nil; sittings++ {
				if !errors.Is(err, ErrStopped) {
					t.Fatal(err)
				}
				got, err = solveOn(1+sittings%3, name, Options{Folder: broken, Resume: true, Stopper: &Stopper{Walltime: time.Nanosecond}}, settings...)
			}
			testkit.AtLeast(t, "the sittings", float64(sittings), 4)
			sameResults(t, got, want)
			sameResults(t, testkit.Must(solveOn(2, name, Options{Folder: broken, Resume: true}, settings...)), want)
			if !slices.Equal(testkit.Must(os.ReadFile(filepath.Join(broken, HistoryFile))), testkit.Must(os.ReadFile(filepath.Join(whole, HistoryFile)))) {
				t.Error("the histories differ")
			}
			frames := func(folder string) (times []float64) {
				for _, frame := range testkit.Must(vtk.ReadSeries(filepath.Join(folder, SeriesFile))) {
					testkit.Must(vtk.Read(filepath.Join(folder, frame.File)))
					times = append(times, frame.Time)
				}
				return times
			}
			if !slices.Equal(frames(broken), frames(whole)) || len(testkit.Must(checkpoint.List(broken))) != 2 {
				t.Errorf("the frames are at %v, want %v, with two checkpoints", frames(broken), frames(whole))
			}
		})
	}
}

func TestResumeToALaterEnd(t *testing.T) {
	folder := t.TempDir()
	testkit.Must(solveOn(2, "pulse", Options{Folder: folder}, "time.end=0.007"))
	got := testkit.Must(solveOn(3, "pulse", Options{Folder: folder, Resume: true}, "time.end=0.02"))
	sameResults(t, got, testkit.Must(solveOn(1, "pulse", Options{}, "time.end=0.02")))
	if _, err := solveOn(1, "pulse", Options{Folder: folder, Resume: true}, "angles.polar=8"); !errors.Is(err, deck.ErrInput) || !strings.Contains(err.Error(), "angles.polar") {
		t.Errorf("got %v", err)
	}
	testkit.Near(t, "the rows after a refusal", float64(len(historyOf(t, folder)["step"])), 20, 0)
}

func TestASolveThatRanOutOfSweepsGoesOn(t *testing.T) {
	folder := t.TempDir()
	if u, err := solveOn(2, "reed", Options{Folder: folder}, "method.max_iterations=5"); !errors.Is(err, sweep.ErrNotConverged) || u.Status != Failed {
		t.Fatalf("got %v", err)
	}
	if testkit.Must(OpenSolution(folder)).Unfinished() == "" {
		t.Error("the state passes for a solution")
	}
	sameResults(t, testkit.Must(solveOn(1, "reed", Options{Folder: folder, Resume: true})), testkit.Must(solveOn(1, "reed", Options{})))
}

func TestADirectionThatWasNotKeptIsSweptAgain(t *testing.T) {
	kept, dropped := solve(t, "groups", "mesh.cells=5", "output.intensity=true"), solve(t, "groups", "mesh.cells=5")
	point := [4]float64{3.3, 1.2}
	testkit.AtLeast(t, "the intensity", kept.errorsAt(7, point)[0], 1e-3)
	testkit.Near(t, "the intensity", dropped.errorsAt(7, point)[0], kept.errorsAt(7, point)[0], 0)
}

// The folders in testdata were written by released versions, and must never be written again. Their
// runs were stopped half way, and expected.json is the summary of the same run unbroken.
func TestCheckpointsOfEveryFormatResume(t *testing.T) {
	fixtures := testkit.Must(filepath.Glob("testdata/format-*"))
	testkit.AtLeast(t, "the fixtures", float64(len(fixtures)), 2*checkpoint.Format)
	for _, fixture := range fixtures {
		folder, want := t.TempDir(), &Summary{}
		testkit.Check(t, os.CopyFS(folder, os.DirFS(fixture)))
		testkit.Check(t, json.Unmarshal(testkit.Must(os.ReadFile(filepath.Join(folder, "expected.json"))), want))
		d := testkit.Must(LoadDeck(comm.Self(), filepath.Join(folder, DeckFile), nil))
		began := &beginning{}
		got := testkit.Must(Transfer(comm.Self(), d, Options{Folder: folder, Resume: true, Observer: began}))
		testkit.AtLeast(t, "the sweeps taken over", float64(began.sweeps), 1)
		testkit.Near(t, "the rows", float64(len(historyOf(t, folder)["step"])), float64(want.Steps), 0)
		for name, region := range want.Regions {
			testkit.Near(t, fixture+": the mean of "+name, got.Regions[name].Mean, region.Mean, 1e-8*region.Mean)
		}
	}
}

type beginning struct {
	unobserved
	sweeps int
}

func (b *beginning) Begin(u *Summary) { b.sweeps = u.Sweeps }

func TestThreadsAreSharedOutByAffinity(t *testing.T) {
	rank := func(host int64, mask int64) rankSurvey { return rankSurvey{host, 64, 8e9, []int64{mask}} }
	for _, test := range []struct {
		ranks []rankSurvey
		want  machine
	}{
		{[]rankSurvey{rank(1, 0xff)}, machine{8, 8e9}},
		{[]rankSurvey{rank(1, 0xff), rank(1, 0xff), rank(1, 0xff)}, machine{2, 8e9 / 3}},
		{[]rankSurvey{rank(1, 0x0f), rank(1, 0xf0), rank(2, 0x0f)}, machine{4, 4e9}},
		{[]rankSurvey{rank(1, 1), rank(1, 1)}, machine{1, 4e9}},
	} {
		if got := shareOut(test.ranks); got != test.want {
			t.Errorf("%v: got %v", test.ranks, got)
		}
	}
}
