package run

import (
	"slices"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/remap"
	"github.com/rtempi/rtempi/sweep"
)

// Remap carries the function of a deck from its mesh to remap.to, or to the mesh adapted to the
// function, and measures the error there. It returns a summary whenever the run began.
func Remap(c *comm.Comm, d *deck.Deck, options Options) (*Summary, error) {
	s := newSimulation(c, d, options)
	s.remapOnly = true
	return s.execute((*simulation).studyRemap)
}

func (s *simulation) studyRemap() error {
	r, route := &s.record, [][]mesh.Point{s.target}
	if s.target == nil {
		route = nil
		if err := s.adaptToInitial(func(x []mesh.Point) { route = append(route, x) }); err != nil {
			return err
		}
	}
	if err := inOrder(func() error { return s.setVertices(s.part.Mesh.Vertices) }, s.setInitial, s.writeFrame); err != nil {
		return err
	}
	var total remap.Report
	for len(route) > 0 {
		// The way is straight, unless that would invert a cell; each round of adaptation is safe on its own.
		next := len(route) - 1
		for next > 0 && !s.straightWayOpen(route[next]) {
			next--
		}
		report, err := s.carryTo(route[next])
		if err != nil && s.target != nil {
			return s.deck.TargetError(err)
		} else if err != nil {
			return err
		}
		total.Steps, total.GlobalSteps, total.MassError = total.Steps+report.Steps, total.GlobalSteps+report.GlobalSteps, total.MassError+report.MassError
		route = route[next+1:]
	}
	s.solver.Refresh()
	limited := []int64{0}
	for c := range s.part.Owned {
		if s.isLimited(c) {
			limited[0]++
		}
	}
	s.comm.Add(limited)
	outcome := sweep.Report{Limited: limited[0]}
	outcome.Min, outcome.Max = s.solver.Extremes()
	row, err := s.measure(0, outcome, total)
	if err != nil {
		return err
	}
	r.Begun = true
	r.add(row)
	r.Displacement = s.largestDisplacement()
	return inOrder(func() error { return s.writeHistory(row) }, s.writeFrame, s.saveCheckpoint)
}

// isLimited reports whether the limiter acted on an owned cell in the last sweep, or in a study's remap.
func (s *simulation) isLimited(c int) bool {
	return s.solver.Limited(c) || s.remapOnly && s.motion.remapper.Limited(c)
}

func (s *simulation) straightWayOpen(to []mesh.Point) bool {
	m, from, blocked := s.part.Mesh, s.solver.Vertices(), false
	for c := range s.part.Owned {
		blocked = blocked || m.PathVolume(from, to, c) < 0.01*min(m.Volume(from, c), m.Volume(to, c))
	}
	return !s.comm.Any(blocked)
}

// largestDisplacement returns how far a vertex is from its place in the deck's mesh, at most.
func (s *simulation) largestDisplacement() float64 {
	distances := []float64{0}
	for v, p := range s.solver.Vertices() {
		distances = append(distances, p.Sub(s.part.Mesh.Vertices[v]).Norm())
	}
	return s.comm.Max(slices.Max(distances))
}
