package kernel

import (
	"math"
	"slices"
	"unsafe"

	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/mesh"
)

// Cell is the geometry of a cell as the sweep reads it. It fills two cache lines.
type Cell struct {
	// Across holds 4 × cell + face for what lies across each face, or −1.
	Across [4]int32
	_      [4]int32
	// Normals[axis][f] is the outward normal of face f times its area.
	Normals [3]lanes.Vec
}

// MakeCells returns n Cells that start on a cache line.
func MakeCells(n int) []Cell {
	vecs := lanes.Make(n * int(unsafe.Sizeof(Cell{})/unsafe.Sizeof(lanes.Vec{})))
	return unsafe.Slice((*Cell)(unsafe.Pointer(unsafe.SliceData(vecs))), n)
}

// Flow returns Ω·n |f| for face f. Both sides of a face get exactly opposite results.
func (c *Cell) Flow(direction *mesh.Point, f int) float64 {
	// The conversions forbid fused multiply-adds: the vector kernels must find the same sign.
	return float64(direction[0]*c.Normals[0][f]) + float64(direction[1]*c.Normals[1][f]) + float64(direction[2]*c.Normals[2][f])
}

// Step is one cell of a schedule: 16 × cell + a bit for each face whose inflow comes from the cell across it.
type Step uint32

// NewStep returns the step of a cell with the given upwind faces.
func NewStep(cell int32, upwind byte) Step { return Step(cell)<<4 | Step(upwind) }

// Cell returns the cell of the step.
func (s Step) Cell() int32 { return int32(s >> 4) }

// The limiters differ in the constant towards which they pull a negative solution.
const (
	// Balanced takes the flat solution that has the cell's balance.
	Balanced = iota
	// Scaling takes the cell mean.
	Scaling
	// Unlimited leaves the solution alone.
	Unlimited
)

// Sweep is a job for Set.Solve. Lane l flies in the direction Axis / InverseLength[l], and its
// equation is multiplied by InverseLength[l], so that all lanes share the streaming matrix.
//
// A channel that shares its axis with no other is solved as a Wavefront instead, four cells at a time.
type Sweep struct {
	// U holds ∫ source φ_i for each cell on entry, and the solution on return.
	U     []lanes.Vec
	Cells []Cell
	// Collision holds σ|K| for each cell or, if Varying is set, the matrix ∫ σ φ_i φ_j.
	Collision []lanes.Vec
	Varying   bool
	// Beyond 1D, each four Steps must be independent cells, of which the last may be repeated to fill up.
	Steps []Step
	// Wavefront confines the job to one Lane of U, Collision and Limited; InverseLength then repeats
	// that lane's. It does not go with Varying or 1D.
	Wavefront bool
	Lane      int

	Axis          mesh.Point
	InverseLength lanes.Vec
	Limiter       int // Balanced, Scaling or Unlimited

	// Limited gets a bit set for each cell and lane that was limited.
	Limited []byte
	// Deficits, as long as Steps, gets DeficitCount entries: the negative right-hand sides U[0] of
	// cells that the limiter set to 0, with 0 in the other lanes. In a Wavefront the lanes are cells.
	Deficits     []lanes.Vec
	DeficitCount int
}

// Solve solves the upwind DG equations of the steps in order:
//
//	∫ σ u φ_i − ∫ u Ω·∇φ_i + ∮_out Ω·n u φ_i = ∫ source φ_i + ∮_in |Ω·n| u_upwind φ_i.
func (s *Set) Solve(job *Sweep) {
	job.Deficits, job.DeficitCount = job.Deficits[:len(job.Steps)], 0
	switch {
	case s.vector == nil && job.Wavefront:
		s.solveWavefront(job)
	case s.vector == nil:
		s.solveChannels(job)
	case job.Wavefront:
		s.vector.solveWavefront(s, job)
	case job.Varying:
		s.vector.solveVarying(s, job)
	default:
		s.vector.solve(s, job)
	}
}

func (s *Set) solveChannels(job *Sweep) {
	n := s.Size
	var matrixSpace [MaxSize * MaxSize]lanes.Vec
	var streamSpace [MaxSize * MaxSize]float64
	var trace [MaxSize]lanes.Vec
	a, stream := matrixSpace[:n*n], streamSpace[:n*n]
	for i, step := range job.Steps {
		if i > 0 && step == job.Steps[i-1] {
			continue
		}
		c := int(step.Cell())
		cell, u := &job.Cells[c], job.U[c*n:][:n]
		for f, flow := range s.streaming(stream, cell, &job.Axis) {
			if across := int(cell.Across[f]); step>>f&1 != 0 {
				s.Trace(trace[:], job.U[across/4*n:][:n], across%4)
				s.Lift(u, trace[:], f, -flow)
			}
		}
		for i, entry := range stream {
			a[i][0], a[i][1], a[i][2], a[i][3] = entry, entry, entry, entry
			if job.Varying {
				a[i].AddProduct(&job.Collision[c*len(a)+i], &job.InverseLength)
			}
		}
		for i := 0; !job.Varying && i < len(a); i += n + 1 {
			a[i].AddProduct(&job.Collision[c], &job.InverseLength)
		}
		job.Limited[c] |= s.solveAndLimit(job, a, u, 1<<lanes.Width-1)
	}
}

