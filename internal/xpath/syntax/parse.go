package syntax

import (
	"fmt"
	"slices"
	"strconv"
)

const (
	// MaxLength is the longest expression that Parse accepts, in bytes.
	MaxLength = 64 << 10
	// MaxDepth bounds the nesting of parentheses, predicates, arguments and
	// minus signs. A run of binary operators is bounded only by MaxLength.
	MaxDepth = 128
)

// Error is a syntax error, or an expression beyond a limit.
type Error struct {
	Offset int // in bytes
	Cause  string
}

func (e *Error) Error() string { return fmt.Sprintf("XPath, at offset %d: %s", e.Offset, e.Cause) }

// Parse parses a whole XPath 1.0 expression. The error is an *Error.
func Parse(text string) (Expr, error) {
	if len(text) > MaxLength {
		return nil, &Error{MaxLength, fmt.Sprintf("the expression is longer than %d bytes", MaxLength)}
	}
	tokens, err := tokenize(text)
	if err != nil {
		return nil, err
	}
	p := parser{tokens: tokens}
	expr := p.expression(0)
	if p.peek().kind != endToken {
		p.expected("an operator")
	}
	if p.err != nil {
		return nil, p.err
	}
	return expr, nil
}

// parser keeps its first error and then sees only the end of the input, which
// unwinds every production without an error check in each.
type parser struct {
	tokens []token
	depth  int
	err    *Error
}

func (p *parser) peek() token { return p.tokens[0] }

func (p *parser) take() token {
	taken := p.tokens[0]
	if taken.kind != endToken {
		p.tokens = p.tokens[1:]
	}
	return taken
}

func (p *parser) at(symbols ...string) bool {
	return p.peek().kind == symbolToken && slices.Contains(symbols, p.peek().text)
}

func (p *parser) atNameBefore(symbol string) bool {
	return p.peek().kind == nameToken && p.tokens[1].text == symbol
}

func (p *parser) accept(symbol string) bool {
	found := p.at(symbol)
	if found {
		p.take()
	}
	return found
}

func (p *parser) require(symbol string) {
	if !p.accept(symbol) {
		p.expected(quote(symbol))
	}
}

func (p *parser) expected(what string) {
	found := "the end"
	if p.peek().kind != endToken {
		found = quote(p.peek().text)
	}
	p.fail("expected " + what + ", found " + found)
}

func (p *parser) fail(cause string) {
	if p.err == nil {
		p.err = &Error{p.peek().offset, cause}
	}
	p.tokens = p.tokens[len(p.tokens)-1:]
}

func quote(text string) string { return fmt.Sprintf("%.40q", text) }

// expression parses one level deeper.
func (p *parser) expression(minPrecedence int) Expr {
	if p.depth == MaxDepth {
		p.fail(fmt.Sprintf("the expression is nested more than %d deep", MaxDepth))
		return nil
	}
	p.depth++
	defer func() { p.depth-- }()
	return p.operation(minPrecedence)
}

// operation parses operands joined by operators of at least minPrecedence.
func (p *parser) operation(minPrecedence int) Expr {
	var left Expr
	if minPrecedence <= negationPrecedence && p.accept("-") {
		left = &Negation{p.expression(negationPrecedence)}
	} else {
		left = p.path()
	}
	for {
		index := slices.Index(operatorNames[:], p.peek().text)
		if index < 0 || precedences[index] < minPrecedence {
			return left
		}
		p.take()
		left = &Binary{Operator(index), left, p.operation(precedences[index] + 1)}
	}
}

func (p *parser) path() Expr {
	path := &Path{}
	switch {
	case p.at("/", "//"):
		path.Absolute = true
		if p.at("/") && !startsStep(p.tokens[1]) {
			p.take()
			return path
		}
	case startsStep(p.peek()) && !p.atCall():
		path.Steps = []Step{p.step()}
	default:
		start := p.primary()
		if predicates := p.predicates(); predicates != nil {
			start = &Filter{start, predicates}
		}
		if !p.at("/", "//") {
			return start
		}
		path.Start = start
	}
	for p.at("/", "//") {
		if p.take().text == "//" {
			path.Steps = append(path.Steps, Step{Axis: DescendantOrSelf, Test: NodeTest{Kind: AnyNodeTest}})
		}
		path.Steps = append(path.Steps, p.step())
	}
	return path
}

func startsStep(t token) bool {
	return t.kind == nameToken || t.text == "." || t.text == ".." || t.text == "@"
}

func (p *parser) atCall() bool {
	_, local := splitName(p.peek().text)
	return p.atNameBefore("(") && local != "*" && !slices.Contains(nodeTypeNames[:], p.peek().text)
}

func (p *parser) step() Step {
	axis := Child
	switch {
	case p.accept("."):
		return Step{Axis: Self, Test: NodeTest{Kind: AnyNodeTest}}
	case p.accept(".."):
		return Step{Axis: Parent, Test: NodeTest{Kind: AnyNodeTest}}
	case p.accept("@"):
		axis = Attribute
	case p.atNameBefore("::"):
		index := slices.Index(axisNames[:], p.peek().text)
		if index < 0 {
			p.expected("an axis")
			return Step{}
		}
		axis = Axis(index)
		p.take()
		p.take()
	}
	return Step{Axis: axis, Test: p.nodeTest(), Predicates: p.predicates()}
}

func (p *parser) nodeTest() NodeTest {
	if p.peek().kind != nameToken || p.atCall() {
		p.expected("a name or a node test")
		return NodeTest{}
	}
	prefix, local := splitName(p.take().text)
	if local == "*" {
		return NodeTest{Kind: WildcardTest, Prefix: prefix}
	}
	if !p.accept("(") {
		return NodeTest{Kind: NameTest, Prefix: prefix, Name: local}
	}
	test := NodeTest{Kind: TestKind(slices.Index(nodeTypeNames[:], local))}
	if test.Kind == InstructionTest && p.peek().kind == literalToken {
		test.Name = unquote(p.take().text)
	}
	p.require(")")
	return test
}

func (p *parser) predicates() []Expr {
	var predicates []Expr
	for p.accept("[") {
		predicates = append(predicates, p.expression(0))
		p.require("]")
	}
	return predicates
}

func (p *parser) primary() Expr {
	switch p.peek().kind {
	case literalToken:
		return Literal(unquote(p.take().text))
	case numberToken:
		// The only possible error is overflow, for which infinity is right.
		value, _ := strconv.ParseFloat(p.take().text, 64)
		return Number(value)
	case variableToken:
		prefix, name := splitName(p.take().text[1:])
		return &Variable{prefix, name}
	case nameToken:
		return p.call()
	}
	if !p.accept("(") {
		p.expected("an expression")
		return nil
	}
	inner := p.expression(0)
	p.require(")")
	return inner
}

func (p *parser) call() Expr {
	call := &Call{}
	call.Prefix, call.Name = splitName(p.take().text)
	p.require("(")
	for more := !p.at(")"); more; more = p.accept(",") {
		call.Args = append(call.Args, p.expression(0))
	}
	p.require(")")
	return call
}

func unquote(literal string) string { return literal[1 : len(literal)-1] }
