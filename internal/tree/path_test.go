package tree

import (
	"strings"
	"testing"

	"ncgw/internal/xmlscan"
)

func TestEnclosing(t *testing.T) {
	var empty *xmlscan.Scope
	scope := empty.With(xmlscan.Binding{URI: "urn:envelope"}, xmlscan.Binding{Prefix: "a", URI: "urn:zoo"}, xmlscan.Binding{Prefix: "b", URI: "urn:annex"})
	for identifier, want := range map[string]string{
		"":                                 "/",
		"/zoo":                             "/",
		"/unbound:zoo":                     "/",
		"\n /a:zoo/a:motto\n":              "/zoo:zoo/motto",
		"/a:zoo/b:motto":                   "/zoo:zoo/annex:motto",
		"/zoo:zoo/unknown/deep":            "/zoo:zoo",
		"/a:zoo/a:round[.='1']":            "/zoo:zoo/round",
		"/a:zoo/a:notes/a:x":               "/zoo:zoo/notes",
		"/a:zoo/a:sighting[1]":             "/zoo:zoo",
		`/a:queue[ a:who = "/]'" ]/a:note`: `/zoo:queue[who="/]'"]/note`,
		"/a:queue[2]/a:note":               "/zoo:queue",
		"/a:queue[a:who='it's']":           "/zoo:queue",
		"/a:queue[a:who='x'][a:note='y']":  "/zoo:queue",
		"/a:zoo/a:cage[a:number='1'][a:species='b:cat']/b:heating": "/zoo:zoo/cage[species='annex:cat'][number='1']/annex:heating",
		"/zoo:zoo/cage[species='annex:cat'][number='1']":           "/zoo:zoo/cage[species='annex:cat'][number='1']",
		"/a:zoo/a:cage[a:species='cat'][a:number='1']":             "/zoo:zoo/cage[species='zoo:cat'][number='1']",
		"/a:zoo/a:cage[a:species='unbound:cat'][a:number='1']":     "/zoo:zoo/cage",
		"/a:zoo/a:cage[a:number='1']/a:visit":                      "/zoo:zoo/cage",
		"/a:zoo/a:cage[a:number='1'][a:number='1']":                "/zoo:zoo/cage",
	} {
		if got := Enclosing(model(), identifier, scope).String(); got != want {
			t.Errorf("%q: got %s, want %s", identifier, got, want)
		}
	}
}

func TestWrittenPathsLeadBackToTheirNodes(t *testing.T) {
	eachHistory(t, func(t *testing.T, versions []string) {
		root := parse(t, model(), versions[0])
		versioned(root, nil, func(path Path, n Node) {
			xpath, bindings := path.XPath()
			var empty *xmlscan.Scope
			for _, found := range []Path{Enclosing(model(), path.String(), nil), Enclosing(model(), xpath, empty.With(bindings...))} {
				// Unknown identities and keys with both kinds of quote lead to the whole list.
				stopsAtList := root.At(found).Kind() == List && strings.HasPrefix(path.String(), found.String())
				if root.At(found) != n && !stopsAtList && n.Kind() != Opaque {
					t.Errorf("%s or %s leads to %s", path, xpath, found)
				}
			}
		})
	})
}

func TestXPath(t *testing.T) {
	root := parse(t, model(), zoo(`<cage><species xmlns:z="urn:annex">z:cat</species><number>1</number><visit><who>"it's"</who></visit></cage>`))
	var deepest Path
	versioned(root, nil, func(path Path, _ Node) { deepest = path })
	text, bindings := deepest.XPath()
	const want = `/z:zoo/z:cage[z:species='z1:cat'][z:number='1']/z:visit[z:who=concat('"it',"'",'s"')]`
	if text != want || len(bindings) != 2 || bindings[1] != (xmlscan.Binding{Prefix: "z1", URI: "urn:annex"}) {
		t.Errorf("got %s with %v", text, bindings)
	}
}

func TestWithMakesAncestorsAndLeavesTheOldTree(t *testing.T) {
	path := Enclosing(model(), "/zoo:zoo/cage[species='cat'][number='1']/annex:heating/level", nil)
	empty := New(model().Root)
	root := empty.With(path, NewLeaf(path.Last().Schema, "3", nil))
	const keys = `<species>cat</species><number>1</number>`
	if got := root.XML(); got != zoo(`<cage>`+keys+`<heating xmlns="urn:annex"><level>3</level></heating></cage>`) {
		t.Errorf("got %s", got)
	}
	if got := root.With(path[:2], Node{}).XML(); got != `<zoo xmlns="urn:zoo"/>` {
		t.Errorf("without its last entry: %s", got)
	}
	if empty.XML() != "" || empty.With(path, Node{}) != empty || root.With(path, root.At(path)) != root {
		t.Error("an edit that changes nothing made another tree")
	}
}
