package sweep

import (
	"slices"

	"github.com/rtempi/rtempi/internal/lanes"
	"github.com/rtempi/rtempi/mesh"
)

// channel is one direction of one group. Its streaming velocity is length × the axis.
type channel struct {
	direction, group int
	// place numbers the channels of one axis.
	axis, place int
	length      float64
}

// block is up to four channels that share a row of the intensity, one in each lane.
type block struct {
	channels []channel
	// weights is 0 in unused lanes, and inverseLength 1.
	weights, inverseLength lanes.Vec
	// groups lists the groups of the channels once each.
	groups []int
	// pattern numbers the sequence of groups in the lanes; blocks with the same one share cross sections.
	pattern int
	// mixed says that each channel has an axis of its own, and is swept as a wavefront.
	mixed bool
}

// layout assigns the channels to blocks. It depends on nothing but the problem, so that sums over
// blocks have the same order everywhere.
type layout struct {
	// axes are the distinct unit vectors along which directions stream. Each has one sweep order.
	axes []mesh.Point
	// channelCounts holds the number of channels of each axis.
	channelCounts []int
	// wavefronts says, for each axis, that it has too few channels to fill the lanes.
	wavefronts []bool
	// guides holds, for each axis, the sum of those that share a block with it.
	guides   []mesh.Point
	blocks   []block
	patterns [][lanes.Width]int
	// slots holds block × lanes.Width + lane for component group × directions + direction.
	slots []int32
}

// sameAxis is the distance within which two unit vectors differ only by round-off.
const sameAxis = 1e-15

func newLayout(dim int, p *Problem) layout {
	l := layout{slots: make([]int32, p.Groups*len(p.Ordinates.Directions))}
	var bundles [][]channel
	for m, direction := range p.Ordinates.Directions {
		clear(direction[dim:])
		length := direction.Norm()
		if length == 0 {
			length = 1
		}
		unit := mesh.Point{direction[0] / length, direction[1] / length, direction[2] / length}
		axis := slices.IndexFunc(l.axes, func(a mesh.Point) bool { return a.Sub(unit).Norm() < sameAxis })
		if axis < 0 {
			axis = len(l.axes)
			l.axes, bundles = append(l.axes, unit), append(bundles, nil)
		}
		for g := range p.Groups {
			bundles[axis] = append(bundles[axis], channel{m, g, axis, len(bundles[axis]), length})
		}
	}
	for _, bundle := range bundles {
		l.channelCounts = append(l.channelCounts, len(bundle))
	}
	// Wavefronts need a mesh that has some width, and cross sections that are constant in each cell.
	l.wavefronts, l.guides = make([]bool, len(l.axes)), make([]mesh.Point, len(l.axes))
	var lonely []channel
	var blocks [][]channel
	for axis, bundle := range bundles {
		if l.wavefronts[axis] = len(bundle) < 3 && dim > 1 && !p.varyingTotal(); l.wavefronts[axis] {
			lonely = append(lonely, bundle...)
			continue
		}
		slices.SortStableFunc(bundle, func(a, b channel) int { return a.group - b.group })
		blocks = slices.AppendSeq(blocks, slices.Chunk(bundle, lanes.Width))
	}
	// Directions of one octant share a block, so that their sweeps meet the same cells at about the same time.
	slices.SortStableFunc(lonely, func(a, b channel) int { return l.octant(a.axis) - l.octant(b.axis) })
	for _, channels := range l.alternating(slices.AppendSeq(blocks, slices.Chunk(lonely, lanes.Width))) {
		l.addBlock(p, channels)
	}
	return l
}

// octant has a bit for each coordinate of an axis that is negative.
func (l *layout) octant(axis int) int {
	a := l.axes[axis]
	return int(bit(a[0] < 0) | bit(a[1] < 0)<<1 | bit(a[2] < 0)<<2)
}

// alternating takes the blocks from the octants in turn, each octant next to its opposite. Ranks at
// all ends of the mesh then have work from the start.
func (l *layout) alternating(blocks [][]channel) (ordered [][]channel) {
	var byOctant [8][][]channel
	for _, channels := range blocks {
		octant := l.octant(channels[0].axis)
		byOctant[octant] = append(byOctant[octant], channels)
	}
	for turn := 0; len(ordered) < len(blocks); turn++ {
		for _, octant := range []int{0, 7, 3, 4, 1, 6, 2, 5} {
			if turn < len(byOctant[octant]) {
				ordered = append(ordered, byOctant[octant][turn])
			}
		}
	}
	return ordered
}

func (l *layout) addBlock(p *Problem, channels []channel) {
	b := block{channels: channels, inverseLength: lanes.Splat(1), mixed: l.wavefronts[channels[0].axis]}
	var pattern [lanes.Width]int
	for lane := range pattern {
		pattern[lane] = channels[min(lane, len(channels)-1)].group
	}
	var guide mesh.Point
	for _, c := range channels {
		guide = guide.Add(l.axes[c.axis])
	}
	for lane, c := range channels {
		l.guides[c.axis] = guide
		b.weights[lane], b.inverseLength[lane] = p.Ordinates.Weights[c.direction], 1/c.length
		l.slots[c.group*len(p.Ordinates.Directions)+c.direction] = int32(len(l.blocks)*lanes.Width + lane)
		if !slices.Contains(b.groups, c.group) {
			b.groups = append(b.groups, c.group)
		}
	}
	if b.pattern = slices.Index(l.patterns, pattern); b.pattern < 0 {
		b.pattern, l.patterns = len(l.patterns), append(l.patterns, pattern)
	}
	l.blocks = append(l.blocks, b)
}

// inGroup returns value(c) in the lanes whose channel c has the group, and 0 in the others.
func (b *block) inGroup(group int, value func(c channel) float64) (v lanes.Vec) {
	for lane, c := range b.channels {
		if c.group == group {
			v[lane] = value(c)
		}
	}
	return v
}
