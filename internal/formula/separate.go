package formula

import (
	"slices"

	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/sweep"
)

// product is factor(direction, time) × shape(position, time).
type product struct{ factor, shape int }

// separation is a node written as a sum of products and of rests, which depend on everything.
type separation struct {
	products []product
	rests    []int
}

// maxProducts bounds the memory of the shapes, which are stored for each cell.
const maxProducts = 8

type separator struct {
	*graph
	done map[int]separation
}

func (s separator) separate(id int) separation {
	result, ok := s.done[id]
	if ok {
		return result
	}
	n, one := s.nodes[id], s.constant(1)
	switch {
	case n.uses&Space == 0:
		result = separation{products: []product{{id, one}}}
	case n.uses&^Space == 0:
		result = separation{products: []product{{one, id}}}
	default:
		if result, ok = s.combine(n); ok && len(result.products) <= maxProducts {
			break
		}
		result = separation{rests: []int{id}}
		if n.uses&Direction == 0 {
			result = separation{products: []product{{one, id}}}
		}
	}
	s.done[id] = result
	return result
}

// combine separates an operation from its operands. It multiplies a sum out only by a single product:
// expanding two sums, as in (x − t)², would trade accuracy for cancellation.
func (s separator) combine(n node) (result separation, ok bool) {
	if n.operation != add && n.operation != subtract && n.operation != multiply && n.operation != divide {
		return result, false
	}
	a, b := s.separate(n.operands[0]), s.separate(n.operands[1])
	switch n.operation {
	case subtract:
		b = s.scale(b, multiply, product{s.constant(-1), s.constant(1)})
		fallthrough
	case add:
		return separation{s.merge(slices.Concat(a.products, b.products)), slices.Concat(a.rests, b.rests)}, true
	case multiply:
		if !b.isProduct() {
			a, b = b, a
		}
	}
	if !b.isProduct() || len(a.rests) > 0 {
		return result, false
	}
	return s.scale(a, n.operation, b.products[0]), true
}

func (s separation) isProduct() bool { return len(s.products) == 1 && len(s.rests) == 0 }

func (s separator) scale(sum separation, op *operation, by product) (result separation) {
	for _, p := range sum.products {
		result.products = append(result.products, product{s.apply(op, p.factor, by.factor), s.apply(op, p.shape, by.shape)})
	}
	for _, rest := range sum.rests {
		result.rests = append(result.rests, s.apply(op, rest, s.apply(multiply, by.factor, by.shape)))
	}
	return result
}

// merge joins the products that have the same shape.
func (s separator) merge(products []product) (merged []product) {
	for _, p := range products {
		if i := slices.IndexFunc(merged, func(q product) bool { return q.shape == p.shape }); i >= 0 {
			merged[i].factor = s.apply(add, merged[i].factor, p.factor)
		} else {
			merged = append(merged, p)
		}
	}
	return merged
}

// Function returns the formula in the separated form that the sweep evaluates cheaply.
func (f *Formula) Function(name string) sweep.Function {
	function := sweep.Function{Name: name, SteadyShapes: true}
	if value, ok := f.Constant(); ok && value == 0 {
		return function
	}
	g := f.graph
	parts := separator{g, map[int]separation{}}.separate(f.root)
	if len(parts.rests) > 0 {
		rest := parts.rests[0]
		for _, more := range parts.rests[1:] {
			rest = g.apply(add, rest, more)
		}
		function.Rest = g.compile(rest).run
	}
	var factorNodes, shapeNodes []int
	for _, p := range parts.products {
		factorNodes, shapeNodes = append(factorNodes, p.factor), append(shapeNodes, p.shape)
		function.SteadyShapes = function.SteadyShapes && g.nodes[p.shape].uses&Time == 0
	}
	factors, shapes := g.compile(factorNodes...), g.compile(shapeNodes...)
	function.Terms = len(parts.products)
	function.Factors = func(a []float64, direction mesh.Point, t float64) { factors.run(a, single, []mesh.Point{direction}, t) }
	function.Shapes = func(values []float64, points []mesh.Point, t float64) { shapes.run(values, points, single, t) }
	return function
}
