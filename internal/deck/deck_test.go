package deck

import (
	"errors"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/rtempi/rtempi/internal/testkit"
)

const sample = `# A small deck
[constants]
half = 0.5

[mesh]
box = [[0, 1], [0, 1]]
cells = [2, 2]

[method]
limiter = "scaling"

[time]
speed = 1.0
step = 0.001
end = 1

[[material]]
name = "gas"
sigma_t = 2
source = "half * x^2"

[boundary.xmin]
type = "reflect"
`

// load takes a deck as far as its problem.
func load(source string, assignments ...string) (*Deck, *Domain, *Problem, error) {
	d, err := Parse("d.toml", []byte(source), assignments)
	if err != nil {
		return nil, nil, nil, err
	}
	outline, err := d.Outline()
	if err != nil {
		return nil, nil, nil, err
	}
	domain, err := outline.Build()
	if err != nil {
		return nil, nil, nil, err
	}
	problem, err := d.Problem(outline.Dim, domain.BoundaryNames)
	return d, domain, problem, err
}

func parse(source string, assignments ...string) *Deck {
	return testkit.Must(Parse("d.toml", []byte(source), assignments))
}

func TestDecksAsPeopleSaveThem(t *testing.T) {
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sample) }
	for _, source := range []string{
		"\ufeff" + sample, replace("\n", " \t\r\n"), replace(" = ", "\t=\t"), replace("small", "sm\xe5ll"), parse(sample).String(),
		testkit.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)),
		replace("1.0", "1", "[2, 2]", `[2.0, "2"]`, "0.001", `"1d-3"`, "= 2\n", "= \" 2 \"\n", "x^2", "x ** 2"),
		replace("[mesh]", "[MESH]", "limiter", "Limiter", "scaling", "SCALING", "xmin", "XMin", "reflect", "Reflect", "[[material]]", "[material]"),
	} {
		if got, want := parse(source).root.settings, parse(sample).root.settings; !maps.Equal(got, want) {
			t.Errorf("%q gives\n%v, want\n%v", source, got, want)
		}
	}
}

func TestFaultsNameTheFileThePlaceAndTheFix(t *testing.T) {
	for _, test := range [][3]string{
		{"limiter", "limter", "d.toml:10: method.limter: unknown key; did you mean method.limiter?"},
		{"[method]", "[methods]", "d.toml:9: methods: unknown key; did you mean method?"},
		{"limiter", "polar", "method.polar: unknown key; it belongs under [angles]"},
		{`"scaling"`, "scaling", "d.toml:10: \"limiter = scaling\" is not valid TOML"},
		{`"scaling"`, `"scalling"`, "did you mean scaling?"},
		{"end = 1", "end = 1\nEND = 2", "d.toml:16: time.end: is given twice"},
		{"end = 1", "end = 1\nend = 2", "d.toml:16: "},
		{"end = 1", "", "d.toml:12: time.end: is missing"},
		{"0.001", "0", "time.step: is 0; it must be above 0"},
		{"0.001", `"0,001"`, "decimals a point"},
		{"0.001", "1e-30", "the limit is 1e+09"},
		{"sigma_t = 2", "sigma_t = -2", "d.toml:19: material.sigma_t: is -2; a cross section must be finite and not negative"},
		{"sigma_t = 2", "sigma_t = nan", "give a finite number"},
		{"sigma_t = 2", "sigma_s = 2", "exceeds sigma_t"},
		{"sigma_t = 2", `sigma_t = "t"`, "may use only x, y and z"},
		{"sigma_t = 2", "sigma_t = [1, 2]\nsigma_s = [[1], [1]]", "material.sigma_s[1]: has 1 entries, but material.sigma_t has 2"},
		{"sigma_t = 2", "box = [[0, 0.5], [0, 1]]", "has no material"},
		{"sigma_t = 2", `region = "core"`, "the mesh has no physical groups"},
		{"x^2", "x^", "d.toml:20: material.source: the formula ends too soon"},
		{"x^2", "z", "a 2D problem does not have"},
		{"half = 0.5", "x = 0.5", "constants.x: cannot name a constant"},
		{"xmin", "xmn", "boundary.xmn: no face on the boundary has this name; did you mean xmin?"},
		{`"reflect"`, `"diffuse"`, "boundary.xmin.reflectance: is missing"},
		{"[2, 2]", "[2]", "has 1 entries, but mesh.box has 2 axes"},
		{"[2, 2]", "[2, 2.5]", "mesh.cells[2]: is 2.5; it must be a whole number"},
		{"[2, 2]", "[100000, 100000]", "gives 4e+10 cells, but the limit is"},
		{"[[0, 1], [0, 1]]", "[[0, 1], [1, 0]]", "the lower end comes first"},
		{"box = [[0, 1], [0, 1]]\ncells = [2, 2]", `file = "lost.msh"`, "mesh.file: lost.msh does not exist"},
		{"[method]", "[angles]\ndirections = [[3, 4]]\n[method]", "has length 5"},
	} {
		_, _, _, err := load(strings.Replace(sample, test[0], test[1], 1))
		if !errors.Is(err, ErrInput) || !strings.Contains(err.Error(), test[2]) {
			t.Errorf("%q: got %v, want %q", test[1], err, test[2])
		}
	}
}

