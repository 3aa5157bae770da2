package mesh

import "math"

// Volume returns the length, area or volume of cell c at positions x. It is negative if x inverts the cell.
func (m *Mesh) Volume(x []Point, c int) float64 {
	cell, sign := &m.Cells[c], float64(m.orientation[c])
	a, b := &x[cell[0]], &x[cell[1]]
	switch m.Dim {
	case 1:
		return sign * (b[0] - a[0])
	case 2:
		p := &x[cell[2]]
		return sign / 2 * ((b[0]-a[0])*(p[1]-a[1]) - (b[1]-a[1])*(p[0]-a[0]))
	}
	var normal Point
	triangleNormal(&normal, 1, a, b, &x[cell[2]])
	p := &x[cell[3]]
	return sign / 6 * (normal[0]*(p[0]-a[0]) + normal[1]*(p[1]-a[1]) + normal[2]*(p[2]-a[2]))
}

// Normals sets normals[f] to the outward normal of face f of cell c, scaled by the area of the face.
// The gradient of barycentric coordinate f is −normals[f] / (Dim × volume).
func (m *Mesh) Normals(normals *[4]Point, x []Point, c int) {
	cell, sign := &m.Cells[c], float64(m.orientation[c])
	switch m.Dim {
	case 1:
		normals[0], normals[1] = Point{sign}, Point{-sign}
	case 2:
		p0, p1, p2 := &x[cell[0]], &x[cell[1]], &x[cell[2]]
		edgeNormal(&normals[0], sign, p1, p2)
		edgeNormal(&normals[1], -sign, p0, p2)
		edgeNormal(&normals[2], sign, p0, p1)
	default:
		p0, p1, p2, p3 := &x[cell[0]], &x[cell[1]], &x[cell[2]], &x[cell[3]]
		triangleNormal(&normals[0], sign/2, p1, p2, p3)
		triangleNormal(&normals[1], -sign/2, p0, p2, p3)
		triangleNormal(&normals[2], sign/2, p0, p1, p3)
		triangleNormal(&normals[3], -sign/2, p0, p1, p2)
	}
}

func edgeNormal(normal *Point, scale float64, a, b *Point) {
	normal[0], normal[1], normal[2] = scale*(b[1]-a[1]), scale*(a[0]-b[0]), 0
}

func triangleNormal(normal *Point, scale float64, a, b, c *Point) {
	ux, uy, uz := b[0]-a[0], b[1]-a[1], b[2]-a[2]
	vx, vy, vz := c[0]-a[0], c[1]-a[1], c[2]-a[2]
	normal[0], normal[1], normal[2] = scale*(uy*vz-uz*vy), scale*(uz*vx-ux*vz), scale*(ux*vy-uy*vx)
}

// Height returns the smallest distance of a vertex of cell c from the plane of the opposite face.
func (m *Mesh) Height(x []Point, c int) float64 {
	var normals [4]Point
	m.Normals(&normals, x, c)
	largest := 0.0
	for _, normal := range normals[:m.Dim+1] {
		largest = max(largest, normal.Dot(normal))
	}
	return float64(m.Dim) * m.Volume(x, c) / math.Sqrt(largest)
}

// Positions sets points[i] to the point of cell c that has the coordinates at[i].
func (m *Mesh) Positions(points []Point, x []Point, c int, at []Barycentric) {
	// Offsets from the first vertex keep the points of a face exactly on a plane x = constant.
	var edges [3]Point
	corners := m.Corners(c)
	origin := x[corners[0]]
	for k, v := range corners[1:] {
		edges[k] = x[v].Sub(origin)
	}
	for i := range at {
		weight, point := &at[i], &points[i]
		for axis := range point {
			point[axis] = origin[axis] + (weight[1]*edges[0][axis] + weight[2]*edges[1][axis] + weight[3]*edges[2][axis])
		}
	}
}

// Centroid returns the mean of the vertices of cell c.
func (m *Mesh) Centroid(x []Point, c int) Point {
	var sx, sy, sz float64
	for _, v := range m.Corners(c) {
		sx, sy, sz = sx+x[v][0], sy+x[v][1], sz+x[v][2]
	}
	share := 1 / float64(m.Dim+1)
	return Point{share * sx, share * sy, share * sz}
}

// Coordinates returns the barycentric coordinates of p in cell c. One is negative if p lies outside.
func (m *Mesh) Coordinates(x []Point, c int, p Point) Barycentric {
	var normals [4]Point
	m.Normals(&normals, x, c)
	offset := p.Sub(x[m.Cells[c][0]])
	scale := -1 / (float64(m.Dim) * m.Volume(x, c))
	at := Barycentric{1}
	for f := 1; f <= m.Dim; f++ {
		at[f] = scale * normals[f].Dot(offset)
		at[0] -= at[f]
	}
	return at
}

// PathVolume returns the smallest volume that cell c has while its vertices go in straight lines from
// one set of positions to another. It can be negative even if the cell is valid at both ends.
func (m *Mesh) PathVolume(from, to []Point, c int) float64 {
	// The volume is a polynomial of degree Dim in the share s of the path. Its inner Bernstein
	// coefficients are means of determinants that take each edge from one end or the other.
	start, end := m.Volume(from, c), m.Volume(to, c)
	smallest := min(start, end)
	if m.Dim == 1 {
		return smallest
	}
	cell, sign := &m.Cells[c], float64(m.orientation[c])
	var linear, quadratic, cubic float64
	if m.Dim == 2 {
		a0, a1, a2, b0, b1, b2 := &from[cell[0]], &from[cell[1]], &from[cell[2]], &to[cell[0]], &to[cell[1]], &to[cell[2]]
		middle := sign / 4 * ((a1[0]-a0[0])*(b2[1]-b0[1]) - (a1[1]-a0[1])*(b2[0]-b0[0]) +
			(b1[0]-b0[0])*(a2[1]-a0[1]) - (b1[1]-b0[1])*(a2[0]-a0[0]))
		if middle >= smallest {
			return smallest
		}
		linear, quadratic = 2*(middle-start), start-2*middle+end
	} else {
		var a, b [3]Point
		for k := range 3 {
			a[k], b[k] = from[cell[k+1]].Sub(from[cell[0]]), to[cell[k+1]].Sub(to[cell[0]])
		}
		var first, second float64
		for k := range 3 {
			first += sign / 18 * b[k].Dot(a[(k+1)%3].Cross(a[(k+2)%3]))
			second += sign / 18 * a[k].Dot(b[(k+1)%3].Cross(b[(k+2)%3]))
		}
		linear, quadratic, cubic = 3*(first-start), 3*(start-2*first+second), end-start+3*(first-second)
	}
	// The minimum is the root of the derivative at which the curvature, 2√discriminant, is positive.
	root := math.Sqrt(quadratic*quadratic - 3*cubic*linear)
	s := -linear / (quadratic + root)
	if quadratic < 0 {
		s = (root - quadratic) / (3 * cubic)
	}
	if s > 0 && s < 1 {
		smallest = min(smallest, start+s*(linear+s*(quadratic+s*cubic)))
	}
	return smallest
}
