package report

import (
	"errors"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
	"golang.org/x/text/width"
)

// Color is the value of --color. The zero value is auto.
type Color string

func (c *Color) String() string { return string(*c) }

// Type names the value in --help.
func (*Color) Type() string { return "when" }

// Set takes the flag's value.
func (c *Color) Set(value string) error {
	if value != "auto" && value != "always" && value != "never" {
		return errors.New("use auto, always or never")
	}
	*c = Color(value)
	return nil
}

// Style is a look of text, as the parameter of an SGR sequence.
type Style string

// The styles keep to the basic colours, which the terminal's theme makes readable.
const (
	Plain  Style = ""
	Bold   Style = "1"
	Dim    Style = "2"
	Red    Style = "31"
	Green  Style = "32"
	Yellow Style = "33"
	Cyan   Style = "36"
)

// Terminal is where output for people goes, which may also be a pipe.
type Terminal struct {
	io.Writer
	colored bool
}

// NewTerminal decides on colour: auto means on a terminal, unless NO_COLOR is set or TERM is dumb.
func NewTerminal(out io.Writer, color Color) Terminal {
	return Terminal{out, color == "always" || color != "never" && os.Getenv("NO_COLOR") == "" && isSmartTerminal(out)}
}

func isSmartTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// Paint makes text harmless, and gives it a style.
func (t Terminal) Paint(style Style, text string) string {
	if text = Harmless(text); !t.colored || style == Plain || text == "" {
		return text
	}
	return "\x1b[" + string(style) + "m" + text + "\x1b[0m"
}

// Harmless writes as escapes the characters that could forge a line or steer a terminal.
func Harmless(text string) string {
	var out strings.Builder
	for text != "" {
		c, size := utf8.DecodeRuneInString(text)
		if unicode.IsGraphic(c) && (c != utf8.RuneError || size > 1) {
			out.WriteString(text[:size])
		} else {
			out.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		}
		text = text[size:]
	}
	return out.String()
}

// Cell is a table's text, which may be a user's.
type Cell struct {
	Text  string
	Style Style
}

// Cells returns plain cells.
func Cells(texts ...string) []Cell {
	cells := make([]Cell, len(texts))
	for i, text := range texts {
		cells[i].Text = text
	}
	return cells
}

// Table writes rows in columns under their headings.
func (t Terminal) Table(headings []string, rows [][]Cell) error {
	top := Cells(headings...)
	for i := range top {
		top[i].Style = Bold
	}
	rows = append([][]Cell{top}, rows...)
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], columns(cell.Text))
		}
	}
	var text strings.Builder
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			line.WriteString(t.Paint(cell.Style, cell.Text) + strings.Repeat(" ", widths[i]-columns(cell.Text)+2))
		}
		text.WriteString(strings.TrimRight(line.String(), " ") + "\n")
	}
	_, err := io.WriteString(t, text.String())
	return err
}

// columns is how wide a terminal draws text once it is harmless.
func columns(text string) (n int) {
	for _, c := range Harmless(text) {
		switch kind := width.LookupRune(c).Kind(); {
		case unicode.In(c, unicode.Mn, unicode.Me):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
