package deck

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// applySet changes a deck by an assignment KEY=VALUE from the command line.
func applySet(root *value, assignment string) error {
	key, written, ok := strings.Cut(assignment, "=")
	key, written = strings.TrimSpace(key), strings.TrimSpace(written)
	target, err := parseTOML(key + " = 0")
	if !ok || err != nil || len(target.items) != 1 {
		return errors.New("write it as KEY=VALUE, as in method.degree=1")
	}
	var path []string
	for ; target.kind == isTable; target = target.items[0] {
		path = append(path, target.items[0].key)
	}
	replacement := &value{kind: isText, text: written}
	if parsed, err := parseTOML("value = " + written); err == nil && len(parsed.items) == 1 {
		replacement = parsed.items[0]
		replacement.forgetLines()
	} else if written != "" && strings.ContainsAny(written[:1], `["'{`) {
		return fmt.Errorf("%s is not a TOML value; close its brackets and quotes, and quote the whole for the shell", written)
	}

	table := root
	for len(path) > 1 {
		if table, path, err = enter(table, path, table == root); err != nil {
			return err
		}
	}
	replacement.key = path[0]
	if old := find(table, path[0], table.key == "constants"); old != nil {
		*old = *replacement
	} else {
		table.items = append(table.items, replacement)
	}
	lowerKeys(root)
	return nil
}

func (v *value) forgetLines() {
	v.line = 0
	for _, item := range v.items {
		item.forgetLines()
	}
}

func find(table *value, key string, exactly bool) *value {
	i := slices.IndexFunc(table.items, func(item *value) bool { return strings.EqualFold(item.key, key) })
	if exact := table.child(key); exact != nil || exactly || i < 0 {
		return exact
	}
	return table.items[i]
}

// enter follows the start of a path to a table. A material is picked by its name, its region or its
// number from 1, or needs none of them if it is the only one.
func enter(table *value, path []string, atRoot bool) (*value, []string, error) {
	next := find(table, path[0], false)
	if next == nil {
		next = table.descend(path[0], isTable, 0)
	}
	if next.kind == isTable {
		return next, path[1:], nil
	}
	if !atRoot || next.key != "material" || next.kind != isList {
		return nil, nil, fmt.Errorf("%s is a value and has no keys below it", path[0])
	}
	if len(path) == 2 && len(next.items) == 1 {
		return next.items[0], path[1:], nil
	}
	var names []string
	for i, material := range next.items {
		names = append(names, materialName(material, i))
		if len(path) > 2 && (names[i] == path[1] || strconv.Itoa(i+1) == path[1]) {
			return material, path[2:], nil
		}
	}
	return nil, nil, fmt.Errorf("say which material, as in material.NAME.%s; the names are %s", path[len(path)-1], strings.Join(names, ", "))
}
