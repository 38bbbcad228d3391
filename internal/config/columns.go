package config

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"

	"ncgw/internal/sheet"
)

// column is what a header stands for. One without a header is the zero value.
type column struct {
	path      string // of a device's key, such as sync.signal
	kind      kind
	isIgnored bool
}

// columnKeys are a device's keys, by their folded paths.
var columnKeys = sync.OnceValue(func() map[string]column {
	keys := map[string]column{}
	for path, kind := range keysOf(scratchDecoder().deviceFields(new(Device)).decode) {
		if !strings.Contains(path, "[") {
			keys[fold(path)] = column{path: path, kind: kind}
		}
	}
	return keys
})

// fold makes "Key File", key_file and KEYFILE the same.
func fold(header string) string {
	return cmp.Or(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, header), header)
}

func (i *inventory) columnFor(header string) column {
	folded := fold(header)
	for _, path := range slices.Sorted(maps.Keys(i.renamed)) {
		if fold(i.renamed[path].scalar) == folded {
			return columnKeys()[fold(path)]
		}
	}
	if slices.ContainsFunc(i.ignored, func(ignored string) bool { return fold(ignored) == folded }) {
		return column{isIgnored: true}
	}
	return columnKeys()[folded]
}

// isHeader asks for little, so that a header with a mistake is still found. It
// asks for enough that a row of values, which errors must not quote, is not taken for one.
func (i *inventory) isHeader(cells []string) bool {
	return len(cells) > 1 && slices.ContainsFunc(cells, func(cell string) bool {
		path := i.columnFor(cell).path
		return path == "name" || path == "address"
	})
}

func (i *inventory) columnsOf(header sheet.Row) ([]column, error) {
	var failures errorList
	columns := make([]column, len(header.Cells))
	letters := map[string]string{}
	for n, text := range header.Cells {
		if text == "" {
			continue
		}
		at := i.place(header)
		at.column, columns[n] = sheet.ColumnName(n), i.columnFor(text)
		switch path := columns[n].path; {
		case columns[n].isIgnored:
		case path == "":
			failures.add(at.errorf("unknown column %.40q; %s", text, adviseOnColumn(fold(text))))
		case letters[path] != "":
			failures.add(at.errorf("column %s is %s too; remove or rename one", letters[path], path))
		default:
			letters[path] = at.column
		}
	}
	for _, path := range slices.Sorted(maps.Keys(i.renamed)) {
		given := i.renamed[path]
		if !slices.ContainsFunc(header.Cells, func(text string) bool { return fold(text) == fold(given.scalar) }) {
			failures.add(given.errorf("row %d of %s has no such header", header.Number, i.file))
		} else if letters[path] == "" {
			failures.add(given.errorf("another key has this column"))
		}
	}
	for _, path := range []string{"name", "address"} {
		if _, isRenamed := i.renamed[path]; letters[path] == "" && !isRenamed {
			failures.add(i.place(header).errorf("no column is %s; add one, or give its header as inventory.columns.%[1]s", path))
		}
	}
	return columns, failures.err()
}

func adviseOnColumn(folded string) string {
	const ignoreIt = "list it under inventory.ignore-columns"
	if folded == "password" {
		return "passwords are kept out of this file; use password-file or password-env"
	}
	closest := slices.MinFunc(slices.Sorted(maps.Keys(columnKeys())), func(a, b string) int { return editDistance(folded, a) - editDistance(folded, b) })
	if editDistance(folded, closest) <= max(1, len(closest)/4) {
		return `did you mean "` + columnKeys()[closest].path + `"? If not, ` + ignoreIt
	}
	return ignoreIt + ", or give its key under inventory.columns"
}

// A number column with an empty cell is saved with decimals by some tools.
var wholeNumber = regexp.MustCompile(`^([0-9]+)[.,]0{1,2}$`)

// parse reads a cell. That of a list or a section may be YAML on one line.
func (c column) parse(text string, at position) (value, error) {
	if c.kind == scalarKind || text[0] != '[' && text[0] != '{' {
		if c.path == "port" || c.path == "max-sessions" {
			text = wholeNumber.ReplaceAllString(text, "$1")
		}
		return value{at, &node{kind: scalarKind, scalar: text, isCell: true}}, nil
	}
	tokens := lexer.Tokenize(text)
	if (source{}).checkTokens(tokens) == nil {
		if parsed, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey()); err == nil && len(parsed.Docs) == 1 {
			return expand(parsed.Docs[0].Body, at)
		}
	}
	return value{}, at.errorf("expected YAML such as [ITEM, ITEM] or {KEY: VALUE}")
}

// splitCell makes a list of a cell. It leaves the predicates of a path whole.
func splitCell(text string) *node {
	list := &node{kind: listKind}
	var depth, start int
	var quote rune
	for i, r := range text + "\n" {
		switch {
		case r == '\n', depth == 0 && (r == ',' || r == ';'):
			if item := strings.TrimSpace(text[start:i]); item != "" {
				list.children = append(list.children, child{node: &node{kind: scalarKind, scalar: item}})
			}
			start, depth, quote = i+1, 0, 0
		case quote != 0:
			if r == quote {
				quote = 0
			}
		case depth > 0 && (r == '\'' || r == '"'):
			quote = r
		case r == '[':
			depth++
		case r == ']':
			depth--
		}
	}
	return list
}
