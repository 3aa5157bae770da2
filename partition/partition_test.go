package partition_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/partition"
)

func TestBisectIsBalancedAndCompact(t *testing.T) {
	m := testkit.UnitBox(2, 40)
	neighbours := testkit.Must(m.Neighbours())
	for _, parts := range []int{2, 3, 7, 16, 61} {
		owners, sizes, cut := partition.Bisect(m, parts), make([]int, parts), 0
		for c, owner := range owners {
			sizes[owner]++
			for _, across := range neighbours[c] {
				if int(across.Cell) > c && owners[across.Cell] != owner {
					cut++
				}
			}
		}
		testkit.AtMost(t, "the difference in size", float64(slices.Max(sizes)-slices.Min(sizes)), 1)
		// Squares would cut 80 (√parts − 1) faces, and strips 40 (parts − 1).
		testkit.AtMost(t, "the squared cut", float64(cut*cut), float64(160*160*parts))
	}
}

func TestHalosBringTheOwnersValues(t *testing.T) {
	testkit.Property(t, func(t *rapid.T, random *rand.Rand) {
		m := testkit.RandomMesh(random, 1+random.IntN(3), 4)
		stars := m.Stars()
		var cells, vertices atomic.Int64
		testkit.OnRanks(1+random.IntN(4), m, func(p *partition.Part) {
			cells.Add(int64(p.Owned))
			vertices.Add(int64(len(p.OwnedVertices)))
			all, near, atVertices := make([]int32, len(p.CellIDs)), make([]int32, len(p.CellIDs)), make([]int32, len(p.VertexIDs))
			copy(all, p.CellIDs[:p.Owned])
			copy(near, all)
			for _, v := range p.OwnedVertices {
				atVertices[v] = p.VertexIDs[v]
				var star []int32
				for _, c := range p.Stars.Of(int(v)) {
					star = append(star, p.CellIDs[c])
				}
				if !slices.Equal(star, stars.Of(int(p.VertexIDs[v]))) {
					t.Errorf("vertex %d has the cells %v", p.VertexIDs[v], star)
				}
			}
			partition.Exchange(p.CellHalo, 1, all)
			partition.Exchange(p.FaceHalo, 1, near)
			partition.Exchange(p.VertexHalo, 1, atVertices)
			if !slices.Equal(all, p.CellIDs) || !slices.Equal(atVertices, p.VertexIDs) {
				t.Errorf("a halo is wrong")
			}
			for _, across := range slices.Concat(p.Neighbours[0][:], p.Neighbours[p.Owned-1][:]) {
				if across.Cell >= 0 && near[across.Cell] != p.CellIDs[across.Cell] {
					t.Errorf("the halo of faces is wrong")
				}
			}
		})
		if int(cells.Load()) != len(m.Cells) || int(vertices.Load()) != len(m.Vertices) {
			t.Errorf("%d cells and %d vertices are owned", cells.Load(), vertices.Load())
		}
	})
}

func TestMoreRanksThanCellsAreRefused(t *testing.T) {
	m := testkit.UnitBox(1, 2)
	comm.RunLocal(3, func(c *comm.Comm) {
		if _, err := partition.Split(c, m); err == nil || !strings.Contains(err.Error(), "at most 2 ranks") {
			t.Errorf("got %v", err)
		}
	})
}
