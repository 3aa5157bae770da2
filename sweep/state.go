package sweep

import (
	"errors"
	"math"
	"slices"
)

// Snapshot is the state of a steady solve between two sweeps, or after the last. A solver for the
// same problem and vertices that restores it goes on with the same bits, on any partition.
type Snapshot struct {
	// Header is the same on all ranks.
	Header []float64

	solver  *Solver
	vectors [][]float64
	// traces lists, by cell, the ranges of an iterate that belong to its faces.
	traces map[int][][2]int
}

// The places in the Header.
const (
	headerOpen = iota
	headerSweeps
	headerChange
	headerEstimate
	headerLastEstimate
	headerAmplification
	headerUnit
	headerHistory
	headerWarming
	headerLength
)

// Snapshot returns a view of the solver's state, valid until it next computes.
func (s *Solver) Snapshot() *Snapshot {
	it := &s.iteration
	vectors := [][]float64{s.iterate, s.result}
	if it.open {
		vectors = append(vectors, it.history()...)
	}
	header := []float64{
		float64(bit(it.open)), float64(it.sweeps), it.change, it.estimate, it.lastEstimate, it.amplification, it.unit,
		float64(len(vectors) - 2), float64(bit(it.warming)),
	}
	for i := range header {
		header[i] = min(header[i], math.MaxFloat64) // JSON has no infinity
	}
	return s.snapshotOf(header, vectors)
}

func (s *Solver) snapshotOf(header []float64, vectors [][]float64) *Snapshot {
	traces, faceSize := map[int][][2]int{}, s.kernels.FaceSize
	for _, face := range s.boundary.open {
		if face.wall != nil {
			traces[face.cell] = append(traces[face.cell], [2]int{face.offset, face.offset + s.problem.Groups*face.wall.count*faceSize})
		}
	}
	for axis, schedule := range s.schedules {
		for _, l := range schedule.lags {
			traces[l.cell] = append(traces[l.cell], [2]int{l.offset, l.offset + s.channelCounts[axis]*faceSize})
		}
	}
	return &Snapshot{header, s, vectors, traces}
}

// pieces calls use with each stretch of the state that belongs to an owned cell.
func (s *Snapshot) pieces(cell int, use func(piece []float64)) {
	solver := s.solver
	n := solver.element.Size()
	for _, vector := range s.vectors {
		for g := range solver.problem.Groups {
			for h := range solver.harmonics {
				use(solver.row(vector, g, h)[cell*n:][:n])
			}
		}
		for _, trace := range s.traces[cell] {
			use(vector[trace[0]:trace[1]])
		}
	}
}

// Append appends the state of an owned cell to dst. Its length differs from cell to cell.
func (s *Snapshot) Append(dst []float64, cell int) []float64 {
	s.pieces(cell, func(piece []float64) { dst = append(dst, piece...) })
	return dst
}

var errSnapshot = errors.New("the saved iteration does not fit this problem")

// Restore takes up the state of a Snapshot. read must call set with what Append gave for each owned cell.
func (s *Solver) Restore(header []float64, read func(set func(cell int, state []float64) error) error) error {
	if len(header) != headerLength || !slices.Contains([]float64{0, 1}, header[headerOpen]) ||
		!(header[headerHistory] >= 0 && header[headerHistory] <= 2+2*andersonDepth) {
		return errSnapshot
	}
	s.restart()
	it := &s.iteration
	it.open, it.sweeps, it.change = header[headerOpen] == 1, int(header[headerSweeps]), header[headerChange]
	it.amplification, it.unit, it.warming = header[headerAmplification], header[headerUnit], header[headerWarming] == 1
	for estimate, place := range map[*float64]int{&it.estimate: headerEstimate, &it.lastEstimate: headerLastEstimate} {
		if *estimate = header[place]; *estimate == math.MaxFloat64 {
			*estimate = math.Inf(1)
		}
	}
	for i := range int(header[headerHistory]) / 2 {
		if i == 0 {
			it.residual, it.iterate = s.newVector(), s.newVector()
		} else {
			it.residualChanges, it.iterateChanges = append(it.residualChanges, s.newVector()), append(it.iterateChanges, s.newVector())
		}
	}
	snapshot := s.snapshotOf(header, append([][]float64{s.iterate, s.result}, it.history()...))
	err := read(func(cell int, state []float64) error {
		length := 0
		snapshot.pieces(cell, func(piece []float64) {
			copy(piece, state[min(length, len(state)):])
			length += len(piece)
		})
		if length != len(state) {
			return errSnapshot
		}
		return nil
	})
	if err := s.agree(err); err != nil {
		return err
	}
	for i := range it.residualChanges {
		s.updateGram(i)
	}
	return s.prepare(0, 0)
}
