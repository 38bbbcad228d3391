package tree

import (
	"fmt"
	"strings"
	"testing"
)

func TestALongListIsWrittenAsItWasRead(t *testing.T) {
	long := strings.Repeat("n", 30)
	under := compile(`module a { namespace "urn:a"; prefix a;
	  container c { list l { key k; leaf k { type uint16; } leaf v { type string; } leaf `+long+` { type string; } container in { leaf v { type string; } } } } }`,
		`module b { namespace "urn:b"; prefix b; import a { prefix a; } augment /a:c/a:l { leaf v { type string; } } }`)
	contents := []string{
		"", "<v>plain</v>", "<v/>", "<v>a &amp; b</v>", `<v xmlns="urn:b">other</v>`, "<" + long + ">x</" + long + ">", "<in><v>x</v></in>",
		`<v mark="1">x</v>`, "<v>" + strings.Repeat("x", 5000) + "</v>", "<stranger>x</stranger>", "<v>plain too</v>",
	}
	var xml strings.Builder
	for i := range 500 {
		fmt.Fprintf(&xml, "<l%s><k>%d</k>%s</l>", map[bool]string{true: ` mark="1"`}[i%7 == 0], 1000+i, contents[i%len(contents)])
	}
	want := `<c xmlns="urn:a">` + strings.ReplaceAll(xml.String(), "<stranger>", `<stranger xmlns="urn:a">`) + "</c>"
	fresh := parse(t, under, want)
	compacted := Reconcile(Node{}, fresh, stampAt(1))
	loaded, err := Reinterpret(compacted, under.Root)
	for name, root := range map[string]Node{"fresh": fresh, "compacted": compacted, "loaded": loaded} {
		var streamed strings.Builder
		e := NewEncoder(&streamed)
		if e.Write(root); err != nil || e.Flush() != nil || streamed.String() != want || root.XML() != want {
			t.Errorf("%s: %v: got %.600s", name, err, root.XML())
		}
	}
}
