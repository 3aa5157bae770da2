package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// emitAlgebra emits the twins of the methods of kernel.Algebra.
func emitAlgebra() {
	emitSpreadRow()
	emitCollect()
	emitWeigh()
	emitTransform()
	emitMagnitudes()
}

func beginAlgebra(name, parameters string) {
	TEXT(name, NOSPLIT, "func("+parameters+")")
	Pragma("noescape")
}

// overRow emits a loop over the parameter row, in which each of the cursors moves by one Vec a turn.
func overRow(label string, body func(number reg.VecVirtual), cursors ...reg.Register) {
	row := load(Param("row").Base())
	while(label, row, endOf(Param("row"), 8), func() {
		body(broadcast(Mem{Base: row}))
		ADDQ(U8(8), row)
		for _, cursor := range cursors {
			ADDQ(U8(vecBytes), cursor)
		}
	})
}

func emitSpreadRow() {
	beginAlgebra("spreadVector", "dst, base []vec, row []float64, factors *vec")
	dst, base, factors := load(Param("dst").Base()), load(Param("base").Base()), loadVec(Mem{Base: load(Param("factors"))})
	CMPQ(addressOf(Param("base").Len()), U8(0))
	JE(LabelRef("alone"))
	overRow("add", func(number reg.VecVirtual) {
		VFMADD213PD(Mem{Base: base}, factors, number)
		VMOVUPD(number, Mem{Base: dst})
	}, dst, base)
	leave()
	Label("alone")
	overRow("set", func(number reg.VecVirtual) { VMOVUPD(apply(VMULPD, factors, number), Mem{Base: dst}) }, dst)
	leave()
}

func emitWeigh() {
	beginAlgebra("weighVector", "dst, src []vec, row []float64, factors *vec")
	dst, src, factors := load(Param("dst").Base()), load(Param("src").Base()), loadVec(Mem{Base: load(Param("factors"))})
	overRow("next", func(number reg.VecVirtual) {
		VMOVUPD(apply(VMULPD, Mem{Base: src}, apply(VMULPD, factors, number)), Mem{Base: dst})
	}, dst, src)
	leave()
}

func emitCollect() {
	beginAlgebra("collectVector", "row []float64, src []vec, weights *vec")
	row, src, weights := load(Param("row").Base()), load(Param("src").Base()), loadVec(Mem{Base: load(Param("weights"))})
	end := endOf(Param("row"), 8)
	lastFour := clone(end)
	SUBQ(U8(24), lastFour)
	// pairs holds the sums of lanes 0 and 1 of two Vecs in its lower half, and of 2 and 3 in its upper.
	pairs := func(i, j int) reg.VecVirtual {
		a, b := apply(VMULPD, vecAt(src, i), weights), apply(VMULPD, vecAt(src, j), weights)
		return apply(VADDPD, apply(VUNPCKHPD, b, a), apply(VUNPCKLPD, b, a))
	}
	CMPQ(addressOf(Param("row").Len()), U8(4))
	JB(LabelRef("tail"))
	while("four", row, lastFour, func() {
		first, second := pairs(0, 1), pairs(2, 3)
		crossed, straight := YMM(), YMM()
		VPERM2F128(U8(0x21), second, first, crossed)
		VBLENDPD(U8(0b1100), second, first, straight)
		VMOVUPD(apply(VADDPD, Mem{Base: row}, apply(VADDPD, crossed, straight)), Mem{Base: row})
		ADDQ(U8(32), row)
		ADDQ(U32(4*vecBytes), src)
	})
	Label("tail")
	while("single", row, end, func() {
		sums, upper := pairs(0, 0), XMM()
		VEXTRACTF128(U8(1), sums, upper)
		VADDSD(sums.AsX(), upper, upper)
		VADDSD(Mem{Base: row}, upper, upper)
		VMOVSD(upper, Mem{Base: row})
		ADDQ(U8(8), row)
		ADDQ(U8(vecBytes), src)
	})
	leave()
}

func emitTransform() {
	beginAlgebra("transformVector", "dst, src []vec, matrix []float64, columns int")
	dst, src, rowBytes := load(Param("dst").Base()), load(Param("src").Base()), load(Param("columns"))
	SHLQ(U8(3), rowBytes)
	threeRows := GP64()
	LEAQ(Mem{Base: rowBytes, Index: rowBytes, Scale: 2}, threeRows)
	matrixEnd := endOf(Param("matrix"), 8)
	lastFour := clone(matrixEnd)
	SUBQ(threeRows, lastFour)
	while("run", src, endOf(Param("src"), vecBytes), func() {
		entry, runEnd := load(Param("matrix").Base()), GP64()
		LEAQ(Mem{Base: src, Index: rowBytes, Scale: 4}, runEnd)
		multiply := func(label string, rows ...Mem) {
			sums := make([]reg.VecVirtual, len(rows))
			for i := range sums {
				sums[i] = loadVec(zero)
			}
			column := clone(src)
			while(label, column, runEnd, func() {
				x := loadVec(Mem{Base: column})
				for i, row := range rows {
					VFMADD231PD(broadcast(row), x, sums[i])
				}
				ADDQ(U8(8), entry)
				ADDQ(U8(vecBytes), column)
			})
			storeCell(sums, dst)
			ADDQ(U32(len(rows)*vecBytes), dst)
		}
		first := Mem{Base: entry}
		while("four", entry, lastFour, func() {
			multiply("four_columns", first, first.Idx(rowBytes, 1), first.Idx(rowBytes, 2), first.Idx(threeRows, 1))
			ADDQ(threeRows, entry)
		})
		while("single", entry, matrixEnd, func() { multiply("single_columns", first) })
		MOVQ(runEnd, src)
	})
	leave()
}

func emitMagnitudes() {
	beginAlgebra("magnitudesVector", "sums, src []vec, row []float64, largest *vec")
	sums, src, address := load(Param("sums").Base()), load(Param("src").Base()), Mem{Base: load(Param("largest"))}
	largest := loadVec(address)
	while("run", sums, endOf(Param("sums"), vecBytes), func() {
		sum := loadVec(zero)
		overRow("point", func(weight reg.VecVirtual) {
			size := apply(VANDPD, magnitudeMask, loadVec(Mem{Base: src}))
			VFMADD231PD(weight, size, sum)
			VMAXPD(largest, size, largest)
		}, src)
		VMOVUPD(sum, Mem{Base: sums})
		ADDQ(U8(vecBytes), sums)
	})
	VMOVUPD(largest, address)
	leave()
}
