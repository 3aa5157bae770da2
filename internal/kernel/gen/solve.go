package main

import (
	"fmt"
	"unsafe"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/rtempi/rtempi/internal/kernel"
)

const (
	geometryBytes = int(unsafe.Sizeof(kernel.Cell{}))
	normalsOffset = int(unsafe.Offsetof(kernel.Cell{}.Normals))
	stepBytes     = 4
	// batchSolves is how many solves go through each phase together.
	batchSolves = 4
	// lookAhead is how many steps early the data of a cell are fetched.
	lookAhead = 16
)

// solver emits a kernel that works on a batch of solves in phases: assemble all, factor each row of all,
// then substitute one by one. The factors do not depend on the upwind cells, so their long chains of
// divisions overlap whatever the schedule. The phases pass data through a slot for each solve.
type solver struct {
	shape
	set, job gotypes.Component
	// cells is the number in one solve: 1 if the lanes are channels, and 4 if they are cells.
	cells int
	// slot and step point at the present solve.
	slot, step reg.GPVirtual
}

// A slot holds, in Vecs: the first entry of the right-hand side, the flat solution, the collision term,
// the factors, the unknowns, and for each cell its flows and its sums: the streaming matrix, or in a wavefront the inflow.
func (s solver) total() Mem          { return vecAt(s.slot, 0) }
func (s solver) flat() Mem           { return vecAt(s.slot, 1) }
func (s solver) collision() Mem      { return vecAt(s.slot, 2) }
func (s solver) factor(i, j int) Mem { return vecAt(s.slot, 3+i*s.n+j) }
func (s solver) unknown(i int) Mem   { return s.factor(s.n, i) }
func (s solver) flows(cell int) Mem  { return vecAt(s.slot, 3+(s.n+1)*s.n+cell*(1+s.sumVecs())) }
func (s solver) sums(cell int) Mem   { return s.flows(cell).Offset(vecBytes) }
func (s solver) slotBytes() int      { return s.flows(s.cells).Disp }

func (s solver) sumVecs() int {
	if s.cells > 1 {
		return (s.n + 3) / 4
	}
	return s.matrixVecs
}

// phases are what differs between the kernels.
type phases struct {
	assemble func()
	loadRow  func(i int) []reg.VecVirtual
	// finish takes the right-hand side to the stored solution. It is one phase unless the solves are independent.
	finish []func()
}

func (s shape) beginSolver(name string, cells int) solver {
	set, job := begin(name+s.name, "Sweep")
	return solver{s, set, job, cells, GP64(), GP64()}
}

func (s solver) emit(p phases) {
	slots := spill(alignedLocal(batchSolves * s.slotBytes() / vecBytes))
	first, batchEnd := AllocLocal(8), AllocLocal(8)
	MOVQ(addressOf(s.job.Field("Steps").Base()), s.step)
	end := spill(endOf(s.job.Field("Steps"), stepBytes))
	overBatch := func(label string, body func()) {
		MOVQ(slots, s.slot)
		MOVQ(first, s.step)
		Label(label)
		body()
		ADDQ(U32(s.slotBytes()), s.slot)
		ADDQ(U8(s.cells*stepBytes), s.step)
		CMPQ(s.step, batchEnd)
		JB(LabelRef(label))
	}
	while("batch", s.step, end, func() {
		MOVQ(s.step, first)
		ADDQ(U8(batchSolves*s.cells*stepBytes), s.step)
		CMPQ(s.step, end)
		CMOVQHI(end, s.step)
		MOVQ(s.step, batchEnd)
		overBatch("assemble", func() {
			s.emitPrefetch(end)
			p.assemble()
		})
		for i := range s.n {
			overBatch(fmt.Sprint("row", i), func() { s.emitRow(i, p.loadRow(i)) })
		}
		for i, phase := range p.finish {
			overBatch(fmt.Sprint("finish", i), phase)
		}
	})
	leave()
}

func cellOfStep(step Mem) reg.GPVirtual {
	cell := GP64()
	MOVL(step, cell.As32())
	SHRL(U8(4), cell.As32())
	return cell
}

func (s solver) stepOf(cell int) Mem { return Mem{Base: s.step, Disp: cell * stepBytes} }

// at returns the address of a cell's entry in a slice of the job.
func (s solver) at(field string, cell reg.Register, size int) reg.GPVirtual {
	return element(addressOf(s.job.Field(field).Base()), cell, size)
}

func (s solver) emitPrefetch(end Op) {
	ahead := GP64()
	LEAQ(Mem{Base: s.step, Disp: stepBytes * lookAhead}, ahead)
	CMPQ(ahead, end)
	CMOVQCC(s.step, ahead)
	for k := range s.cells {
		cell := cellOfStep(Mem{Base: ahead, Disp: k * stepBytes})
		fetch := func(field string, size int) { prefetch(Mem{Base: s.at(field, cell, size)}, size) }
		fetch("Cells", geometryBytes)
		fetch("U", s.cellBytes)
		fetch("Collision", vecBytes)
	}
}

