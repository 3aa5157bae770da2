package deck

import (
	"cmp"
	"errors"
	"math"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/formula"
	"github.com/rtempi/rtempi/internal/text"
	"github.com/rtempi/rtempi/sweep"
)

// Deck is a deck whose keys have all been checked, as far as that needs no mesh.
type Deck struct {
	// Path is where the deck was read.
	Path  string
	Title string
	// Method has the degree, the limiter and the settings of the iteration.
	Method sweep.Options
	// Time is nil for a steady problem.
	Time   *Time
	Adapt  Adapt
	Output Output
	Groups int

	root table
	// groupsFrom is the key that set Groups.
	groupsFrom string
	mesh       meshSource
	angles     angles
	materials  []material
	boundaries []boundary
	// initial and exact hold a formula for each group.
	initial, exact []located
	remap          remapStudy
}

// Time is the table [time]. One of Step and StepPerHeight is 0.
type Time struct {
	Step, StepPerHeight, End float64
	Speeds                   []float64
}

// Adapt is the table [adapt]. Tau is 0 and Cycles is −1 where the deck leaves them to the problem.
type Adapt struct {
	Enabled, PaperMetric, OnDirections bool
	Tau, Compression                   float64
	Cycles, Smoothing                  int
}

// Output is the table [output]. The intervals are 0 where they are not given.
type Output struct {
	Every, CheckpointEvery int
	// Directions are those that VTK files show, counted from 0.
	Directions []int
	// Intensity makes a steady run keep and store every direction.
	Intensity, VTK bool
}

// located is a formula with the entry that it came from.
type located struct {
	*formula.Formula
	entry entry
}

// MaxSize is the largest deck, in bytes.
const MaxSize = 16 << 20

