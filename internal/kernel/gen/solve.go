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
	// lookAhead is how many steps early the data of a cell are fetched.
	lookAhead = 8
)

// solver emits the parts of a cell solve. They pass data through scratch space on the stack.
type solver struct {
	shape
	set, job gotypes.Component
	scratch  reg.Register
}

// The scratch space, in Vecs: the flows, the first entry of the right-hand side before elimination,
// the right-hand side, the upper factor, and the streaming matrix.
func (s solver) flows() Mem         { return vecAt(s.scratch, 0) }
func (s solver) total() Mem         { return vecAt(s.scratch, 1) }
func (s solver) right(i int) Mem    { return vecAt(s.scratch, 2+i) }
func (s solver) upper(i, j int) Mem { return vecAt(s.scratch, 2+s.n+i*s.n+j) }
func (s solver) matrix() Mem        { return s.upper(s.n, 0) }
func (s shape) scratchVecs() int    { return 2 + s.n + s.n*s.n + s.matrixVecs }

// emitSolve is the twin of Set.solve.
func (s shape) emitSolve(varying bool) {
	name, collisionVecs := "solve", 1
	if varying {
		name, collisionVecs = "solveVarying", s.n*s.n
	}
	set, job := begin(name+s.name, "Sweep")
	solver := solver{s, set, job, alignedLocal(s.scratchVecs())}
	cursor, end := load(job.Field("Steps").Base()), spill(endOf(job.Field("Steps"), 4))
	while("step", cursor, end, func() {
		solver.emitPrefetch(cursor, end, s.cellBytes, vecBytes*collisionVecs)
		cell := cellOfStep(Mem{Base: cursor})
		geometry := element(addressOf(job.Field("Cells").Base()), cell, geometryBytes)
		solver.emitStreaming(solver.emitFlows(geometry))
		own := element(addressOf(job.Field("U").Base()), cell, s.cellBytes)
		solver.emitInflow(own, geometry, Mem{Base: cursor})

		collision := element(addressOf(job.Field("Collision").Base()), cell, vecBytes*collisionVecs)
		inverseLength := loadVec(addressOf(job.Field("InverseLength").Index(0)))
		u := solver.emitElimination(func(i int) []reg.VecVirtual {
			row := make([]reg.VecVirtual, s.n)
			for j := range row {
				row[j] = broadcast(solver.matrix().Offset(8 * (i*s.n + j)))
				if varying {
					VFMADD231PD(vecAt(collision, i*s.n+j), inverseLength, row[j])
				} else if i == j {
					VFMADD231PD(vecAt(collision, 0), inverseLength, row[j])
				}
			}
			return row
		})
		solver.emitLimiter(u, func(bits reg.GPVirtual) {
			ORB(bits.As8(), Mem{Base: load(job.Field("Limited").Base()), Index: cell, Scale: 1})
		})
		storeCell(u, own)
		ADDQ(U8(4), cursor)
	})
	leave()
}

func cellOfStep(step Mem) reg.GPVirtual {
	cell := GP64()
	MOVL(step, cell.As32())
	SHRL(U8(4), cell.As32())
	return cell
}

func (s solver) emitPrefetch(cursor reg.Register, end Op, cellBytes, collisionBytes int) {
	ahead := GP64()
	LEAQ(Mem{Base: cursor, Disp: 4 * lookAhead}, ahead)
	CMPQ(ahead, end)
	CMOVQCC(cursor, ahead)
	cell := cellOfStep(Mem{Base: ahead})
	fetch := func(field string, size int) {
		address := element(addressOf(s.job.Field(field).Base()), cell, size)
		for offset := 0; offset < size; offset += 64 {
			PREFETCHT0(Mem{Base: address, Disp: offset})
		}
	}
	fetch("Cells", geometryBytes)
	fetch("U", cellBytes)
	fetch("Collision", collisionBytes)
}

// emitFlows stores Ω·n|f| for all faces, as Cell.Flow rounds it, and returns the sign bits.
func (s solver) emitFlows(geometry reg.Register) reg.GPVirtual {
	var flows reg.VecVirtual
	for axis := range s.dim {
		normals := Mem{Base: geometry, Disp: normalsOffset + axis*vecBytes}
		term := apply(VMULPD, normals, broadcast(addressOf(s.job.Field("Axis").Index(axis))))
		if axis == 0 {
			flows = term
		} else {
			VADDPD(term, flows, flows)
		}
	}
	VMOVUPD(flows, s.flows())
	return signBits(flows)
}

