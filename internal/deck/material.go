package deck

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtempi/rtempi/internal/formula"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/sweep"
)

type material struct {
	table table
	name  string
	// regions and boxes choose the cells; without either the material takes all.
	regions []entry
	boxes   []box

	total, source []located
	scattering    [][]located
	anisotropy    float64
	legendre      []float64
}

// materialName returns the name of the material with an index: its own, its region's, or a number.
func materialName(v *value, index int) string {
	for _, key := range []string{"name", "region"} {
		name := v.child(key)
		if name != nil && name.kind == isList && len(name.items) == 1 {
			name = name.items[0]
		}
		if name != nil && name.kind != isList && name.kind != isTable {
			return name.text
		}
	}
	return fmt.Sprint("material", index+1)
}

func (d *Deck) materialTables() (tables []table) {
	for i, e := range d.root.get("material").list() {
		if e.path = "material"; len(d.root.get("material").items) > 1 {
			e.path += "." + quoteKey(materialName(e.value, i))
		}
		e.near = e.line
		tables = append(tables, e.table(keys["material"]))
	}
	return tables
}

func (d *Deck) readMaterials() {
	for i, t := range d.materialTables() {
		m := material{table: t, name: t.get("name").word(materialName(t.value, i)), regions: t.get("region").list()}
		if slices.ContainsFunc(d.materials, func(other material) bool { return other.name == m.name }) {
			t.get("name").fail("%q names two materials; give each its own name", m.name)
		}
		for _, region := range m.regions {
			region.word("")
			t.get("box").forbid("cannot go with a region")
		}
		if boxes := t.get("box"); boxes.isList() && len(boxes.items) > 0 && len(boxes.items[0].items) > 0 && boxes.items[0].items[0].kind == isList {
			for _, e := range boxes.list() {
				m.boxes = append(m.boxes, readBox(e))
			}
		} else if boxes.given() {
			m.boxes = []box{readBox(boxes)}
		}
		m.total, m.source = d.byGroup(t.get("sigma_t")), d.byGroup(t.get("source"))
		m.scattering = d.readScattering(t.get("sigma_s"))
		m.checkCrossSections()
		m.readPhaseFunction()
		d.materials = append(d.materials, m)
	}
}

// readScattering reads sigma_s[from][to]. A number or a flat list scatters within each group.
func (d *Deck) readScattering(e entry) [][]located {
	matrix := make([][]located, d.Groups)
	for from, row := range d.perGroup(e) {
		if row.isList() {
			matrix[from] = d.byGroup(row)
			continue
		}
		matrix[from] = slices.Repeat([]located{{formula.Number(0), row}}, d.Groups)
		matrix[from][from].Formula = row.formula(0)
		if e.isList() && e.items[0].kind == isList {
			row.fail("must be a list with an entry for each group, like the first row")
		}
	}
	return matrix
}

// checkCrossSections checks those that are numbers. The solver checks formulas where it evaluates them.
func (m *material) checkCrossSections() {
	check := func(sigma located) (float64, bool) {
		value, constant := sigma.Constant()
		if sigma.Uses()&^formula.Space != 0 {
			sigma.entry.fail("depends on time or direction; a cross section may use only x, y and z")
		}
		if constant && (!(value >= 0) || math.IsInf(value, 0)) {
			sigma.entry.fail("is %g; a cross section must be finite and not negative", value)
		}
		return value, constant
	}
	for g, sigma := range m.total {
		total, allConstant := check(sigma)
		scattered := 0.0
		for _, transfer := range m.scattering[g] {
			value, constant := check(transfer)
			scattered, allConstant = scattered+value, allConstant && constant
		}
		if allConstant && scattered > total*(1+1e-12) {
			m.scattering[g][g].entry.fail("scattering (%g) exceeds sigma_t (%g); sigma_t is absorption plus scattering, "+
				"and a row of sigma_s is what leaves one group", scattered, total)
		}
	}
}