func (s *Set) solveWavefront(job *Sweep) {
	n, lane := s.Size, job.Lane
	var matrixSpace [MaxSize * MaxSize]lanes.Vec
	var streamSpace [MaxSize * MaxSize]float64
	var rightSpace [MaxSize]lanes.Vec
	a, stream, u := matrixSpace[:n*n], streamSpace[:n*n], rightSpace[:n]
	for steps := range slices.Chunk(job.Steps, lanes.Width) {
		var distinct byte
		for l, step := range steps {
			c := int(step.Cell())
			if l == 0 || step != steps[l-1] {
				distinct |= 1 << l
			}
			for i := range u {
				u[i][l] = job.U[c*n+i][lane]
			}
			for f, flow := range s.streaming(stream, &job.Cells[c], &job.Axis) {
				across := int(job.Cells[c].Across[f])
				for j := 0; step>>f&1 != 0 && j < n; j++ {
					entering := -flow * job.U[across/4*n+j][lane]
					for i, mean := range s.couplings[((4*f+across%4)*n+j)*padded(n):][:n] {
						u[i][l] += mean * entering
					}
				}
			}
			for i := 0; i < len(stream); i += n + 1 {
				stream[i] += job.Collision[c][lane] * job.InverseLength[0]
			}
			for i, entry := range stream {
				a[i][l] = entry
			}
		}
		limited := s.solveAndLimit(job, a, u, distinct)
		for l, step := range steps {
			job.Limited[step.Cell()] |= limited >> l & 1 << lane
			for i := range u {
				job.U[int(step.Cell())*n+i][lane] = u[i][l]
			}
		}
	}
}

// streaming sets the streaming matrix of a cell, and returns Ω·n|f| for its faces.
func (s *Set) streaming(matrix []float64, cell *Cell, axis *mesh.Point) (flows [4]float64) {
	clear(matrix)
	for f := range s.Dim + 1 {
		flow := cell.Flow(axis, f)
		for i, entry := range s.matrix(s.stream, 2*f+int(math.Float64bits(flow)>>63))[:len(matrix)] {
			matrix[i] += flow * entry
		}
		flows[f] = flow
	}
	return flows
}

// solveAndLimit overwrites the right-hand side u with the limited solution, and returns the bits of the
// limited lanes. It reports the deficits of the counted lanes.
func (s *Set) solveAndLimit(job *Sweep, a, u []lanes.Vec, counted byte) (limited byte) {
	total := u[0]
	centre := eliminate(a, u)
	if job.Limiter == Scaling {
		centre = u[0]
	}
	limited = s.finish(u, centre, job.Limiter != Unlimited)
	if short := limited & counted & negativeLanes(&total); short != 0 {
		for l := range total {
			total[l] *= float64(short >> l & 1)
		}
		job.Deficits[job.DeficitCount] = total
		job.DeficitCount++
	}
	return limited
}

// eliminate overwrites b with the solution of a u = b, and returns b_0 / a_00, the flat solution.
// It needs no pivoting, even in a void: the basis is ordered by degree, so each leading block of a is
// the upwind operator on a space that holds its own derivatives, and that is never singular.
func eliminate(a, b []lanes.Vec) (flat lanes.Vec) {
	n := len(b)
	for p := range n {
		pivotRow := a[p*n+p : p*n+n]
		pivot := &pivotRow[0]
		inverse := lanes.Vec{1 / pivot[0], 1 / pivot[1], 1 / pivot[2], 1 / pivot[3]}
		for j := 1; j < len(pivotRow); j++ {
			pivotRow[j].Multiply(&inverse)
		}
		b[p].Multiply(&inverse)
		for i := p + 1; i < n; i++ {
			row := a[i*n+p:][:len(pivotRow)]
			factor := row[0]
			for j := 1; j < len(row); j++ {
				row[j].SubProduct(&factor, &pivotRow[j])
			}
			b[i].SubProduct(&factor, &b[p])
		}
	}
	flat = b[0]
	for i := n - 2; i >= 0; i-- {
		for j := n - 1; j > i; j-- {
			b[i].SubProduct(&a[i*n+j], &b[j])
		}
	}
	return flat
}

// Trace sets the first FaceSize entries of trace to the coefficients of u on face f.
func (s *Set) Trace(trace, u []lanes.Vec, f int) {
	for k := range s.FaceSize {
		row := s.trace[(f*s.FaceSize+k)*s.Size:][:len(u)]
		var sum lanes.Vec
		for j := range row {
			if weight := row[j][0]; weight != 0 {
				sum.AddScaled(weight, &u[j])
			}
		}
		trace[k] = sum
	}
}

// Lift adds to b_i the mean over face f of scale × trace × φ_i.
func (s *Set) Lift(b, trace []lanes.Vec, f int, scale float64) {
	for k := range s.FaceSize {
		row := s.trace[(f*s.FaceSize+k)*s.Size:][:len(b)]
		for i := range row {
			if weight := row[i][0]; weight != 0 {
				b[i].AddScaled(scale*weight, &trace[k])
			}
		}
	}
}
