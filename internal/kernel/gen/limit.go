package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// emitSpread is the twin of Set.spread.
func emitSpread(set gotypes.Component, u []reg.VecVirtual) reg.VecVirtual {
	bounds := load(set.Field("bounds").Base())
	// Two partial sums halve the chain that the limiter's branch waits for.
	var sums []reg.VecVirtual
	for j := 1; j < len(u); j++ {
		if size := apply(VANDPD, magnitudeMask, u[j]); len(sums) < 2 {
			VMULPD(vecAt(bounds, j), size, size)
			sums = append(sums, size)
		} else {
			VFMADD231PD(vecAt(bounds, j), size, sums[(j+1)%2])
		}
	}
	if len(sums) > 1 {
		VADDPD(sums[1], sums[0], sums[0])
	}
	return sums[0]
}

// forEachPoint emits use for the value of u at each positivity point.
func (s shape) forEachPoint(set gotypes.Component, u []reg.VecVirtual, use func(value reg.VecVirtual)) {
	point := load(set.Field("points").Base())
	while("point", point, endOf(set.Field("points"), vecBytes), func() {
		value := loadVec(u[0])
		for j := 1; j < s.n; j++ {
			VFMADD231PD(vecAt(point, j), u[j], value)
		}
		use(value)
		ADDQ(U32(s.cellBytes), point)
	})
}

// limiting tells emitFinish what differs between its callers.
type limiting struct {
	// skip emits a jump to the label if the limiter is off.
	skip func(label string)
	// centre returns the constant to pull towards, in a register that may be overwritten.
	centre func() reg.VecVirtual
	// report gets the mask of the lanes with a negative point, before u changes.
	report func(limited reg.VecVirtual)
}

// emitFinish is the twin of Set.finish.
func (s shape) emitFinish(set gotypes.Component, u []reg.VecVirtual, how limiting) {
	spread := emitSpread(set, u)
	size := apply(VADDPD, spread, apply(VANDPD, magnitudeMask, u[0]))
	small := compare(size, less, negligible)
	jumpIfNone(small, "flushed")
	for _, coefficient := range append([]reg.VecVirtual{spread}, u...) {
		VANDNPD(coefficient, small, coefficient)
	}
	Label("flushed")
	how.skip("finished")
	suspect := compare(u[0], less, spread)
	jumpIfNone(suspect, "finished")

	low := loadVec(u[0])
	s.forEachPoint(set, u, func(value reg.VecVirtual) { VMINPD(value, low, low) })
	how.report(compare(low, less, zero))
	c := how.centre()
	VMAXPD(zero, c, c)
	floor := apply(VMULPD, margin, c)
	VANDPD(compare(low, less, floor), suspect, suspect)
	VSUBPD(floor, c, floor)
	VSUBPD(low, c, low)
	theta := apply(VDIVPD, low, floor)
	unit := loadVec(one)
	VBLENDVPD(suspect, theta, unit, theta)
	for _, coefficient := range u {
		VMULPD(theta, coefficient, coefficient)
	}
	VSUBPD(theta, unit, unit)
	VFMADD231PD(unit, c, u[0])
	Label("finished")
}

// aboutMean is the limiting of the jobs Limit and Stage.
func aboutMean(job gotypes.Component, u []reg.VecVirtual, marks Mem, skip func(label string)) limiting {
	return limiting{
		skip:   skip,
		centre: func() reg.VecVirtual { return loadVec(u[0]) },
		report: func(limited reg.VecVirtual) {
			ORB(signBits(limited).As8(), marks)
			ORB(signBits(compare(u[0], less, zero)).As8(), addressOf(job.Field("Negative")))
		},
	}
}

func (s shape) emitLimit() {
	set, job := begin("limit"+s.name, "Limit")
	cell, marks := load(job.Field("U").Base()), load(job.Field("Limited").Base())
	while("cell", cell, endOf(job.Field("U"), vecBytes), func() {
		u := s.loadCell(cell)
		s.emitFinish(set, u, aboutMean(job, u, Mem{Base: marks}, func(string) {}))
		storeCell(u, cell)
		INCQ(marks)
		ADDQ(U32(s.cellBytes), cell)
	})
	leave()
}

func (s shape) emitExtremes() {
	set, job := begin("extremes"+s.name, "Extremes")
	lowAddress, highAddress := addressOf(job.Field("Low").Index(0)), addressOf(job.Field("High").Index(0))
	low, high := loadVec(lowAddress), loadVec(highAddress)
	cell := load(job.Field("U").Base())
	while("cell", cell, endOf(job.Field("U"), vecBytes), func() {
		u := s.loadCell(cell)
		spread := emitSpread(set, u)
		outside := compare(apply(VSUBPD, spread, u[0]), less, low)
		VORPD(compare(high, less, apply(VADDPD, spread, u[0])), outside, outside)
		jumpIfNone(outside, "next")
		s.forEachPoint(set, u, func(value reg.VecVirtual) {
			VMINPD(value, low, low)
			VMAXPD(value, high, high)
		})
		Label("next")
		ADDQ(U32(s.cellBytes), cell)
	})
	VMOVUPD(low, lowAddress)
	VMOVUPD(high, highAddress)
	leave()
}
