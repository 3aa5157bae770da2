package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// emitSolveWavefront is the twin of Set.solveWavefront. What differs from cell to cell, the tables of
// its faces, is summed with the lanes along the basis, and then transposed.
func (s shape) emitSolveWavefront() {
	k := s.beginSolver("solveWavefront", 4)
	k.emit(phases{
		assemble: func() {
			var collisions [4]Mem
			for c := range k.cells {
				k.emitStreaming(c, cellOfStep(k.stepOf(c)))
			}
			for c := range collisions {
				collisions[c] = Mem{Base: k.inLane(k.at("Collision", cellOfStep(k.stepOf(c)), vecBytes))}
			}
			collision := apply(VMULPD, addressOf(k.job.Field("InverseLength").Index(0)), gather(collisions))
			k.transpose(s.n*s.n, k.streaming, func(entry int, v reg.VecVirtual) {
				if entry%(s.n+1) == 0 {
					VADDPD(collision, v, v)
				}
				VMOVUPD(v, k.factor(entry/s.n, entry%s.n))
			})
		},
		loadRow: func(i int) []reg.VecVirtual {
			row := make([]reg.VecVirtual, s.n)
			for j := range row {
				row[j] = loadVec(k.factor(i, j))
			}
			return row
		},
		finish: k.emitWavefrontFinish,
	})
}

// inLane moves an address to the job's lane.
func (s solver) inLane(address reg.GPVirtual) reg.GPVirtual {
	LEAQ(Mem{Base: address, Index: load(s.job.Field("Lane")), Scale: 8}, address)
	return address
}

// gather returns the numbers at four addresses.
func gather(from [4]Mem) reg.VecVirtual {
	v := broadcast(from[0])
	for lane := 1; lane < 4; lane++ {
		VBLENDPD(U8(1<<lane), broadcast(from[lane]), v, v)
	}
	return v
}

// transpose hands use each of count entries of four arrays, with one array in each lane.
func (s solver) transpose(count int, array func(cell int) Mem, use func(entry int, v reg.VecVirtual)) {
	for entry := 0; entry < count; entry += 2 {
		pairs := func(low, high int) reg.VecVirtual {
			v := YMM()
			VBROADCASTF128(array(low).Offset(8*entry), v)
			VINSERTF128(U8(1), array(high).Offset(8*entry), v, v)
			return v
		}
		even, odd := pairs(0, 2), pairs(1, 3)
		use(entry, apply(VUNPCKLPD, odd, even))
		if entry+1 < count {
			use(entry+1, apply(VUNPCKHPD, odd, even))
		}
	}
}

func (s solver) emitWavefrontFinish() {
	// The streaming matrices have served, and their space takes the inflow.
	for c := range s.cells {
		s.emitCoupledInflow(c)
	}
	var own [4]reg.GPVirtual
	for c := range own {
		own[c] = s.inLane(s.at("U", cellOfStep(s.stepOf(c)), s.cellBytes))
	}
	u := make([]reg.VecVirtual, s.n)
	s.transpose(s.n, s.streaming, func(i int, inflow reg.VecVirtual) {
		u[i] = apply(VADDPD, inflow, gather([4]Mem{vecAt(own[0], i), vecAt(own[1], i), vecAt(own[2], i), vecAt(own[3], i)}))
	})
	s.emitSubstitution(u)
	s.emitLimiter(u, s.emitWavefrontMarks)
	for i := range u {
		upper := XMM()
		VEXTRACTF128(U8(1), u[i], upper)
		VMOVSD(u[i].AsX(), vecAt(own[0], i))
		VMOVHPD(u[i].AsX(), vecAt(own[1], i))
		VMOVSD(upper, vecAt(own[2], i))
		VMOVHPD(upper, vecAt(own[3], i))
	}
}

// emitCoupledInflow stores the inflow of cell c of the solve in the place of its streaming matrix.
func (s solver) emitCoupledInflow(c int) {
	columnVecs := (s.n + 3) / 4
	inflow := make([]reg.VecVirtual, columnVecs)
	for v := range inflow {
		inflow[v] = loadVec(zero)
	}
	s.forEachUpwindFace(c, cellOfStep(s.stepOf(c)), func(f upwindFace) {
		LEAQ(Mem{Base: f.there, Index: f.here, Scale: 4}, f.there)
		table, upwind := element(addressOf(s.set.Field("couplings").Base()), f.there, s.n*columnVecs*vecBytes), s.inLane(f.upwind)
		sums := make([]reg.VecVirtual, columnVecs)
		for j := range s.n {
			coefficient := broadcast(vecAt(upwind, j))
			for v := range sums {
				if j == 0 {
					sums[v] = apply(VMULPD, vecAt(table, v), coefficient)
				} else {
					VFMADD231PD(vecAt(table, j*columnVecs+v), coefficient, sums[v])
				}
			}
		}
		for v := range sums {
			VFNMADD231PD(f.flow, sums[v], inflow[v])
		}
	})
	for v := range inflow {
		VMOVUPD(inflow[v], s.streaming(c).Offset(v*vecBytes))
	}
}

// emitWavefrontMarks marks the limited cells in the job's lane, and drops repeated cells from the mask.
func (s solver) emitWavefrontMarks(limited reg.VecVirtual) {
	bits := signBits(limited)
	for c := range s.cells {
		mark := GP64()
		MOVQ(bits, mark)
		SHRQ(U8(c), mark)
		ANDQ(U8(1), mark)
		SHLXQ(load(s.job.Field("Lane")), mark, mark)
		ORB(mark.As8(), s.marksOf(cellOfStep(s.stepOf(c))))
	}
	steps, repeated := XMM(), YMM()
	VMOVDQU(s.stepOf(0), steps)
	VPSHUFD(U8(0b10_01_00_00), steps, repeated.AsX())
	VPCMPEQD(steps, repeated.AsX(), steps)
	VPMOVSXDQ(steps, repeated)
	VBLENDPD(U8(1), zero, repeated, repeated)
	VANDNPD(limited, repeated, limited)
}
