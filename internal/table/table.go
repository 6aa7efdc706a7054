// Package table reads CSV and TSV files as people save them. A file reads like
// its clean form, or gives an input error that names what is ambiguous.
package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/uqsa-go/uqsa-go/input"
)

// The limits on a table.
const (
	MaxBytes   = 64 << 20
	MaxRows    = 2_000_000
	MaxColumns = 20_000

	maxTitleLines = 30 // above the header
)

// A Table is a header and the rows below it, without blank rows or spaces round cells.
type Table struct {
	Pos      input.Pos // of the header
	Header   []string  // "" for a column without a heading, such as row names
	Rows     []Row
	Warnings []error // what was guessed or left out

	marks decimalMarks
}

// A Row is one line of a table, or several if a quoted cell spans lines.
type Row struct {
	Pos    input.Pos
	cells  []string
	quoted bool // the first cell was in quotes
}

// Cell returns the text in a column. It is "" beyond the end of a short row, and for column -1.
func (r Row) Cell(col int) string {
	if col < 0 || col >= len(r.cells) {
		return ""
	}
	return r.cells[col]
}

// width counts the cells up to the last that is not empty.
func (r Row) width() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1] == "" {
		n--
	}
	return n
}

func (r Row) isComment() bool {
	return r.width() == 1 && strings.HasPrefix(r.cells[0], "#") && !IsMissing(r.cells[0])
}

// Read reads the table at path. The expected headings need not all be present:
// they serve to find the separator, and to tell the header from a title above it.
func Read(path string, expected ...string) (*Table, error) {
	text, warning, err := ReadText(path, MaxBytes)
	if err != nil {
		return nil, err
	}
	head, err := findHeader(text, path, expected)
	if err != nil {
		return nil, err
	}
	t := &Table{Pos: head.row.Pos, Header: head.row.cells}
	if warning != nil {
		t.Warnings = append(t.Warnings, warning)
	}
	if head.title.Line > 0 {
		t.warnf(head.title, "ignored as a title: the header is taken to be line %d", t.Pos.Line)
	}
	if err := t.readRows(&head.body); err != nil {
		return nil, err
	}
	if err := t.checkWidths(head.body.sep); err != nil {
		return nil, err
	}
	t.marks = findDecimalMarks(t.Rows)
	return t, nil
}

func (t *Table) warnf(pos input.Pos, format string, args ...any) {
	t.Warnings = append(t.Warnings, input.Errorf(pos, format, args...))
}

// A header is a row that may be the header, under one choice of separator.
type header struct {
	row     Row
	matches int       // how many of its cells are expected headings
	title   input.Pos // of the first line above it that is not a comment
	body    splitter
}

func findHeader(text, path string, expected []string) (header, error) {
	known := map[string]bool{}
	for _, name := range expected {
		known[strings.ToLower(name)] = true
	}
	var best header
	var firstErr error
	for _, sep := range []byte{'\t', ';', ','} {
		h, err := headerWith(splitter{rest: text, sep: sep, pos: input.Pos{File: path, Line: 1}}, known)
		if firstErr == nil {
			firstErr = err
		}
		if h.matches > best.matches || h.matches == best.matches && len(h.row.cells) > len(best.row.cells) {
			best = h
		}
	}
	switch {
	case best.row.cells != nil:
		return best, nil
	case firstErr != nil:
		return best, firstErr
	}
	return best, input.Errorf(input.Pos{File: path}, "the table is empty; it needs at least a line of headings")
}

// headerWith takes the first row, unless a later one looks more like a header.
func headerWith(s splitter, known map[string]bool) (header, error) {
	var best header
	var title input.Pos
	for range maxTitleLines + 1 {
		row, err := s.next()
		if row.cells == nil {
			return best, err
		}
		if row.isComment() || strings.HasPrefix(row.cells[0], "sep=") { // Excel's hint
			continue
		}
		h := header{row: row, title: title, body: s}
		for _, cell := range row.cells {
			if known[strings.ToLower(cell)] {
				h.matches++
			}
		}
		if best.row.cells == nil || h.beats(best) {
			best = h
		}
		if title.Line == 0 {
			title = row.Pos
		}
	}
	return best, nil
}

func (h header) beats(above header) bool {
	if above.matches > 0 {
		return h.matches > above.matches && h.row.width() > above.row.width()
	}
	if h.matches > 0 {
		return true
	}
	isText := func(cell string) bool { return !isDecimal(cell) }
	return above.row.width() == 1 && h.row.width() > 1 && isText(h.row.cells[0]) && isText(h.row.cells[1])
}

func (t *Table) readRows(s *splitter) error {
	for {
		row, err := s.next()
		switch {
		case row.cells == nil:
			return err
		case row.isComment(), slices.Equal(row.cells, t.Header): // joined files repeat the header
		case len(t.Rows) == MaxRows:
			return input.Errorf(row.Pos, "more than the limit of %d rows", MaxRows)
		default:
			t.Rows = append(t.Rows, row)
		}
	}
}

func (t *Table) checkWidths(sep byte) error {
	if t.hasUnheadedRowNames(sep) {
		t.warnf(t.Pos, "every row has one cell more than the header, so its first is read as a row name")
		t.Header = slices.Insert(t.Header, 0, "")
	}
	hint := "give every column a heading"
	if sep == ',' {
		hint = "write decimals with a point and no thousands separator, and put quotes round text with commas"
	}
	var errs input.List
	for _, row := range t.Rows {
		if row.width() > len(t.Header) {
			errs.Addf(row.Pos, "%d cells, but the header has %d; %s", row.width(), len(t.Header), hint)
		}
	}
	for n := len(t.Header); t.Header[n-1] == "" && t.IsBlank(n-1); n-- {
		t.Header = t.Header[:n-1]
	}
	return errs.Err()
}

// hasUnheadedRowNames recognises what R's write.table writes: the header lacks a cell for the row names.
// Bare numbers count only if they are 1, 2, ... and a decimal comma cannot explain the extra cell.
func (t *Table) hasUnheadedRowNames(sep byte) bool {
	seen, wider := map[string]bool{}, false
	for i, row := range t.Rows {
		name := row.Cell(0)
		plausible := row.quoted || sep != ',' && (!isDecimal(name) || name == strconv.Itoa(i+1))
		if len(row.cells) != len(t.Header)+1 || seen[name] || !plausible {
			return false
		}
		seen[name] = true
		wider = wider || row.width() > len(t.Header)
	}
	return wider
}

// IsBlank reports whether every cell of a column is empty.
func (t *Table) IsBlank(col int) bool {
	return !slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Cell(col) != "" })
}
