package schema

import (
	"errors"
	"fmt"
	"iter"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"
)

// statement is a YANG statement that knows its lexical scope.
type statement struct {
	keyword, arg string
	children     []*statement
	parent       *statement
	file         *file
}

// first returns the first substatement with that keyword, or nil.
func (s *statement) first(keyword string) *statement {
	for _, child := range s.children {
		if child.keyword == keyword {
			return child
		}
	}
	return nil
}

// argOf returns the argument of the first substatement with that keyword.
func (s *statement) argOf(keyword string) string {
	if child := s.first(keyword); child != nil {
		return child.arg
	}
	return ""
}

func (s *statement) all(keyword string) iter.Seq[*statement] {
	return func(yield func(*statement) bool) {
		for _, child := range s.children {
			if child.keyword == keyword && !yield(child) {
				return
			}
		}
	}
}

// String names the statement and the one around it, for a person to find it.
func (s *statement) String() string {
	if s.parent == nil || s.parent.parent == nil {
		return fmt.Sprintf("%s %.120q", s.keyword, s.arg)
	}
	return fmt.Sprintf("%s %.120q in %s %.120q", s.keyword, s.arg, s.parent.keyword, s.parent.arg)
}

// moduleID names a module or submodule. The revision may be empty.
type moduleID struct{ name, revision string }

func (id moduleID) String() string {
	if id.revision == "" {
		return id.name
	}
	return id.name + "@" + id.revision
}

// header is what has to be known of a text to find the others that it needs.
type header struct {
	moduleID
	namespace    string
	isSubmodule  bool
	dependencies []moduleID
}

// file is a parsed module or submodule. Compiling links it to others, so it can
// be compiled only once.
type file struct {
	header
	top *statement
	// nested has the typedefs and groupings that are not at the top level.
	nested         map[scopedName]*statement
	withOperations bool

	module   *module
	prefixes map[string]*module // nil for an import that is missing
	// nacmPrefix stands for ietf-netconf-acm, even if its text is missing.
	nacmPrefix string
}

type scopedName struct {
	scope         *statement // nil at the top level
	keyword, name string
}

// parseFile leaves out the bodies of operations.
func parseFile(text string) (*file, error) { return parseText(text, false) }

func parseText(text string, withOperations bool) (*file, error) {
	if len(text) > maxTextSize {
		return nil, fmt.Errorf("the text is larger than %d MiB", maxTextSize>>20)
	}
	text, err := prepareText(text)
	if err != nil {
		return nil, err
	}
	parsed, err := yang.Parse(text, "line")
	if err != nil {
		firstError, _, _ := strings.Cut(err.Error(), "\n")
		return nil, errors.New(strings.Replace(firstError, "line:", "line ", 1))
	}
	if len(parsed) != 1 || parsed[0].Keyword != "module" && parsed[0].Keyword != "submodule" || parsed[0].Argument == "" {
		return nil, errors.New("the text is not one YANG module or submodule")
	}
	f := &file{nested: map[scopedName]*statement{}, withOperations: withOperations}
	f.top = f.adopt(parsed[0], nil, stringPool{})
	f.header = readHeader(f.top)
	return f, nil
}

func readHeader(top *statement) header {
	h := header{namespace: top.argOf("namespace"), isSubmodule: top.keyword == "submodule"}
	h.name = top.arg
	for _, s := range top.children {
		switch s.keyword {
		case "revision":
			h.revision = max(h.revision, s.arg)
		case "import", "include":
			h.dependencies = append(h.dependencies, dependencyOf(s))
		}
	}
	return h
}

func dependencyOf(s *statement) moduleID { return moduleID{s.arg, s.argOf("revision-date")} }

// adopt copies what the compiler reads, leaving no reference to the text.
func (f *file) adopt(source *yang.Statement, parent *statement, pool stringPool) *statement {
	s := &statement{keyword: pool.get(source.Keyword), arg: pool.get(source.Argument), parent: parent, file: f}
	if (s.keyword == "typedef" || s.keyword == "grouping") && parent.parent != nil {
		f.nested[scopedName{parent, s.keyword, s.arg}] = s
	}
	if isOperation(s.keyword) && !f.withOperations {
		return s
	}
	for _, child := range source.SubStatements() {
		if !isUnused(child.Keyword) {
			s.children = append(s.children, f.adopt(child, s, pool))
		}
	}
	return s
}

func isOperation(keyword string) bool {
	return keyword == "rpc" || keyword == "action" || keyword == "notification"
}

const (
	denyAllSuffix    = ":default-deny-all"
	denyWriteSuffix  = ":default-deny-write"
	annotationSuffix = ":annotation"
)

func isUnused(keyword string) bool {
	switch keyword {
	case "description", "reference", "contact", "organization", "status", "units", "must", "unique", "extension":
		return true
	}
	return strings.Contains(keyword, ":") && !strings.HasSuffix(keyword, denyAllSuffix) && !strings.HasSuffix(keyword, denyWriteSuffix) &&
		!strings.HasSuffix(keyword, annotationSuffix)
}

// stringPool hands out one private copy of each string.
type stringPool map[string]string

func (p stringPool) get(text string) string {
	pooled, ok := p[text]
	if !ok {
		pooled = strings.Clone(text)
		p[pooled] = pooled
	}
	return pooled
}
