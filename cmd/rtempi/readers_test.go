package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/io/checkpoint"
)

// python returns an interpreter that has a module. Debian's own may not be the first on the PATH.
func python(t *testing.T, module string) string {
	t.Helper()
	for _, interpreter := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(interpreter, "-c", "import "+module).Run() == nil {
			return interpreter
		}
	}
	testkit.Lacking(t, "Python's "+module)
	return ""
}

func lastColumn(table string, fromEnd int) (values []float64) {
	for _, row := range strings.Fields(table)[1:] {
		fields := strings.Split(row, ",")
		values = append(values, testkit.Must(strconv.ParseFloat(fields[len(fields)-1-fromEnd], 64)))
	}
	return values
}

const wavyDeck = `
[method]
limiter = "none"
[angles]
polar = 2
azimuthal = 4
[time]
speed = 1
step = 0.01
end = 0.01
initial = ["2 + sin(5*x + ox + WAVE)", "x"]
[[material]]
[adapt]
cycles = 1
[output]
directions = [2]
`

func TestVTKsReaderInterpolatesWhatProbeGives(t *testing.T) {
	t.Parallel()
	var folders []string
	for dim := 1; dim <= 3; dim++ {
		for degree := range 5 {
			folder, l := t.TempDir(), launcher(nil)
			if degree == 2 {
				l = mpich(t, dim)
			}
			path := filepath.Join(folder, "wavy.toml")
			testkit.Check(t, os.WriteFile(path, []byte(strings.Replace(wavyDeck, "WAVE", []string{1: "0", 2: "4*y", 3: "4*y - 3*z"}[dim], 1)), 0o600))
			l.start(t, "run", path, "-o", folder, "--set", "mesh.box=["+strings.Repeat("[0,1],", dim)+"]",
				"--set", "mesh.cells=2", "--set", fmt.Sprint("method.degree=", degree)).exits(0)
			folders = append(folders, folder)
		}
	}
	start(t, append([]string{python(t, "vtk"), "testdata/sample_vtk.py"}, folders...)...).exits(0)
	for i, folder := range folders {
		points := filepath.Join(folder, "samples.csv")
		for column, flags := range [][]string{{"--group", "1", "--direction", "2"}, {"--group", "1"}} {
			want := lastColumn(string(testkit.Must(os.ReadFile(points))), column)
			got := lastColumn(launcher(nil).start(t, append([]string{"probe", folder, "--points", points}, flags...)...).exits(0).stdout.String(), 0)
			testkit.AtLeast(t, "the samples", float64(len(want)), 6)
			for k := range want {
				testkit.Near(t, fmt.Sprintf("a value in %dD at degree %d", 1+i/5, i%5), got[k], want[k], 1e-11)
			}
		}
	}
}

func TestHDF5ToolsReadACheckpoint(t *testing.T) {
	t.Parallel()
	j := newJob(t, 3)
	j.start(mpich(t, 2)).exits(0)
	head := checkpoint.Path(j.folder, 3)
	for file, want := range map[string]string{head: `ATTRIBUTE "format"`, strings.TrimSuffix(head, ".h5") + ".parts/part-0001.h5": "COMPRESSION DEFLATE"} {
		if dump := start(t, testkit.Tool(t, "h5dump"), "--properties", file).exits(0).stdout.String(); !strings.Contains(dump, want) {
			t.Errorf("the dump of %s lacks %s", file, want)
		}
	}
	printed := start(t, python(t, "h5py"), "testdata/integrate_h5.py", head).exits(0).stdout.String()
	want := summaryOf(t, j.folder).Balance.StoredAfter
	testkit.Near(t, "the integral of J", testkit.Must(strconv.ParseFloat(strings.TrimSpace(printed), 64)), want, 1e-12*math.Abs(want))
}
