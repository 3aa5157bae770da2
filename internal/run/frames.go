package run

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"

	"github.com/rtempi/rtempi/io/vtk"
)

// frame is an entry of the time series. Without time, the step stands in for it.
type frame struct {
	Step int     `json:"step"`
	Time float64 `json:"time"`
	File string  `json:"file"`
}

// MeanName returns the name of J for a group, counted from 0, in VTK files.
func MeanName(group, groups int) string { return withGroup("mean_intensity", group, groups) }

func withGroup(name string, group, groups int) string {
	if groups == 1 {
		return name
	}
	return fmt.Sprintf("%s_g%d", name, group+1)
}

// writeFrame adds the present state to the time series, unless it is there.
func (s *simulation) writeFrame() error {
	r := &s.record
	if s.results == nil || !s.deck.Output.VTK || len(r.Frames) > 0 && r.Frames[len(r.Frames)-1].Step == r.Steps {
		return nil
	}
	return timed(&r.Timing.IO, func() error {
		piece, stem := s.piece(), fmt.Sprintf("solution-%06d", r.Steps)
		next := frame{r.Steps, r.Time, path.Join(frameFolder, stem+".vtu")}
		if s.kind() != Transient {
			next.Time = float64(r.Steps)
		}
		own := next.File
		pieceName := func(rank int) string { return fmt.Sprintf("%s-%04d.vtu", stem, rank) }
		if s.comm.Size() > 1 {
			next.File, own = path.Join(frameFolder, stem+".pvtu"), path.Join(frameFolder, pieceName(s.comm.Rank()))
		}
		if err := agree(s.comm, s.results.replace(own, func(w io.Writer) error { return piece.Write(w, s.Threads) })); err != nil {
			return err
		}
		r.Frames = append(r.Frames, next)
		return onRoot(s.comm, func() (err error) {
			if s.comm.Size() > 1 {
				var pieces []string
				for rank := range s.comm.Size() {
					pieces = append(pieces, pieceName(rank))
				}
				err = s.results.replace(next.File, func(w io.Writer) error { return piece.WriteIndex(w, pieces) })
			}
			return cmp.Or(err, s.writeSeries())
		})
	})
}

func (s *simulation) writeSeries() error {
	var frames []vtk.Frame
	for _, f := range s.record.Frames {
		frames = append(frames, vtk.Frame{Time: f.Time, File: f.File})
	}
	return s.results.replace(SeriesFile, func(w io.Writer) error { return vtk.WriteSeries(w, frames) })
}

// piece returns this rank's share of a frame. It is collective.
func (s *simulation) piece() *vtk.Piece {
	m, n, groups := s.part.Mesh, s.element.Size(), s.problem.Groups
	p := &vtk.Piece{Mesh: m, Vertices: s.solver.Vertices(), Cells: s.part.Owned, Element: s.element}
	for g := range groups {
		p.Fields = append(p.Fields, vtk.Field{Name: MeanName(g, groups), Components: 1, Append: func(dst []float64, c, _ int) []float64 {
			return append(dst, s.solver.MeanIntensity(g)[c*n:][:n]...)
		}})
	}
	if !s.remapOnly {
		p.Fields = append(p.Fields, s.angularFields()...)
	}
	p.Labels = []vtk.Label{
		{Name: "material", Of: func(c int) int32 { return m.Regions[c] + 1 }},
		{Name: "rank", Of: func(int) int32 { return int32(s.comm.Rank()) }},
		{Name: "limited", Of: func(c int) int32 {
			if s.isLimited(c) {
				return 1
			}
			return 0
		}},
	}
	return p
}

// angularFields returns the flux Σ w Ω I and the chosen directions of each group.
func (s *simulation) angularFields() (fields []vtk.Field) {
	dim, groups, ordinates := s.part.Mesh.Dim, s.problem.Groups, s.problem.Ordinates
	sets := make([][]float64, dim)
	for axis := range sets {
		for m, direction := range ordinates.Directions {
			sets[axis] = append(sets[axis], ordinates.Weights[m]*direction[axis])
		}
	}
	chosen := slices.Compact(slices.Sorted(slices.Values(s.deck.Output.Directions)))
	for _, m := range chosen {
		sets = append(sets, selectDirection(m, len(ordinates.Weights)))
	}
	averages := s.solver.Averages(sets)
	for g := range groups {
		fields = append(fields, vtk.Field{Name: withGroup("flux", g, groups), Components: 3, Append: func(dst []float64, c, axis int) []float64 {
			if axis >= dim {
				return dst
			}
			return averages.Append(dst, c, axis*groups+g)
		}})
		for i, m := range chosen {
			name := withGroup(fmt.Sprint("intensity_", m+1), g, groups)
			fields = append(fields, vtk.Field{Name: name, Components: 1, Append: func(dst []float64, c, _ int) []float64 {
				return averages.Append(dst, c, (dim+i)*groups+g)
			}})
		}
	}
	return fields
}

// selectDirection returns the weights that pick direction m.
func selectDirection(m, count int) []float64 {
	weights := make([]float64, count)
	weights[m] = 1
	return weights
}

var frameName = regexp.MustCompile(`^solution-(\d+)(-\d+)?\.p?vtu(\.tmp)?$`)

// pruneFrames removes the frames that the record does not list, and rewrites the series. It runs on rank 0.
func (s *simulation) pruneFrames() error {
	folder := s.results.path(frameFolder)
	entries, _ := os.ReadDir(folder) // a missing folder has no frames
	err := removeIfThere(s.results.path(SeriesFile))
	for _, entry := range entries {
		if match := frameName.FindStringSubmatch(entry.Name()); match != nil {
			step, _ := strconv.Atoi(match[1])
			if !slices.ContainsFunc(s.record.Frames, func(f frame) bool { return f.Step == step }) {
				err = cmp.Or(err, os.Remove(path.Join(folder, entry.Name())))
			}
		}
	}
	if s.deck.Output.VTK {
		err = cmp.Or(err, os.MkdirAll(folder, 0o777))
	}
	if len(s.record.Frames) > 0 {
		err = cmp.Or(err, s.writeSeries())
	}
	return err
}
