package datastore

import (
	"testing"

	"ncgw/internal/xmlscan"
)

func TestEntriesWithoutYANGAreDifferentParts(t *testing.T) {
	partOfMTU := func(name string) (found string) {
		elements, err := xmlscan.ParseFragment("<ports><port><name>" + name + "</name><link><mtu>1500</mtu></link></port></ports>")
		if err != nil {
			t.Fatal(err)
		}
		walkParts(elements[0], "", false, func(_ *xmlscan.Element, part string) { found = part })
		return found
	}
	if first, again, other := partOfMTU("a"), partOfMTU("a"), partOfMTU("b"); first != again || first == other {
		t.Errorf("an entry is %q, then %q, and another is %q", first, again, other)
	}
}
