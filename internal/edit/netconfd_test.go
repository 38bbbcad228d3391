package edit_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
)

var labValues = map[string][]string{
	"hostname": {"a", "b"}, "banner": {"x < y", "é"}, "mpls-enabled": {"true", "true", "false"},
	"dns-server": {"192.0.2.1", "192.0.2.2", "192.0.2.3", "2001:db8::1"}, "tag": {"a", "b", "c"}, "vlan": {"2", "10", "11"},
	"flags": {"alpha", "gamma beta", "alpha beta"}, "cookie": {"AAEC", "/w=="}, "name": {"a", "b", "c", "d"},
	"kind": {"p:ethernet", "p:loopback"}, "description": {"one", "two"}, "shutdown": {""}, "mtu": {"1500", "+0900"},
	"speed": {"auto", "100"}, "tx-power": {"2", "-0.5"}, "address": {"192.0.2.9"}, "prefix-length": {"8", "24"}, "dhcp": {""},
	"action": {"permit", "deny"}, "source": {"10.0.0.0/8"}, "log": {""}, "vrf": {"default", "red"},
	"prefix": {"10.0.0.0/8", "2001:db8::/32"}, "next-hop": {"192.0.2.1", "2001:db8::2"}, "metric": {"1", "5"}, "id": {"1", "2", "10"},
	"ssh/port": {"22", "830"}, "tcp/port": {"80", "443"}, "udp/port": {"53"}, "mpls/label": {"16", "17"},
}

// labDevice is netconfd with the lab-router model.
type labDevice struct {
	*lab.Client
	t      *testing.T
	model  *schema.Schema
	target string
}

func startLab(t *testing.T, target string) labDevice {
	client := lab.Start(t, lab.Options{WritableRunning: target == "running", Modules: []string{"lab-router"}}).Dial(t)
	texts := []string{lab.Model()}
	for _, name := range []string{"ietf-inet-types", "ietf-yang-types"} {
		texts = append(texts, client.RPC(`<get-schema xmlns="`+netconf.MonitoringNS+`"><identifier>`+name+"</identifier></get-schema>").Text("data"))
	}
	return labDevice{client, t, schema.Compile(texts...), target}
}

func (d labDevice) read() tree.Node {
	reply := d.GetConfig("running", `<router xmlns="`+lab.Namespace+`"/><mpls xmlns="`+lab.Namespace+`"/>`)
	reader := xmlscan.NewBytesReader([]byte(reply.Raw), xmlscan.Options{})
	for range []string{"rpc-reply", "data"} {
		if _, err := reader.NextChild(); err != nil {
			d.t.Fatal(err)
		}
	}
	root, err := tree.Decode(reader, d.model.Root)
	if err != nil {
		d.t.Fatal(err)
	}
	return root
}

// send returns the tag with which the device refuses a script, or "".
func (d labDevice) send(script string, err error) string {
	if err != nil {
		d.t.Fatal(err)
	}
	if script == "" {
		return ""
	}
	// Unless an unlock or discard resets netconfd's candidate between commits,
	// it now and then refuses to delete an entry that it shows.
	target := "<target><" + d.target + "/></target>"
	d.MustOK("<lock>" + target + "</lock>")
	defer d.MustOK("<unlock>" + target + "</unlock>")
	reply, err := d.TryRPC(lab.EditConfig(d.target, script))
	if err == nil && reply.OK() && d.target == "candidate" {
		reply, err = d.TryRPC("<commit/>")
	}
	if err != nil {
		d.t.Fatalf("%v after\n%s", err, script)
	}
	return reply.ErrorTag()
}

// withoutConditional drops what lab-router allows only with MPLS on.
func withoutConditional(node tree.Node) tree.Node {
	for member := range node.Members() {
		if member.Schema().Conditional {
			node = node.WithMember(member.Schema(), tree.Node{})
			continue
		}
		for item := range member.Items() {
			if item.Versioned() {
				node = node.WithChild(tree.StepTo(item), withoutConditional(item))
			}
		}
	}
	return node
}

func (d labDevice) next(before tree.Node, seed uint64) tree.Node {
	var scope *xmlscan.Scope
	g := generator{Rand: rand.New(rand.NewPCG(seed, 3)), values: labValues, scope: scope.With(xmlscan.Binding{Prefix: "p", URI: lab.Namespace})}
	want := g.changed(before, []float64{0.1, 0.3, 0.6}[seed%3])
	if want.At(tree.Enclosing(d.model, "/lab-router:router/settings/mpls-enabled", nil)).Value() != "true" {
		return withoutConditional(want)
	}
	return want
}

func TestNetconfdTakesTheScript(t *testing.T) {
	for _, target := range []string{"candidate", "running"} {
		t.Run(target, func(t *testing.T) {
			t.Parallel()
			device := startLab(t, target)
			before, corrections := device.read(), 0
			for seed := range uint64(200) {
				want := device.next(before, seed)
				options := edit.ScriptOptions{ReplaceForOrder: seed%2 == 0, ReplaceForBits: true, Base11: seed%4 < 2, Schema: device.model}
				script, err := edit.Script(before, want, options)
				refusal := device.send(script, err)
				if !options.ReplaceForOrder && (refusal == "bad-attribute" || refusal == "data-exists") {
					options.ReplaceForOrder = true
					script, err = edit.Script(before, want, options)
					refusal = device.send(script, err)
				}
				correction, err := edit.Reorder(before, want, device.read())
				if refusal += device.send(correction, err); refusal != "" {
					t.Fatalf("seed %d: %s for\n%s\n%s\non %s", seed, refusal, script, correction, before.XML())
				}
				if correction != "" {
					corrections++
				}
				got := device.read()
				wantSame(t, want, got, fmt.Sprint("seed ", seed), before.XML(), terse(script), terse(correction))
				before = got
			}
			if corrections == 0 {
				t.Error("no script needed Reorder")
			}
		})
	}
}
