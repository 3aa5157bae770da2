// Command gen writes the AVX2+FMA twins of the functions in package kernel. Run it with go generate.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/kernel"
)

func main() {
	Package("github.com/rtempi/rtempi/internal/kernel")
	ConstraintExpr("!generate")
	declareConstants()
	emitAlgebra()
	for dim, name := range []string{"Line", "Triangle", "Tetrahedron"} {
		for degree := 1; degree <= 2; degree++ {
			s := newShape(name, dim+1, degree)
			s.emitSolveChannels(false)
			s.emitSolveChannels(true)
			if s.dim > 1 {
				s.emitSolveWavefront()
			}
			s.emitAdvance()
			s.emitLimit()
			s.emitExtremes()
		}
	}
	Generate()
}

const vecBytes = 32

// less is the predicate of VCMPPD that is false for NaN.
const less = U8(0x11)

var magnitudeMask, negligible, margin, one, zero Mem

func declareConstants() {
	splat := func(name string, value Constant) Mem {
		address := GLOBL(name, RODATA|NOPTR)
		for lane := range 4 {
			DATA(8*lane, value)
		}
		return address
	}
	magnitudeMask = splat("magnitudeMask", U64(1<<63-1))
	negligible = splat("negligible", bitsOf(kernel.Negligible))
	margin = splat("margin", bitsOf(kernel.PositivityMargin))
	one = splat("one", bitsOf(1))
	zero = splat("zero", U64(0))
}

// shape is an element that gets its own unrolled code.
type shape struct {
	name                      string
	dim, n, faceSize, perFace int
	degreeOf, faceDegreeOf    []int
	faceProducts, derivatives [][]float64
	matrixVecs, cellBytes     int
}

func newShape(name string, dim, degree int) shape {
	s := shape{name: fmt.Sprint(name, degree), dim: dim}
	for d := range degree + 1 {
		e, err := dg.NewElement(dim, d)
		if err != nil {
			panic(err)
		}
		for ; s.n < e.Size(); s.n++ {
			s.degreeOf = append(s.degreeOf, d)
		}
		for ; s.faceSize < e.Face().Size(); s.faceSize++ {
			s.faceDegreeOf = append(s.faceDegreeOf, d)
		}
		s.perFace = len(e.FaceQuadrature().Points)
		s.faceProducts, s.derivatives = kernel.StreamingTables(e)
	}
	s.matrixVecs, s.cellBytes = (s.n*s.n+3)/4, s.n*vecBytes
	return s
}

// loadCell reads the coefficients at a base register into new registers.
func (s shape) loadCell(base reg.Register) []reg.VecVirtual {
	u := make([]reg.VecVirtual, s.n)
	for i := range u {
		u[i] = loadVec(vecAt(base, i))
	}
	return u
}

func storeCell(u []reg.VecVirtual, base reg.Register) {
	for i := range u {
		VMOVUPD(u[i], vecAt(base, i))
	}
}
