package formula

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/sweep"
)

func evaluate(f sweep.Function, x, direction mesh.Point, t float64) float64 {
	rest, a, g := []float64{0}, make([]float64, f.Terms), make([]float64, f.Terms)
	if f.Rest != nil {
		f.Rest(rest, []mesh.Point{x}, []mesh.Point{direction}, t)
	}
	if f.Terms > 0 {
		f.Factors(a, direction, t)
		f.Shapes(g, []mesh.Point{x}, t)
	}
	for k := range a {
		rest[0] += a[k] * g[k]
	}
	return rest[0]
}

func TestValues(t *testing.T) {
	for source, want := range map[string]float64{
		"-x^2": -4, "1/2": 0.5, "2^3^2": 512, "2**-1": 0.5, "1d-3 + 1.5D+2": 150.001, ".5 + 1.": 1.5, "010": 10,
		"x + 10*y + 100*z + 1000*t": 7532, "ox + 2*oy + 4*oz": 1.7, "mu": 0.1, "c0/2": 4, "COS(PI*X)": 1, "EXP(0*T)": 1,
		"x < y && !(z == 1) ? 1 : 2": 1, "x > y || z != 5": 0, "1 < x < 3": 1, "(x > 1) * 3": 3, "x > 0 ? 1 : sqrt(-x)": 1,
		"max(1, x, y) - min(x, 0)": 3, "abs(-x) + floor(2.5) + sign(-z)": 3, "mod(-1, 3)": 2, "atan2(0, 1) + hypot(y, 4)": 5, "x^0.5^-1": 4,
	} {
		f, err := Parse(source, map[string]float64{"c0": 8})
		if err != nil {
			t.Errorf("%s: %v", source, err)
			continue
		}
		testkit.Near(t, source, evaluate(f.Function(""), mesh.Point{2, 3, 5}, mesh.Point{0.1, 0.2, 0.3}, 7), want, 1e-12)
	}
}

func TestErrors(t *testing.T) {
	for source, want := range map[string]string{
		"": "empty", "cos(x": "1 opening and 0 closing", "x +": "ends too soon", "2 x": "character 3", "1,5": "character 2",
		"sinn(x)": "did you mean sin?", "epz": "did you mean eps?", "exp(-T)": `unknown name "T"`, "sin(x, y)": "takes one argument",
		"1//2": "not operators", "x % 2": "no operator %", `"x"`: "not arithmetic", "x.y": "not arithmetic", "len(x)": "unknown function",
		strings.Repeat("(", 600) + "1" + strings.Repeat(")", 600): "levels deep", strings.Repeat("- ", 600) + "1": "levels deep",
		strings.Repeat("1+", 6000) + "1": "the limit is 10000",
	} {
		if _, err := Parse(source, map[string]float64{"eps": 1}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %q", source, err, want)
		}
	}
}

// randomFormula returns a formula and its value at x, ox, t = values.
func randomFormula(random *rand.Rand, depth int, values [3]float64) (string, float64) {
	if depth == 0 {
		i := random.IntN(4)
		return []string{"x", "ox", "t", "1.5"}[i], append(values[:], 1.5)[i]
	}
	a, u := randomFormula(random, depth-1, values)
	b, w := randomFormula(random, random.IntN(depth), values)
	i := random.IntN(6)
	form := []string{"(%s + %s)", "(%s - %s)", "(%s * %s)", "(%s / (2 + %s^2))", "(cos(%s) * %s)", "(-%s * %s^3)"}[i]
	return fmt.Sprintf(form, a, b), []float64{u + w, u - w, u * w, u / (2 + w*w), math.Cos(u) * w, -u * w * w * w}[i]
}

func TestSeparationKeepsTheValue(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		for range 20 {
			values := [3]float64{random.Float64(), random.Float64(), random.Float64()}
			source, want := randomFormula(random, 4, values)
			got := evaluate(testkit.Must(Parse(source, nil)).Function(""), mesh.Point{values[0]}, mesh.Point{values[1]}, values[2])
			testkit.Near(t, source, got, want, 1e-9*(1+math.Abs(want)))
		}
	})
}

func TestAManufacturedSourceNeedsNoWorkPerDirectionAndStep(t *testing.T) {
	f := testkit.Must(Parse(`exp(t) * (22000 * ((ox^2 + oy^2) * cos(x + y)^4 + 1e-14)
		- (ox + oy) * (ox^2 + oy^2) * cos(x + y)^3 * sin(x + y) - (2/3 * cos(x + y)^4 + 1e-14))`, nil)).Function("")
	if f.Rest != nil || !f.SteadyShapes || f.Terms > 4 {
		t.Errorf("got %+v", f)
	}
}

func TestSubexpressionsRunOnlyAsOftenAsTheirVariablesChange(t *testing.T) {
	calls := 0
	functions["counted"] = unary(func(x float64) float64 { calls++; return x })
	defer delete(functions, "counted")
	const points, directions = 200, 8
	for source, want := range map[string]int{
		"counted(2)": 0, "counted(t)": 1, "counted(ox)": directions, "counted(x) + counted(x)": points, "counted(x*ox)": points * directions,
	} {
		f := testkit.Must(Parse("sin(x*ox + "+source+")", nil)).Function("")
		calls = 0
		f.Rest(make([]float64, points*directions), make([]mesh.Point, points), make([]mesh.Point, directions), 0)
		testkit.Near(t, source, float64(calls), float64(want), 0)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("x < 1 ? exp(-t)*ox^2 : max(y, 1d-3)")
	f.Fuzz(func(t *testing.T, source string) {
		formula, err := Parse(source, nil)
		if (formula == nil) == (err == nil) {
			t.Fatalf("got %v and %v", formula, err)
		}
		if err == nil {
			evaluate(formula.Function(""), mesh.Point{1, 2, 3}, mesh.Point{1}, 1)
		}
	})
}
