package main

import (
	. "github.com/mmcloughlin/avo/build"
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
			k.emitStreaming(0, cell)
			if !varying {
				VMOVUPD(apply(VMULPD, vecAt(k.at("Collision", cell, vecBytes), 0), loadVec(inverseLength)), k.collision())
			}
		},
		loadRow: func(i int) []reg.VecVirtual {
			row := make([]reg.VecVirtual, s.n)
			for j := range row {
				row[j] = broadcast(k.streaming(0).Offset(8 * (i*s.n + j)))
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
		finish: func() {
			cell := cellOfStep(k.stepOf(0))
			own := k.at("U", cell, s.cellBytes)
			u := s.loadCell(own)
			k.forEachUpwindFace(0, cell, func(f upwindFace) { k.emitTraceInflow(u, f) })
			k.emitSubstitution(u)
			k.emitLimiter(u, func(limited reg.VecVirtual) { ORB(signBits(limited).As8(), k.marksOf(cell)) })
			storeCell(u, own)
		},
	})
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
