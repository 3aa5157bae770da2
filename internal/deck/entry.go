package deck

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rtempi/rtempi/internal/formula"
	"github.com/rtempi/rtempi/internal/text"
)

// ErrInput marks faults in what the user gave: a command, a deck or a mesh.
var ErrInput = errors.New("bad input")

type inputError struct{ error }

func (inputError) Is(target error) bool { return target == ErrInput }
func (e inputError) Unwrap() error      { return e.error }

// Invalid returns an error that is marked with ErrInput.
func Invalid(format string, arguments ...any) error {
	return inputError{fmt.Errorf(format, arguments...)}
}

// reader is the state of decoding. It keeps the first error; entries return defaults from then on.
type reader struct {
	file      string
	constants map[string]float64
	// settings holds each value that was read, defaults included, in a form that ignores its spelling.
	settings map[string]string
	err      error
}

// entry is a key of a deck, which may be absent.
type entry struct {
	*reader
	*value
	path string
	// near is the line of the key, or else of the table that lacks it.
	near int
}

// table is an entry that holds keys. An absent one is empty.
type table struct{ entry }

func (t table) prefix() string {
	if t.path == "" {
		return ""
	}
	return t.path + "."
}

func (t table) at(item *value) entry {
	return entry{t.reader, item, t.prefix() + quoteKey(item.key), item.line}
}

func (t table) get(key string) entry {
	if item := t.child(key); item != nil {
		return t.at(item)
	}
	return entry{t.reader, nil, t.prefix() + key, t.near}
}

func (e entry) given() bool { return e.value != nil }

// where names the entry and its place, for a message.
func (e entry) where() string {
	switch {
	case e.given() && e.line == 0:
		return fmt.Sprintf("%s: --set %s", e.file, e.path)
	case e.near == 0:
		return fmt.Sprintf("%s: %s", e.file, e.path)
	}
	return fmt.Sprintf("%s:%d: %s", e.file, e.near, e.path)
}

func (e entry) errorf(format string, arguments ...any) error {
	return Invalid("%s: %w", e.where(), fmt.Errorf(format, arguments...))
}

func (e entry) fail(format string, arguments ...any) {
	if e.err == nil {
		e.err = e.errorf(format, arguments...)
	}
}

// require fails if the entry is absent, and says what it should hold.
func (e entry) require(what string) entry {
	if !e.given() {
		e.fail("is missing; give %s", what)
	}
	return e
}

// forbid fails if the entry is given.
func (e entry) forbid(reason string) {
	if e.given() {
		e.fail("%s; remove it", reason)
	}
}

func (e entry) table(known []string) table {
	if e.given() && e.kind != isTable {
		e.fail("must be a table, as in [%s]", e.path)
	}
	if !e.given() || e.kind != isTable {
		e.value = &value{line: e.near}
	}
	t := table{e}
	t.checkKeys(known)
	return t
}

func (e entry) isList() bool { return e.given() && e.kind == isList }

// list returns the items of a list, none for an absent entry, and any other value as the only item.
func (e entry) list() []entry {
	if !e.given() {
		return nil
	}
	if e.kind != isList {
		return []entry{e}
	}
	if len(e.items) == 0 {
		e.fail("is an empty list; fill it or remove it")
	}
	items := make([]entry, len(e.items))
	for i, item := range e.items {
		items[i] = entry{e.reader, item, fmt.Sprintf("%s[%d]", e.path, i+1), e.near}
	}
	return items
}

func (e entry) record(setting string) { e.settings[e.path] = setting }

func (e entry) word(fallback string) string {
	if e.given() {
		if e.kind == isTable || e.kind == isList {
			e.fail("must be a text in quotes")
		}
		fallback = e.text
	}
	e.record(fallback)
	return fallback
}

// choice returns one of the choices, by default the first. Letter case does not matter.
func (e entry) choice(choices ...string) string {
	word := strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(strings.TrimSpace(e.word(choices[0]))))
	if !slices.Contains(choices, word) {
		e.fail("cannot be %q; %s", e.text, text.Hint(word, choices))
		word = choices[0]
	}
	e.record(word)
	return word
}

func (e entry) flag(fallback bool) bool {
	switch word := strings.ToLower(strings.TrimSpace(e.word(strconv.FormatBool(fallback)))); word {
	case "true", "yes", "on", "1":
		fallback = true
	case "false", "no", "off", "0":
		fallback = false
	default:
		e.fail("cannot be %q; use true or false", word)
	}
	e.record(strconv.FormatBool(fallback))
	return fallback
}

// formula returns the number or formula of the entry, or the fallback.
func (e entry) formula(fallback float64) *formula.Formula {
	f := formula.Number(fallback)
	switch {
	case !e.given():
	case e.kind == isNumber && (math.IsNaN(e.number) || math.IsInf(e.number, 0)):
		e.fail("is %s; give a finite number", e.text)
	case e.kind == isNumber:
		f = formula.Number(e.number)
	case e.kind == isText:
		if parsed, err := formula.Parse(e.text, e.constants); err != nil {
			e.fail("%w", err)
		} else {
			f = parsed
		}
	default:
		e.fail("must be a number, or a formula in quotes, not %.60s", e.value)
	}
	if number, ok := f.Constant(); ok {
		e.record(strconv.FormatFloat(number, 'g', -1, 64))
	} else {
		e.record(strings.ReplaceAll(strings.Join(strings.Fields(e.text), ""), "**", "^"))
	}
	return f
}

// real returns a finite number, which may be written as a formula of the constants.
func (e entry) real(fallback float64) float64 {
	number, ok := e.formula(fallback).Constant()
	if !ok || math.IsNaN(number) || math.IsInf(number, 0) {
		e.fail("is %s; give a finite number, or a formula of the constants alone", e.value)
		return fallback
	}
	return number
}

func (e entry) positive(fallback float64) float64 {
	number := e.real(fallback)
	if e.given() && !(number > 0) {
		e.fail("is %g; it must be above 0", number)
	}
	return number
}

func (e entry) between(fallback, low, high float64) float64 {
	number := e.real(fallback)
	if e.given() && (number < low || number > high) {
		e.fail("is %g; it must lie between %g and %g", number, low, high)
		return fallback
	}
	return number
}

func (e entry) integer(fallback, low, high int) int {
	number := e.real(float64(fallback))
	if e.given() && (number != math.Trunc(number) || number < float64(low) || number > float64(high)) {
		e.fail("is %g; it must be a whole number from %d to %d", number, low, high)
		return fallback
	}
	return int(number)
}

func (e entry) reals() (numbers []float64) {
	for _, item := range e.list() {
		numbers = append(numbers, item.real(0))
	}
	return numbers
}
