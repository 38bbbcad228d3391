package tree

import (
	"strings"
	"testing"

	"ncgw/internal/xmlscan"
)

func FuzzInstanceIdentifier(f *testing.F) {
	f.Add("/a:zoo/a:cage[a:number='1'][a:species='b:cat']/b:heating")
	f.Add(`/zoo:queue[ who = "/]'" ]/note`)
	f.Add("/a:zoo/a:round[.='1']")
	var empty *xmlscan.Scope
	scope := empty.With(xmlscan.Binding{Prefix: "a", URI: "urn:zoo"}, xmlscan.Binding{Prefix: "b", URI: "urn:annex"})
	f.Fuzz(func(t *testing.T, identifier string) {
		written := Enclosing(model(), identifier, scope).String()
		if again := Enclosing(model(), written, nil).String(); !strings.HasPrefix(written, again) {
			t.Errorf("it leads to %s, and that to %s", written, again)
		}
	})
}

// FuzzDecode checks that whatever a device sends shows no change when it is stored and read again.
func FuzzDecode(f *testing.F) {
	f.Add(zoo(`<motto a="1">x</motto><motto>y</motto>text<round>1</round><cage><number>1</number></cage><notes><n xmlns="">&lt;</n></notes>`))
	f.Add(zoo(`<cage><species xmlns:z="urn:annex">z:cat</species><number>01</number><visit><who>w</who></visit></cage>`))
	f.Add(`<queue xmlns="urn:zoo"><who>a</who></queue><queue xmlns="urn:zoo"><who>a</who><note><b/></note></queue><other/>`)
	f.Fuzz(func(t *testing.T, content string) {
		root, err := Parse(model().Root, content)
		if err != nil {
			return
		}
		if again := parse(t, model(), root.XML()); !Equal(root, again) {
			t.Errorf("read as\n%s\nand then as\n%s", root.XML(), again.XML())
		}
	})
}
