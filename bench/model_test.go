package bench

import (
	"testing"

	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/sweep"
)

// In a slab with one leg to a rank, P ranks in a row take P legs for the first pass and one for each further.
func TestTheModelOfAPipeline(t *testing.T) {
	const parts, cells, passesEachWay = 4, 100, 3
	d := testkit.Must(deck.Parse("slab.toml", []byte("[[material]]"), []string{
		"mesh.box=[[0,1]]", "mesh.cells=400", "angles.directions=[0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9,0.92,0.94,0.96]",
	}))
	passes, _, _, err := plan(d, parts)
	testkit.Check(t, err)
	p := Model{Latency: 7, Bandwidth: 32}.simulate(passes, 1, 1.0/4)
	testkit.Near(t, "the work", p.Work, parts*cells*passesEachWay, 0)
	testkit.Near(t, "the critical path", p.CriticalPath, parts*cells+(parts-1)*(7+1), 0)
	testkit.Near(t, "the sweep", p.Sweep, p.CriticalPath+(passesEachWay-1)*cells, 0)
	testkit.Near(t, "the bytes", p.Bytes, 32*(parts-1)*passesEachWay, 0)

	alone := Model{Bandwidth: 1}.simulate([][]sweep.Pass{{{Channels: 1, Legs: []sweep.Leg{{Cells: 5}, {Cells: 2}}}}}, 1, 1)
	testkit.Near(t, "the efficiency of one rank", alone.Efficiency, 1, 0)
}

func TestStatistics(t *testing.T) {
	testkit.Near(t, "the median", sample{5, 1, 2, 4}.median(), 3, 0)
	testkit.Near(t, "the spread", sample{5, 1, 2}.spread(), 2, 0)
}
