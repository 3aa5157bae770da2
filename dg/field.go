package dg

import (
	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/mesh"
)

// Field holds a polynomial for each cell and component. Components, such as the directions and groups
// of an intensity, are stored so that vector kernels treat several at once.
type Field lanes.Store

// NewField returns a field of zeros.
func NewField(e *Element, cells, components int) *Field {
	slots := make([]int32, components)
	for i := range slots {
		slots[i] = int32(i)
	}
	return (*Field)(lanes.NewStore(e.dim, e.degree, e.Size(), cells, slots))
}

func (f *Field) store() *lanes.Store { return (*lanes.Store)(f) }

// Element returns the space of the polynomials.
func (f *Field) Element() *Element { return newElement(f.store().Shape()) }

// Cells returns the number of cells.
func (f *Field) Cells() int { return f.store().Cells() }

// Components returns the number of components.
func (f *Field) Components() int { return f.store().Components() }

// Mean returns the mean of a component over a cell.
func (f *Field) Mean(cell, component int) float64 {
	coefficients, lane := f.store().Cell(cell, component)
	return coefficients[0][lane]
}

// Append appends the coefficients of a component in a cell to dst.
func (f *Field) Append(dst []float64, cell, component int) []float64 {
	coefficients, lane := f.store().Cell(cell, component)
	for i := range coefficients {
		dst = append(dst, coefficients[i][lane])
	}
	return dst
}

// Set copies the coefficients of a component in a cell from the start of src.
func (f *Field) Set(cell, component int, src []float64) {
	coefficients, lane := f.store().Cell(cell, component)
	for i := range coefficients {
		coefficients[i][lane] = src[i]
	}
}

// Value returns a component at a point of a cell.
func (f *Field) Value(cell, component int, at mesh.Barycentric) float64 {
	return floats.Dot(f.Append(nil, cell, component), f.Element().Basis(at))
}

// Project sets a component to the L² projection of u on the cells of m at positions x.
func (f *Field) Project(component int, m *mesh.Mesh, x []mesh.Point, u func(mesh.Point) float64) {
	e := f.Element()
	rule := e.Quadrature(2*e.degree + 4)
	basis := e.Basis(rule.Points...)
	points, coefficients := make([]mesh.Point, len(rule.Points)), make([]float64, e.Size())
	for c := range m.Cells {
		m.Positions(points, x, c, rule.Points)
		clear(coefficients)
		for q, p := range points {
			floats.AddScaled(coefficients, rule.Weights[q]*u(p), basis[q*e.Size():][:e.Size()])
		}
		f.Set(c, component, coefficients)
	}
}
