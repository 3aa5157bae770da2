package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// emitSolveChannels is the twin of Set.solveChannels.
func (s shape) emitSolveChannels(varying bool) {
	name := "solve"
	if varying {
		name = "solveVarying"
	}
	k := s.beginSolver(name, 1)
	inverseLength := addressOf(k.job.Field("InverseLength").Index(0))
	k.emit(phases{
		assemble: func() {
			cell := cellOfStep(k.stepOf(0))
			k.emitStreaming(k.emitFlows(0, cell))
			if !varying {
				VMOVUPD(apply(VMULPD, vecAt(k.at("Collision", cell, vecBytes), 0), loadVec(inverseLength)), k.collision())
			}
		},
		loadRow: func(i int) []reg.VecVirtual {
			row := make([]reg.VecVirtual, s.n)
			for j := range row {
				row[j] = broadcast(k.sums(0).Offset(8 * (i*s.n + j)))
			}
			if !varying {
				VADDPD(k.collision(), row[i], row[i])
				return row
			}
			collision, scale := k.at("Collision", cellOfStep(k.stepOf(0)), s.n*s.cellBytes), loadVec(inverseLength)
			for j := range row {
				VFMADD231PD(vecAt(collision, i*s.n+j), scale, row[j])
			}
			return row
		},
		finish: k.channelPhases(),
	})
}

// channelPhases returns the phases after factoring. In 1D each cell needs the one before; elsewhere the
// cells of a batch are independent, and short phases let the processor overlap them.
func (s solver) channelPhases() []func() {
	var u []reg.VecVirtual
	gatherInflow := func() {
		cell := cellOfStep(s.stepOf(0))
		u = s.loadCell(s.at("U", cell, s.cellBytes))
		s.forEachUpwindFace(0, cell, func(f upwindFace) { s.emitTraceInflow(u, f) })
	}
	limitAndStore := func() {
		cell := cellOfStep(s.stepOf(0))
		s.emitLimiter(u, func(limited reg.VecVirtual) { ORB(signBits(limited).As8(), s.marksOf(cell)) })
		storeCell(u, s.at("U", cell, s.cellBytes))
	}
	if s.dim == 1 {
		return []func(){func() { gatherInflow(); s.emitSubstitution(u); limitAndStore() }}
	}
	save := func() {
		for i := range u {
			VMOVUPD(u[i], s.unknown(i))
		}
	}
	restore := func() {
		for i := range u {
			u[i] = loadVec(s.unknown(i))
		}
	}
	return []func(){
		func() { gatherInflow(); save() },
		func() { restore(); s.emitSubstitution(u); save() },
		func() { s.unlessRepeated(func() { restore(); limitAndStore() }) },
	}
}

// unlessRepeated emits body for a step that is not the same as the one before it.
func (s solver) unlessRepeated(body func()) {
	CMPQ(s.step, addressOf(s.job.Field("Steps").Base()))
	JE(LabelRef("distinct"))
	previous := GP32()
	MOVL(s.stepOf(-1), previous)
	CMPL(previous, s.stepOf(0))
	JE(LabelRef("repeated"))
	Label("distinct")
	body()
	Label("repeated")
}

// emitTraceInflow is the twin of Set.Trace and Set.Lift. A function has no face modes above its own
// degree, and those products are left out.
func (s solver) emitTraceInflow(b []reg.VecVirtual, f upwindFace) {
	table, faceBytes := addressOf(s.set.Field("trace").Base()), s.faceSize*s.cellBytes
	here, there := element(table, f.here, faceBytes), element(table, f.there, faceBytes)
	for k := range s.faceSize {
		var trace reg.VecVirtual
		for j := range s.n {
			switch {
			case s.degreeOf[j] < s.faceDegreeOf[k]:
			case j == 0:
				trace = loadVec(vecAt(f.upwind, 0))
			case trace == nil:
				trace = apply(VMULPD, vecAt(there, k*s.n+j), loadVec(vecAt(f.upwind, j)))
			default:
				VFMADD231PD(vecAt(there, k*s.n+j), loadVec(vecAt(f.upwind, j)), trace)
			}
		}
		VMULPD(f.flow, trace, trace)
		for i := range s.n {
			if s.degreeOf[i] >= s.faceDegreeOf[k] {
				VFNMADD231PD(vecAt(here, k*s.n+i), trace, b[i])
			}
		}
	}
}

// emitStreaming is the twin of Set.streaming. It sums four entries at a time.
func (s solver) emitStreaming(allFlows reg.VecVirtual) {
	signs := signBits(allFlows)
	tables, flows := make([]reg.GPVirtual, s.dim+1), make([]reg.VecVirtual, s.dim+1)
	for f := range tables {
		inflow := clone(signs)
		ANDQ(U8(1<<f), inflow)
		tables[f], flows[f] = element(addressOf(s.set.Field("stream").Base()), inflow, s.matrixVecs*vecBytes>>f), YMM()
		VPERMPD(U8(0x55*f), allFlows, flows[f])
	}
	for v := range s.matrixVecs {
		sum := apply(VMULPD, vecAt(tables[0], v), flows[0])
		for f := 1; f <= s.dim; f++ {
			VFMADD231PD(vecAt(tables[f], 2*f*s.matrixVecs+v), flows[f], sum)
		}
		VMOVUPD(sum, s.sums(0).Offset(v*vecBytes))
	}
}
