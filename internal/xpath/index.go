package xpath

import (
	"math"
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// The index only narrows a list down to candidates, which then go through every
// predicate. So it is right as long as it never leaves out a match.

// keyCondition is a conjunct "child = value" whose value is the same for all entries.
type keyCondition struct {
	child *nodeTest
	value term
}

func appendKeyCondition(keys []keyCondition, child, value term) []keyCondition {
	if child.nodes == nil || len(child.nodes.plainPath) != 1 || value.uses != 0 || value.boolean != nil {
		return keys
	}
	return append(keys, keyCondition{child.nodes.plainPath[0], value})
}

// candidates visits the children that pass the step's test, less list entries
// whose keys rule them out.
func (s *step) candidates(ev *Evaluator, parent *Item, visit visitor) bool {
	return ev.eachMember(parent, s.test, func(index int, member tree.Node) bool {
		if member.Kind() != tree.List {
			return ev.offerMember(parent, s.test, member, placeAt(index, 0), visit)
		}
		prefixes := s.keyPrefixes(ev, parent, member)
		if slices.Contains(prefixes, "") {
			return ev.offerMember(parent, s.test, member, placeAt(index, 0), visit)
		}
		byKey := func(visit visitor) bool {
			for _, prefix := range prefixes {
				for rank, entry := range member.EntriesWithPrefix(prefix) {
					if !ev.offer(parent, s.test, entry, placeAt(index, rank), visit) {
						return false
					}
				}
			}
			return ev.err == nil
		}
		if !member.InKeyOrder() {
			return ev.visitSorted(byKey, visit)
		}
		return byKey(visit)
	})
}

const (
	stepsPerLookup = 8
	// Several values for each of several keys multiply. Past this many lookups,
	// and more than there are entries, a scan is cheaper.
	freeLookups = 64
)

// keyPrefixes returns sorted prefixes, none within another, of which the Key of
// every matching entry has one.
func (s *step) keyPrefixes(ev *Evaluator, parent *Item, list tree.Node) []string {
	held := ev.held
	var final []string
	growing := []string{""}
	for _, key := range list.Schema().Keys {
		at := slices.IndexFunc(s.keys, func(k keyCondition) bool {
			return k.child.name.Local == key.Name && k.child.soleChild(list.Schema()) == key
		})
		if !ev.spend(len(s.keys)) || at < 0 {
			break
		}
		forms, ok := ev.keyForms(key.Type, s.keys[at].value, parent, s.names)
		if !ok || len(growing)*(len(forms.whole)+len(forms.partial)) > max(freeLookups, list.Len()) {
			break
		}
		final = append(final, ev.extended(growing, forms.partial)...)
		growing = ev.extended(growing, forms.whole)
	}
	ev.held = held
	all := append(final, growing...)
	slices.Sort(all)
	outermost := all[:0]
	for _, prefix := range all {
		if len(outermost) == 0 || !strings.HasPrefix(prefix, outermost[len(outermost)-1]) {
			outermost = append(outermost, prefix)
		}
	}
	return outermost
}

func (ev *Evaluator) extended(prefixes, endings []string) (longer []string) {
	for _, prefix := range prefixes {
		for _, ending := range endings {
			if !ev.spend(stepsPerLookup) || !ev.hold(bytesPerValue+len(prefix)+len(ending)) {
				return nil
			}
			longer = append(longer, ev.read(prefix+ending))
		}
	}
	return longer
}

// keyForms are the encodings that a key leaf can have if it equals some value.
// A partial one is only the start of an encoding, so no further key can follow it.
type keyForms struct{ whole, partial []string }

// keyForms is not ok if the index cannot tell which keys equal the value.
func (ev *Evaluator) keyForms(key *schema.Type, value term, origin *Item, names *bindings) (forms keyForms, ok bool) {
	f := focus{item: origin}
	switch {
	case value.number != nil:
		n := value.number(ev, f)
		// A key such as "5.0" is no integer to YANG, but equals 5 here.
		forms = keyForms{[]string{string(key.AppendKey(nil, formatNumber(n), nil))}, []string{schema.UnparsedKeyPrefix}}
		return forms, isExactInteger(key, n)
	case key.Qualified() && !key.IsIdentityref():
		return forms, false
	}
	for _, v := range ev.values(value, f) {
		switch {
		case key.IsIdentityref():
			forms.addIdentity(key, ev.identityMeant(v, names).Space, v.localPart())
		case v.isIdentity():
			return forms, false
		default:
			forms.whole = append(forms.whole, string(key.AppendKey(nil, v.text, nil)))
		}
	}
	if key.IsIdentityref() {
		forms.partial = append(forms.partial, schema.UnparsedKeyPrefix)
	}
	return forms, true
}

// isExactInteger reports whether only one value of a type converts to n.
func isExactInteger(t *schema.Type, n float64) bool {
	return t.Base.IsNumeric() && t.Base != schema.Decimal64 && n == math.Trunc(n) && math.Abs(n) < 1<<53
}

func (forms *keyForms) addIdentity(key *schema.Type, space, local string) {
	if space == "" {
		forms.partial = append(forms.partial, schema.IdentityKeyPrefix(local))
		return
	}
	resolve := func(string) (string, bool) { return space, true }
	forms.whole = append(forms.whole, string(key.AppendKey(nil, "p:"+local, resolve)))
}
