package core_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

var listKeys = map[string][]string{
	"port": {"name"}, "acl": {"name"}, "ace": {"name"}, "route": {"vrf", "prefix"}, "lsp": {"id"}, "interface": {"name"}, "rule": {"name"},
}

// keysOf tells the list "port" from the leaves of that name by its children.
func keysOf(element *etree.Element) (keys []*etree.Element) {
	for _, name := range listKeys[element.Tag] {
		if key := element.SelectElement(name); key != nil {
			keys = append(keys, key)
		}
	}
	return keys
}

// filterer makes subtree filters from a device's data. Unless wild, they are
// ordinary: entries by key, subtrees and leaves that exist.
type filterer struct {
	*rand.Rand
	wild bool
}

func (f filterer) rarely() bool { return f.wild && f.IntN(6) == 0 }

func (f filterer) match(leaf *etree.Element) string {
	text := leaf.Text()
	if f.rarely() {
		text = []string{"0" + text, " " + text + "\n", strings.ToUpper(text), "absent", "1500"}[f.IntN(5)]
	}
	return "<" + leaf.Tag + ">" + lab.Escape(text) + "</" + leaf.Tag + ">"
}

func (f filterer) node(data *etree.Element) string {
	keys := keysOf(data)
	others := slices.DeleteFunc(data.ChildElements(), func(child *etree.Element) bool { return slices.Contains(keys, child) })
	if len(keys)+len(others) == 0 && f.wild && f.IntN(2) == 0 {
		return f.match(data)
	}
	var inside string
	for _, key := range keys {
		if !f.rarely() {
			inside += f.match(key)
		}
	}
	if len(others) > 0 && f.IntN(5) > 0 {
		// In the data's order, which devices differ on keeping otherwise.
		picks := f.Perm(len(others))[:1+f.IntN(min(3, len(others)))]
		var named []string
		for _, i := range slices.Sorted(slices.Values(picks)) {
			if child := others[i]; keysOf(child) != nil || !slices.Contains(named, child.Tag) {
				inside, named = inside+f.node(child), append(named, child.Tag)
			}
		}
	}
	if f.rarely() {
		inside += []string{"<mtu/>", "<metric>1</metric>", "<unknown/>", "<state/>", `<name xmlns=""/>`}[f.IntN(5)]
	}
	return "<" + data.Tag + ">" + inside + "</" + data.Tag + ">"
}

func TestSubtreeFiltersGiveWhatNetconfdGives(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{Entries: 100})
	gateway := rig.Start(t, rig.Netconfd("r1", device))
	direct, client := device.Dial(t), gateway.Dial(t, "viewer")
	data := direct.RPC(getAll).Data().SelectElement("router")
	sessions := func() int { return strings.Count(device.Log(), "now active") }
	before := sessions()
	lab.Equal(t, "sessions so far", before >= 2, true)

	for _, wild := range []bool{false, true} {
		for seed := range uint64(150) {
			filter := filterer{rand.New(rand.NewPCG(seed, 0)), wild}.node(data)
			filter = strings.Replace(filter, "<router>", `<router xmlns="`+lab.Namespace+`" xmlns:lr="`+lab.Namespace+`">`, 1)
			want, got := direct.GetConfig("running", filter), client.GetConfig("running", filter)
			sameText(t, filter, lab.Canonical(want.Root, userOrder), lab.Canonical(got.Root, userOrder))
		}
		lab.Equal(t, "a device session was opened", sessions() > before, wild)
	}

	// netconfd would answer these attributes with XML that is not well-formed.
	reply := client.RPC("<get><filter>"+labRouter("<settings/>")+"</filter></get>", traced(traceID(1)), clientID("nms"))
	lab.Equal(t, "traceparent", reply.Root.SelectAttrValue("w3ctc:traceparent", ""), traceparent(traceID(1)))
	lab.Equal(t, "bindings of w3ctc", strings.Count(reply.Raw, "xmlns:w3ctc"), 1)
}