func TestAssignments(t *testing.T) {
	d, domain, problem, err := load(sample, "mesh.cells=[3,1]", "method.limiter=none", "material.gas.sigma_t=[1,2]", "material.1.source=x*oz",
		"boundary.default.inflow=1", "time.step_per_height=0.5", `title=a "b" \ c`)
	testkit.Check(t, err)
	if len(domain.Mesh.Cells) != 12 || d.Groups != 2 || d.Time.Step != 0 || len(problem.Ordinates.Weights) != 64 ||
		!slices.Contains(domain.BoundaryNames, "default") || parse(d.String()).Title != `a "b" \ c` {
		t.Errorf("got %s", d)
	}
	for assignment, want := range map[string]string{
		"method.degre=1": "d.toml: --set method.degre: unknown key; did you mean method.degree?",
		"method":         "write it as KEY=VALUE", "mesh.cells=[3,": "close its brackets", "material.air.sigma_t=1": "the names are gas",
	} {
		if _, _, _, err := load(sample, assignment); !errors.Is(err, ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", assignment, err, want)
		}
	}
}

func TestResumeRefusesAnotherProblem(t *testing.T) {
	for assignment, want := range map[string]string{
		"time.end=2": "", "output.every=3": "", "method.degree=2": "", "title=new": "", "method.max_iterations=9": "",
		"time.end=0.1": "time.end", "method.degree=1": "method.degree", "constants.half=1": "constants.half",
		"material.source=x": "material.source", "adapt.enabled=true": "adapt.enabled", "boundary.ymin.type=reflect": "boundary.ymin.type",
	} {
		err := parse(sample, assignment).CheckResume(parse(sample), "", 0.5)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", assignment, err, want)
		}
	}
}

func TestTheReferenceListsExactlyTheKeys(t *testing.T) {
	want := []string{"title", "constants.NAME"}
	for table, names := range keys {
		for _, name := range names {
			want = append(want, strings.Replace(table, "boundary", "boundary.NAME", 1)+"."+name)
		}
	}
	var got []string
	for _, match := range regexp.MustCompile("(?m)^\\| `([a-z]+(\\.[A-Za-z_]+)*)` \\|").FindAllSubmatch(testkit.Must(os.ReadFile("../../docs/deck.md")), -1) {
		got = append(got, string(match[1]))
	}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("docs/deck.md has the keys\n%v, want\n%v", got, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample, "material.sigma_s=[[1]]")
	f.Fuzz(func(t *testing.T, source, assignment string) {
		d, err := Parse("d.toml", []byte(source), []string{assignment})
		if err == nil {
			_, err = Parse("d.toml", []byte(d.String()), nil)
			testkit.Check(t, err)
		} else if !errors.Is(err, ErrInput) {
			t.Errorf("%v is not marked as bad input", err)
		}
	})
}
