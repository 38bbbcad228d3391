package tree

import (
	"strings"
	"testing"

	"ncgw/internal/schema"
)

func TestDerivedTreesKeepGivenOrderAndStamps(t *testing.T) {
	shelf := schema.Compile(`module shelf { namespace "urn:shelf"; prefix s; container shelf {
	  list book { key id; leaf id { type uint8; } } leaf-list tag { type string; } } }`).Root
	const xml = `<shelf xmlns="urn:shelf"><book><id>3</id></book><book><id>1</id></book><book><id>2</id></book><tag>b</tag><tag>a</tag></shelf>`
	root, err := ParseInOrder(shelf, xml)
	if err != nil || root.XML() != xml {
		t.Fatalf("got %s, %v", root.XML(), err)
	}
	top := Reconcile(Node{}, root, Stamp{Seq: 4}).Member(shelf.Children[0])
	books := top.Member(top.Schema().Children[0])
	one := NewLeaf(books.Schema().Keys[0], "1", nil).Key()
	if books.InKeyOrder() || books.Rank(one) != 1 {
		t.Errorf("book 1 has rank %d", books.Rank(one))
	}
	if same := top.Rewrite(func(item Node) Node { return item }); same != top || same.Identity() != top.Identity() {
		t.Error("a rewrite without a change made a copy")
	}
	fewer := top.Rewrite(func(item Node) Node {
		if item == books.Entry(one) {
			return Node{}
		}
		return item
	})
	if fewer.XML() != strings.Replace(xml, `<book><id>1</id></book>`, "", 1) || fewer.Stamp().Seq != 4 || fewer.Identity() == top.Identity() {
		t.Errorf("got %s with stamp %v", fewer.XML(), fewer.Stamp())
	}
}
