package partition

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/mesh"
)

// Part is one rank's share of a mesh. Treat it as read-only.
type Part struct {
	Comm *comm.Comm
	// Mesh has the Owned cells of this rank first, then the halo.
	Mesh  *mesh.Mesh
	Owned int
	// OwnedVertices lists the vertices whose lowest cell this rank owns. The part has all cells around them.
	OwnedVertices []int32

	// CellIDs and VertexIDs are the numbers in the whole mesh, which has TotalCells and TotalVertices.
	CellIDs, VertexIDs        []int32
	TotalCells, TotalVertices int
	// Owners holds the rank that owns each cell.
	Owners []int32

	// Neighbours holds what lies across each face. On the rim of the halo it is missing.
	Neighbours [][4]mesh.Link
	// Stars lists the cells around each vertex in the order of CellIDs.
	Stars mesh.Stars

	// CellHalo covers all halo cells, FaceHalo those that share a face with an owned cell, and
	// VertexHalo the vertices that other ranks own.
	CellHalo, FaceHalo, VertexHalo *Halo
}

// Whole returns all of m as the part of a single rank, with the numbering of m.
func Whole(m *mesh.Mesh) (*Part, error) { return Split(comm.Self(), m) }

// Split returns this rank's part of m, which must be the same on all ranks. The part does not keep m.
// It is collective.
func Split(c *comm.Comm, m *mesh.Mesh) (*Part, error) { return SplitBy(c, m, Bisect(m, c.Size())) }

// SplitBy is Split with the rank of each cell given, as by a graph partitioner. Every rank needs a cell.
func SplitBy(c *comm.Comm, m *mesh.Mesh, owners []int32) (*Part, error) {
	if len(m.Regions) != len(m.Cells) {
		return nil, fmt.Errorf("the mesh has %d cells but %d region numbers", len(m.Cells), len(m.Regions))
	}
	if c.Size() > len(m.Cells) {
		return nil, fmt.Errorf("%d ranks cannot share %d cells; use at most %d ranks", c.Size(), len(m.Cells), len(m.Cells))
	}
	if len(owners) != len(m.Cells) || slices.Min(owners) < 0 || int(slices.Max(owners)) >= c.Size() {
		return nil, fmt.Errorf("each of the %d cells needs a rank from 0 to %d", len(m.Cells), c.Size()-1)
	}
	p := &Part{Comm: c, TotalCells: len(m.Cells), TotalVertices: len(m.Vertices)}
	p.selectCells(m, owners)
	localVertex, err := p.extract(m)
	if err := c.Agree(err); err != nil {
		return nil, err
	}
	p.connect(m, owners, localVertex)
	return p, nil
}

// selectCells lists the owned cells and the halo.
func (p *Part) selectCells(m *mesh.Mesh, owners []int32) {
	rank := int32(p.Comm.Rank())
	touched := make([]bool, len(m.Vertices))
	for c, owner := range owners {
		if owner == rank {
			p.CellIDs = append(p.CellIDs, int32(c))
			for _, v := range m.Corners(c) {
				touched[v] = true
			}
		}
	}
	p.Owned = len(p.CellIDs)
	for c, owner := range owners {
		if owner != rank && slices.ContainsFunc(m.Corners(c), func(v int32) bool { return touched[v] }) {
			p.CellIDs = append(p.CellIDs, int32(c))
		}
	}
	p.Owners = make([]int32, len(p.CellIDs))
	for c, id := range p.CellIDs {
		p.Owners[c] = owners[id]
	}
}

// extract builds the local mesh. It returns the local number of each vertex of m, or −1.
func (p *Part) extract(m *mesh.Mesh) (localVertex []int32, err error) {
	localVertex = slices.Repeat([]int32{-1}, len(m.Vertices))
	for _, id := range p.CellIDs {
		for _, v := range m.Corners(int(id)) {
			localVertex[v] = 0
		}
	}
	var vertices []mesh.Point
	for v, mark := range localVertex {
		if mark == 0 {
			localVertex[v] = int32(len(vertices))
			vertices = append(vertices, m.Vertices[v])
			p.VertexIDs = append(p.VertexIDs, int32(v))
		}
	}
	cells := make([]mesh.Cell, len(p.CellIDs))
	for c, id := range p.CellIDs {
		for k, v := range m.Corners(int(id)) {
			cells[c][k] = localVertex[v]
		}
	}
	if p.Mesh, err = mesh.New(m.Dim, vertices, cells); err != nil {
		return nil, err
	}
	if p.Neighbours, err = p.Mesh.Neighbours(); err != nil {
		return nil, err
	}
	for c, id := range p.CellIDs {
		p.Mesh.Regions[c] = m.Regions[id]
		for f := range m.Dim + 1 {
			if p.Neighbours[c][f].Cell >= 0 {
				continue
			}
			if tag := m.Tags[m.Face(int(id), f)]; tag != 0 {
				p.Mesh.Tags[p.Mesh.Face(c, f)] = tag
			}
		}
	}
	p.Stars = p.Mesh.Stars()
	for v := range vertices {
		slices.SortFunc(p.Stars.Of(v), func(a, b int32) int { return cmp.Compare(p.CellIDs[a], p.CellIDs[b]) })
	}
	return localVertex, nil
}

// connect works out, without communication, which ranks hold copies of each cell and vertex.
func (p *Part) connect(m *mesh.Mesh, owners, localVertex []int32) {
	// touching[v] lists the ranks that own a cell at local vertex v, the vertex's owner first.
	touching := make([][]int32, len(p.VertexIDs))
	for c, owner := range owners {
		for _, id := range m.Corners(c) {
			if v := localVertex[id]; v >= 0 && !slices.Contains(touching[v], owner) {
				touching[v] = append(touching[v], owner)
			}
		}
	}
	p.CellHalo, p.FaceHalo, p.VertexHalo = newHalo(p.Comm), newHalo(p.Comm), newHalo(p.Comm)
	rank := int32(p.Comm.Rank())
	shareWithHolders := func(halo *Halo, item, cell int32) {
		for _, v := range p.Mesh.Corners(int(cell)) {
			for _, holder := range touching[v] {
				halo.sendTo(holder, item)
			}
		}
	}
	for c, owner := range p.Owners {
		if owner == rank {
			shareWithHolders(p.CellHalo, int32(c), int32(c))
		} else {
			p.CellHalo.receiveFrom(owner, int32(c))
		}
		for _, across := range p.Neighbours[c] {
			switch {
			case across.Cell < 0:
			case owner == rank:
				p.FaceHalo.sendTo(p.Owners[across.Cell], int32(c))
			case p.Owners[across.Cell] == rank:
				p.FaceHalo.receiveFrom(owner, int32(c))
			}
		}
	}
	for v, ranks := range touching {
		if ranks[0] != rank {
			p.VertexHalo.receiveFrom(ranks[0], int32(v))
			continue
		}
		p.OwnedVertices = append(p.OwnedVertices, int32(v))
		for _, c := range p.Stars.Of(v) {
			shareWithHolders(p.VertexHalo, int32(v), c)
		}
	}
}
