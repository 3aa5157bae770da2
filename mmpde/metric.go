package mmpde

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rtempi/rtempi/internal/exact"
	"github.com/rtempi/rtempi/internal/parallel"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/partition"
)

// Field gives the cell means of some quantities. A *dg.Field is one. Only owned cells are asked for.
type Field interface {
	Cells() int
	Components() int
	Mean(cell, component int) float64
}

// Metric returns, for each vertex, the metric that is best for interpolating the field in L²:
//
//	M = det(I + |H|/α)^(−1/(d+4)) (I + |H|/α),
//
// where |H| is the recovered Hessian with its eigenvalues made positive. The metrics of several
// components are intersected. The result is then bounded and smoothed.
func (m *Mover) Metric(x []mesh.Point, field Field) ([]Tensor, error) {
	if m.recovery == nil {
		m.recovery = newRecovery(m.part)
	}
	largest, err := m.loadMeans(x, field)
	if err := m.part.Comm.Agree(err); err != nil {
		return nil, err
	}
	dim, components, r := m.mesh.Dim, field.Components(), m.recovery
	partition.Exchange(m.part.CellHalo, components, r.means)
	m.recoverHessians(x, components)
	m.forEach(len(r.hessians), func(i int) { r.hessians[i].mapEigenvalues(dim, math.Abs) })
	alpha := m.options.Alpha
	if alpha == 0 {
		alpha = m.balancingAlpha(x, components, m.part.Comm.Max(largest))
	}

	// The spreads have served. A cell without a fit keeps the zero tensor, which averages skip.
	cells := r.spreads
	density := m.sumOverCells(func(c int) float64 {
		cells[c] = symmetric{}
		if !r.fitted[c] {
			return m.mesh.Volume(x, c)
		}
		for k := range components {
			metric := optimalMetric(&r.hessians[c*components+k], alpha, dim)
			if k == 0 {
				cells[c] = metric
			} else {
				cells[c].intersect(&metric, dim)
			}
		}
		return m.mesh.Volume(x, c) * math.Sqrt(cells[c].determinant(dim))
	}) / m.volume
	if !finite(density) {
		return nil, errors.New("the metric overflows; let Alpha be chosen automatically")
	}
	// Along an eigenvector a settled cell is thinner than its reference by √λ / density^(1/d).
	ceiling := m.options.Compression * m.options.Compression * math.Pow(density, 2/float64(dim))
	m.forEach(m.part.Owned, func(c int) {
		if cells[c].trace() > ceiling {
			cells[c].mapEigenvalues(dim, func(value float64) float64 { return min(value, ceiling) })
		}
	})
	return m.smooth(cells), nil
}

// loadMeans copies the owned means into the recovery, and returns their largest magnitude.
func (m *Mover) loadMeans(x []mesh.Point, field Field) (largest float64, err error) {
	if err := m.mesh.Check(x); err != nil {
		return 0, err
	}
	components, r := field.Components(), m.recovery
	if field.Cells() != m.part.Owned && field.Cells() != len(m.mesh.Cells) || components < 1 {
		return 0, fmt.Errorf("the field has %d cells and %d components, but the mesh has %d cells", field.Cells(), components, len(m.mesh.Cells))
	}
	r.means = slices.Grow(r.means[:0], len(m.mesh.Cells)*components)[:len(m.mesh.Cells)*components]
	largest = parallel.Max(m.workers, m.part.Owned, cellGrain, 0, func(lo, hi int) (largest float64) {
		for c := lo; c < hi; c++ {
			for k := range components {
				r.means[c*components+k] = field.Mean(c, k)
				largest = max(largest, math.Abs(r.means[c*components+k]))
			}
		}
		return largest
	})
	if !finite(largest) {
		c := slices.IndexFunc(r.means, func(mean float64) bool { return !finite(mean) }) / components
		return 0, fmt.Errorf("the field is NaN or infinite in the cell at %s", m.mesh.Place(x, c))
	}
	return largest, nil
}

func optimalMetric(hessian *symmetric, alpha float64, dim int) symmetric {
	metric := identity(dim)
	metric.addScaled(1/alpha, hessian)
	metric.scale(math.Exp(-math.Log(metric.determinant(dim)) / float64(dim+4)))
	return metric
}

