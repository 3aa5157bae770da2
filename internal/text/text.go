// Package text reads files as people save them, and helps to word messages about them.
package text

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// IsWide reports whether data look like UTF-16.
func IsWide(data []byte) bool { return wideEncoding(data) != nil }

func wideEncoding(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// Decode returns data as UTF-8 with plain line feeds. It knows UTF-8 and UTF-16, with or without a
// byte-order mark, and takes all else for Windows-1252, which covers Latin-1.
func Decode(data []byte) string {
	source := wideEncoding(data)
	if source == nil {
		data = bytes.TrimPrefix(data, []byte("\ufeff"))
		if !utf8.Valid(data) {
			source = charmap.Windows1252
		}
	}
	if source != nil {
		data, _ = source.NewDecoder().Bytes(data) // these decoders replace what they cannot read
	}
	return strings.TrimRight(plain.Replace(string(data)), "\x1a")
}

var plain = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\u00a0", " ")

var decimal = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?$`)

// Number reads a finite decimal number, whose exponent may follow a D as in Fortran.
func Number(s string) (float64, bool) {
	s = strings.ReplaceAll(strings.TrimSpace(s), "−", "-")
	if !decimal.MatchString(s) {
		return 0, false
	}
	value, err := strconv.ParseFloat(strings.Replace(strings.ToLower(s), "d", "e", 1), 64)
	return value, err == nil && !math.IsInf(value, 0)
}

// AsWritten rounds a computed number to 15 digits, so that it prints as one would write it: 3 × 0.1 gives 0.3.
func AsWritten(value float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 15, 64), 64) // it reads its own format
	return rounded
}

// Nearest returns the choice that is spelt most like word, if any is close.
func Nearest(word string, choices []string) (nearest string, ok bool) {
	word = strings.ToLower(word)
	best := utf8.RuneCountInString(word)/3 + 2
	for _, choice := range choices {
		lower := strings.ToLower(choice)
		distance := levenshtein.ComputeDistance(word, lower)
		if len(word) > 2 && len(lower) > 2 && (strings.Contains(lower, word) || strings.Contains(word, lower)) {
			distance = min(distance, 2)
		}
		// Among equals, a choice that the word only adds to or cuts short is the likelier.
		related := strings.HasPrefix(lower, word) || strings.HasPrefix(word, lower)
		if (distance < best || ok && distance == best && related) && distance < len(word) {
			nearest, best, ok = choice, distance, true
		}
	}
	return nearest, ok
}

// Hint returns advice on a word that is none of the choices: the nearest, or else all of them.
func Hint(word string, choices []string) string {
	if nearest, ok := Nearest(word, choices); ok {
		return "did you mean " + nearest + "?"
	}
	return "use one of " + strings.Join(choices, ", ")
}
