package gmsh

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/rtempi/rtempi/internal/text"
)

// scanner reads the numbers of a file, as text or as bytes. After the first error it returns zeros.
type scanner struct {
	data []byte
	at   int
	// order is nil in an ASCII file. sizeBytes is the width of a binary count.
	order     binary.ByteOrder
	sizeBytes int
	section   string
	err       error
}

// place describes an offset for a message.
func (s *scanner) place(offset int) string {
	if s.order != nil {
		return fmt.Sprintf("byte %d", offset)
	}
	before := s.data[:offset]
	return fmt.Sprintf("line %d", 1+max(bytes.Count(before, []byte("\n")), bytes.Count(before, []byte("\r"))))
}

func (s *scanner) fail(format string, arguments ...any) {
	if s.err == nil {
		s.err = fmt.Errorf("%s: %s", s.place(s.at), fmt.Sprintf(format, arguments...))
	}
}

func (s *scanner) failCutOff() {
	s.at = len(bytes.TrimRight(s.data, "\r\n"))
	s.fail("the file is cut off inside %s; export or copy it again", s.section)
}

func isBlank(b byte) bool { return b <= ' ' }

// word returns the next run of characters that are not blank, which is empty at the end of the file.
func (s *scanner) word() []byte {
	for s.at < len(s.data) && isBlank(s.data[s.at]) {
		s.at++
	}
	start := s.at
	for s.at < len(s.data) && !isBlank(s.data[s.at]) {
		s.at++
	}
	return s.data[start:s.at]
}

// restOfLine returns the text up to the end of the line, and moves past that.
func (s *scanner) restOfLine() []byte {
	rest := s.data[s.at:]
	end := bytes.IndexByte(rest, '\n')
	if early := bytes.IndexByte(rest[:min(len(rest), 1024)], '\r'); early >= 0 && (end < 0 || early < end-2) {
		end = early
	}
	if end < 0 {
		s.at = len(s.data)
		return rest
	}
	s.at += end + 1
	return rest[:end]
}

func (s *scanner) unexpected(word []byte, wanted string) {
	switch {
	case s.at == len(s.data):
		s.failCutOff()
	case word[0] == '$':
		s.fail("%s ends before it has as many entries as its header says", s.section)
	default:
		s.fail("%s has %q where %s belongs", s.section, word[:min(len(word), 40)], wanted)
	}
}

// textInteger reads a whole number that is written out even in a binary file.
func (s *scanner) textInteger() int {
	if s.err != nil {
		return 0
	}
	word := s.word()
	value, err := strconv.Atoi(string(word))
	if err == nil {
		return value
	}
	if number, ok := text.Number(string(word)); ok && number == math.Trunc(number) && math.Abs(number) < 1<<53 {
		return int(number)
	}
	s.unexpected(word, "a whole number")
	return 0
}

func (s *scanner) bytes(count int) []byte {
	if s.err == nil && len(s.data)-s.at < count {
		s.failCutOff()
	}
	if s.err != nil {
		return make([]byte, count)
	}
	s.at += count
	return s.data[s.at-count : s.at]
}

func (s *scanner) integer() int {
	if s.order == nil {
		return s.textInteger()
	}
	return int(int32(s.order.Uint32(s.bytes(4))))
}

// size reads a count or a node number of format 4.1.
func (s *scanner) size() int {
	if s.order == nil || s.sizeBytes == 4 {
		return s.integer()
	}
	return int(s.order.Uint64(s.bytes(8)))
}

func (s *scanner) number() float64 {
	if s.order != nil {
		return math.Float64frombits(s.order.Uint64(s.bytes(8)))
	}
	if s.err != nil {
		return 0
	}
	word := s.word()
	value, err := strconv.ParseFloat(string(word), 64)
	if err != nil {
		var ok bool
		if value, ok = text.Number(string(word)); !ok {
			s.unexpected(word, "a number")
		}
	}
	return value
}

// repeat calls body count times, or until an error. Each call must read something, so that a false
// count costs no more than the file is long.
func (s *scanner) repeat(count int, body func()) {
	if count < 0 {
		s.fail("%s has the count %d", s.section, count)
	}
	for i := 0; i < count && s.err == nil; i++ {
		body()
	}
}

// endSection reads the closing word of the present section.
func (s *scanner) endSection() {
	if s.err != nil {
		return
	}
	switch word := s.word(); {
	case strings.EqualFold(string(word), "$End"+s.section[1:]):
	case s.at == len(s.data):
		s.failCutOff()
	default:
		s.fail("%s has more entries than its header says, or lacks $End%s", s.section, s.section[1:])
	}
}

func (s *scanner) skipSection() {
	for s.at < len(s.data) {
		if word := s.word(); len(word) > 0 && word[0] == '$' && strings.EqualFold(string(word), "$End"+s.section[1:]) {
			return
		}
	}
	s.failCutOff()
}
