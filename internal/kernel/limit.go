package kernel

import (
	"math"

	"github.com/rtempi/rtempi/internal/lanes"
)

const (
	// PositivityMargin is the share of the centre value that a limited polynomial keeps at its lowest
	// point. It exceeds the round-off of evaluation, so no point is negative however it is evaluated.
	PositivityMargin = 0x1p-42
	// Negligible is the size below which a polynomial becomes 0, long before it turns subnormal and slow.
	Negligible = 0x1p-900
	// boundSlack makes the cheap bound safe against round-off and the margin.
	boundSlack = 0x1p-30
)

// spread bounds how far lane l of u strays from its mean at the positivity points.
func (s *Set) spread(u []lanes.Vec, l int) float64 {
	sum := 0.0
	for j := 1; j < len(u); j++ {
		sum += math.Abs(u[j][l]) * s.bounds[j][0]
	}
	return sum
}

// extremesOf returns the lowest and highest value of lane l of u at the positivity points.
func (s *Set) extremesOf(u []lanes.Vec, l int) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for points := s.points; len(points) > 0; points = points[len(u):] {
		value := u[0][l]
		for j := 1; j < len(u); j++ {
			value += u[j][l] * points[j][0]
		}
		if value < low {
			low = value
		}
		if value > high {
			high = value
		}
	}
	return low, high
}

// finish flushes negligible lanes of u. If limit is set it also pulls each lane towards the constant
// c = max(centre, 0) until it is nonnegative at the positivity points:
//
//	u ← θ u + (1 − θ) c,   θ = c / (c − min u).
//
// It returns a bit for each lane that had a negative point.
func (s *Set) finish(u []lanes.Vec, centre lanes.Vec, limit bool) (limited byte) {
	for l := range lanes.Width {
		spread := s.spread(u, l)
		if spread+math.Abs(u[0][l]) < Negligible {
			for j := range u {
				u[j][l] = 0
			}
			continue
		}
		if !limit || u[0][l] >= spread {
			continue
		}
		low, _ := s.extremesOf(u, l)
		c := max(centre[l], 0)
		if !(low < PositivityMargin*c) {
			continue
		}
		if low < 0 {
			limited |= 1 << l
		}
		theta := (1 - PositivityMargin) * c / (c - low)
		for j := range u {
			u[j][l] *= theta
		}
		u[0][l] += (1 - theta) * c
	}
	return limited
}

// Limit is a job for Set.Limit.
type Limit struct {
	// U holds the coefficients of consecutive cells.
	U []lanes.Vec
	// Limited gets, for each cell, a bit set for each lane that had a negative point.
	Limited []byte
	// Negative gets a bit set for each lane in which a mean was negative. Such cells become 0.
	Negative byte
}

// Limit scales each polynomial about its mean until it is nonnegative at the positivity points.
func (s *Set) Limit(job *Limit) {
	job.Limited = job.Limited[:len(job.U)/s.Size]
	if s.vector != nil {
		s.vector.limit(s, job)
		return
	}
	for c := range job.Limited {
		u := job.U[c*s.Size:][:s.Size]
		mean := u[0]
		limited := s.finish(u, mean, true)
		job.Limited[c] |= limited
		job.Negative |= limited & negativeLanes(&mean)
	}
}

// LimitRow is Limit for the coefficients of one component, cell after cell.
func (s *Set) LimitRow(row []float64) {
	var space [MaxSize]lanes.Vec
	var limited [1]byte
	job := Limit{U: space[:s.Size], Limited: limited[:]}
	for ; len(row) > 0; row = row[min(lanes.Width*s.Size, len(row)):] {
		cells := min(lanes.Width, len(row)/s.Size)
		for l := range cells {
			for i := range job.U {
				job.U[i][l] = row[l*s.Size+i]
			}
		}
		s.Limit(&job)
		for l := range cells {
			for i := range job.U {
				row[l*s.Size+i] = job.U[i][l]
			}
		}
	}
}

func negativeLanes(v *lanes.Vec) (bits byte) {
	for l, value := range v {
		if value < 0 {
			bits |= 1 << l
		}
	}
	return bits
}

// Extremes is a job for Set.Extremes.
type Extremes struct {
	U         []lanes.Vec
	Low, High lanes.Vec
}

// Extremes widens Low and High to hold the values of U at the positivity points.
func (s *Set) Extremes(job *Extremes) {
	if s.vector != nil {
		s.vector.extremes(s, job)
		return
	}
	for rest := job.U; len(rest) > 0; rest = rest[s.Size:] {
		u := rest[:s.Size]
		for l := range lanes.Width {
			if spread := s.spread(u, l); u[0][l]-spread < job.Low[l] || u[0][l]+spread > job.High[l] {
				low, high := s.extremesOf(u, l)
				job.Low[l], job.High[l] = min(job.Low[l], low), max(job.High[l], high)
			}
		}
	}
}
