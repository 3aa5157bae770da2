package sweep

import (
	"math"
	"slices"
	"sort"

	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/mesh"
)

// boundaryFace is a face of an owned cell on the boundary.
type boundaryFace struct {
	cell, face, tag int
	// wall is nil unless the face reflects. Its traces then start at offset in an iterate, as
	// [group][slot][face function].
	wall   *wall
	offset int
}

// wall describes reflection at all faces with one tag and normal.
type wall struct {
	tag    int
	normal mesh.Point
	// A direction that leaves adds share × its trace to its slot, and one that enters takes the sum.
	// A mirror has a slot for each pair of directions; a diffuse wall has one for all.
	slots  []int
	shares []float64
	count  int
}

// mirrorTolerance is the distance within which a direction counts as the image of another.
const mirrorTolerance = 1e-7

// boundary holds the boundary faces of a rank in the order of their cells.
type boundary struct {
	faces []boundaryFace
	// open lists the faces through which something enters, and inflow their prescribed traces as
	// [block][face][face function].
	open    []boundaryFace
	inflow  [][]lanes.Vec
	sampler *sampler
	// traceCount is the length of the walls' part of an iterate.
	traceCount int
}

func (s *Solver) findBoundary() error {
	var walls []*wall
	for c := range s.part.Owned {
		for f, across := range s.part.Neighbours[c][:s.element.Dim()+1] {
			if across.Cell >= 0 {
				continue
			}
			face := boundaryFace{cell: c, face: f, tag: int(s.part.Mesh.Tags[s.part.Mesh.Face(c, f)])}
			if face.tag < 0 || face.tag >= len(s.problem.Boundaries) {
				return invalid("the mesh has boundary tag %d, but the problem has %d boundaries", face.tag, len(s.problem.Boundaries))
			}
			s.boundary.faces = append(s.boundary.faces, face)
			condition := &s.problem.Boundaries[face.tag]
			if condition.reflects() {
				if err := s.attachWall(&face, &walls); err != nil {
					return err
				}
			}
			if face.wall != nil || len(condition.Inflow) > 0 {
				s.boundary.open = append(s.boundary.open, face)
			}
		}
	}
	return nil
}

func (b *Boundary) reflects() bool { return b.Mirror || b.Reflectance > 0 }

// attachWall gives a face its wall and its place in an iterate. Moving the mesh turns no boundary face.
func (s *Solver) attachWall(face *boundaryFace, walls *[]*wall) error {
	m, condition := s.part.Mesh, &s.problem.Boundaries[face.tag]
	var normals [4]mesh.Point
	m.Normals(&normals, m.Vertices, face.cell)
	normal := normals[face.face].Scale(1 / normals[face.face].Norm())
	// A diffuse wall's shares follow the normal to the last bit; a mirror's are 0 or 1.
	known := slices.IndexFunc(*walls, func(w *wall) bool {
		return w.tag == face.tag && (w.normal == normal || condition.Mirror && w.normal.Sub(normal).Norm() < mirrorTolerance/100)
	})
	if known >= 0 {
		face.wall = (*walls)[known]
	} else {
		face.wall = &wall{tag: face.tag, normal: normal}
		if !condition.Mirror {
			face.wall.diffuse(s.problem.Ordinates, condition.Reflectance)
		} else if lonely, ok := face.wall.mirror(s.problem.Ordinates); !ok {
			return invalid("%s cannot reflect: at the cell at %s its normal is %s, and the mirror image of direction %s "+
				"is not in the set; use a flat wall and a set with its symmetry, or a diffuse wall",
				condition.Name, m.Place(m.Vertices, face.cell), normal.Format(m.Dim), lonely.Format(m.Dim))
		}
		// Only recent walls are searched: a curved diffuse boundary has a new one at every face.
		*walls = append((*walls)[max(len(*walls)-64, 0):], face.wall)
	}
	face.offset = s.momentCount() + s.boundary.traceCount
	s.boundary.traceCount += s.problem.Groups * face.wall.count * s.kernels.FaceSize
	return nil
}

// diffuse returns reflectance × outflow evenly. Dividing by the rule's own Σ w |Ω·n| conserves photons.
func (w *wall) diffuse(o Ordinates, reflectance float64) {
	w.slots, w.shares, w.count = make([]int, len(o.Weights)), make([]float64, len(o.Weights)), 1
	entering := 0.0
	for m, direction := range o.Directions {
		entering += o.Weights[m] * max(-direction.Dot(w.normal), 0)
	}
	for m, direction := range o.Directions {
		if entering > 0 {
			w.shares[m] = reflectance * o.Weights[m] * max(direction.Dot(w.normal), 0) / entering
		}
	}
}

