package run

import (
	"github.com/rtempi/rtempi/remap"
	"github.com/rtempi/rtempi/sweep"
)

// record is all that a run has found so far. A checkpoint holds it as JSON, so its keys are part of
// that format: add to them, and never rename one.
type record struct {
	BoundaryNames []string `json:"boundary_names"`
	MeshDigest    string   `json:"mesh_digest"`
	// Begun says that the solver has its initial state.
	Begun bool `json:"begun"`

	// Steps counts time steps, or the completed solves of a steady run. Whole steps are counted from
	// OriginStep at OriginTime, which a shortened step moves.
	Steps      int     `json:"steps"`
	Time       float64 `json:"time"`
	OriginStep int     `json:"origin_step"`
	OriginTime float64 `json:"origin_time"`
	// Sweeps includes the OpenSweeps of a steady solve under way, whose header is Iteration.
	Sweeps     int       `json:"sweeps"`
	OpenSweeps int       `json:"open_sweeps"`
	Iteration  []float64 `json:"iteration"`

	Min float64 `json:"min"`
	Max float64 `json:"max"`
	// LimitedPercents is the sum over the steps.
	LimitedPercents float64 `json:"limited_percents"`
	// Balance and Flows are those of the last step. Photons holds the totals of Balance over time.
	Balance      Balance `json:"balance"`
	Photons      Balance `json:"photons"`
	Flows        []Flow  `json:"flows"`
	BalanceError float64 `json:"balance_error"`
	Errors       Errors  `json:"errors"`

	RemapSteps       int     `json:"remap_steps"`
	RemapGlobalSteps int     `json:"remap_global_steps"`
	MassError        float64 `json:"mass_error"`
	Displacement     float64 `json:"displacement"`

	Frames []frame `json:"frames"`
	Timing Timing  `json:"timing"`
}

// row is what one step, or one steady solve, adds to the history.
type row struct {
	step           int
	time           float64
	solve          sweep.Report
	remap          remap.Report
	limitedPercent float64
	smallestHeight float64
	l1, linf       float64
}

func (s *simulation) measure(t float64, solve sweep.Report, remapped remap.Report) (r row, err error) {
	r = row{step: s.record.Steps + 1, time: t, solve: solve, remap: remapped, smallestHeight: s.smallestHeight()}
	r.limitedPercent = 100 * float64(solve.Limited) / float64(s.part.TotalCells*len(s.problem.Ordinates.Weights)*s.problem.Groups)
	if s.gauge != nil {
		r.l1, r.linf, err = s.gauge.Errors(t)
	}
	return r, err
}

func (r *record) add(row row) {
	b := row.solve.Balance
	if r.Steps == 0 && b.Step == 0 {
		r.Min, r.Max = row.solve.Min, row.solve.Max
	}
	if r.Steps == 0 {
		r.Photons.StoredBefore = b.StoredBefore
	}
	r.Steps++
	r.Min, r.Max = min(r.Min, row.solve.Min), max(r.Max, row.solve.Max)
	r.LimitedPercents += row.limitedPercent

	r.Balance = Balance{b.Source, b.Inflow, b.Absorption, b.Outflow, b.Added, b.StoredBefore, b.StoredAfter}
	p := &r.Photons
	p.Source, p.Inflow, p.Absorption = p.Source+b.Step*b.Source, p.Inflow+b.Step*b.Inflow, p.Absorption+b.Step*b.Absorption
	p.Outflow, p.Added, p.StoredAfter = p.Outflow+b.Step*b.Outflow, p.Added+b.Step*b.Added, b.StoredAfter
	r.BalanceError = max(r.BalanceError, b.RelativeError())
	r.Flows = r.Flows[:0]
	for _, flow := range row.solve.Flows {
		r.Flows = append(r.Flows, Flow{flow.In, flow.Out})
	}

	r.Errors = Errors{r.Errors.L1 + b.Step*row.l1, r.Errors.Linf + b.Step*row.linf, row.l1, row.linf}
	r.RemapSteps, r.RemapGlobalSteps = r.RemapSteps+row.remap.Steps, r.RemapGlobalSteps+row.remap.GlobalSteps
	r.MassError = max(r.MassError, row.remap.MassError)
}
