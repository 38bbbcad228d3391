package xpath

import (
	"math"
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
)

// value is a string, or the string-value of a node.
type value struct {
	text     string
	identity xmlscan.Name // set for an identityref leaf whose prefix is bound
}

const bytesPerValue = 96

func (v value) isIdentity() bool { return v.identity.Local != "" }

func splitIdentity(text string) (prefix, local string) {
	text = xmlscan.Trim(text)
	if colon := strings.IndexByte(text, ':'); colon > 0 {
		return text[:colon], text[colon+1:]
	}
	return "", text
}

// localPart is the same for any two values that are equal.
func (v value) localPart() string {
	_, local := splitIdentity(v.text)
	return local
}

func (ev *Evaluator) leafValue(leaf tree.Node) value {
	v := value{text: leaf.Value()}
	if leaf.Schema().Type.Qualified() && ev.typeOf(leaf).IsIdentityref() {
		prefix, local := splitIdentity(v.text)
		if space, bound := leaf.Resolve(prefix); bound {
			v.identity = xmlscan.Name{Space: space, Local: local}
		}
	}
	return v
}

// typeOf returns a leaf's type, or that member of its union which the value has.
func (ev *Evaluator) typeOf(leaf tree.Node) *schema.Type {
	const stepsPerMember = 8
	t := leaf.Schema().Type
	if t.IsUnion() && ev.spend(len(t.Members)*(stepsPerMember+len(leaf.Value()))) {
		return t.MemberFor(leaf.Value(), leaf.Resolve)
	}
	return t
}

func (ev *Evaluator) valueOf(it *Item) value {
	if it.isLeaf() {
		ev.read(it.node.Value())
		return ev.leafValue(it.node)
	}
	held := ev.held // whoever keeps the text pays for it
	text := ev.textOf(it)
	ev.held = held
	return value{text: text}
}

// values returns the value of a string, or the distinct values of a node-set.
func (ev *Evaluator) values(t term, f focus) (distinct []value) {
	if t.nodes == nil {
		return []value{{text: t.text(ev, f)}}
	}
	seen := map[value]bool{}
	t.nodes.scan(ev, f, func(it *Item) bool {
		if v := ev.valueOf(it); !seen[v] && ev.spend(2) && ev.hold(2*bytesPerValue+len(v.text)) {
			seen[v], distinct = true, append(distinct, v)
		}
		return ev.err == nil
	})
	return distinct
}

// identityMeant reads a value as the name of an identity. An empty Space stands
// for any namespace. The name is zero if the prefix is unknown.
func (ev *Evaluator) identityMeant(v value, names *bindings) xmlscan.Name {
	if v.isIdentity() {
		return v.identity
	}
	prefix, local := splitIdentity(v.text)
	if prefix == "" {
		return xmlscan.Name{Space: names.identitySpace, Local: local}
	}
	if space := ev.namespace(names, prefix); space != "" {
		return xmlscan.Name{Space: space, Local: local}
	}
	return xmlscan.Name{}
}

func isMeant(identity, meant xmlscan.Name) bool {
	return identity.Local == meant.Local && (meant.Space == "" || meant.Space == identity.Space)
}

func (ev *Evaluator) equal(a, b value, names *bindings) bool {
	if b.isIdentity() {
		a, b = b, a
	}
	if a.isIdentity() {
		if meant := ev.identityMeant(b, names); meant.Local != "" {
			return isMeant(a.identity, meant)
		}
	}
	return a.text == b.text
}

func isComparison(op syntax.Operator) bool { return syntax.Equal <= op && op <= syntax.GreaterOrEqual }

// mirrored returns the comparison that holds with the operands swapped.
func mirrored(op syntax.Operator) syntax.Operator {
	switch op {
	case syntax.Less:
		return syntax.Greater
	case syntax.LessOrEqual:
		return syntax.GreaterOrEqual
	case syntax.Greater:
		return syntax.Less
	case syntax.GreaterOrEqual:
		return syntax.LessOrEqual
	}
	return op
}

// relation compiles one comparison operator.
type relation struct {
	op    syntax.Operator
	names *bindings
}

func (r relation) ofNumbers(a, b float64) bool {
	switch r.op {
	case syntax.Equal:
		return a == b
	case syntax.NotEqual:
		return a != b
	case syntax.Less:
		return a < b
	case syntax.LessOrEqual:
		return a <= b
	case syntax.Greater:
		return a > b
	}
	return a >= b
}

func (r relation) ofValues(ev *Evaluator, a, b value) bool {
	return ev.equal(a, b, r.names) == (r.op == syntax.Equal)
}

