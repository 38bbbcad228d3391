package tree

import (
	"slices"

	"ncgw/internal/xmlscan"
)

// maxLabels is how many of an element's leading leaves are shown to tell it from its namesakes.
const maxLabels = 3

// excerpts narrows a change of the Opaque member to the elements that differ,
// inside their ancestors. It also returns the names that lead to all of them.
func excerpts(old, current Node) (place, before, after string, ok bool) {
	holder := func(member Node) *xmlscan.Element {
		parsed, _ := xmlscan.Parse([]byte("<f>"+member.XML()+"</f>"), xmlscan.Options{Lenient: true})
		return parsed
	}
	a, b := holder(old), holder(current)
	if a == nil || b == nil || hasText(a) || hasText(b) {
		return "", "", "", false
	}
	was, is, names := differing(a.Children, b.Children)
	for _, name := range names {
		place += "/" + name
	}
	return place, elementsXML(was), elementsXML(is), true
}

func elementsXML(elements []*xmlscan.Element) string {
	var xml []byte
	for _, element := range elements {
		xml = xmlscan.AppendElement(xml, element)
	}
	return string(xml)
}

func hasText(element *xmlscan.Element) bool {
	return !xmlscan.IsBlank(element.Text) ||
		slices.ContainsFunc(element.Children, func(child *xmlscan.Element) bool { return !xmlscan.IsBlank(child.Tail) })
}

// differing returns what is not common to two versions of an element's children.
func differing(old, current []*xmlscan.Element) (was, is []*xmlscan.Element, place []string) {
	old, current, all := withoutCommon(old, current), withoutCommon(current, old), [2][]*xmlscan.Element{old, current}
	mayPair := len(old)*len(current)*len(all[0]) <= maxPairingWork
	if len(old)+len(current) == 0 {
		old, current = displaced(all[0], all[1])
		mayPair = false
	}
	var places [][]string
	for _, before := range old {
		at := -1
		if mayPair {
			at = slices.IndexFunc(current, func(after *xmlscan.Element) bool { return isVersionOf(before, after, all) })
		}
		if at < 0 {
			was, places = append(was, before), append(places, []string{before.Local})
			continue
		}
		a, b, below := differing(before.Children, current[at].Children)
		was, is = append(was, cutTo(before, a, all[0])), append(is, cutTo(current[at], b, all[1]))
		places, current = append(places, append([]string{before.Local}, below...)), slices.Delete(current, at, at+1)
	}
	for _, after := range current {
		is, places = append(is, after), append(places, []string{after.Local})
	}
	return was, is, commonStart(places)
}

// maxPairingWork bounds the search for the two versions of each changed element.
const maxPairingWork = 1 << 22

func withoutCommon(elements, others []*xmlscan.Element) (rest []*xmlscan.Element) {
	unclaimed := make(map[string]int, len(others))
	for _, other := range others {
		unclaimed[string(xmlscan.AppendElement(nil, other))]++
	}
	for _, element := range elements {
		xml := string(xmlscan.AppendElement(nil, element))
		if unclaimed[xml]--; unclaimed[xml] < 0 {
			rest = append(rest, element)
		}
	}
	return rest
}

// displaced returns the stretch in which two orders of the same elements differ.
func displaced(old, current []*xmlscan.Element) (was, is []*xmlscan.Element) {
	same := func(i int) bool { return elementsXML(old[i:i+1]) == elementsXML(current[i:i+1]) }
	from, to := 0, len(old)
	for from < to && same(from) {
		from++
	}
	for from < to && same(to-1) {
		to--
	}
	return old[from:to], current[from:to]
}

// isVersionOf guesses, for display alone, whether two elements are one before and after.
func isVersionOf(before, after *xmlscan.Element, siblings [2][]*xmlscan.Element) bool {
	if before.Name != after.Name || len(before.Children) == 0 || len(after.Children) == 0 || hasText(before) || hasText(after) {
		return false
	}
	return !hasNamesake(before, siblings[0]) && !hasNamesake(after, siblings[1]) ||
		len(before.Children[0].Children) > 0 || elementsXML(before.Children[:1]) == elementsXML(after.Children[:1])
}

func hasNamesake(element *xmlscan.Element, siblings []*xmlscan.Element) bool {
	return slices.ContainsFunc(siblings, func(other *xmlscan.Element) bool { return other != element && other.Name == element.Name })
}

// cutTo returns an element with some children, and the leading leaves that tell it from its namesakes.
func cutTo(element *xmlscan.Element, children, siblings []*xmlscan.Element) *xmlscan.Element {
	cut := *element
	cut.Children = nil
	for i, child := range element.Children[:min(maxLabels, len(element.Children))] {
		rival := func(other *xmlscan.Element) bool {
			return other != element && other.Name == element.Name && len(other.Children) >= i &&
				elementsXML(other.Children[:i]) == elementsXML(element.Children[:i])
		}
		if len(child.Children) > 0 || !slices.ContainsFunc(siblings, rival) {
			break
		}
		if !slices.Contains(children, child) {
			cut.Children = append(cut.Children, child)
		}
	}
	cut.Children = append(cut.Children, children...)
	return &cut
}

func commonStart(paths [][]string) []string {
	if len(paths) == 0 {
		return nil
	}
	common := paths[0]
	for _, path := range paths[1:] {
		n := 0
		for n < min(len(common), len(path)) && common[n] == path[n] {
			n++
		}
		common = common[:n]
	}
	return common
}