// mirror pairs the directions. It fails with one that has no image of the same weight.
func (w *wall) mirror(o Ordinates) (lonely mesh.Point, ok bool) {
	w.slots, w.shares = make([]int, len(o.Weights)), make([]float64, len(o.Weights))
	for m, direction := range o.Directions {
		cosine := direction.Dot(w.normal)
		image := slices.IndexFunc(o.Directions, func(d mesh.Point) bool {
			return d.Sub(direction).Add(w.normal.Scale(2*cosine)).Norm() < mirrorTolerance
		})
		if image < 0 || math.Abs(o.Weights[image]-o.Weights[m]) > 1e-12*o.Weights[m] {
			return direction, false
		}
		if cosine > 0 || image == m {
			w.slots[m], w.slots[image], w.shares[m] = w.count, w.count, 1
			w.count++
		}
	}
	return mesh.Point{}, true
}

func (s *Solver) prepareInflow() {
	b, face := &s.boundary, s.element.Face()
	rule := face.Quadrature(2*s.element.Degree() + 4)
	var onFace [4][]mesh.Barycentric
	for f := range s.element.Dim() + 1 {
		onFace[f] = rule.OnFace(f).Points
	}
	where := sites{
		positions: func(dst []mesh.Point, i int) {
			s.part.Mesh.Positions(dst, s.vertices, b.open[i].cell, onFace[b.open[i].face])
		},
		points:     len(rule.Points),
		projection: projection(face, rule),
	}
	for _, open := range b.open {
		where.classes = append(where.classes, int32(open.tag))
	}
	var functions [][]Function
	for _, condition := range s.problem.Boundaries {
		functions = append(functions, condition.Inflow)
	}
	b.sampler = s.newSampler(where, functions)
	for range s.blocks {
		b.inflow = append(b.inflow, make([]lanes.Vec, len(b.open)*face.Size()))
	}
}

// within returns the range of the faces, sorted by cell, that belong to the cells lo to hi.
func within(faces []boundaryFace, lo, hi int) (first, end int) {
	from := func(cell int) int { return sort.Search(len(faces), func(i int) bool { return faces[i].cell >= cell }) }
	return from(lo), from(hi)
}

// flows returns, for each channel of a block, its axis times the area-weighted normal of a face.
func (s *Solver) flows(b *block, cell, face int) (flows lanes.Vec) {
	for lane, c := range b.channels {
		flows[lane] = s.cells[cell].Flow(&s.axes[c.axis], face)
	}
	return flows
}

// wallTrace returns the part of an iterate that a channel reads or writes at a reflecting face.
func (s *Solver) wallTrace(iterate []float64, face *boundaryFace, c channel) []float64 {
	n := s.kernels.FaceSize
	return iterate[face.offset+(c.group*face.wall.count+face.wall.slots[c.direction])*n:][:n]
}

// entering sets trace to the intensity that enters through open face i times |axis·n| |f|.
// It reports whether any channel of block b enters there.
func (s *Solver) entering(trace []lanes.Vec, iterate []float64, b, i int) bool {
	face := &s.boundary.open[i]
	flows := s.flows(&s.blocks[b], face.cell, face.face)
	if !(min(flows[0], flows[1], flows[2], flows[3]) < 0) {
		return false
	}
	copy(trace, s.boundary.inflow[b][i*len(trace):])
	for lane, c := range s.blocks[b].channels {
		if face.wall != nil && flows[lane] < 0 {
			for k, value := range s.wallTrace(iterate, face, c) {
				trace[k][lane] += value
			}
		}
		flows[lane] = max(-flows[lane], 0)
	}
	for k := range trace {
		trace[k].Multiply(&flows)
	}
	return true
}

// addInflow adds what enters through the boundary to the right-hand side of block b on the cells lo to hi.
func (s *Solver) addInflow(rhs []lanes.Vec, iterate []float64, b, lo, hi int) {
	var space [kernel.MaxSize]lanes.Vec
	trace, n := space[:s.kernels.FaceSize], s.element.Size()
	for i, end := within(s.boundary.open, lo, hi); i < end; i++ {
		if face := &s.boundary.open[i]; s.entering(trace, iterate, b, i) {
			s.kernels.Lift(rhs[face.cell*n:][:n], trace, face.face, 1)
		}
	}
}

// gatherWalls is the part of gather for reflecting faces.
func (s *Solver) gatherWalls(iterate []float64, b int, intensity []lanes.Vec, lo, hi int) {
	var trace [kernel.MaxSize]lanes.Vec
	n, channels := s.element.Size(), s.blocks[b].channels
	for i, end := within(s.boundary.open, lo, hi); i < end; i++ {
		face := &s.boundary.open[i]
		if face.wall == nil {
			continue
		}
		if b == 0 {
			clear(iterate[face.offset:][:s.problem.Groups*face.wall.count*s.kernels.FaceSize])
		}
		if !slices.ContainsFunc(channels, func(c channel) bool { return face.wall.shares[c.direction] > 0 }) {
			continue
		}
		s.kernels.Trace(trace[:], intensity[face.cell*n:][:n], face.face)
		for lane, c := range channels {
			returned := s.wallTrace(iterate, face, c)
			for k := range returned {
				returned[k] += face.wall.shares[c.direction] * trace[k][lane]
			}
		}
	}
}