func (r relation) between(left, right term) boolFunc {
	if right.nodes != nil && (left.nodes == nil || left.nodes.isSmall() && !right.nodes.isSmall()) {
		// The left side is streamed, and the right side kept.
		left, right, r.op = right, left, mirrored(r.op)
	}
	isEquality := r.op == syntax.Equal || r.op == syntax.NotEqual
	hasBoolean := left.boolean != nil || right.boolean != nil
	switch {
	case hasBoolean && (isEquality || left.nodes != nil):
		return r.numbers(term{boolean: left.asBool()}.asNumber(), term{boolean: right.asBool()}.asNumber())
	case left.nodes == nil && isEquality && left.text != nil && right.text != nil:
		return func(ev *Evaluator, f focus) bool {
			return ev.spend(1) && r.ofValues(ev, value{text: left.text(ev, f)}, value{text: right.text(ev, f)})
		}
	case left.nodes == nil:
		return r.numbers(left.asNumber(), right.asNumber())
	case right.nodes != nil && isEquality:
		return r.nodesAndNodes(left.nodes, right)
	case right.nodes != nil:
		return r.nodesAndNumber(left.nodes, r.easiestBound(right.nodes))
	case right.text != nil && isEquality:
		return r.nodesAndText(left.nodes, right.text)
	}
	return r.nodesAndNumber(left.nodes, right.asNumber())
}

// isSmall guesses that a node-set has few nodes.
func (s *nodeSet) isSmall() bool { return s.shape == single || s.plainPath != nil }

func (r relation) numbers(a, b numberFunc) boolFunc {
	return func(ev *Evaluator, f focus) bool { return ev.spend(1) && r.ofNumbers(a(ev, f), b(ev, f)) }
}

func (r relation) nodesAndNumber(nodes *nodeSet, number numberFunc) boolFunc {
	return func(ev *Evaluator, f focus) bool {
		n := number(ev, f)
		if leaf, ok := ev.plainLeaf(f.item, nodes.plainPath); ok {
			return leaf.Exists() && r.ofNumbers(parseNumber(leaf.Value()), n)
		}
		return nodes.contains(ev, f, func(it *Item) bool { return r.ofNumbers(ev.numberOf(it), n) })
	}
}

func (ev *Evaluator) numberOf(it *Item) float64 { return parseNumber(ev.valueOf(it).text) }

// easiestBound gives the number of a right operand that satisfies an ordering if any does.
func (r relation) easiestBound(nodes *nodeSet) numberFunc {
	return func(ev *Evaluator, f focus) float64 {
		bound := math.NaN()
		nodes.scan(ev, f, func(it *Item) bool {
			if n := ev.numberOf(it); math.IsNaN(bound) || r.ofNumbers(bound, n) {
				bound = n
			}
			return true
		})
		return bound
	}
}

func (r relation) nodesAndText(nodes *nodeSet, text textFunc) boolFunc {
	return func(ev *Evaluator, f focus) bool { return r.withAnyNode(ev, f, nodes, value{text: text(ev, f)}) }
}

func (r relation) withAnyNode(ev *Evaluator, f focus, nodes *nodeSet, other value) bool {
	if leaf, ok := ev.plainLeaf(f.item, nodes.plainPath); ok {
		return leaf.Exists() && r.ofValues(ev, ev.leafValue(leaf), other)
	}
	return nodes.contains(ev, f, func(it *Item) bool { return r.ofValues(ev, ev.valueOf(it), other) })
}

func (r relation) nodesAndNodes(streamed *nodeSet, kept term) boolFunc {
	return func(ev *Evaluator, f focus) bool {
		if leaf, ok := ev.plainLeaf(f.item, kept.nodes.plainPath); ok {
			return leaf.Exists() && r.withAnyNode(ev, f, streamed, ev.leafValue(leaf))
		}
		others := ev.values(kept, f)
		if len(others) <= 1 {
			return len(others) == 1 && r.withAnyNode(ev, f, streamed, others[0])
		}
		alike := map[string][]value{}
		for _, other := range others {
			alike[other.localPart()] = append(alike[other.localPart()], other)
		}
		return streamed.contains(ev, f, func(it *Item) bool {
			v, candidates := ev.valueOf(it), others
			if r.op == syntax.Equal {
				candidates = alike[v.localPart()]
			}
			return slices.ContainsFunc(candidates, func(other value) bool { return !ev.spend(1) || r.ofValues(ev, v, other) })
		})
	}
}
