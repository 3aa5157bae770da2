package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// emitSolveWavefront is the twin of Set.solveWavefront. The inflow, whose tables differ from cell to
// cell, is summed with the lanes along the basis, and then transposed.
func (s shape) emitSolveWavefront() {
	k := s.beginSolver("solveWavefront", 4)
	k.emit(phases{
		assemble: k.emitWavefrontMatrix,
		loadRow: func(i int) []reg.VecVirtual {
			row := make([]reg.VecVirtual, s.n)
			for j := range row {
				row[j] = loadVec(k.factor(i, j))
			}
			return row
		},
		finish: []func(){k.emitWavefrontFinish},
	})
}

// emitWavefrontMatrix stores the matrices of four cells, as the sum of the outflows times the products
// on the faces, and of the flows times the derivatives. Entries that are 0 in those tables are left out.
func (s solver) emitWavefrontMatrix() {
	var collisions [4]Mem
	for c := range s.cells {
		cell := cellOfStep(s.stepOf(c))
		s.emitFlows(c, cell)
		collisions[c] = Mem{Base: s.inLane(s.at("Collision", cell, vecBytes))}
	}
	collision := apply(VMULPD, addressOf(s.job.Field("InverseLength").Index(0)), gather(collisions))
	flows, outflows := make([]reg.VecVirtual, s.dim+1), make([]reg.VecVirtual, s.dim+1)
	s.transpose(s.dim+1, s.flows, func(f int, v reg.VecVirtual) { flows[f], outflows[f] = v, apply(VMAXPD, zero, v) })
	products, derivatives := load(s.set.Field("faceProducts").Base()), load(s.set.Field("derivatives").Base())
	addTerms := func(sum reg.VecVirtual, table reg.Register, entries [][]float64, factors []reg.VecVirtual, entry int) {
		for f, matrix := range entries {
			if matrix[entry] != 0 {
				VFMADD231PD(vecAt(table, f*s.n*s.n+entry), factors[f], sum)
			}
		}
	}
	for i := range s.n {
		for j := range i + 1 {
			symmetric := loadVec(zero)
			if i == j {
				symmetric = loadVec(collision)
			}
			addTerms(symmetric, products, s.faceProducts, outflows, i*s.n+j)
			// A derivative has a lower degree, so those tables are 0 on and above the diagonal.
			VMOVUPD(symmetric, s.factor(j, i))
			if i > j {
				addTerms(symmetric, derivatives, s.derivatives, flows[1:], i*s.n+j)
				VMOVUPD(symmetric, s.factor(i, j))
			}
		}
	}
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
	for c := range s.cells {
		s.emitCoupledInflow(c)
	}
	var own [4]reg.GPVirtual
	for c := range own {
		own[c] = s.inLane(s.at("U", cellOfStep(s.stepOf(c)), s.cellBytes))
	}
	u := make([]reg.VecVirtual, s.n)
	s.transpose(s.n, s.sums, func(i int, inflow reg.VecVirtual) {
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

// emitCoupledInflow stores the inflow of cell c of the solve.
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
		VMOVUPD(inflow[v], s.sums(c).Offset(v*vecBytes))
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