// Parse reads the contents of the deck at path, changed by assignments of the form KEY=VALUE.
func Parse(path string, contents []byte, assignments []string) (*Deck, error) {
	if len(contents) > MaxSize {
		return nil, Invalid("%s is larger than %d MiB, so it is hardly a deck", path, MaxSize>>20)
	}
	root, err := parseTOML(text.Decode(contents))
	if syntax, ok := errors.AsType[*syntaxError](err); ok && syntax.line > 0 {
		return nil, Invalid("%s:%d: %w", path, syntax.line, err)
	} else if err != nil {
		return nil, Invalid("%s: %w", path, err)
	}
	lowerKeys(root)
	for _, assignment := range assignments {
		if err := applySet(root, assignment); err != nil {
			return nil, Invalid("--set %s: %w", assignment, err)
		}
	}
	r := &reader{file: path, constants: map[string]float64{}, settings: map[string]string{}}
	d := &Deck{Path: path, root: entry{reader: r, value: root}.table(topKeys())}
	for _, read := range []func(){
		d.checkTables, d.readConstants, d.countGroups, d.readMesh, d.readMethod, d.readAngles, d.readTime,
		d.readMaterials, d.readBoundaries, d.readAdapt, d.readRemap, d.readOutput,
	} {
		if r.err == nil {
			read()
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	return d, nil
}

func (d *Deck) section(name string) table { return d.root.get(name).table(keys[name]) }

// checkTables looks for misspelt keys first, since those explain most other faults.
func (d *Deck) checkTables() {
	for _, item := range d.root.items {
		switch item.key {
		case "title":
		case "material":
			d.materialTables()
		case "boundary":
			d.boundaryTables()
		default:
			d.section(item.key)
		}
	}
}

var identifier = regexp.MustCompile(`^[\pL_][\pL\d_]*$`)

func (d *Deck) readConstants() {
	constants := d.section("constants")
	for _, item := range constants.items {
		e := constants.at(item)
		if !identifier.MatchString(item.key) || formula.Reserved(item.key) {
			e.fail("cannot name a constant; use letters, digits and _, and no name of a variable or function")
		}
		d.root.constants[item.key] = e.real(0)
	}
}

func (d *Deck) readMethod() {
	method := d.section("method")
	limiters := map[string]sweep.Limiter{"balanced": sweep.Balanced, "scaling": sweep.Scaling, "none": sweep.Unlimited}
	d.Method = sweep.Options{
		Degree:         method.get("degree").integer(2, 0, dg.MaxDegree),
		Limiter:        limiters[method.get("limiter").choice("balanced", "scaling", "none")],
		Tolerance:      method.get("tolerance").between(1e-10, 1e-16, 0.5),
		MaxIterations:  method.get("max_iterations").integer(1000, 1, math.MaxInt32),
		PlainIteration: method.get("acceleration").choice("auto", "none") == "none",
	}
}

// MaxSteps is the largest number of time steps.
const MaxSteps = 1e9

func (d *Deck) readTime() {
	if exact := d.root.get("exact"); exact.given() {
		d.exact = d.byGroup(d.section("exact").get("intensity").require("the exact intensity as a formula"))
	}
	if !d.root.get("time").given() {
		return
	}
	time := d.section("time")
	step, perHeight := time.get("step"), time.get("step_per_height")
	// Either may be put in the other's place from the command line.
	if step.given() && perHeight.given() && (step.line == 0) != (perHeight.line == 0) {
		time.items = withoutFromFile(time.items, step.value, perHeight.value)
		step, perHeight = time.get("step"), time.get("step_per_height")
	}
	if perHeight.given() {
		step.forbid("cannot go with time.step_per_height")
	} else {
		step.require("the time step, or time.step_per_height; for a steady problem remove [time]")
	}
	d.Time = &Time{Step: step.positive(0), StepPerHeight: perHeight.positive(0)}
	d.Time.End = time.get("end").require("the time at which the run ends").positive(0)
	if d.Time.Step > 0 && d.Time.End/d.Time.Step > MaxSteps {
		step.fail("gives %.3g steps; the limit is %.0g", d.Time.End/d.Time.Step, MaxSteps)
	}
	for _, speed := range d.perGroup(time.get("speed").require("the speed of light in your units")) {
		d.Time.Speeds = append(d.Time.Speeds, speed.positive(1))
	}
	d.initial = d.byGroup(time.get("initial"))
}

// withoutFromFile removes from items those of the candidates that were written in the file.
func withoutFromFile(items []*value, candidates ...*value) (kept []*value) {
	for _, item := range items {
		dropped := false
		for _, candidate := range candidates {
			dropped = dropped || item == candidate && item.line > 0
		}
		if !dropped {
			kept = append(kept, item)
		}
	}
	return kept
}

func (d *Deck) readAdapt() {
	adapt := d.section("adapt")
	d.Adapt = Adapt{
		Enabled:      adapt.get("enabled").flag(d.root.get("adapt").given()),
		Tau:          adapt.get("tau").positive(0),
		PaperMetric:  adapt.get("metric").choice("auto", "paper") == "paper",
		OnDirections: adapt.get("on").choice("mean", "directions") == "directions",
		Cycles:       adapt.get("cycles").integer(-1, 0, 1000),
		Smoothing:    adapt.get("smoothing").integer(2, 0, 100),
		Compression:  adapt.get("compression").between(100, 1, 1e6),
	}
}

func (d *Deck) readOutput() {
	output := d.section("output")
	d.Title = d.root.get("title").word("")
	d.Output = Output{
		Every:           output.get("every").integer(0, 0, math.MaxInt32),
		CheckpointEvery: output.get("checkpoint_every").integer(0, 0, math.MaxInt32),
		Intensity:       output.get("intensity").flag(false),
		VTK:             output.get("vtk").flag(true),
	}
	for _, direction := range output.get("directions").list() {
		d.Output.Directions = append(d.Output.Directions, direction.integer(1, 1, MaxDirections)-1)
	}
}

// resolve makes the path in an entry absolute, so that the deck as it was run works from any folder.
// A path in the file is relative to the deck, and so is one from the command line.
func (d *Deck) resolve(e entry) string {
	path := strings.TrimSpace(e.word(""))
	if !e.given() {
		return ""
	}
	if path == "" {
		e.fail("is empty; give the path of a Gmsh file")
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(d.Path), path)
	}
	absolute, _ := filepath.Abs(path) // without a working directory the relative path must do
	e.kind, e.text = isText, cmp.Or(absolute, path)
	return path
}

// String returns the deck as it is run: as TOML, with the assignments applied and paths made absolute.
func (d *Deck) String() string {
	var b strings.Builder
	d.root.write(&b, "")
	return strings.TrimLeft(b.String(), "\n")
}
