package formula

import (
	"math"
	"math/bits"
	"sync"

	"github.com/rtempi/rtempi/mesh"
)

// batchSize is the number of points that go through a program at a time.
const batchSize = 256

// program evaluates some nodes of a graph. A node that does not depend on position is one number, not
// a batch, and a node that does not depend on direction is computed once for all directions.
type program struct {
	// once runs at each call, perBatch for each batch, and perDirection for each direction of a batch.
	once, perBatch, perDirection []instruction
	outputs                      []int
	registers                    sync.Pool
}

// instruction computes a node into its register.
type instruction struct {
	node
	register int
	// spread says that the node is one number, but a batch operation or an output needs it as a batch.
	spread bool
}

func (g *graph) compile(outputs ...int) *program {
	needed, spread := make([]bool, len(g.nodes)), make([]bool, len(g.nodes))
	for _, id := range outputs {
		needed[id], spread[id] = true, true
	}
	for id := len(g.nodes) - 1; id >= 0; id-- {
		if n := g.nodes[id]; needed[id] && n.operation != nil {
			for _, operand := range n.operands[:n.operation.arity] {
				needed[operand], spread[operand] = true, spread[operand] || n.uses&Space != 0
			}
		}
	}
	p, registerOf, count := &program{}, make([]int, len(g.nodes)), 0
	for id, n := range g.nodes {
		if !needed[id] {
			continue
		}
		registerOf[id] = count
		count++
		for i, operand := range n.operands {
			n.operands[i] = registerOf[operand]
		}
		stage := &p.once
		if n.uses&Direction != 0 {
			stage = &p.perDirection
		} else if n.uses&Space != 0 {
			stage = &p.perBatch
		}
		*stage = append(*stage, instruction{n, registerOf[id], spread[id] && n.uses&Space == 0})
	}
	for _, id := range outputs {
		p.outputs = append(p.outputs, registerOf[id])
	}
	p.registers.New = func() any {
		registers := make([][batchSize]float64, count)
		return &registers
	}
	return p
}

// run sets values[(m × outputs + k) × len(points) + i] to output k for direction m and point i.
func (p *program) run(values []float64, points, directions []mesh.Point, t float64) {
	pooled := p.registers.Get().(*[][batchSize]float64)
	defer p.registers.Put(pooled)
	registers := *pooled
	execute(p.once, registers, points[:min(len(points), batchSize)], mesh.Point{}, t)
	for first := 0; first < len(points); first += batchSize {
		batch := points[first:min(first+batchSize, len(points))]
		execute(p.perBatch, registers, batch, mesh.Point{}, t)
		for m, direction := range directions {
			execute(p.perDirection, registers, batch, direction, t)
			for k, register := range p.outputs {
				copy(values[(m*len(p.outputs)+k)*len(points)+first:], registers[register][:len(batch)])
			}
		}
	}
}

func execute(instructions []instruction, registers [][batchSize]float64, points []mesh.Point, direction mesh.Point, t float64) {
	for i := range instructions {
		in := &instructions[i]
		dst := registers[in.register][:len(points)]
		if in.uses&Space == 0 {
			dst = dst[:1]
		}
		axis := bits.TrailingZeros8(uint8(in.uses)) % 3
		switch {
		case in.operation != nil:
			in.operation.apply(dst, registers[in.operands[0]][:], registers[in.operands[1]][:], registers[in.operands[2]][:])
		case in.uses == 0:
			dst[0] = math.Float64frombits(in.bits)
		case in.uses == Time:
			dst[0] = t
		case in.uses == Mu:
			dst[0] = direction[0]
		case in.uses&Direction != 0:
			dst[0] = direction[axis]
		default:
			for j := range dst {
				dst[j] = points[j][axis]
			}
		}
		if in.spread {
			value := dst[0]
			for j := range dst[:len(points)] {
				dst[:len(points)][j] = value
			}
		}
	}
}

// single stands for the one point or direction of a program that does not depend on it.
var single = []mesh.Point{{}}

// OfPosition returns the evaluator of a formula that depends on position alone. Several goroutines may call it.
func (f *Formula) OfPosition() func(values []float64, points []mesh.Point) {
	p := f.graph.compile(f.root)
	return func(values []float64, points []mesh.Point) { p.run(values, points, single, 0) }
}