// flatCurvature, times the size of a field over L², is the least α. Without it the noise in a flat
// field would attract half the vertices.
const flatCurvature = 1e-6

// balancingAlpha returns the α at which ∫ √det M is twice the volume of the domain, for the component
// that curves most in each cell. The logarithm of that integral is convex in log α, so Newton's method
// converges from any start.
func (m *Mover) balancingAlpha(x []mesh.Point, components int, largest float64) float64 {
	dim, r := m.mesh.Dim, m.recovery
	least := flatCurvature * largest / (m.length() * m.length())
	if !(least > 1e-250) {
		return math.Inf(1)
	}
	// det(I + β H) = 1 + β i₁ + β² i₂ + β³ i₃, with H in units of the least α. The centroids have served.
	invariants, power := r.centroids, 2/float64(dim+4)
	start := m.sumOverCells(func(c int) float64 {
		h := r.hessians[c*components]
		for k := 1; k < components; k++ {
			if other := &r.hessians[c*components+k]; other.trace() > h.trace() {
				h = *other
			}
		}
		h.scale(1 / least)
		second := h[0]*h[1] + h[0]*h[2] + h[1]*h[2] - h[3]*h[3] - h[4]*h[4] - h[5]*h[5]
		invariants[c] = mesh.Point{h.trace(), max(second, 0), max(h.determinant(3), 0)}
		return m.mesh.Volume(x, c) * math.Sqrt(h.trace())
	}) / m.volume
	beta := 1.0
	if start > 0 {
		beta = min(4/(start*start), 1)
	}
	for range 50 {
		sums := exact.Over(m.part.Comm, m.workers, m.part.Owned, cellGrain, 2, func(sums []exact.Sum, lo, hi int) {
			for c := lo; c < hi; c++ {
				a, b, d := beta*invariants[c][0], beta*beta*invariants[c][1], beta*beta*beta*invariants[c][2]
				det := 1 + a + b + d
				density := m.mesh.Volume(x, c) * math.Exp(power*math.Log(det))
				sums[0].Add(density)
				sums[1].Add(density * power * (a + 2*b + 3*d) / det)
			}
		})
		correction := -math.Log(sums[0]/(2*m.volume)) * sums[0] / sums[1]
		if beta == 1 && correction > 0 {
			break
		}
		// The error after this step is about the square of the correction.
		if beta = min(beta*math.Exp(correction), 1); math.Abs(correction) < 0.03 {
			break
		}
	}
	return least / beta
}

// smooth averages a metric from the owned cells to the vertices, and then to and fro for each pass.
func (m *Mover) smooth(cells []symmetric) []Tensor {
	vertices := make([]symmetric, len(m.mesh.Vertices))
	partition.Exchange(m.part.CellHalo, 1, cells)
	for pass := 0; ; pass++ {
		m.forVertices(func(v int) { average(&vertices[v], cells, m.part.Stars.Of(v)) })
		partition.Exchange(m.part.VertexHalo, 1, vertices)
		if pass >= m.options.Smoothing {
			break
		}
		m.forEach(len(cells), func(c int) { average(&cells[c], vertices, m.mesh.Corners(c)) })
	}
	metric := make([]Tensor, len(vertices))
	m.forEach(len(vertices), func(v int) {
		if vertices[v][0] == 0 {
			vertices[v] = identity(m.mesh.Dim)
		}
		metric[v] = vertices[v].unpack()
	})
	return metric
}

// average sets dst to the mean of the listed tensors that are not zero.
func average(dst *symmetric, tensors []symmetric, listed []int32) {
	var xx, yy, zz, xy, xz, yz, count float64
	for _, i := range listed {
		if t := &tensors[i]; t[0] != 0 {
			xx, yy, zz, xy, xz, yz, count = xx+t[0], yy+t[1], zz+t[2], xy+t[3], xz+t[4], yz+t[5], count+1
		}
	}
	share := 1 / max(count, 1)
	dst[0], dst[1], dst[2], dst[3], dst[4], dst[5] = share*xx, share*yy, share*zz, share*xy, share*xz, share*yz
}
