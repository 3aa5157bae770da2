package main

import (
	"unsafe"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/rtempi/rtempi/internal/kernel"
)

// emitAdvance is the twin of Set.Advance.
func (s shape) emitAdvance() {
	set, job := begin("advance"+s.name, "Stage")
	volumeTerms, points := (s.dim+1)*s.dim, (s.dim+1)*s.perFace
	matrix := alignedLocal(s.matrixVecs)
	weights, upwinds := load(job.Field("Weights").Base()), load(job.Field("Upwinds").Base())
	marks, offset := load(job.Field("Limited").Base()), GP64()
	IMUL3Q(U32(s.cellBytes), addressOf(job.Field("First")), offset)
	var layout kernel.StageBlock
	blocksEnd := spill(endOf(job.Field("Blocks"), int(unsafe.Sizeof(layout))))
	upwindsEnd := spill(endOf(job.Field("Upwinds"), 8))
	while("cell", marks, spill(endOf(job.Field("Limited"), 1)), func() {
		s.emitVolumeMatrix(set, matrix, weights, volumeTerms)
		block := load(job.Field("Blocks").Base())
		while("block", block, blocksEnd, func() {
			state := func(field uintptr) reg.GPVirtual {
				address := clone(offset)
				ADDQ(Mem{Base: block, Disp: int(field)}, address)
				prefetch(Mem{Base: address, Disp: lookAhead * s.cellBytes}, s.cellBytes)
				return address
			}
			in := Mem{Base: block, Disp: int(unsafe.Offsetof(layout.In))}
			s.prefetchNeighbours(in, upwinds, upwindsEnd)
			out := s.emitOwnTerms(state(unsafe.Offsetof(layout.Start)), state(unsafe.Offsetof(layout.In)), matrix, weights)
			s.emitFluxes(set, out, in, upwinds, numberAt(weights, 2+volumeTerms), points)
			s.emitFinish(set, out, aboutMean(job, out, Mem{Base: marks}, func(label string) {
				CMPB(addressOf(job.Field("Limit")), U8(0))
				JE(LabelRef(label))
			}))
			storeCell(out, state(unsafe.Offsetof(layout.Out)))
			ADDQ(U8(unsafe.Sizeof(layout)), block)
		})
		ADDQ(U32(8*(2+volumeTerms+points)), weights)
		ADDQ(U32(8*points), upwinds)
		ADDQ(U32(s.cellBytes), offset)
		INCQ(marks)
	})
	leave()
}

// prefetchNeighbours fetches those of a cell a little ahead. Most lie close by in memory, but not all.
func (s shape) prefetchNeighbours(in Mem, upwinds reg.Register, end Op) {
	const cellsAhead = 3
	ahead := GP64()
	LEAQ(Mem{Base: upwinds, Disp: 8 * cellsAhead * (s.dim + 1) * s.perFace}, ahead)
	CMPQ(ahead, end)
	CMOVQCC(upwinds, ahead)
	for f := range s.dim + 1 {
		cell := GP64()
		MOVL(Mem{Base: ahead, Disp: 8 * (f*s.perFace + s.perFace/2)}, cell.As32())
		prefetch(Mem{Base: element(in, cell, s.cellBytes)}, s.cellBytes)
	}
}

func (s shape) emitVolumeMatrix(set gotypes.Component, matrix, weights reg.Register, terms int) {
	moments := load(set.Field("moments").Base())
	factors := make([]reg.VecVirtual, terms)
	for k := range factors {
		factors[k] = broadcast(numberAt(weights, 2+k))
	}
	// Row 0 is zero: a constant has no gradient.
	for v := s.n / 4; v < s.matrixVecs; v++ {
		sum := apply(VMULPD, vecAt(moments, v), factors[0])
		for k := 1; k < terms; k++ {
			VFMADD231PD(vecAt(moments, k*s.matrixVecs+v), factors[k], sum)
		}
		VMOVUPD(sum, vecAt(matrix, v))
	}
}

// emitOwnTerms returns the terms of a stage that involve only the cell itself. λ ∇φ_i has the degree
// of φ_i, so the matrix is zero above the diagonal blocks.
func (s shape) emitOwnTerms(start, in, matrix, weights reg.Register) []reg.VecVirtual {
	out := make([]reg.VecVirtual, s.n)
	a, b := broadcast(numberAt(weights, 0)), broadcast(numberAt(weights, 1))
	for i := range out {
		out[i] = apply(VMULPD, vecAt(start, i), a)
	}
	for j := range s.n {
		u := loadVec(vecAt(in, j))
		VFMADD231PD(b, u, out[j])
		for i := 1; i < s.n; i++ {
			if s.degreeOf[i] >= s.degreeOf[j] {
				VFMADD231PD(broadcast(numberAt(matrix, i*s.n+j)), u, out[i])
			}
		}
	}
	return out
}

// emitFluxes is the twin of Set.addFluxes.
func (s shape) emitFluxes(set gotypes.Component, out []reg.VecVirtual, in Mem, upwinds reg.Register, weights Mem, points int) {
	table := set.Field("faceValues").Base()
	here, p := load(table), GP64()
	XORL(p.As32(), p.As32())
	Label("flux")
	index := GP64()
	MOVL(Mem{Base: upwinds, Index: p, Scale: 8}, index.As32())
	u := element(in, index, s.cellBytes)
	MOVL(Mem{Base: upwinds, Index: p, Scale: 8, Disp: 4}, index.As32())
	there := element(addressOf(table), index, s.cellBytes)
	value := loadVec(vecAt(u, 0))
	for j := 1; j < s.n; j++ {
		VFMADD231PD(vecAt(there, j), loadVec(vecAt(u, j)), value)
	}
	VMULPD(broadcast(weights.Idx(p, 8)), value, value)
	VADDPD(value, out[0], out[0])
	for i := 1; i < s.n; i++ {
		VFMADD231PD(vecAt(here, i), value, out[i])
	}
	ADDQ(U32(s.cellBytes), here)
	INCQ(p)
	CMPQ(p, U8(points))
	JB(LabelRef("flux"))
}
