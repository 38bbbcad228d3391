package pagination

import (
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestXPathEqualsNetconfds(t *testing.T) {
	t.Parallel()
	config := sample("running")
	real := lab.Start(t, lab.Options{Modules: []string{"lab-router"}, Config: `<config xmlns="` + lab.BaseNS + `">` + config + "</config>"})
	plain := rig.Simulator(t, simrouter.Options{Modules: lab.ModelWithImports(), Config: config})
	gateway := rig.Start(t, rig.Netconfd("real", real), rig.Simulated("plain", plain.Addr()))
	// netconfd sorts what an expression selects, even where the order is the user's.
	direct, order := real.Dial(t), lab.AnyOrder

	for _, name := range []string{"real", "plain"} {
		client := gateway.Dial(t, "viewer@"+name)
		lab.Equal(t, name+" announces XPath", client.Has(capability+"xpath:1.0"), true)
		for _, filter := range []string{
			routesPath + "[lr:vrf='c']", routesPath + "[lr:metric > 8 and lr:metric < 30]/lr:description", routesPath + "[starts-with(lr:description, 'a')]",
			"/lr:router/lr:settings/lr:dns-server | " + routesPath + "[lr:vrf='a']/lr:metric", "//lr:ace[lr:name='x']", routesPath + "[lr:vrf='none']",
			"/lr:router/lr:acls/lr:acl/lr:ace[lr:name != 'x']", routesPath + "[lr:vrf = /lr:router/lr:routes/lr:route[lr:metric=3]/lr:vrf]",
		} {
			want := direct.RPC(getConfig("running")(filter)).Canonical(order)
			for _, read := range []reader{get, getConfig("running"), getConfig("candidate"), getData("operational"), getData("intended")} {
				if difference := lab.Difference(want, client.RPC(read(filter)).Canonical(order)); difference != "" {
					t.Errorf("%s: %s: %s", name, read(filter), difference)
				}
			}
			stamped := client.RPC(withEtag(getConfig("running")(filter), "?"))
			etag := stamped.Data().SelectAttrValue("etag", absent)
			lab.Equal(t, "with its etag", client.RPC(withEtag(getConfig("running")(filter), etag)).Data().SelectAttrValue("etag", ""), "=")
			for _, element := range find(stamped, ".//*") {
				element.RemoveAttr("txid:etag")
			}
			if difference := lab.Difference(want, stamped.Canonical(order)); difference != "" {
				t.Errorf("%s, with txids: %s: %s", name, filter, difference)
			}
		}
	}

	client, wire := gateway.Dial(t, "viewer@plain"), tap(plain)
	client.RPC(getConfig("running")("//lr:route[2]"))
	lab.Equal(t, "bad syntax", failure(client.RPC(get("/lr:router["))), "invalid-value")
	lab.Equal(t, "no node-set", failure(client.RPC(getConfig("candidate")("count(/*)"))), "invalid-value")
	subscribe := `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0">` + oldFilter("/*") + "</create-subscription>"
	lab.Equal(t, "a subscription", failure(client.RPC(subscribe)), "operation-not-supported")
	lab.Equal(t, "requests to the device", len(wire.take()), 0)
}