// maxLegendreDegree bounds a phase function. Beyond 1D, degree L has (L+1)² moments.
const maxLegendreDegree = 255

func (m *material) readPhaseFunction() {
	anisotropy, legendre := m.table.get("anisotropy"), m.table.get("legendre")
	if m.anisotropy = anisotropy.real(0); math.Abs(m.anisotropy) >= 1 {
		anisotropy.fail("is %g; the mean cosine must lie strictly between -1 and 1", m.anisotropy)
	}
	if m.legendre = legendre.reals(); len(m.legendre) == 0 {
		return
	}
	anisotropy.forbid("cannot go with legendre")
	if m.legendre[0] != 1 || len(m.legendre) > maxLegendreDegree+1 {
		legendre.fail("must start with 1 and have at most %d entries; they are β_l in Σ β_l P_l(cos θ)", maxLegendreDegree+1)
	}
	for l, beta := range m.legendre {
		if math.Abs(beta) > float64(2*l+1) {
			legendre.fail("has β_%d = %g; no phase function has one beyond ±%d", l, beta, 2*l+1)
		}
	}
}

// phaseFunction returns β_l. Henyey-Greenstein's (2l+1) g^l is cut at the degree that the directions resolve.
func (m *material) phaseFunction(degree int) []float64 {
	if m.anisotropy == 0 {
		return m.legendre
	}
	beta := []float64{1}
	for l, power := 1, m.anisotropy; l <= min(degree, maxLegendreDegree) && math.Abs(power) > 1e-9; l++ {
		beta, power = append(beta, float64(2*l+1)*power), power*m.anisotropy
	}
	return beta
}

func (m *material) convert(degree int) sweep.Material {
	converted := sweep.Material{Total: crossSections(m.total), Source: functions(m.source), Legendre: m.phaseFunction(degree)}
	for _, row := range m.scattering {
		converted.Scattering = append(converted.Scattering, crossSections(row))
	}
	return converted
}

func crossSections(formulas []located) []sweep.CrossSection {
	converted := make([]sweep.CrossSection, len(formulas))
	for i, f := range formulas {
		value, constant := f.Constant()
		if converted[i].Value = value; value != 0 || !constant {
			converted[i].Name = f.entry.where()
		}
		if !constant {
			converted[i].At = f.OfPosition()
		}
	}
	return converted
}

// box is a range along each of dim axes.
type box struct {
	entry     entry
	dim       int
	low, high mesh.Point
}

func readBox(e entry) box {
	b, ranges := box{entry: e}, e.list()
	if len(ranges) == 2 && !ranges[0].isList() && !ranges[1].isList() {
		ranges = []entry{e}
	}
	for axis, r := range ranges {
		ends := r.reals()
		if axis >= 3 || len(ends) != 2 {
			e.fail("must hold a range for each of 1 to 3 axes, as in [[0, 1], [0, 2]]")
			break
		}
		if !(ends[0] < ends[1]) || math.Abs(ends[0])+math.Abs(ends[1]) > 1e100 {
			r.fail("runs from %g to %g; the lower end comes first, and both must be below 1e100", ends[0], ends[1])
		}
		b.dim, b.low[axis], b.high[axis] = axis+1, ends[0], ends[1]
	}
	return b
}

func (b *box) holds(p mesh.Point) bool {
	for axis := range b.dim {
		if p[axis] < b.low[axis] || p[axis] > b.high[axis] {
			return false
		}
	}
	return true
}

// truncationNote warns of a phase function that the directions do not resolve.
func (m *material) truncationNote(degree int) string {
	if left := math.Pow(math.Abs(m.anisotropy), float64(degree+1)); left > 0.01 {
		return fmt.Sprintf("%s: the directions resolve the phase function to degree %d, where its moments are still %.2g; add directions",
			m.table.get("anisotropy").where(), degree, left)
	}
	if len(m.legendre) > degree+1 {
		return fmt.Sprintf("%s: the directions resolve a phase function only to degree %d; add directions", m.table.get("legendre").where(), degree)
	}
	return ""
}
