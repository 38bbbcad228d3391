// Package sheet reads a table from a text file, as spreadsheets save one.
//
// Its errors quote no cell, because a table may hold secrets.
package sheet

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/encoding/charmap"

	"ncgw/internal/textfile"
)

const (
	// maxPreamble is how many rows with content are searched for the header.
	maxPreamble = 100
	maxColumns  = 16_384 // as in Excel
)

// ErrNoHeader reports that no row near the top is the header.
var ErrNoHeader = errors.New("no header row")

// Error is a fault at a place in the file.
type Error struct {
	Line   int
	Row    int    // zero if unknown
	Column string // empty if unknown
	Reason string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Reason) }

// Row has at least one cell. Cells are trimmed, and the last is not empty.
type Row struct {
	Number int // as a spreadsheet shows it
	Line   int // as a text editor does
	Cells  []string
}

// Sheet is a table whose header has been read.
type Sheet struct {
	Header Row
	// IsWindows1252 says that the file is not Unicode, so its code page is a guess.
	IsWindows1252 bool

	reader     *csv.Reader
	extraLines int // that started no row: a sep= line, and line breaks in cells
}

var separatorLine = regexp.MustCompile(`^"?(?i:sep)=([^\n"])"?[,;\t ]*\n`)

// Open reads a file of at most limit bytes. The separator is the one with which
// isHeader accepts a row. Titles and comments above that row are skipped.
func Open(path string, limit int64, isHeader func(cells []string) bool) (*Sheet, error) {
	raw, err := textfile.ReadRaw(path, limit)
	if err != nil {
		return nil, err
	}
	text, isWindows1252, err := decode(raw)
	if err != nil {
		return nil, err
	}
	separators, hidden := []rune(",;\t|"), 0
	if match := separatorLine.FindSubmatch(text); match != nil {
		// The empty line that is left keeps the numbers of the others.
		separators, hidden, text = []rune(string(match[1])), 1, text[len(match[0])-1:]
	}
	for _, separator := range separators {
		s := &Sheet{IsWindows1252: isWindows1252, reader: csv.NewReader(bytes.NewReader(text)), extraLines: hidden}
		// Quotes stay strict: one left open would swallow the rows below it.
		s.reader.Comma, s.reader.FieldsPerRecord, s.reader.TrimLeadingSpace = separator, -1, !unicode.IsSpace(separator)
		if isFound, err := s.findHeader(isHeader); isFound {
			return s, err
		}
	}
	return nil, ErrNoHeader
}

func decode(raw []byte) (text []byte, isWindows1252 bool, err error) {
	if bytes.HasPrefix(raw, []byte("PK\x03\x04")) || bytes.HasPrefix(raw, []byte("\xD0\xCF\x11\xE0")) {
		return nil, false, &Error{Line: 1, Reason: "this is a workbook; save the sheet as CSV UTF-8"}
	}
	text, err = textfile.Decode(raw)
	damage, isDamaged := errors.AsType[*textfile.EncodingError](err)
	switch {
	case !isDamaged:
		return text, false, err
	case bytes.IndexByte(raw, 0) >= 0, bytes.HasPrefix(raw, []byte("\uFEFF")):
		return nil, false, &Error{Line: damage.Line, Reason: "not UTF-8, UTF-16 or Windows-1252 text; save the sheet as CSV UTF-8"}
	}
	if raw, err = charmap.Windows1252.NewDecoder().Bytes(raw); err == nil {
		text, err = textfile.Decode(raw)
	}
	return text, true, err
}

func (s *Sheet) findHeader(isHeader func([]string) bool) (isFound bool, err error) {
	for range maxPreamble {
		row, fault := s.next()
		switch {
		case errors.Is(fault, io.EOF):
			return false, nil
		case fault != nil:
			err = cmp.Or(err, fault)
		case isHeader(row.Cells):
			s.Header = row
			return true, err
		case err == nil && !isTitle(row):
			// Sorting a sheet can leave its header among the rows.
			err = &Error{Line: row.Line, Row: row.Number, Reason: "has several values, but is above the header; move it, or start it with #"}
		}
	}
	return false, nil
}

func isTitle(row Row) bool {
	return strings.HasPrefix(row.Cells[0], "#") || strings.Join(row.Cells[:len(row.Cells)-1], "") == ""
}

// Rows yields the rows below the header, but for empty ones and repeats of the header. It ends after an error.
func (s *Sheet) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for {
			row, err := s.next()
			switch {
			case errors.Is(err, io.EOF):
				return
			case slices.Equal(row.Cells, s.Header.Cells):
			case !yield(row, err), err != nil:
				return
			}
		}
	}
}

// next skips empty rows.
func (s *Sheet) next() (row Row, err error) {
	for len(row.Cells) == 0 {
		if row.Cells, err = s.reader.Read(); err != nil {
			return Row{}, s.explain(err, len(row.Cells))
		}
		row.Line, _ = s.reader.FieldPos(0)
		row.Number = row.Line - s.extraLines
		last := -1
		for i, cell := range row.Cells {
			s.extraLines += strings.Count(cell, "\n")
			if row.Cells[i] = strings.TrimFunc(cell, isBlank); row.Cells[i] != "" {
				last = i
			}
		}
		row.Cells = row.Cells[:last+1]
	}
	if len(row.Cells) > maxColumns {
		return Row{}, &Error{Line: row.Line, Row: row.Number, Reason: fmt.Sprintf("has more than %d columns", maxColumns)}
	}
	return row, nil
}

// isBlank includes what comes along, unseen, with text pasted from a web page.
func isBlank(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }

func (s *Sheet) explain(err error, cellsRead int) error {
	fault, ok := errors.AsType[*csv.ParseError](err)
	if !ok {
		return err
	}
	reason := `a quote is not closed, or text follows the closing one; write a quote inside a value as ""`
	if errors.Is(err, csv.ErrBareQuote) {
		reason = `a value holds a quote; put the value in quotes, and write that one as ""`
	}
	return &Error{Line: fault.StartLine, Row: fault.StartLine - s.extraLines, Column: ColumnName(cellsRead), Reason: reason}
}

// ColumnName returns A for 0, and AA for 26.
func ColumnName(index int) string {
	letter := string(rune('A' + index%26))
	if index < 26 {
		return letter
	}
	return ColumnName(index/26-1) + letter
}
