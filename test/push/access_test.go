package push_test

import (
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const leafRole = `  - name: leaves
    devices: ["*"]
    operations: [read]
    rules:
      - {path: /sim-router:interfaces/interface/description, action: permit}
`

func TestWhatRolesAreTold(t *testing.T) {
	t.Parallel()
	rule := func(name string) string { return "<rule><name>" + name + "</name></rule>" }
	acl := func(content string) string {
		return "<acls" + sim + "><acl><name>edge</name>" + content + "</acl></acls>"
	}
	router := rig.Simulator(t, simrouter.Options{
		WritableRunning: true,
		Config:          system("<hostname>h</hostname><contact>hush-1</contact>") + port("eth0", "", "<mtu>4321</mtu>") + port("eth1", "", "") + acl(rule("hush-rule")),
	})
	gateway := rig.StartWith(t, rig.Options{
		YAML: roles + leafRole, Roles: []string{"narrow", "leaves"},
		Devices: []rig.Device{rig.Simulated("r1", router.Addr(), "secrets: [/sim-router:system/contact, /sim-router:acls/acl/rule/name]")},
	})
	admin := gateway.Dial(t, "admin")
	hidden := map[string][]string{"viewer": {"!hush"}, "narrow": {"!hush", "!eth1", "!mtu", "!location"}}

	t.Run("snapshots, and filters that guess", func(t *testing.T) {
		for user, absent := range hidden {
			for _, kind := range []struct{ datastore, trigger string }{{"running", onChange}, {"running", periodic(100_000, "")}, {"operational", periodic(100_000, "")}} {
				c := gateway.Dial(t, user)
				subscribe(t, c, establish(kind.datastore, xpath("/s:system | /s:interfaces | /s:acls")+kind.trigger))
				expect(t, next(t, c, "eth0", "***ncgw-masked***").Raw, absent...)
				guesses := []string{subtree(system("<contact>hush-1</contact><hostname/>")), xpath("/s:system[starts-with(s:contact, 'hush')]"), xpath("/s:system[contains(/s:acls, 'hush')]")}
				if user == "narrow" {
					guesses = append(guesses, xpath("/s:system[/s:interfaces/s:interface/s:mtu = 4321]"), xpath("/s:system[count(/s:interfaces/s:interface) = 2]"))
				}
				for _, guess := range guesses {
					subscribe(t, c, establish(kind.datastore, guess+kind.trigger))
					next(t, c, "<push-update", "!hostname")
				}
			}
		}
	})

	t.Run("patches, events and their replay", func(t *testing.T) {
		listeners := make(map[*lab.Client]string)
		for user := range hidden {
			for _, request := range []string{establish("running", noSync+withEtag), operation("establish", stream)} {
				c := gateway.Dial(t, user)
				subscribe(t, c, request)
				listeners[c] = user
			}
		}
		write(admin, system("<contact>hush-2</contact>"))
		write(admin, acl(rule("hush-other")), traced)
		write(admin, port("eth1", "", "<description>x</description>")+port("eth0", "", "<mtu>999</mtu>")+system("<location>there</location>"))
		write(admin, port("last", "", "<mtu>998</mtu>"))
		for user := range hidden {
			c := gateway.Dial(t, user)
			subscribe(t, c, operation("establish", stream+"<replay-start-time>2001-01-01T00:00:00Z</replay-start-time>"))
			listeners[c] = user
		}
		for c, user := range listeners {
			for last := false; !last; {
				message := next(t, c, "!"+traceparent).Raw
				expect(t, message, hidden[user]...)
				last = strings.Contains(message, "=last<") || strings.Contains(message, "'last'")
			}
		}
	})

	t.Run("an entry that is seen for the sake of a leaf", func(t *testing.T) {
		c := gateway.Dial(t, "leaves")
		subscribe(t, c, operation("establish", stream))
		write(admin, port("bare", "", "<mtu>900</mtu>"))
		write(admin, port("described", "", "<description>x</description>"))
		write(admin, port("bare", `nc:operation="delete"`, ""))
		write(admin, port("described", `nc:operation="delete"`, ""))
		next(t, c, "'described'", ">create<")
		next(t, c, "'described'", ">delete<")
	})

	t.Run("another's filter of events", func(t *testing.T) {
		id := subscribe(t, admin, operation("establish", stream+`<stream-subtree-filter><netconf-config-change xmlns="`+moduleNS+
			`ietf-netconf-notifications"><edit><target>/acls/acl/rule[name='hush-rule']</target></edit></netconf-config-change></stream-subtree-filter>`))
		state := get(`<subscriptions xmlns="` + subscribedNS + `"/>`)
		expect(t, admin.RPC(state).Raw, "hush-rule")
		expect(t, gateway.Dial(t, "viewer").RPC(state).Raw, id, "!hush")
	})
}
