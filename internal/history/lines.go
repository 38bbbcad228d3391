package history

import (
	"fmt"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff/lcs"

	"ncgw/internal/xmlscan"
	"ncgw/txidlog"
)

// contextLines is how many unchanged lines are kept on each side of a changed one.
const contextLines = 3

// LineKind says what happened to a line. Its values are fit to be class names.
type LineKind string

// A Skipped line stands for unchanged ones, and says how many.
const (
	Context LineKind = "context"
	Removed LineKind = "removed"
	Added   LineKind = "added"
	Skipped LineKind = "skipped"
)

// Line is one line of a diff. Text is as users wrote it: whoever shows it must escape it.
type Line struct {
	Kind LineKind
	Text string
}

// Sign is the line's mark in the margin.
func (l Line) Sign() string {
	switch l.Kind {
	case Removed:
		return "-"
	case Added:
		return "+"
	default:
		return " "
	}
}

// Lines returns a change as a diff for people: a leaf's values, or indented XML.
func Lines(change txidlog.Change) (lines []Line) {
	before, after := sideLines(change, change.Old), sideLines(change, change.New)
	if slices.Equal(before, after) {
		// Two secrets, or values that differ only in their namespaces.
		return slices.Concat(marked(Removed, before), marked(Added, after))
	}
	shown := 0
	for _, edit := range lcs.DiffLines(before, after) {
		lines = append(lines, unchanged(before[shown:edit.Start], lines != nil, true)...)
		lines = append(lines, marked(Removed, before[edit.Start:edit.End])...)
		lines = append(lines, marked(Added, after[edit.ReplStart:edit.ReplEnd])...)
		shown = edit.End
	}
	return append(lines, unchanged(before[shown:], true, false)...)
}

// unchanged keeps the lines that are next to a change.
func unchanged(texts []string, followsChange, leadsToChange bool) []Line {
	from, to := 0, len(texts)
	if followsChange {
		from += contextLines
	}
	if leadsToChange {
		to -= contextLines
	}
	if to-from < 2 {
		return marked(Context, texts)
	}
	skipped := []Line{{Skipped, fmt.Sprintf("… %d unchanged lines", to-from)}}
	return slices.Concat(marked(Context, texts[:from]), skipped, marked(Context, texts[to:]))
}

func marked(kind LineKind, texts []string) (lines []Line) {
	for _, text := range texts {
		lines = append(lines, Line{kind, text})
	}
	return lines
}

func sideLines(change txidlog.Change, side *string) []string {
	if side == nil {
		return nil
	}
	at, _ := parseSteps(change.Path)
	opaque := slices.ContainsFunc(at, func(s step) bool { return s.name == anyName })
	switch {
	case change.Op == "move" && *side == "":
		return []string{"first"}
	case change.Op == "move":
		return []string{"after " + *side}
	case *side == "" && opaque:
		return nil
	case *side == "":
		return []string{`""`}
	}
	// A leaf's value may look like XML, but hardly like the leaf's own element.
	if elements, ok := parseElements(*side); ok && (opaque || len(at) > 0 && elements[0].Local == at[len(at)-1].name) {
		return indent(nil, *side, elements, "", false)
	}
	return strings.Split(*side, "\n")
}

// Indent returns a sequence of elements with one leaf on each line. It changes only white space between elements.
func Indent(xml string) []string {
	if elements, ok := parseElements(xml); ok {
		return indent(nil, xml, elements, "", true)
	}
	if xml == "" {
		return nil
	}
	return strings.Split(xml, "\n")
}

// indent cuts the lines out of the source. Unless exact, it leaves out the default
// namespace of the top elements, which their path tells.
func indent(lines []string, source string, elements []*xmlscan.Element, margin string, exact bool) []string {
	cut := func(from, to int64) string { return source[from-int64(len("<f>")) : to-int64(len("<f>"))] }
	for _, element := range elements {
		start := cut(element.Span.From, element.Span.To)
		if !exact {
			start = strings.Replace(start, string(xmlscan.AppendBinding(nil, xmlscan.Binding{URI: element.Space})), "", 1)
		}
		if len(element.Children) == 0 || hasText(element) {
			lines = append(lines, strings.Split(margin+start+cut(element.Span.To, element.End), "\n")...)
			continue
		}
		lines = indent(append(lines, margin+start), source, element.Children, margin+"  ", true)
		lines = append(lines, margin+"</"+element.QualifiedName()+">")
	}
	return lines
}
