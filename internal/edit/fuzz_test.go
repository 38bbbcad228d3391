package edit_test

import (
	"testing"

	"ncgw/internal/edit"
	"ncgw/internal/xmlscan"
)

// FuzzEditConfig checks that a refused edit changes nothing, and that the script
// for an accepted one has the same effect.
func FuzzEditConfig(f *testing.F) {
	f.Add(sys("<mtu"+create+">900</mtu><colour>t:red</colour><flags>beta alpha</flags>") + link("<dhcp/>"))
	f.Add(acl(rule("n", ` y:insert="after" y:key="[t:id='a']"`) + rule("b", del)))
	f.Add(sys(`<dns y:insert="before" y:value="x">z</dns><blob><any/></blob><ssh` + replace + "/>"))
	f.Add("<acl" + replace + "><rule><id>c</id><step><id>1</id><colour>blue</colour></step></rule></acl>")
	before := parse(f, sys("<name>a</name>"+dns("x y"))+acl(rules("a b c"))+link("<address>x</address><length>8</length>"))
	f.Fuzz(func(t *testing.T, content string) {
		config, err := xmlscan.Parse([]byte("<config"+bindings+">"+content+"</config>"), xmlscan.Options{})
		if err != nil {
			return
		}
		result := edit.Apply(before, config, edit.Options{})
		if result.Errors != nil {
			wantSame(t, before, result.Root)
		} else if script, err := edit.Script(before, result.Root, edit.ScriptOptions{}); err == nil {
			wantSame(t, result.Root, run(t, before, script), script)
		}
	})
}
