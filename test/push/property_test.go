package push_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

func randomEdit(random *rand.Rand) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	number := func(below int) string { return fmt.Sprint(random.IntN(below)) }
	const remove, yang = ` nc:operation="remove"`, ` xmlns:yang="urn:ietf:params:xml:ns:yang:1" yang:insert=`
	place := func(attribute, other string) string {
		return pick("", remove, yang+`"first"`, yang+`"last"`, yang+`"after" yang:`+attribute+`="`+other+`"`, yang+`"before" yang:`+attribute+`="`+other+`"`)
	}
	switch random.IntN(8) {
	case 0:
		return system(pick("<hostname>h"+number(3)+"</hostname>", "<contact>c"+number(3)+"</contact>", "<contact"+remove+"/>", "<location>a &amp; &lt;"+number(2)+"</location>",
			"<ssh/>", "<ssh"+remove+"/>", "<ssh><port>2"+number(2)+"</port></ssh>", "<tag"+pick("", remove)+">t/"+number(3)+"</tag>"))
	case 1:
		return system("<dns-server" + place("value", "192.0.2."+number(4)) + ">192.0.2." + number(4) + "</dns-server>")
	case 2, 3:
		return port("eth"+number(4), pick("", "", "", remove), pick("<mtu>150"+number(2)+"</mtu>", "<description>d"+number(2)+"</description>", "<dhcp/>", "<address>10.0.0.1</address>"))
	case 4, 5, 6:
		rule := `<rule xmlns:s="` + simrouter.Namespace + `"` + place("key", "[s:name='rule"+number(6)+"']") + "><name>rule" + number(6) + "</name><action>" + pick("permit", "deny") + "</action></rule>"
		return "<acls" + sim + "><acl" + pick("", "", "", "", "", "", "", "", "", "", "", remove) + "><name>" + pick("edge", "edge", "core") + "</name>" + rule + "</acl></acls>"
	default:
		return "<routes" + sim + "><route" + pick("", "", remove) + "><vrf>default</vrf><prefix>" + simrouter.RoutePrefix(random.IntN(5)) + "</prefix><metric>" + number(3) + "</metric></route></routes>"
	}
}

// TestASubscriberEndsWithTheConfiguration compares with the router itself, or for a
// role that sees less, with what that role reads.
func TestASubscriberEndsWithTheConfiguration(t *testing.T) {
	t.Parallel()
	s := start(t, simrouter.Options{})
	type subscriber struct {
		replica
		client, witness *lab.Client
		name, filter    string
	}
	direct := lab.Dial(t, s.router.Addr(), "ncgw", passwordAuth)
	witnesses := map[string]*lab.Client{"admin": direct, "narrow": s.Dial(t, "narrow"), "viewer": s.Dial(t, "viewer")}
	var all []*subscriber
	add := func(user, pushed, read string) {
		for _, trigger := range []string{onChange, dampened(3)} {
			one := &subscriber{replica{t: t, strict: trigger == onChange}, s.Dial(t, user), witnesses[user], user + pushed + trigger, read}
			subscribe(t, one.client, establish("running", pushed+trigger))
			one.take(one.client.Notification())
			all = append(all, one)
		}
	}
	for _, user := range []string{"admin", "narrow", "viewer"} {
		add(user, "", "")
	}
	for _, user := range []string{"admin", "narrow"} {
		for _, content := range []string{
			"<acls" + sim + "><acl><rule><action>permit</action></rule></acl></acls>",
			"<interfaces" + sim + "><interface><description>d1</description><mtu/></interface></interfaces>" + system("<dns-server/><ssh/>"),
		} {
			add(user, subtree(content), "<filter>"+content+"</filter>")
		}
	}
	// The router has no XPath.
	witnesses["admin"] = s.Dial(t, "admin")
	for _, expression := range []string{"/s:routes/s:route[s:metric > 0]/s:metric | //s:rule[s:action = 'deny']", "/s:acls/s:acl/s:rule[position() < 3]"} {
		add("admin", xpath(expression), `<filter type="xpath" xmlns:s="`+simrouter.Namespace+`" select="`+lab.Escape(expression)+`"/>`)
	}

	writer, random, made := s.Dial(t, "admin"), rand.New(rand.NewPCG(8641, 1)), 0
	for range 8 {
		for range 20 {
			// Some edits name a place that does not exist.
			if content := randomEdit(random); random.IntN(3) == 0 && s.router.Edit("cli", content) == nil || writer.RPC(lab.EditConfig("running", content)).OK() {
				made++
			}
		}
		// Events come in order, so with this one the gateway has caught up with the router.
		mark := system(fmt.Sprint("<location>", made, "</location>"))
		s.edit(t, mark)
		lab.Eventually(t, "the last event", func() bool { return writer.GetConfig("running", mark).Text("//location") != "" })
		for _, one := range all {
			want := canonical(one.witness.RPC("<get-config><source><running/></source>" + one.filter + "</get-config>").Data())
			for canonical(one.root) != want {
				message, err := one.client.TryReceive()
				if err != nil {
					t.Fatalf("%s: %v\n%s", one.name, err, lab.Difference(want, canonical(one.root)))
				}
				one.take(message)
			}
		}
	}
	if made < 100 {
		t.Errorf("only %d edits were made", made)
	}
}
