package syntax

import (
	"math"
	"strconv"
	"strings"
)

func (b *Binary) String() string {
	precedence := precedences[b.Op]
	return operand(b.Left, precedence) + " " + b.Op.String() + " " + operand(b.Right, precedence+1)
}

func (n *Negation) String() string { return "-" + operand(n.Operand, negationPrecedence) }

// operand parenthesises e if it binds more loosely than precedence.
func operand(e Expr, precedence int) string {
	bare := true
	switch e := e.(type) {
	case *Binary:
		bare = precedences[e.Op] >= precedence
	case *Negation:
		bare = negationPrecedence >= precedence
	case *Path:
		// After a lone slash, "*" or "and" would be read as a step.
		bare = len(e.Steps) > 0
	}
	if bare {
		return e.String()
	}
	return "(" + e.String() + ")"
}

// primary parenthesises e unless a predicate or a step can follow it as it is.
func primary(e Expr) string {
	switch e.(type) {
	case *Call, *Variable, Literal, Number:
		return e.String()
	}
	return "(" + e.String() + ")"
}

func (c *Call) String() string {
	args := make([]string, len(c.Args))
	for i, arg := range c.Args {
		args[i] = arg.String()
	}
	return qualified(c.Prefix, c.Name) + "(" + strings.Join(args, ", ") + ")"
}

func (f *Filter) String() string { return primary(f.Primary) + bracketed(f.Predicates) }

func (p *Path) String() string {
	steps := make([]string, len(p.Steps))
	for i, step := range p.Steps {
		steps[i] = step.String()
	}
	relative := strings.Join(steps, "/")
	if filter, ok := p.Start.(*Filter); ok {
		return filter.String() + "/" + relative
	}
	switch {
	case p.Start != nil:
		return primary(p.Start) + "/" + relative
	case p.Absolute:
		return "/" + relative
	}
	return relative
}

func (v *Variable) String() string { return "$" + qualified(v.Prefix, v.Name) }

func (l Literal) String() string {
	if strings.Contains(string(l), "'") {
		return `"` + string(l) + `"`
	}
	return "'" + string(l) + "'"
}

func (n Number) String() string {
	if math.IsInf(float64(n), 1) {
		// XPath has no name for infinity; a constant this long overflows to it.
		return "1" + strings.Repeat("0", 309)
	}
	return strconv.FormatFloat(float64(n), 'f', -1, 64)
}

func (s Step) String() string {
	return s.Axis.String() + "::" + s.Test.String() + bracketed(s.Predicates)
}

func (t NodeTest) String() string {
	switch {
	case t.Kind == NameTest:
		return qualified(t.Prefix, t.Name)
	case t.Kind == WildcardTest:
		return qualified(t.Prefix, "*")
	case t.Name != "":
		return nodeTypeNames[t.Kind] + "(" + Literal(t.Name).String() + ")"
	}
	return nodeTypeNames[t.Kind] + "()"
}

func qualified(prefix, name string) string {
	if prefix == "" {
		return name
	}
	return prefix + ":" + name
}

func bracketed(predicates []Expr) string {
	var out strings.Builder
	for _, predicate := range predicates {
		out.WriteString("[" + predicate.String() + "]")
	}
	return out.String()
}
