package run

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/deck"
)

// Level is one mesh of a convergence study.
type Level struct {
	*Summary
	// L1 and Linf are integrated over time in a transient problem. Their orders compare with the level
	// before, and are NaN on the first.
	L1, Linf, L1Order, LinfOrder float64
}

// Converge runs a deck on a series of meshes, and hands each result to show. The meshes have the given
// counts of boxes along x, with the other axes in the deck's proportion, or else rounds of refinement.
// With a Folder in the options, each level is written to a folder inside it.
func Converge(c *comm.Comm, path string, assignments []string, boxes, refinements []int, options Options, show func(Level)) error {
	base, err := LoadDeck(c, path, assignments)
	if err != nil {
		return err
	}
	if !base.HasExact() {
		return deck.Invalid("%s: errors need an exact solution; add [exact] with intensity = \"...\"", path)
	}
	if len(boxes) > 0 && base.BoxCounts() == nil {
		return deck.Invalid("%s: the mesh comes from a file; give rounds of refinement, as in --refine 0,1,2", path)
	}
	var levels, names []string
	for _, count := range boxes {
		levels, names = append(levels, ScaledBoxes(base.BoxCounts(), float64(count))), append(names, fmt.Sprint("cells-", count))
	}
	for _, rounds := range refinements {
		levels, names = append(levels, fmt.Sprint("mesh.refine=", rounds)), append(names, fmt.Sprint("refine-", rounds))
	}
	var previous Level
	for i, assignment := range levels {
		d, err := LoadDeck(c, path, append(assignments[:len(assignments):len(assignments)], assignment))
		if err != nil {
			return err
		}
		own := options
		if own.Folder != "" {
			own.Folder = filepath.Join(own.Folder, names[i])
		}
		summary, err := Deck(c, d, own)
		if err != nil {
			return err
		}
		previous = NextLevel(previous, summary)
		show(previous)
	}
	return nil
}

// Deck runs a deck as a study of the remap if it is one, and else as a transfer problem.
func Deck(c *comm.Comm, d *deck.Deck, options Options) (*Summary, error) {
	if d.IsRemapStudy() {
		return Remap(c, d, options)
	}
	return Transfer(c, d, options)
}

// ScaledBoxes returns the assignment of mesh.cells that scales counts so that they start with first.
func ScaledBoxes(counts []int, first float64) string {
	var scaled []string
	for _, count := range counts {
		scaled = append(scaled, fmt.Sprint(max(1, int(math.Round(float64(count)*first/float64(counts[0]))))))
	}
	return "mesh.cells=[" + strings.Join(scaled, ",") + "]"
}

// NextLevel returns the level of a run that has errors. previous is the zero Level for the first.
func NextLevel(previous Level, u *Summary) Level {
	l := Level{u, u.Error.L1Final, u.Error.LinfFinal, math.NaN(), math.NaN()}
	if u.Problem == Transient {
		l.L1, l.Linf = u.Error.L1, u.Error.Linf
	}
	if previous.Summary != nil {
		refinement := math.Log(float64(u.Cells)/float64(previous.Cells)) / float64(u.Dimension)
		l.L1Order, l.LinfOrder = math.Log(previous.L1/l.L1)/refinement, math.Log(previous.Linf/l.Linf)/refinement
	}
	return l
}
