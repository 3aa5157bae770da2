// Package kernel holds the inner loops of the sweep and the remap. Each has a pure Go form and, for
// degrees 1 and 2, a generated AVX2+FMA twin. The two agree to round-off.
package kernel

//go:generate env GOFLAGS=-tags=generate go run ./gen -out avx2_amd64.s -stubs avx2_amd64.go -pkg kernel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/lanes"
)

// MaxSize is the largest number of basis functions: degree 4 on a tetrahedron.
const MaxSize = 35

// Set is the kernels of one element with their tables. It is safe for concurrent use.
type Set struct {
	// Algebra is the kernels that serve every element.
	Algebra
	// Dim and Size describe the element; FaceSize is the Size of its faces, and FacePoints the
	// number of quadrature points on each.
	Dim, Size, FaceSize, FacePoints int

	vector *vectorKernels // nil selects pure Go

	// Matrices are stored by rows, each padded to whole Vecs. Means are over the reference cell or face.

	// stream[f][0 outflow, 1 inflow] is the share of face f in the cell matrix, per unit Ω·n|f|.
	stream []float64
	// moments[v][k] is the mean of λ_v φ_j ∂_k φ_i / dim, for k = 1 … dim.
	moments []float64
	// couplings[4f+g][j][i] is the mean of φ_i on face f times φ_j on face g, with each row padded.
	couplings []float64

	// These tables repeat each number in all lanes.

	faceProducts, derivatives []lanes.Vec // as StreamingTables returns them

	trace      []lanes.Vec // [face][face function][function]: coefficients of the trace
	faceValues []lanes.Vec // [face][point][function]
	points     []lanes.Vec // [positivity point][function]
	bounds     []lanes.Vec // [function]: a little above the largest magnitude at the positivity points
}

// vectorKernels is the generated code for one element.
type vectorKernels struct {
	solve, solveVarying, solveWavefront func(s *Set, job *Sweep)
	advance                             func(s *Set, job *Stage)
	limit                               func(s *Set, job *Limit)
	extremes                            func(s *Set, job *Extremes)
}

// HasVector reports whether this processor runs the AVX2+FMA kernels.
func HasVector() bool { return hasVector }

// New returns the kernels of an element: vector code where it exists and runs, unless generic is set.
func New(e *dg.Element, generic bool) *Set {
	s := &Set{Dim: e.Dim(), Size: e.Size(), FaceSize: e.Face().Size(), FacePoints: len(e.FaceQuadrature().Points)}
	if hasVector && !generic {
		s.useVector = true
		s.vector = vectorKernelsOf(e.Dim(), e.Degree())
	}
	s.tabulateFaces(e)
	s.tabulateMoments(e)
	s.tabulateStreaming(e)
	values := e.Basis(e.PositivityPoints()...)
	bounds := make([]float64, s.Size)
	for i, value := range values {
		bounds[i%s.Size] = max(bounds[i%s.Size], math.Abs(value)*(1+boundSlack))
	}
	s.points, s.bounds = splat(values), splat(bounds)
	return s
}

// Name returns "avx2" or "generic".
func (s *Set) Name() string {
	if s.vector != nil {
		return "avx2"
	}
	return "generic"
}

// padded rounds n up to whole Vecs.
func padded(n int) int { return (n + lanes.Width - 1) / lanes.Width * lanes.Width }

func (s *Set) matrix(table []float64, index int) []float64 {
	return table[index*padded(s.Size*s.Size):][:s.Size*s.Size]
}

func (s *Set) makeMatrices(count int) []float64 {
	return lanes.Flat(lanes.Make(count * padded(s.Size*s.Size) / lanes.Width))
}

func (s *Set) tabulateFaces(e *dg.Element) {
	rule := e.FaceQuadrature()
	faceBasis := e.Face().Basis(rule.Points...)
	var trace, faceValues []float64
	for f := range s.Dim + 1 {
		values := e.Basis(rule.OnFace(f).Points...)
		faceValues = append(faceValues, values...)
		trace = append(trace, rule.Products(faceBasis, values)...)
	}
	s.trace, s.faceValues = splat(trace), splat(faceValues)
	n, perFace := s.Size, s.Size*s.FacePoints
	s.couplings = lanes.Flat(lanes.Make(16 * n * padded(n) / lanes.Width))
	for pair := range 16 {
		if f, g := pair/4, pair%4; f <= s.Dim && g <= s.Dim {
			for i, mean := range rule.Products(faceValues[g*perFace:][:perFace], faceValues[f*perFace:][:perFace]) {
				s.couplings[(pair*n+i/n)*padded(n)+i%n] = mean
			}
		}
	}
}

func (s *Set) tabulateMoments(e *dg.Element) {
	rule := e.Quadrature(2 * e.Degree())
	values := e.Basis(rule.Points...)
	weights := make([]float64, len(rule.Weights))
	s.moments = s.makeMatrices((s.Dim + 1) * s.Dim)
	for k := 1; k <= s.Dim; k++ {
		slopes := e.Slopes(k, rule.Points...)
		for v := range s.Dim + 1 {
			for q, at := range rule.Points {
				weights[q] = rule.Weights[q] * at[v] / float64(s.Dim)
			}
			copy(s.matrix(s.moments, v*s.Dim+k-1), dg.Rule{Weights: weights}.Products(slopes, values))
		}
	}
}

// StreamingTables returns the mean of φ_i φ_j on each face, and of ∂_k φ_i φ_j / dim for k = 1 … dim. The
// streaming matrix is the sum of the first times the outflows, and the second times the flows of the faces k.
func StreamingTables(e *dg.Element) (faceProducts, derivatives [][]float64) {
	face, rule := e.FaceQuadrature(), e.Quadrature(2*e.Degree())
	for f := range e.Dim() + 1 {
		values := e.Basis(face.OnFace(f).Points...)
		faceProducts = append(faceProducts, face.Products(values, values))
		if f > 0 {
			derivative := rule.Products(e.Slopes(f, rule.Points...), e.Basis(rule.Points...))
			floats.Scale(1/float64(e.Dim()), derivative)
			derivatives = append(derivatives, derivative)
		}
	}
	return faceProducts, derivatives
}

func (s *Set) tabulateStreaming(e *dg.Element) {
	faceProducts, derivatives := StreamingTables(e)
	s.faceProducts, s.derivatives = splat(slices.Concat(faceProducts...)), splat(slices.Concat(derivatives...))
	s.stream = s.makeMatrices(2 * (s.Dim + 1))
	for f, products := range faceProducts {
		if f > 0 {
			copy(s.matrix(s.stream, 2*f+1), derivatives[f-1])
		}
		floats.AddTo(s.matrix(s.stream, 2*f), products, s.matrix(s.stream, 2*f+1))
	}
}

func splat(values []float64) []lanes.Vec {
	vecs := lanes.Make(len(values))
	for i, value := range values {
		vecs[i] = lanes.Splat(value)
	}
	return vecs
}