// emitStreaming sums the streaming matrix, four entries at a time.
func (s solver) emitStreaming(signs reg.GPVirtual) {
	matrixBytes := s.matrixVecs * vecBytes
	tables, flows := make([]reg.GPVirtual, s.dim+1), make([]reg.VecVirtual, s.dim+1)
	for f := range tables {
		inflow := clone(signs)
		ANDQ(U8(1<<f), inflow)
		tables[f] = element(addressOf(s.set.Field("stream").Base()), inflow, matrixBytes>>f)
		flows[f] = broadcast(s.flows().Offset(8 * f))
	}
	for v := range s.matrixVecs {
		sum := apply(VMULPD, vecAt(tables[0], v), flows[0])
		for f := 1; f <= s.dim; f++ {
			VFMADD231PD(vecAt(tables[f], 2*f*s.matrixVecs+v), flows[f], sum)
		}
		VMOVUPD(sum, s.matrix().Offset(v*vecBytes))
	}
}

// emitInflow stores the right-hand side: the cell's source and the traces of its upwind neighbours.
// A function has no face modes above its own degree, and those products are left out.
func (s solver) emitInflow(own, geometry reg.Register, step Mem) {
	b := s.loadCell(own)
	faceBytes := s.faceSize * s.cellBytes
	faces, face := GP64(), GP64()
	MOVL(step, faces.As32())
	ANDL(U8(15), faces.As32())
	JZ(LabelRef("gathered"))
	Label("face")
	BSFL(faces.As32(), face.As32())
	across := GP64()
	MOVL(Mem{Base: geometry, Index: face, Scale: 4}, across.As32())
	there := clone(across)
	ANDQ(U8(3), there)
	there = element(addressOf(s.set.Field("trace").Base()), there, faceBytes)
	SHRQ(U8(2), across)
	upwind := element(addressOf(s.job.Field("U").Base()), across, s.cellBytes)
	flow := broadcast(s.flows().Idx(face, 8))
	here := element(addressOf(s.set.Field("trace").Base()), face, faceBytes)
	for k := range s.faceSize {
		var trace reg.VecVirtual
		for j := range s.n {
			switch {
			case s.degreeOf[j] < s.faceDegreeOf[k]:
			case j == 0:
				trace = loadVec(vecAt(upwind, 0))
			case trace == nil:
				trace = apply(VMULPD, vecAt(there, k*s.n+j), loadVec(vecAt(upwind, j)))
			default:
				VFMADD231PD(vecAt(there, k*s.n+j), loadVec(vecAt(upwind, j)), trace)
			}
		}
		VMULPD(flow, trace, trace)
		for i := range s.n {
			if s.degreeOf[i] >= s.faceDegreeOf[k] {
				VFNMADD231PD(vecAt(here, k*s.n+i), trace, b[i])
			}
		}
	}
	lower := GP64()
	LEAQ(Mem{Base: faces, Disp: -1}, lower)
	ANDQ(lower, faces)
	JNZ(LabelRef("face"))
	Label("gathered")
	VMOVUPD(b[0], s.total())
	for i := range b {
		VMOVUPD(b[i], s.right(i))
	}
}

// emitElimination is the twin of eliminate. It works a row at a time, so that the row stays in
// registers. It leaves the flat solution in right(0).
func (s solver) emitElimination(loadRow func(i int) []reg.VecVirtual) []reg.VecVirtual {
	for i := range s.n {
		Comment(fmt.Sprint("Row ", i))
		row, b := loadRow(i), loadVec(s.right(i))
		for p := range i {
			for j := p + 1; j < s.n; j++ {
				VFNMADD231PD(s.upper(p, j), row[p], row[j])
			}
			VFNMADD231PD(s.right(p), row[p], b)
		}
		inverse := apply(VDIVPD, row[i], loadVec(one))
		for j := i + 1; j < s.n; j++ {
			VMOVUPD(apply(VMULPD, inverse, row[j]), s.upper(i, j))
		}
		VMOVUPD(apply(VMULPD, inverse, b), s.right(i))
	}
	u := make([]reg.VecVirtual, s.n)
	for i := s.n - 1; i >= 0; i-- {
		u[i] = loadVec(s.right(i))
		for j := s.n - 1; j > i; j-- {
			VFNMADD231PD(s.upper(i, j), u[j], u[i])
		}
	}
	return u
}

// emitLimiter applies the job's limiter to u. mark records the bits of the limited lanes.
func (s solver) emitLimiter(u []reg.VecVirtual, mark func(bits reg.GPVirtual)) {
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
			VMOVUPD(s.right(0), centre)
			Label("centred")
			return centre
		},
		report: func(limited reg.VecVirtual) {
			mark(signBits(limited))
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
