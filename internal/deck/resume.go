package deck

import (
	"cmp"
	"maps"
	"os"
	"slices"
	"strings"
)

// mayChange reports whether a key can differ when a run resumes: it leaves the problem and its
// discretisation as they are.
func mayChange(key string) bool {
	return strings.HasPrefix(key, "output.") ||
		slices.Contains([]string{"title", "time.end", "method.max_iterations", "mesh.file", "remap.function", "remap.to"}, key)
}

// CheckResume returns an error, naming the key, unless the deck can carry on a run of an earlier one that
// has reached the given time. meshDigest is that of the earlier mesh file.
func (d *Deck) CheckResume(earlier *Deck, meshDigest string, time float64) error {
	const remedy = "a resumed run may change only time.end, method.max_iterations, title and [output]; " +
		"restore the key, or start anew in another folder"
	now, before := d.root.settings, earlier.root.settings
	if (d.Time == nil) != (earlier.Time == nil) {
		return Invalid("%s: [time] was added or removed since the checkpoint; %s", d.Path, remedy)
	}
	for _, key := range slices.Concat(slices.Sorted(maps.Keys(now)), slices.Sorted(maps.Keys(before))) {
		if now[key] != before[key] && !mayChange(key) {
			return Invalid("%s: %s is %.60s, but was %.60s in the checkpoint; %s",
				d.Path, key, cmp.Or(now[key], "absent"), cmp.Or(before[key], "absent"), remedy)
		}
	}
	if !slices.Equal(d.order(), earlier.order()) {
		return Invalid("%s: the entries of material or boundary are not in their order in the checkpoint; %s", d.Path, remedy)
	}
	// The checkpoint has the mesh, so a file that is gone does no harm.
	if data, err := os.ReadFile(d.mesh.path); err == nil && digestOf(data) != meshDigest {
		return d.mesh.table.get("file").errorf("%s is not the mesh of the checkpoint; %s", d.mesh.path, remedy)
	}
	if d.Time != nil && d.Time.End < time*(1-1e-12) {
		return d.section("time").get("end").errorf("is %g, but the checkpoint is at %g already; give a later end", d.Time.End, time)
	}
	return nil
}

// order lists the materials and boundaries, of which later ones win.
func (d *Deck) order() (names []string) {
	for _, m := range d.materials {
		names = append(names, m.name)
	}
	return append(names, d.BoundaryNames()...)
}
