package gmsh

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtempi/rtempi/internal/text"
	"github.com/rtempi/rtempi/mesh"
)

// entity names a geometric entity or a physical group: numbers are unique only within a dimension.
type entity struct{ dim, number int }

type node struct {
	number, offset int
	position       mesh.Point
}

type element struct {
	number, offset int
	// nodes are the corners. groups is an index into groupSets.
	nodes   [4]int
	groups  int32
	corners int8
	curved  bool
}

// file is the contents of a mesh file.
type file struct {
	scanner
	modern   bool // format 4.1
	names    map[entity]string
	entities map[entity]int32
	// groupSets lists the distinct sets of physical groups; setNumbers finds them by their text.
	groupSets  [][]int
	setNumbers map[string]int32
	nodes      []node
	elements   [4][]element // by dimension
}

func (f *file) readSections() {
	f.entities, f.setNumbers = map[entity]int32{}, map[string]int32{"[]": 0}
	for f.err == nil {
		word := f.word()
		if f.section == "" && !strings.EqualFold(string(word), "$MeshFormat") && !strings.EqualFold(string(word), "$Comments") {
			f.fail("this is not a Gmsh mesh: it does not start with $MeshFormat; to mesh a .geo file, run gmsh -2 or gmsh -3 on it")
		}
		if len(word) == 0 || f.err != nil {
			return
		}
		if word[0] != '$' {
			f.fail("%q stands outside any section", word[:min(len(word), 40)])
			return
		}
		f.section = string(word[:min(len(word), 40)])
		f.restOfLine()
		read := f.readerOf(strings.ToLower(f.section))
		if read == nil {
			f.skipSection()
			continue
		}
		read()
		f.endSection()
	}
}

func (f *file) readerOf(section string) func() {
	switch {
	case section == "$meshformat":
		return f.readFormat
	case section == "$physicalnames":
		return f.readNames
	case section == "$entities" && f.modern:
		return f.readEntities
	case section == "$nodes" && f.modern:
		return f.readNodeBlocks
	case section == "$nodes":
		return f.readNodeList
	case section == "$elements" && f.modern:
		return f.readElementBlocks
	case section == "$elements":
		return f.readElementList
	case section == "$partitionedentities" || section == "$parametricnodes":
		return func() {
			f.fail("%s is not supported; save the mesh whole, without partitions or parametric nodes", f.section)
		}
	}
	return nil
}

func (f *file) readFormat() {
	f.order = nil
	version, isBinary := f.number(), f.textInteger() == 1
	f.modern, f.sizeBytes = version == 4.1, f.textInteger()
	if !f.modern && !(version >= 2 && version <= 2.2) {
		f.fail("format %g is not supported; convert the file with gmsh -save -format msh41", version)
	}
	if !isBinary {
		return
	}
	f.restOfLine()
	switch one := f.bytes(4); {
	case f.sizeBytes != 8 && (f.sizeBytes != 4 || !f.modern):
		f.fail("the data size %d is not supported", f.sizeBytes)
	case binary.LittleEndian.Uint32(one) == 1:
		f.order = binary.LittleEndian
	case binary.BigEndian.Uint32(one) == 1:
		f.order = binary.BigEndian
	default:
		f.fail("the file says that it is binary, but is not; a transfer as text may have changed it")
	}
}

func (f *file) readNames() {
	f.repeat(f.textInteger(), func() {
		group := entity{f.textInteger(), f.textInteger()}
		f.names[group] = strings.TrimSpace(strings.Trim(strings.TrimSpace(text.Decode(f.restOfLine())), `"`))
	})
}

// setOf returns the index of a set of groups. A negative number stands for the reversed entity.
func (f *file) setOf(groups ...int) int32 {
	var set []int
	for _, group := range groups {
		if group != 0 {
			set = append(set, max(group, -group))
		}
	}
	slices.Sort(set)
	set = slices.Compact(set)
	key := fmt.Sprint(set)
	number, ok := f.setNumbers[key]
	if !ok {
		number, f.groupSets = int32(len(f.groupSets)), append(f.groupSets, set)
		f.setNumbers[key] = number
	}
	return number
}