// emitFlows stores and returns Ω·n|f| for the faces of cell k of the solve, as Cell.Flow rounds it.
func (s solver) emitFlows(k int, cell reg.Register) (flows reg.VecVirtual) {
	geometry := s.at("Cells", cell, geometryBytes)
	for axis := range s.dim {
		normals := Mem{Base: geometry, Disp: normalsOffset + axis*vecBytes}
		term := apply(VMULPD, normals, broadcast(addressOf(s.job.Field("Axis").Index(axis))))
		if axis == 0 {
			flows = term
		} else {
			VADDPD(term, flows, flows)
		}
	}
	VMOVUPD(flows, s.flows(k))
	return flows
}

// emitRow eliminates row i. It stores the lower factor, the inverse of the pivot, and the upper factor
// divided by the pivot.
func (s solver) emitRow(i int, row []reg.VecVirtual) {
	for p := range i {
		for j := p + 1; j < s.n; j++ {
			VFNMADD231PD(s.factor(p, j), row[p], row[j])
		}
		VMOVUPD(row[p], s.factor(i, p))
	}
	inverse := apply(VDIVPD, row[i], loadVec(one))
	VMOVUPD(inverse, s.factor(i, i))
	for j := i + 1; j < s.n; j++ {
		VMOVUPD(apply(VMULPD, inverse, row[j]), s.factor(i, j))
	}
}

// emitSubstitution turns the right-hand side into the solution.
func (s solver) emitSubstitution(b []reg.VecVirtual) {
	VMOVUPD(b[0], s.total())
	for p := range s.n {
		VMULPD(s.factor(p, p), b[p], b[p])
		for i := p + 1; i < s.n; i++ {
			VFNMADD231PD(s.factor(i, p), b[p], b[i])
		}
	}
	VMOVUPD(b[0], s.flat())
	for j := s.n - 1; j > 0; j-- {
		for i := j - 1; i >= 0; i-- {
			VFNMADD231PD(s.factor(i, j), b[j], b[i])
		}
	}
}

// upwindFace is an inner face through which light enters a cell.
type upwindFace struct {
	// here and there number the face in the cell and in its neighbour, whose coefficients start at upwind.
	here, there, upwind reg.GPVirtual
	flow                reg.VecVirtual
}

// forEachUpwindFace emits a loop over those of cell k of the solve.
func (s solver) forEachUpwindFace(k int, cell reg.Register, body func(f upwindFace)) {
	label := fmt.Sprint("face", k)
	faces, f := GP64(), upwindFace{here: GP64()}
	MOVL(s.stepOf(k), faces.As32())
	ANDL(U8(15), faces.As32())
	JZ(LabelRef(label + "_done"))
	geometry := s.at("Cells", cell, geometryBytes)
	Label(label)
	TZCNTL(faces.As32(), f.here.As32())
	across := GP64()
	MOVL(Mem{Base: geometry, Index: f.here, Scale: 4}, across.As32())
	f.there = clone(across)
	ANDQ(U8(3), f.there)
	SHRQ(U8(2), across)
	f.upwind, f.flow = s.at("U", across, s.cellBytes), broadcast(s.flows(k).Idx(f.here, 8))
	body(f)
	lower := GP64()
	LEAQ(Mem{Base: faces, Disp: -1}, lower)
	ANDQ(lower, faces)
	JNZ(LabelRef(label))
	Label(label + "_done")
}

// emitLimiter applies the job's limiter to u. mark records the bits of the limited lanes, and may drop
// lanes from the deficits.
func (s solver) emitLimiter(u []reg.VecVirtual, mark func(limited reg.VecVirtual)) {
	limiter := addressOf(s.job.Field("Limiter"))
	s.emitFinish(s.set, u, limiting{
		skip: func(label string) {
			CMPQ(limiter, U8(kernel.Unlimited))
			JE(LabelRef(label))
		},
		centre: func() reg.VecVirtual {
			centre := loadVec(u[0])
			CMPQ(limiter, U8(kernel.Scaling))
			JE(LabelRef("centred"))
			VMOVUPD(s.flat(), centre)
			Label("centred")
			return centre
		},
		report: func(limited reg.VecVirtual) {
			mark(limited)
			deficit := apply(VANDPD, s.total(), limited)
			jumpIfNone(deficit, "reported")
			VMINPD(zero, deficit, deficit)
			count := addressOf(s.job.Field("DeficitCount"))
			VMOVUPD(deficit, Mem{Base: element(addressOf(s.job.Field("Deficits").Base()), count, vecBytes)})
			INCQ(count)
			Label("reported")
		},
	})
}

func (s solver) marksOf(cell reg.Register) Mem {
	return Mem{Base: load(s.job.Field("Limited").Base()), Index: cell, Scale: 1}
}
