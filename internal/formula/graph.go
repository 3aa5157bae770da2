// Package formula turns the formulas of a deck into functions that work on batches of points.
//
// A formula becomes a graph in which equal subexpressions are one node, constants are folded, and each
// node knows whether it depends on position, direction or time.
package formula

import (
	"math"
	"slices"
)

// Variable is an input of a formula. As bits, several form a set.
type Variable uint8

// The variables, and the three ways in which a value can change.
const (
	X Variable = 1 << iota
	Y
	Z
	Ox
	Oy
	Oz
	Time
	// Mu is Ox by its name in a slab.
	Mu

	Space     = X | Y | Z
	Direction = Ox | Oy | Oz | Mu
)

// node is a constant, a variable, or an operation on earlier nodes.
type node struct {
	operation *operation
	operands  [3]int
	bits      uint64 // of a constant
	uses      Variable
}

type graph struct {
	nodes []node
	known map[node]int
}

func (g *graph) intern(n node) int {
	id, ok := g.known[n]
	if !ok {
		id, g.nodes = len(g.nodes), append(g.nodes, n)
		g.known[n] = id
	}
	return id
}

func (g *graph) constant(value float64) int { return g.intern(node{bits: math.Float64bits(value)}) }

func (g *graph) value(id int) (value float64, constant bool) {
	return math.Float64frombits(g.nodes[id].bits), g.nodes[id].uses == 0
}

// apply returns the node of an operation.
func (g *graph) apply(op *operation, operands ...int) int {
	n := node{operation: op}
	if op == add || op == multiply {
		slices.Sort(operands)
	}
	var values [3][1]float64
	for i, id := range operands {
		n.operands[i], n.uses = id, n.uses|g.nodes[id].uses
		values[i][0], _ = g.value(id)
	}
	one := g.constant(1)
	switch {
	case n.uses == 0:
		op.apply(values[0][:], values[0][:], values[1][:], values[2][:])
		return g.constant(values[0][0])
	case op == multiply && operands[0] == one:
		return operands[1]
	case (op == multiply || op == divide) && operands[1] == one:
		return operands[0]
	case op == power:
		if exponent, ok := g.value(operands[1]); ok && exponent == math.Trunc(exponent) && math.Abs(exponent) <= 64 {
			return g.wholePower(operands[0], int(exponent))
		}
	}
	return g.intern(n)
}

// wholePower multiplies by repeated squaring, which is faster than math.Pow and keeps products separable.
func (g *graph) wholePower(base, exponent int) int {
	switch {
	case exponent < 0:
		return g.apply(divide, g.constant(1), g.wholePower(base, -exponent))
	case exponent == 0:
		return g.constant(1)
	case exponent%2 == 1:
		return g.apply(multiply, base, g.wholePower(base, exponent-1))
	}
	half := g.wholePower(base, exponent/2)
	return g.apply(multiply, half, half)
}

// Formula is a parsed formula.
type Formula struct {
	graph *graph
	root  int
}

// Number returns the formula that is a constant.
func Number(value float64) *Formula {
	g := &graph{known: map[node]int{}}
	return &Formula{g, g.constant(value)}
}

// Uses returns the variables on which the formula depends.
func (f *Formula) Uses() Variable { return f.graph.nodes[f.root].uses }

// Constant returns the value of a formula that has no variables.
func (f *Formula) Constant() (value float64, ok bool) { return f.graph.value(f.root) }
