package deck

import (
	"maps"
	"slices"
	"strings"

	"github.com/rtempi/rtempi/internal/text"
)

// keys lists the keys of each table. The entries of material and boundary share one list each, and
// constants has keys of the user's choice.
var keys = map[string][]string{
	"constants": nil,
	"mesh":      {"box", "cells", "perturb", "seed", "file", "refine"},
	"method":    {"degree", "limiter", "tolerance", "max_iterations", "acceleration"},
	"angles":    {"polar", "azimuthal", "rule", "order", "directions", "weights"},
	"time":      {"speed", "step", "step_per_height", "end", "initial"},
	"material":  {"name", "region", "box", "sigma_t", "sigma_s", "source", "anisotropy", "legendre"},
	"boundary":  {"type", "inflow", "reflectance"},
	"adapt":     {"enabled", "tau", "metric", "on", "cycles", "smoothing", "compression"},
	"exact":     {"intensity"},
	"remap":     {"function", "to", "step_scale"},
	"output":    {"every", "checkpoint_every", "directions", "intensity", "vtk"},
}

func topKeys() []string { return append(slices.Sorted(maps.Keys(keys)), "title") }

// lowerKeys puts the keys of a deck in lower case, apart from the names that users choose.
func lowerKeys(root *value) {
	lower := func(table *value) {
		for _, item := range table.items {
			item.key = strings.ToLower(item.key)
		}
	}
	lower(root)
	for _, table := range root.items {
		if table.key == "material" && table.kind == isTable {
			table.kind, table.items = isList, []*value{{items: table.items, line: table.line}}
		}
		switch table.key {
		case "constants":
		case "material", "boundary":
			for _, entry := range table.items {
				lower(entry)
			}
		default:
			lower(table)
		}
	}
}

// checkKeys refuses keys that are unknown, or that are given twice in different letter case.
func (t table) checkKeys(known []string) {
	for i, item := range t.items {
		if slices.ContainsFunc(t.items[:i], func(earlier *value) bool { return earlier.key == item.key }) {
			t.at(item).fail("is given twice; remove one")
		}
		if known == nil || slices.Contains(known, item.key) {
			continue
		}
		hint := text.Hint(item.key, known)
		if nearest, ok := text.Nearest(item.key, known); ok {
			hint = "did you mean " + t.prefix() + nearest + "?"
		} else if home := homeOf(item.key); home != "" {
			hint = "it belongs " + home
		}
		t.at(item).fail("unknown key; %s", hint)
	}
}

// homeOf says where a key is known, for one that strayed into the wrong table.
func homeOf(key string) string {
	if key == "title" {
		return "at the top, before the first table"
	}
	for _, name := range slices.Sorted(maps.Keys(keys)) {
		if slices.Contains(keys[name], key) {
			return "under [" + strings.NewReplacer("material", "[material]", "boundary", "boundary.NAME").Replace(name) + "]"
		}
	}
	return ""
}
