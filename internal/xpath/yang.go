package xpath

import (
	"math"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

const stepsPerDerivation = 8

func derivedFrom(c call) term { return identityTest(c, isDerived) }

func derivedFromOrSelf(c call) term {
	return identityTest(c, func(t *schema.Type, identity, base xmlscan.Name) bool {
		return isMeant(identity, base) || isDerived(t, identity, base)
	})
}

func isDerived(t *schema.Type, identity, base xmlscan.Name) bool {
	for space, local := range t.IdentityBases(identity.Space, identity.Local) {
		if isMeant(xmlscan.Name{Space: space, Local: local}, base) {
			return true
		}
	}
	return false
}

func identityTest(c call, related func(t *schema.Type, identity, base xmlscan.Name) bool) term {
	nodes, name := c.args[0].nodes, c.args[1].asText()
	return term{boolean: func(ev *Evaluator, f focus) bool {
		base := ev.identityMeant(value{text: name(ev, f)}, c.names)
		if base.Local == "" {
			ev.fail(UnknownName.because("derived-from() needs the name of an identity, with a known prefix or none"))
		}
		return nodes.contains(ev, f, func(it *Item) bool {
			if !it.isLeaf() {
				return false
			}
			v := ev.valueOf(it)
			return v.isIdentity() && ev.spend(stepsPerDerivation) && related(ev.typeOf(it.node), v.identity, base)
		})
	}}
}

// firstOfType returns the text and type of the first node, if it is a leaf of a base type.
func (ev *Evaluator) firstOfType(nodes *nodeSet, f focus, base schema.BaseType) (string, *schema.Type) {
	if first := nodes.first(ev, f); first != nil && first.isLeaf() {
		if t := ev.typeOf(first.node); t.Base == base {
			return ev.textOf(first), t
		}
	}
	return "", nil
}

func enumValue(c call) term {
	nodes := c.args[0].nodes
	return term{number: func(ev *Evaluator, f focus) float64 {
		if text, t := ev.firstOfType(nodes, f, schema.Enumeration); t != nil {
			if n, ok := t.EnumValue(text); ok {
				return float64(n)
			}
		}
		return math.NaN()
	}}
}

func bitIsSet(c call) term {
	nodes, name := c.args[0].nodes, c.args[1].asText()
	return term{boolean: func(ev *Evaluator, f focus) bool {
		text, _ := ev.firstOfType(nodes, f, schema.Bits)
		wanted := name(ev, f)
		for bit := range strings.FieldsFuncSeq(text, isSpace) {
			if bit == wanted {
				return true
			}
		}
		return false
	}}
}
