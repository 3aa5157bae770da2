package deck

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

type kind int

const (
	isTable kind = iota
	isList
	isText
	isNumber
	isBool
)

// value is a TOML value that remembers where it was written.
type value struct {
	kind kind
	// key is the value's name in its table. items holds the entries of a table or list.
	key   string
	items []*value
	// text is the string, or the number or Boolean as it was written.
	text   string
	number float64
	// line is 0 for a value from the command line.
	line int
}

// child returns the entry of a table with exactly this key, or nil.
func (v *value) child(key string) *value {
	if i := slices.IndexFunc(v.items, func(item *value) bool { return item.key == key }); i >= 0 {
		return v.items[i]
	}
	return nil
}

// descend returns the entry of a table, which it adds with the given kind if it is missing.
func (v *value) descend(key string, k kind, line int) *value {
	if v.child(key) == nil {
		v.items = append(v.items, &value{kind: k, key: key, line: line})
	}
	return v.child(key)
}

// syntaxError is TOML that cannot be read.
type syntaxError struct {
	line    int
	message string
}

func (e *syntaxError) Error() string { return e.message }

// maxNesting bounds the recursion of parsing. No key takes more than three levels of lists.
const maxNesting = 100

func parseTOML(source string) (*value, error) {
	if i := strings.Index(strings.Join(strings.Fields(source), ""), strings.Repeat("[", maxNesting)); i >= 0 {
		return nil, &syntaxError{1, fmt.Sprintf("lists are nested more than %d deep", maxNesting)}
	}
	// The decoder finds what the parser lets through, such as keys given twice.
	if err := toml.Unmarshal([]byte(source), &struct{}{}); err != nil {
		return nil, describeSyntax(source, err)
	}
	r := treeReader{}
	for i, b := range []byte(source) {
		if b == '\n' {
			r.lineEnds = append(r.lineEnds, i)
		}
	}
	root := &value{line: 1}
	r.parser.Reset([]byte(source))
	for current := root; r.parser.NextExpression(); {
		switch expression := r.parser.Expression(); expression.Kind {
		case unstable.KeyValue:
			r.addPair(current, expression)
		case unstable.Table:
			parent, key := r.follow(root, expression)
			current = parent.descend(key, isTable, r.line)
		case unstable.ArrayTable:
			parent, key := r.follow(root, expression)
			list := parent.descend(key, isList, r.line)
			current = &value{line: r.line}
			list.items = append(list.items, current)
		}
	}
	return root, r.parser.Error()
}

func describeSyntax(source string, err error) error {
	failure := &syntaxError{message: strings.TrimPrefix(err.Error(), "toml: ")}
	if located, ok := errors.AsType[*toml.DecodeError](err); ok {
		failure.line, _ = located.Position()
	}
	lines := strings.Split(source, "\n")
	if failure.line < 1 || failure.line > len(lines) {
		return failure
	}
	line := strings.TrimSpace(lines[failure.line-1])
	advice := "words and formulas need straight quotes, and numbers look like 0.5 or 1e-3"
	switch {
	case strings.Contains(failure.message, "already") || strings.Contains(failure.message, "should be"):
		advice = "give each key and table once, and start each material with [[material]]"
	case strings.Contains(line, `\`):
		advice = "write paths with / or in single quotes"
	}
	failure.message = fmt.Sprintf("%.80q is not valid TOML (%s); %s", line, failure.message, advice)
	return failure
}

type treeReader struct {
	parser   unstable.Parser
	lineEnds []int
	// line is that of the last key.
	line int
}

// follow walks a dotted key, and returns the table of its last part, and that part.
func (r *treeReader) follow(table *value, expression *unstable.Node) (parent *value, key string) {
	for parts := expression.Key(); parts.Next(); {
		key, r.line = string(parts.Node().Data), 1+sort.SearchInts(r.lineEnds, int(parts.Node().Raw.Offset))
		if parts.IsLast() {
			break
		}
		if table = table.descend(key, isTable, r.line); table.kind == isList {
			table = table.items[len(table.items)-1]
		}
	}
	return table, key
}

func (r *treeReader) addPair(table *value, pair *unstable.Node) {
	parent, key := r.follow(table, pair)
	v := r.convert(pair.Value())
	v.key, parent.items = key, append(parent.items, v)
}

func (r *treeReader) convert(n *unstable.Node) *value {
	v := &value{kind: isText, text: string(n.Data), line: r.line}
	switch n.Kind {
	case unstable.InlineTable:
		v.kind = isTable
		for pairs := n.Children(); pairs.Next(); {
			r.addPair(v, pairs.Node())
		}
	case unstable.Array:
		v.kind = isList
		for items := n.Children(); items.Next(); {
			v.items = append(v.items, r.convert(items.Node()))
		}
	case unstable.Bool:
		v.kind = isBool
	case unstable.Integer, unstable.Float:
		v.kind, v.number = isNumber, math.NaN()
		digits := strings.ReplaceAll(v.text, "_", "")
		if whole, err := strconv.ParseInt(digits, 0, 64); err == nil {
			v.number = float64(whole)
		} else if number, err := strconv.ParseFloat(digits, 64); err == nil {
			v.number = number
		}
	}
	return v
}

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

func quoteKey(key string) string {
	if bareKey.MatchString(key) {
		return key
	}
	return quote(key)
}

// quote returns a TOML basic string.
func quote(s string) string {
	var b strings.Builder
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case r == '\n':
			b.WriteString(`\n`)
		case r < ' ' || r == 0x7f:
			fmt.Fprintf(&b, `\u%04X`, r)
		default:
			b.WriteRune(r)
		}
	}
	return `"` + b.String() + `"`
}

// String returns the value as inline TOML.
func (v *value) String() string {
	var parts []string
	for _, item := range v.items {
		if v.kind == isTable {
			parts = append(parts, quoteKey(item.key)+" = "+item.String())
		} else {
			parts = append(parts, item.String())
		}
	}
	switch v.kind {
	case isTable:
		return "{" + strings.Join(parts, ", ") + "}"
	case isList:
		return "[" + strings.Join(parts, ", ") + "]"
	case isText:
		return quote(v.text)
	}
	return v.text
}

// write writes a table as a TOML document. prefix is its dotted name with the last dot.
func (v *value) write(b *strings.Builder, prefix string) {
	isTables := func(item *value) bool {
		return item.kind == isList && len(item.items) > 0 && !slices.ContainsFunc(item.items, func(e *value) bool { return e.kind != isTable })
	}
	for _, item := range v.items {
		if item.kind != isTable && !isTables(item) {
			fmt.Fprintf(b, "%s = %s\n", quoteKey(item.key), item)
		}
	}
	for _, item := range v.items {
		name := prefix + quoteKey(item.key)
		if item.kind == isTable {
			if len(item.items) == 0 || slices.ContainsFunc(item.items, func(e *value) bool { return e.kind != isTable }) {
				fmt.Fprintf(b, "\n[%s]\n", name)
			}
			item.write(b, name+".")
		} else if isTables(item) {
			for _, table := range item.items {
				fmt.Fprintf(b, "\n[[%s]]\n", name)
				table.write(b, name+".")
			}
		}
	}
}
