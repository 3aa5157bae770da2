package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func bitsOf(x float64) U64 { return U64(math.Float64bits(x)) }

// vecAt addresses Vec i after base, and numberAt float64 i.
func vecAt(base reg.Register, i int) Mem    { return Mem{Base: base, Disp: i * vecBytes} }
func numberAt(base reg.Register, i int) Mem { return Mem{Base: base, Disp: i * 8} }

func addressOf(c gotypes.Component) Mem {
	basic, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

func load(c gotypes.Component) reg.GPVirtual {
	r := GP64()
	Load(c, r)
	return r
}

func clone(r reg.Register) reg.GPVirtual {
	copied := GP64()
	MOVQ(r, copied)
	return copied
}

func loadVec(source Op) reg.VecVirtual {
	v := YMM()
	VMOVUPD(source, v)
	return v
}

func broadcast(source Op) reg.VecVirtual {
	v := YMM()
	VBROADCASTSD(source, v)
	return v
}

// apply returns a new register with the result of a three-operand instruction.
func apply(instruction func(...Op), a, b Op) reg.VecVirtual {
	result := YMM()
	instruction(a, b, result)
	return result
}

// compare returns the mask of the lanes in which x stands in the relation to y.
func compare(x Op, relation U8, y Op) reg.VecVirtual {
	mask := YMM()
	VCMPPD(relation, y, x, mask)
	return mask
}

// signBits returns a bit for each lane of v that has its sign set.
func signBits(v reg.Register) reg.GPVirtual {
	bits := GP64()
	VMOVMSKPD(v, bits.As32())
	return bits
}

func jumpIfNone(mask reg.Register, label string) {
	VTESTPD(mask, mask)
	JZ(LabelRef(label))
}

// element returns base + index × size.
func element(base, index Op, size int) reg.GPVirtual {
	address := GP64()
	if IsMem(index) {
		// go vet misreads the size of IMUL3Q with an argument on the stack.
		MOVQ(index, address)
		index = address
	}
	IMUL3Q(U32(size), index, address)
	ADDQ(base, address)
	return address
}

// endOf returns the address after a slice whose elements have the given size.
func endOf(slice gotypes.Component, size int) reg.GPVirtual {
	return element(addressOf(slice.Base()), addressOf(slice.Len()), size)
}

// alignedLocal returns the address of count Vecs on the stack, aligned to a cache line.
func alignedLocal(count int) reg.GPVirtual {
	address := GP64()
	LEAQ(AllocLocal(count*vecBytes+64).Offset(63), address)
	ANDQ(I8(-64), address)
	return address
}

// spill moves a register to the stack.
func spill(r reg.Register) Mem {
	slot := AllocLocal(8)
	MOVQ(r, slot)
	return slot
}

// while emits body in a loop that runs as long as cursor is below end.
func while(label string, cursor reg.Register, end Op, body func()) {
	CMPQ(cursor, end)
	JAE(LabelRef(label + "_done"))
	Label(label)
	body()
	CMPQ(cursor, end)
	JB(LabelRef(label))
	Label(label + "_done")
}

func prefetch(start Mem, size int) {
	for offset := 0; offset < size; offset += 64 {
		PREFETCHT0(start.Offset(offset))
	}
}

func leave() {
	VZEROUPPER()
	RET()
}

// begin starts a function of a Set and a job.
func begin(name, jobType string) (set, job gotypes.Component) {
	TEXT(name, 0, "func(s *Set, job *"+jobType+")")
	Pragma("noescape")
	return Dereference(Param("s")), Dereference(Param("job"))
}
