package xpath

import (
	"math"
	"strings"
	"unicode/utf8"

	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
)

type function struct {
	minArgs, maxArgs int
	build            func(call) term
	takesNodes       bool // as its first argument
}

// call is a use of a function whose arguments have been checked.
type call struct {
	args  []term
	names *bindings
}

// functions is filled by init because evaluation can compile, which an
// initialiser would see as a cycle.
var functions map[string]function

func init() {
	functions = map[string]function{
		"last":          {0, 0, last, false},
		"position":      {0, 0, position, false},
		"count":         {1, 1, count, true},
		"id":            {1, 1, func(call) term { return term{nodes: noNodes} }, false}, // only a DTD declares IDs
		"local-name":    {0, 1, ofName(func(name xmlscan.Name, _ string) string { return name.Local }), true},
		"namespace-uri": {0, 1, ofName(func(name xmlscan.Name, _ string) string { return name.Space }), true},
		"name":          {0, 1, ofName(qualifiedName), true},

		"string":           {0, 1, func(c call) term { return term{text: c.args[0].asText()} }, false},
		"concat":           {2, math.MaxInt, concat, false},
		"starts-with":      {2, 2, testOfTexts(strings.HasPrefix), false},
		"contains":         {2, 2, testOfTexts(strings.Contains), false},
		"substring-before": {2, 2, textOfTexts(substringBefore), false},
		"substring-after":  {2, 2, textOfTexts(substringAfter), false},
		"substring":        {2, 3, substring, false},
		"string-length":    {0, 1, stringLength, false},
		"normalize-space":  {0, 1, normalizeSpace, false},
		"translate":        {3, 3, translate, false},

		"boolean": {1, 1, func(c call) term { return term{boolean: c.args[0].asBool()} }, false},
		"not":     {1, 1, not, false},
		"true":    {0, 0, constant(true), false},
		"false":   {0, 0, constant(false), false},
		"lang":    {1, 1, lang, false},

		"number":  {0, 1, func(c call) term { return term{number: c.args[0].asNumber()} }, false},
		"sum":     {1, 1, sum, true},
		"floor":   {1, 1, ofNumber(math.Floor), false},
		"ceiling": {1, 1, ofNumber(math.Ceil), false},
		"round":   {1, 1, ofNumber(round), false},

		"current":              {0, 0, func(call) term { return term{nodes: currentNode} }, false},
		"re-match":             {2, 2, reMatch, false},
		"derived-from":         {2, 2, derivedFrom, true},
		"derived-from-or-self": {2, 2, derivedFromOrSelf, true},
		"enum-value":           {1, 1, enumValue, true},
		"bit-is-set":           {2, 2, bitIsSet, true},
		"deref":                {1, 1, deref, true},
	}
}

// defaultsToContext reports whether the context node stands in for a missing argument.
func (f function) defaultsToContext() bool { return f.minArgs == 0 && f.maxArgs == 1 }

func (c *compiler) call(source *syntax.Call) term {
	f, known := functions[source.Name]
	switch given := len(source.Args); {
	case source.Prefix != "":
		return c.fail(UnknownName.because("there is no function %.80s:%.80s()", source.Prefix, source.Name))
	case !known:
		return c.fail(UnknownName.because("there is no function %.80s()", source.Name))
	case given < f.minArgs || given > f.maxArgs:
		return c.fail(WrongType.because("%s() cannot take %d arguments", source.Name, given))
	}
	var args []term
	for _, arg := range source.Args {
		args = append(args, c.compile(arg))
	}
	if len(args) == 0 && f.defaultsToContext() {
		args = []term{{nodes: contextNode, uses: usesItem}}
	}
	if f.takesNodes {
		args[0] = term{nodes: c.nodesOf(args[0], source.Name+"()"), uses: args[0].uses}
	}
	t := f.build(call{args, c.names}).charged()
	for _, arg := range args {
		t.uses |= arg.uses
	}
	return t
}

// charged makes a term cost a step. Node-sets charge as they are scanned.
func (t term) charged() term {
	switch boolean, number, text := t.boolean, t.number, t.text; {
	case boolean != nil:
		t.boolean = func(ev *Evaluator, f focus) bool { return ev.spend(1) && boolean(ev, f) }
	case number != nil:
		t.number = func(ev *Evaluator, f focus) float64 {
			ev.spend(1)
			return number(ev, f)
		}
	case text != nil:
		t.text = func(ev *Evaluator, f focus) string {
			ev.spend(1)
			return ev.read(text(ev, f))
		}
	}
	return t
}

func last(call) term {
	return term{uses: usesSize, number: func(_ *Evaluator, f focus) float64 { return float64(f.size) }}
}

func position(call) term {
	return term{uses: usesPosition, number: func(_ *Evaluator, f focus) float64 { return float64(f.position) }}
}

func count(c call) term {
	nodes := c.args[0].nodes
	return term{number: func(ev *Evaluator, f focus) float64 { return float64(nodes.count(ev, f)) }}
}

func ofName(format func(name xmlscan.Name, prefix string) string) func(call) term {
	return func(c call) term {
		nodes := c.args[0].nodes
		return term{text: func(ev *Evaluator, f focus) string {
			if first := nodes.first(ev, f); first != nil {
				return format(ev.nameOf(first))
			}
			return ""
		}}
	}
}

func qualifiedName(name xmlscan.Name, prefix string) string {
	if prefix == "" {
		return name.Local
	}
	return prefix + ":" + name.Local
}

func stringLength(c call) term {
	text := c.args[0].asText()
	return term{number: func(ev *Evaluator, f focus) float64 { return float64(utf8.RuneCountInString(text(ev, f))) }}
}

func not(c call) term {
	operand := c.args[0].asBool()
	return term{boolean: func(ev *Evaluator, f focus) bool { return !operand(ev, f) }}
}

func constant(value bool) func(call) term {
	return func(call) term { return term{boolean: func(*Evaluator, focus) bool { return value }} }
}

func lang(c call) term {
	text := c.args[0].asText()
	return term{uses: usesItem, boolean: func(ev *Evaluator, f focus) bool {
		wanted := strings.ToLower(text(ev, f)) + "-"
		for it := f.item; it != nil && ev.spend(1+len(it.attrs())); it = it.parent {
			for _, attr := range it.attrs() {
				if attr.Name == (xmlscan.Name{Space: xmlNamespace, Local: "lang"}) {
					return strings.HasPrefix(strings.ToLower(ev.read(attr.Value))+"-", wanted)
				}
			}
		}
		return false
	}}
}

func sum(c call) term {
	nodes := c.args[0].nodes
	return term{number: func(ev *Evaluator, f focus) float64 {
		total := 0.0
		nodes.each(ev, f, func(it *Item) bool {
			total += ev.numberOf(it)
			return true
		})
		return total
	}}
}

func ofNumber(apply func(float64) float64) func(call) term {
	return func(c call) term {
		number := c.args[0].asNumber()
		return term{number: func(ev *Evaluator, f focus) float64 { return apply(number(ev, f)) }}
	}
}

// round takes a half upwards. Adding 0.5 first would itself round, just below a half.
func round(n float64) float64 {
	nearest := math.Floor(n)
	if n-nearest >= 0.5 {
		nearest++
	}
	return math.Copysign(nearest, n)
}
