package text

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
)

func TestPointListsAsPeopleSaveThem(t *testing.T) {
	const clean = "x,y\n0.5,0.25\n1,-2\n"
	wide := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		return testkit.Must(unicode.UTF16(order, mark).NewEncoder().String(clean))
	}
	for _, file := range []string{
		clean, "\ufeff" + clean, strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"),
		wide(unicode.LittleEndian, unicode.UseBOM), wide(unicode.BigEndian, unicode.IgnoreBOM),
		"0.5,0.25\n1,-2", "0.5 0.25\n1   -2 \n", "0.5\t0.25\n\n1\t-2\t\n", "0.5, 0.25\n1, -2\n", "0,5;0,25\n1;-2\n;\n", "0,5 0,25\n1,0 -2,0\n",
		"Me\xdfpunkte, run 3\n\nX (cm);Y (cm)\n0,5;0,25\n1;-2\n", "sep=;\nx;y\n5d-1;2.5E-1\n1;−2\n", "\"0,5\",\"0,25\"\n\"1\",\"-2\"\n",
		"name,y,x,value\n3A,0.25,0.5,7\n3B,-2,1,8\n", "# x y\n0.5 0.25\n# more\n1 -2\n", "0.5,0.25,0\n1,-2,0\n",
	} {
		points, err := Points([]byte(file), 2)
		if err != nil || len(points) != 2 || points[0].Point != (mesh.Point{0.5, 0.25}) || points[1].Point != (mesh.Point{1, -2}) {
			t.Errorf("%q: got %v, %v", file, points, err)
		}
	}
	if points, err := Points([]byte("x\n0,5\n"), 1); err != nil || points[0].Point[0] != 0.5 {
		t.Errorf("got %v, %v", points, err)
	}
}

func TestAmbiguousPointListsAreRefused(t *testing.T) {
	for file, want := range map[string]string{
		"":                     "no points",
		"x,y\n":                "no points",
		"0,5,0,25\n":           "line 1: \"0,5,0,25\" has more values",
		"x,y\n0,5,0,25\n":      "line 2: it has 4 values under 2 headings",
		"1,2\n3\n":             "line 2: it has no y",
		"1;2\n1.234,5;2\n":     "line 2: \"1.234,5\": the file mixes",
		"1,2\n3,4\ntotal,6\n":  "line 3: \"total\" is not a number",
		"x,y\n0.1,0.2\nNaN,1 ": "line 3",
		"x,y\n#DIV/0!,2\n3,4":  "line 2: \"#DIV/0!\" is not a number",
		"nan,2\n3,4":           "line 1",
	} {
		if _, err := Points([]byte(file), 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
}

func TestDuration(t *testing.T) {
	for written, want := range map[string]time.Duration{
		"3h50m": 230 * time.Minute, "3:50:00": 230 * time.Minute, "1-00:00:30": 24*time.Hour + 30*time.Second, "3:50": 0, "90": 0, "-1s": 0,
	} {
		if got, err := Duration(written); got != want || (err == nil) != (want > 0) {
			t.Errorf("%s: got %v, %v", written, got, err)
		}
	}
}
