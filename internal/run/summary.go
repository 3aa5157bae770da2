package run

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"
)

// Summary is summary.json. docs/formats.md explains its keys, on which users' scripts depend.
type Summary struct {
	Status string `json:"status"`
	// Message says why a run stopped or failed.
	Message string `json:"message,omitempty"`
	Title   string `json:"title"`
	Program string `json:"program"`
	// Problem is "transient", "steady" or "remap".
	Problem string `json:"problem"`

	Time   float64 `json:"time"`
	Steps  int     `json:"steps"`
	Sweeps int     `json:"sweeps"`

	Dimension  int    `json:"dimension"`
	Cells      int    `json:"cells"`
	Directions int    `json:"directions"`
	Groups     int    `json:"groups"`
	Degree     int    `json:"degree"`
	Unknowns   int    `json:"unknowns"`
	Ranks      int    `json:"ranks"`
	Threads    int    `json:"threads"`
	Kernel     string `json:"kernel"`

	MinIntensity   float64 `json:"min_intensity"`
	MaxIntensity   float64 `json:"max_intensity"`
	LimitedPercent float64 `json:"limited_percent"`
	Balance        struct {
		RelativeError float64 `json:"relative_error"`
		Balance
	} `json:"balance"`
	Error *Errors `json:"error,omitempty"`
	Remap struct {
		MeanSteps       float64 `json:"mean_steps"`
		MeanGlobalSteps float64 `json:"mean_global_steps"`
		MassError       float64 `json:"mass_error"`
		Displacement    float64 `json:"displacement,omitempty"`
	} `json:"remap"`
	Regions     map[string]Region `json:"regions"`
	Boundaries  map[string]Flow   `json:"boundaries"`
	StateDigest string            `json:"state_digest,omitempty"`

	Timing          Timing `json:"timing"`
	PeakMemoryBytes int64  `json:"peak_memory_bytes"`
}

// Balance holds rates in a steady problem, and totals over time in a transient one.
type Balance struct {
	Source       float64 `json:"source"`
	Inflow       float64 `json:"inflow"`
	Absorption   float64 `json:"absorption"`
	Outflow      float64 `json:"outflow"`
	Added        float64 `json:"added"`
	StoredBefore float64 `json:"stored_initial"`
	StoredAfter  float64 `json:"stored_final"`
}

// Errors holds the norms of the error, integrated over time and at the end.
type Errors struct {
	L1        float64 `json:"l1,omitempty"`
	Linf      float64 `json:"linf,omitempty"`
	L1Final   float64 `json:"l1_final"`
	LinfFinal float64 `json:"linf_final"`
}

// Region describes the cells of a material.
type Region struct {
	Volume float64   `json:"volume"`
	Mean   float64   `json:"mean"`
	Means  []float64 `json:"group_means"`
}

// Flow is what crosses a boundary.
type Flow struct {
	Inflow  float64 `json:"inflow"`
	Outflow float64 `json:"outflow"`
}

// Timing holds wall seconds. Wait is part of the others.
type Timing struct {
	Total        float64 `json:"total"`
	Solve        float64 `json:"solve"`
	Remap        float64 `json:"remap"`
	MMPDE        float64 `json:"mmpde"`
	IO           float64 `json:"io"`
	Wait         float64 `json:"wait"`
	NsPerUnknown float64 `json:"ns_per_unknown"`
}

// The values of Summary.Status.
const (
	Finished = "finished"
	Stopped  = "stopped"
	Failed   = "failed"
)

// The values of Summary.Problem.
const (
	Transient  = "transient"
	Steady     = "steady"
	RemapStudy = "remap"
)

func (s *simulation) kind() string {
	switch {
	case s.remapOnly:
		return RemapStudy
	case s.deck.Time == nil:
		return Steady
	}
	return Transient
}

// sizes returns a summary with the size of the problem on a mesh of some cells.
func (s *simulation) sizes(cells int) *Summary {
	u := &Summary{
		Title: s.deck.Title, Program: Program(), Problem: s.kind(), Dimension: s.element.Dim(), Cells: cells,
		Directions: len(s.problem.Ordinates.Weights), Groups: s.problem.Groups, Degree: s.element.Degree(),
		Ranks: s.comm.Size(), Threads: s.Threads, Regions: map[string]Region{}, Boundaries: map[string]Flow{},
	}
	u.Unknowns = u.Cells * s.element.Size() * u.Directions * u.Groups
	return u
}

// summarise returns what the record and the sizes say. It is not collective.
func (s *simulation) summarise() *Summary {
	r, u := &s.record, s.sizes(s.part.TotalCells)
	u.Time, u.Steps, u.Sweeps, u.Kernel = r.Time, r.Steps, r.Sweeps, s.solver.Kernel()
	u.MinIntensity, u.MaxIntensity = r.Min, r.Max
	steps := float64(max(r.Steps, 1))
	u.LimitedPercent = r.LimitedPercents / steps
	u.Balance.RelativeError, u.Balance.Balance = r.BalanceError, r.Balance
	if u.Problem == Transient {
		u.Balance.Balance = r.Photons
	}
	if s.gauge != nil && r.Steps > 0 {
		u.Error = new(r.Errors)
	}
	u.Remap.MeanSteps, u.Remap.MeanGlobalSteps = float64(r.RemapSteps)/steps, float64(r.RemapGlobalSteps)/steps
	u.Remap.MassError, u.Remap.Displacement = r.MassError, r.Displacement
	for tag, flow := range r.Flows {
		u.Boundaries[r.BoundaryNames[tag]] = flow
	}
	return u
}

// conclude returns the summary of a run that ended with err.
func (s *simulation) conclude(err error) *Summary {
	u := s.summarise()
	switch u.Status = Finished; {
	case errors.Is(err, ErrStopped):
		u.Status, u.Message = Stopped, err.Error()
	case err != nil:
		u.Status, u.Message = Failed, err.Error()
	}
	// After a failure the solver holds no solution.
	if u.Status != Failed {
		for i, region := range s.solver.Regions() {
			mean := 0.0
			for _, groupMean := range region.Means {
				mean += groupMean
			}
			u.Regions[s.problem.MaterialNames[i]] = Region{region.Volume, mean, region.Means}
		}
		u.StateDigest = s.digest()
	}
	u.Timing = s.timing()
	if u.Sweeps > 0 {
		u.Timing.NsPerUnknown = 1e9 * u.Timing.Solve / float64(u.Sweeps) / float64(u.Unknowns)
	}
	u.PeakMemoryBytes = int64(s.comm.Max(peakMemory()))
	return u
}

// timing returns the times of rank 0 and the longest wait of any rank, over all sittings of the run.
func (s *simulation) timing() Timing {
	t := s.record.Timing
	t.Total = s.earlier.Total + time.Since(s.began).Seconds()
	t.Wait = s.earlier.Wait + s.comm.Max((s.comm.Waited() - s.waited).Seconds())
	return t
}

// ReadSummary reads the summary in a folder of results.
func ReadSummary(folder string) (*Summary, error) {
	path, summary := filepath.Join(folder, SummaryFile), &Summary{}
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, summary)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return summary, nil
}

func (s *simulation) saveSummary(summary *Summary) error {
	if s.results == nil {
		return nil
	}
	return onRoot(s.comm, func() error {
		return cmp.Or(s.results.history.flush(), s.results.replace(SummaryFile, func(w io.Writer) error {
			encoder := json.NewEncoder(w)
			encoder.SetIndent("", "  ")
			encoder.SetEscapeHTML(false)
			return encoder.Encode(summary)
		}))
	})
}
