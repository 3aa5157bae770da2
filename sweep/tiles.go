package sweep

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/rtempi/rtempi/mesh"
)

// A tile is tileSize consecutive cells. On a mesh numbered along a space-filling curve it is compact.
const tileSize = 512

func tileCentres(m *mesh.Mesh, cells int) []mesh.Point {
	centres := make([]mesh.Point, (cells+tileSize-1)/tileSize)
	for c := range cells {
		size := min(cells-c/tileSize*tileSize, tileSize)
		centres[c/tileSize] = centres[c/tileSize].Add(m.Centroid(m.Vertices, c).Scale(1 / float64(size)))
	}
	return centres
}

// tileQueue holds the cells that are ready, and gives out those of the most upwind tile first. A
// schedule then finishes one neighbourhood while that is in cache, instead of crossing the whole mesh
// with every wavefront.
type tileQueue struct {
	// places ranks the tiles from upwind. By place, heads has the first ready cell or −1, and occupied a bit.
	places, heads []int32
	occupied      []uint64
	// lowest is at or below the first word of occupied that is not 0.
	lowest int
	// following links the ready cells of a tile.
	following []int32
}

func newTileQueue(centres []mesh.Point, guide mesh.Point, cells int) tileQueue {
	q := tileQueue{
		places: make([]int32, len(centres)), heads: make([]int32, len(centres)),
		occupied: make([]uint64, (len(centres)+63)/64), following: make([]int32, cells),
	}
	for tile := range q.heads {
		q.heads[tile] = int32(tile)
	}
	slices.SortFunc(q.heads, func(a, b int32) int { return cmp.Compare(centres[a].Dot(guide), centres[b].Dot(guide)) })
	for place, tile := range q.heads {
		q.places[tile], q.heads[place] = int32(place), -1
	}
	return q
}

func (q *tileQueue) push(cell int32) {
	place := uint32(q.places[uint32(cell)/tileSize])
	q.following[cell], q.heads[place] = q.heads[place], cell
	q.occupied[place/64] |= 1 << (place % 64)
	q.lowest = min(q.lowest, int(place/64))
}

func (q *tileQueue) empty() bool {
	for q.lowest < len(q.occupied) && q.occupied[q.lowest] == 0 {
		q.lowest++
	}
	return q.lowest == len(q.occupied)
}

// popTile takes the ready cells of the most upwind tile, and returns the first. empty must have said no.
func (q *tileQueue) popTile() int32 {
	word := &q.occupied[q.lowest]
	place := 64*q.lowest + bits.TrailingZeros64(*word)
	*word &= *word - 1
	first := q.heads[place]
	q.heads[place] = -1
	return first
}
