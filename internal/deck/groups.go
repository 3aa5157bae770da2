package deck

// MaxGroups is the largest number of groups.
const MaxGroups = 1000

// countGroups takes the number of groups from the first list that has an entry for each.
func (d *Deck) countGroups() {
	var candidates []entry
	for _, t := range d.materialTables() {
		candidates = append(candidates, t.get("sigma_t"), t.get("sigma_s"), t.get("source"))
	}
	for _, t := range d.boundaryTables() {
		candidates = append(candidates, t.get("inflow"))
	}
	time := d.section("time")
	d.Groups = 1
	for _, e := range append(candidates, time.get("speed"), time.get("initial"), d.section("exact").get("intensity")) {
		if e.isList() {
			if d.Groups, d.groupsFrom = len(e.list()), e.path; d.Groups > MaxGroups {
				e.fail("has %d groups; the limit is %d", d.Groups, MaxGroups)
			}
			return
		}
	}
}

// perGroup returns an entry for each group: the items of a list, or one value for all.
func (d *Deck) perGroup(e entry) []entry {
	if e.isList() {
		if len(e.items) == d.Groups {
			return e.list()
		}
		e.fail("has %d entries, but %s has %d; give one for each group", len(e.items), d.groupsFrom, d.Groups)
		e.value = nil
	}
	entries := make([]entry, d.Groups)
	for g := range entries {
		entries[g] = e
	}
	return entries
}

// byGroup returns a formula for each group, which is 0 if the entry is absent.
func (d *Deck) byGroup(e entry) (formulas []located) {
	for _, item := range d.perGroup(e) {
		formulas = append(formulas, located{item.formula(0), item})
	}
	return formulas
}
