package text

import (
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rtempi/rtempi/mesh"
)

// ListedPoint is a point of a list, with the number of its line.
type ListedPoint struct {
	mesh.Point
	Line int
}

type tableLine struct {
	number int
	text   string
}

var (
	startsAsNumber = regexp.MustCompile(`^["' ]*[-+−.,]?\d|^["' ]*[-+−][.,]\d`)
	// startsAsFailure matches what a spreadsheet or a script writes for a number that it could not compute.
	// Such a row is a bad point, not a comment or a title.
	startsAsFailure = regexp.MustCompile(`^["' ]*(#(N/A|[A-ZÄÖÜ/0]+[!?])|(?i:[-+]?(nan|inf))\b)`)
	// blankSeparated matches numbers that have blanks between them, and commas only as decimal marks.
	blankSeparated = regexp.MustCompile(`^[^\s,]+(,\d[^\s,]*)?( +[^\s,]+(,\d[^\s,]*)?)+$`)
	unitSuffix     = regexp.MustCompile(`\s*([(\[/_]|\sin\s).*$`)
)

// Points reads a table of points in dim dimensions, as spreadsheets and scripts write them: with commas,
// semicolons, tabs or blanks, decimal points or commas, and perhaps a title and a header. If the header
// names the columns x, y and z, they may stand anywhere among others.
func Points(data []byte, dim int) ([]ListedPoint, error) {
	var lines []tableLine
	for i, line := range strings.Split(Decode(data), "\n") {
		if strings.Trim(line, " \t,;\"|") != "" {
			lines = append(lines, tableLine{i + 1, line})
		}
	}
	rows := slices.DeleteFunc(slices.Clone(lines), isComment)
	if len(rows) == 0 {
		return nil, errors.New("the file has no points")
	}
	t := pointTable{dim: dim, separator: separatorOf(rows[len(rows)-1].text)}
	rows = t.readHeader(lines)
	var points []ListedPoint
	for _, row := range rows {
		if isComment(row) {
			continue
		}
		p, err := t.point(row.text)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", row.number, err)
		}
		points = append(points, ListedPoint{p, row.number})
	}
	if len(points) == 0 {
		return nil, errors.New("the file has no points")
	}
	return points, nil
}

func isComment(line tableLine) bool {
	return strings.HasPrefix(strings.TrimSpace(line.text), "#") && !startsAsFailure.MatchString(line.text)
}

func separatorOf(row string) rune {
	row = strings.TrimSpace(row)
	for _, separator := range ";\t|" {
		if strings.ContainsRune(row, separator) {
			return separator
		}
	}
	if blankSeparated.MatchString(row) && !strings.Contains(row, `","`) {
		return ' '
	}
	return ','
}

type pointTable struct {
	dim       int
	separator rune
	// columns holds the place of each coordinate, and width the number of columns, if a header gives them.
	columns []int
	width   int
	// mark is the decimal mark seen so far.
	mark string
}

func (t *pointTable) fields(line string) []string {
	if t.separator == ' ' {
		return strings.Fields(strings.ReplaceAll(line, `"`, ""))
	}
	reader := csv.NewReader(strings.NewReader(line))
	reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = t.separator, true, t.separator != '\t'
	fields, _ := reader.Read() // with lazy quotes any single line can be read
	for i := range fields {
		fields[i] = strings.Trim(fields[i], " \t\"'")
	}
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields
}

// readHeader returns the lines after the title and the header.
func (t *pointTable) readHeader(lines []tableLine) []tableLine {
	first := slices.IndexFunc(lines, func(line tableLine) bool {
		return startsAsNumber.MatchString(line.text) || startsAsFailure.MatchString(line.text)
	})
	if first < 0 {
		first = len(lines)
	}
	for i, line := range slices.Backward(lines[:first]) {
		names := t.fields(strings.TrimLeft(line.text, "# "))
		for k := range names {
			names[k] = unitSuffix.ReplaceAllString(strings.ToLower(names[k]), "")
		}
		var columns []int
		for _, axis := range []string{"x", "y", "z"}[:t.dim] {
			columns = append(columns, slices.Index(names, axis))
		}
		if !slices.Contains(columns, -1) {
			t.columns, t.width = columns, len(names)
			return lines[i+1:]
		}
	}
	return lines[first:]
}

func (t *pointTable) point(line string) (p mesh.Point, err error) {
	fields := t.fields(line)
	if t.width == 1 && t.separator == ',' {
		fields = []string{strings.Join(fields, ",")}
	}
	if t.columns != nil && len(fields) > t.width {
		return p, fmt.Errorf("it has %d values under %d headings; with decimal commas, separate the values by semicolons", len(fields), t.width)
	}
	for axis := range t.dim {
		column := axis
		if t.columns != nil {
			column = t.columns[axis]
		}
		if column >= len(fields) {
			return p, fmt.Errorf("it has no %c; a point of this mesh has %d coordinates", "xyz"[axis], t.dim)
		}
		if p[axis], err = t.number(fields[column]); err != nil {
			return p, err
		}
	}
	for _, extra := range fields[min(t.dim, len(fields)):] {
		if value, err := t.number(extra); t.columns == nil && (err != nil || value != 0) {
			return p, fmt.Errorf("%q has more values than the %d of a point, or decimal commas; add a header such as %q that names the coordinates",
				strings.TrimSpace(line), t.dim, "x,y,z"[:2*t.dim-1])
		}
	}
	return p, nil
}

func (t *pointTable) number(field string) (float64, error) {
	for _, mark := range []string{".", ","} {
		if !strings.Contains(field, mark) {
			continue
		}
		if t.mark != "" && t.mark != mark {
			return 0, fmt.Errorf("%q: the file mixes points and commas in its numbers; use one decimal mark, and no thousands separators", field)
		}
		t.mark = mark
	}
	value, ok := Number(strings.Replace(field, ",", ".", 1))
	if !ok {
		return 0, fmt.Errorf("%q is not a number", field)
	}
	return value, nil
}
