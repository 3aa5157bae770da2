package mesh

import (
	"math"
	"strconv"
	"strings"
)

// Point is a position or a vector. Coordinates beyond the dimension of a mesh are 0.
type Point [3]float64

// Add returns p + q.
func (p Point) Add(q Point) Point { return Point{p[0] + q[0], p[1] + q[1], p[2] + q[2]} }

// Sub returns p − q.
func (p Point) Sub(q Point) Point { return Point{p[0] - q[0], p[1] - q[1], p[2] - q[2]} }

// Scale returns s p.
func (p Point) Scale(s float64) Point { return Point{s * p[0], s * p[1], s * p[2]} }

// Dot returns p·q.
func (p Point) Dot(q Point) float64 { return p[0]*q[0] + p[1]*q[1] + p[2]*q[2] }

// Cross returns p × q.
func (p Point) Cross(q Point) Point {
	return Point{p[1]*q[2] - p[2]*q[1], p[2]*q[0] - p[0]*q[2], p[0]*q[1] - p[1]*q[0]}
}

// Norm returns the length of p.
func (p Point) Norm() float64 { return math.Sqrt(p.Dot(p)) }

// Format returns the first dim coordinates to six digits, as in "(0.5, 1)".
func (p Point) Format(dim int) string {
	coordinates := make([]string, dim)
	for axis := range coordinates {
		coordinates[axis] = strconv.FormatFloat(p[axis], 'g', 6, 64)
	}
	return "(" + strings.Join(coordinates, ", ") + ")"
}

// Barycentric holds the weights of a cell's vertices at a point. They add up to 1.
type Barycentric [4]float64