func (f *file) readEntities() {
	for dim, count := range [4]int{f.size(), f.size(), f.size(), f.size()} {
		f.repeat(count, func() {
			number := f.integer()
			f.repeat(min(3+3*dim, 6), func() { f.number() })
			var groups []int
			f.repeat(f.size(), func() { groups = append(groups, f.integer()) })
			f.entities[entity{dim, number}] = f.setOf(groups...)
			if dim > 0 {
				f.repeat(f.size(), func() { f.integer() })
			}
		})
	}
}

func (f *file) readPosition(n *node) {
	n.position = mesh.Point{f.number(), f.number(), f.number()}
	if !(math.Abs(n.position[0])+math.Abs(n.position[1])+math.Abs(n.position[2]) < 1e100) {
		f.fail("node %d is at %v, which is not a usable position", n.number, n.position)
	}
}

// textCount reads the count that opens a section of format 2.2.
func (f *file) textCount() int {
	count := f.textInteger()
	if f.order != nil {
		f.restOfLine()
	}
	return count
}

func (f *file) readNodeList() {
	f.repeat(f.textCount(), func() {
		n := node{number: f.integer()}
		n.offset = f.at
		f.readPosition(&n)
		f.nodes = append(f.nodes, n)
	})
}

// overBlocks reads the header of a section of format 4.1 and then its blocks, which return their counts.
func (f *file) overBlocks(block func() int) {
	blocks, total := f.size(), f.size()
	f.size()
	f.size()
	found := 0
	if f.repeat(blocks, func() { found += block() }); found != total {
		f.fail("%s has %d entries, but its header says %d", f.section, found, total)
	}
}

func (f *file) readNodeBlocks() {
	f.overBlocks(func() int {
		dim, _, parametric, count := f.integer(), f.integer(), f.integer(), f.size()
		first := len(f.nodes)
		f.repeat(count, func() {
			number := f.size()
			f.nodes = append(f.nodes, node{number: number, offset: f.at})
		})
		for i := first; i < len(f.nodes); i++ {
			f.readPosition(&f.nodes[i])
			f.repeat(min(parametric, 1)*dim, func() { f.number() })
		}
		return count
	})
}

func (f *file) kindOf(number int) kind {
	k, known := kinds[number]
	if !known {
		f.fail("element type %d is not supported; use lines, triangles, quadrilaterals or tetrahedra of order 1 to 5", number)
	} else if k.corners > 4 {
		f.fail("the mesh has %s, which are not supported; mesh it with tetrahedra, without Recombine or layers", k.name)
	}
	return k
}

func (f *file) readElement(k kind, number int, groups int32, nodeNumber func() int) {
	e := element{number: number, offset: f.at, groups: groups, corners: int8(k.corners), curved: k.nodes > k.corners}
	for i := 0; i < k.nodes && f.err == nil; i++ {
		if n := nodeNumber(); i < k.corners {
			e.nodes[i] = n
		}
	}
	f.elements[k.dim] = append(f.elements[k.dim], e)
}

func (f *file) readElementBlocks() {
	f.overBlocks(func() int {
		owner, k, count := entity{f.integer(), f.integer()}, f.kindOf(f.integer()), f.size()
		f.repeat(count, func() { f.readElement(k, f.size(), f.entities[owner], f.size) })
		return count
	})
}

func (f *file) readElementList() {
	sets := map[int]int32{}
	read := func(k kind, number, tags int) {
		group := 0
		if tags != 0 {
			group = f.integer()
			f.repeat(tags-1, func() { f.integer() })
		}
		if _, ok := sets[group]; !ok {
			sets[group] = f.setOf(group)
		}
		f.readElement(k, number, sets[group], f.integer)
	}
	count := f.textCount()
	if f.order == nil {
		f.repeat(count, func() {
			number, k := f.integer(), f.kindOf(f.integer())
			read(k, number, f.integer())
		})
		return
	}
	for count > 0 && f.err == nil {
		k, following, tags := f.kindOf(f.integer()), f.integer(), f.integer()
		f.repeat(following, func() { read(k, f.integer(), tags) })
		count -= following
	}
}
