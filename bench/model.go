package bench

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/report/figure"
	"github.com/rtempi/rtempi/internal/run"
	"github.com/rtempi/rtempi/partition"
	"github.com/rtempi/rtempi/sweep"
)

// Model predicts the efficiency of a sweep on more ranks than there are. It builds the real partition
// and the real schedules, and plays them through with the measured cost of a cell and an assumed network.
type Model struct {
	Parts []int
	// Latency is in seconds, and Bandwidth in bytes per second.
	Latency, Bandwidth float64
}

// prediction is the model's result for one count of parts. Times are seconds for one sweep.
type prediction struct {
	Parts int `json:"parts"`
	Cells int `json:"cells"`
	// Work is the time of one rank for the whole sweep.
	Work float64 `json:"work"`
	// CriticalPath is the longest chain of legs and messages: the time with a thread for every pass.
	CriticalPath float64 `json:"critical_path"`
	Sweep        float64 `json:"sweep"`
	IdleShare    float64 `json:"idle_share"`
	Messages     int     `json:"messages"`
	Bytes        float64 `json:"message_bytes"`
	Efficiency   float64 `json:"predicted_efficiency"`
}

// reductionsPerSweep are the barrier after a sweep and the test of convergence.
const reductionsPerSweep = 2

func (m Model) predict(s *Scaling, base *deck.Deck, nsPerUnknown float64) error {
	if !(m.Latency >= 0 && m.Bandwidth > 0) {
		return deck.Invalid("the model needs a latency of at least 0 and a positive bandwidth")
	}
	rows := table{{"parts", "cells", "critical_path", "sweep", "idle_share", "messages", "message_mb", "predicted_efficiency"}}
	series := figure.Series{Style: figure.Marked}
	var predictions []prediction
	for _, parts := range m.Parts {
		s.say("planning the sweep on %d parts", parts)
		d, err := run.LoadDeck(comm.Self(), s.Deck, s.assignmentsFor(base, float64(parts)/float64(s.Ranks[0]*s.Threads[0])))
		if err != nil {
			return err
		}
		passes, e, cells, err := plan(d, parts)
		if err != nil {
			return err
		}
		p := m.simulate(passes, float64(e.Size()), nsPerUnknown*1e-9)
		p.Cells = cells
		predictions = append(predictions, p)
		rows.add("%d,%d,%.3g,%.3g,%.2f,%d,%.3g,%.2f", parts, cells, p.CriticalPath, p.Sweep, p.IdleShare, p.Messages, p.Bytes/1e6, p.Efficiency)
		series.Add(float64(parts), p.Efficiency)
	}
	const label = "A model, not a measurement"
	chart := figure.Chart{Title: label, X: figure.Axis{Label: "ranks", Log: true}, Y: figure.Axis{Label: "predicted efficiency of a sweep", High: 1}, Series: []figure.Series{series}}
	return publish(&s.Options, s.name()+"-model", label+"; seconds for one sweep:", rows, struct {
		Kind         string       `json:"kind"`
		NsPerUnknown float64      `json:"measured_ns_per_unknown"`
		Latency      float64      `json:"assumed_latency"`
		Bandwidth    float64      `json:"assumed_bandwidth"`
		Predictions  []prediction `json:"predictions"`
	}{"model", nsPerUnknown, m.Latency, m.Bandwidth, predictions}, chart.Image())
}

// plan returns the schedules of a deck on some ranks, which it runs as goroutines.
func plan(d *deck.Deck, parts int) (passes [][]sweep.Pass, e *dg.Element, cells int, err error) {
	outline, err := d.Outline()
	if err != nil {
		return nil, nil, 0, err
	}
	domain, err := outline.Build()
	if err != nil {
		return nil, nil, 0, err
	}
	problem, err := d.Problem(outline.Dim, domain.BoundaryNames)
	if err != nil {
		return nil, nil, 0, err
	}
	// Schedules depend on neither the time nor the degree, and without them the solvers are small.
	problem.Speeds = nil
	owners, errs := partition.Bisect(domain.Mesh, parts), make([]error, parts)
	passes = make([][]sweep.Pass, parts)
	comm.RunLocal(parts, func(c *comm.Comm) {
		var solver *sweep.Solver
		part, err := partition.SplitBy(c, domain.Mesh, owners)
		if err == nil {
			solver, err = sweep.New(part, problem.Problem, sweep.Options{})
		}
		if errs[c.Rank()] = err; err == nil {
			passes[c.Rank()] = solver.Passes()
		}
	})
	if err := cmp.Or(errs...); err != nil {
		return nil, nil, 0, deck.Invalid("%s: %w", d.Path, err)
	}
	e, err = dg.NewElement(outline.Dim, d.Method.Degree)
	return passes, e, outline.Cells, err
}

// simulate plays the passes of all ranks through, for cells with size coefficients that cost perUnknown seconds.
func (m Model) simulate(passes [][]sweep.Pass, size, perUnknown float64) prediction {
	p := prediction{Parts: len(passes)}
	tasks := make([][][]task, len(passes))
	for rank := range passes {
		for _, pass := range passes[rank] {
			legs := make([]task, len(pass.Legs))
			for i, leg := range pass.Legs {
				legs[i] = task{rank: rank, cost: float64(leg.Cells*pass.Channels) * size * perUnknown, missing: len(leg.Awaits)}
				p.Work += legs[i].cost
			}
			tasks[rank] = append(tasks[rank], legs)
		}
	}
	for rank := range passes {
		for k, pass := range passes[rank] {
			for i, leg := range pass.Legs {
				for _, message := range leg.Awaits {
					bytes, sender := 8*size*float64(message.Cells*pass.Channels), &tasks[message.Rank][k][message.Leg]
					sender.messages = append(sender.messages, delivery{&tasks[rank][k][i], m.Latency + bytes/m.Bandwidth})
					p.Messages, p.Bytes = p.Messages+1, p.Bytes+bytes
				}
			}
		}
	}
	for _, legs := range slices.Concat(tasks...) {
		for i := len(legs) - 1; i >= 0; i-- {
			legs[i].awaited = len(legs[i].messages) > 0 || i+1 < len(legs) && legs[i+1].awaited
		}
	}
	p.Sweep, p.CriticalPath = play(tasks)
	p.IdleShare = 1 - p.Work/(float64(p.Parts)*p.Sweep)
	p.Efficiency = p.Work / (float64(p.Parts) * (p.Sweep + reductionsPerSweep*m.Latency*math.Ceil(math.Log2(float64(p.Parts)))))
	return p
}
