// Package xpath evaluates XPath 1.0, with the functions that YANG adds, over a tree.
//
// Compile turns text into an Expr. An Evaluator runs expressions for one
// request, within one Budget. An Item is a node together with its place.
//
// The document is the XML that the tree encodes to, so it has no comments and no
// processing instructions. Evaluation departs from plain XPath in three ways:
//
//   - An element name without a prefix matches in any namespace.
//   - "=" and "!=" compare an identityref by the identity that it names.
//   - In a list entry, the name of a key never matches unmodelled data. That is
//     what lets the list's index answer for a scan.
package xpath

import (
	"fmt"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"ncgw/internal/xpath/syntax"
)

// Fault classifies an Error.
type Fault uint8

// All but OverBudget mean that the expression is wrong.
const (
	BadSyntax   Fault = iota // of the expression, or of a pattern in it
	UnknownName              // a prefix, function, variable or schema node
	WrongType                // no node-set where one is needed, or the wrong number of arguments
	OverBudget
)

// Error is every error of this package but that of a cancelled context.
type Error struct {
	Fault Fault
	Cause string
}

func (e *Error) Error() string { return "XPath: " + e.Cause }

func (f Fault) because(format string, args ...any) error {
	return &Error{f, fmt.Sprintf(format, args...)}
}

// Expr is a compiled expression. It is immutable, and so safe to share.
type Expr struct {
	source syntax.Expr
	names  *bindings
	term   term
	test   boolFunc
}

// Compile parses an expression, resolves its prefixes and checks its types.
func Compile(text string, names Names) (*Expr, error) {
	source, err := parse(text)
	if err != nil {
		return nil, err
	}
	return compile(source, requestBindings(names))
}

func compile(source syntax.Expr, names *bindings) (*Expr, error) {
	c := compiler{names: names}
	t := c.compile(source)
	if c.err != nil {
		return nil, c.err
	}
	return &Expr{source, names, t, t.asBool()}, nil
}

// Select returns the nodes of the expression in document order, each once.
func (e *Expr) Select(ev *Evaluator, context *Item) ([]*Item, error) {
	if e.term.nodes == nil {
		return nil, WrongType.because("the result is not a node-set")
	}
	items := ev.collect(e.term.nodes.inOrder(ev, ev.begin(context)))
	if ev.err != nil {
		return nil, ev.err
	}
	return items, nil
}

// Test returns the value of the expression as boolean() converts it.
func (e *Expr) Test(ev *Evaluator, context *Item) (bool, error) {
	holds := e.test(ev, ev.begin(context))
	return holds && ev.err == nil, ev.err
}

// A syntax tree is many times the size of its text, so long texts are not kept.
const (
	cachedTexts     = 1024
	maxCachedLength = 1024
)

var parsed, _ = lru.New[string, syntax.Expr](cachedTexts) // fails only for a size below one

func parse(text string) (syntax.Expr, error) {
	if source, ok := parsed.Get(text); ok {
		return source, nil
	}
	text = strings.Clone(text) // it may be part of a large message
	source, err := syntax.Parse(text)
	if err != nil {
		return nil, &Error{BadSyntax, strings.TrimPrefix(err.Error(), "XPath, ")}
	}
	if len(text) <= maxCachedLength {
		parsed.Add(text, source)
	}
	return source, nil
}
