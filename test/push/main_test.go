// Package push_test subscribes to simulated routers and to netconfd through the built gateway.
package push_test

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

const (
	moduleNS     = "urn:ietf:params:xml:ns:yang:"
	subscribedNS = moduleNS + "ietf-subscribed-notifications"
	pushNS       = moduleNS + "ietf-yang-push"
	sim          = ` xmlns="` + simrouter.Namespace + `"`
	onChange     = "<yp:on-change/>"
	noSync       = "<yp:on-change><yp:sync-on-start>false</yp:sync-on-start></yp:on-change>"
	withEtag     = `<with-etag xmlns="` + moduleNS + `ietf-netconf-txid-yang-push">true</with-etag>`
	traceparent  = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"
	traced       = `xmlns:w3ctc="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w3ctc:traceparent="` + traceparent + `"`
)

const roles = `
roles:
  - name: narrow
    devices: ["*"]
    operations: [read]
    rules:
      - {path: "/sim-router:interfaces/interface[name='eth1']", action: deny}
      - {path: /sim-router:interfaces/interface/mtu, action: deny}
      - {path: /sim-router:interfaces, action: permit}
      - {path: "/sim-router:acls/acl/rule[name='rule2']", action: deny}
      - {path: /sim-router:acls, action: permit}
      - {path: /sim-router:system/hostname, action: permit}
      - {path: /sim-router:system/contact, action: permit}
      - {path: /ietf-subscribed-notifications:subscriptions, action: permit}
`

// A site is a gateway in front of one simulated router, whose contact is a secret.
type site struct {
	*rig.Gateway
	router  *simrouter.Router
	options rig.Options
}

func start(t testing.TB, options simrouter.Options, keys ...string) site {
	if options.WritableRunning = true; options.Config == "" {
		options.Config = simrouter.GenerateConfig(20)
	}
	s := site{router: rig.Simulator(t, options)}
	s.options = rig.Options{
		HTTP: true, YAML: roles, Roles: []string{"narrow"},
		Devices: []rig.Device{rig.Simulated("r1", s.router.Addr(), append(keys, "secrets: [/sim-router:system/contact]")...)},
	}
	s.Gateway = rig.StartWith(t, s.options)
	return s
}

// edit changes the router behind the gateway's back.
func (s site) edit(t testing.TB, content string) {
	t.Helper()
	if err := s.router.Edit("cli", content); err != nil {
		t.Fatal(err)
	}
}

func write(c *lab.Client, content string, attributes ...string) {
	c.MustOK(lab.EditConfig("running", content), attributes...)
}

func system(content string) string { return "<system" + sim + ">" + content + "</system>" }

func hostname(name string) string { return system("<hostname>" + name + "</hostname>") }

func port(name, attributes, content string) string {
	return "<interfaces" + sim + "><interface " + attributes + "><name>" + name + "</name>" + content + "</interface></interfaces>"
}

func operation(name, parameters string) string {
	namespace := subscribedNS
	if name == "resync" {
		namespace = pushNS
	}
	return fmt.Sprintf(`<%s-subscription xmlns=%q xmlns:yp=%q xmlns:ds="%sietf-datastores" xmlns:s=%q>%s</%[1]s-subscription>`,
		name, namespace, pushNS, moduleNS, simrouter.Namespace, parameters)
}

func establish(datastore, parameters string) string {
	return operation("establish", "<yp:datastore>ds:"+datastore+"</yp:datastore>"+parameters)
}

func on(name, id, parameters string) string { return operation(name, "<id>"+id+"</id>"+parameters) }

func create(parameters string) string {
	return `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0">` + parameters + "</create-subscription>"
}

func subtree(content string) string {
	return "<yp:datastore-subtree-filter>" + content + "</yp:datastore-subtree-filter>"
}

func xpath(expression string) string {
	return "<yp:datastore-xpath-filter>" + lab.Escape(expression) + "</yp:datastore-xpath-filter>"
}

func periodic(centiseconds int, more string) string {
	return fmt.Sprint("<yp:periodic><yp:period>", centiseconds, "</yp:period>", more, "</yp:periodic>")
}

func dampened(centiseconds int) string {
	return fmt.Sprint("<yp:on-change><yp:dampening-period>", centiseconds, "</yp:dampening-period></yp:on-change>")
}

func get(filter string) string { return "<get><filter>" + filter + "</filter></get>" }

// subscribe insists that the reply comes before any notification.
func subscribe(t testing.TB, c *lab.Client, request string) (id string) {
	t.Helper()
	c.Send(c.Envelope(request))
	reply, err := c.TryReceive()
	if err != nil || reply.Root.Tag != "rpc-reply" || reply.Text("id") == "" {
		t.Fatal(request, err, reply)
	}
	return reply.Text("id")
}

// expect checks that a text has each of the parts, and none of those that begin with "!".
func expect(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if part, absent := strings.CutPrefix(part, "!"); strings.Contains(text, part) == absent {
			t.Fatalf("want %q present: %t, in\n%.3000s", part, !absent, text)
		}
	}
}

func next(t testing.TB, c *lab.Client, parts ...string) *lab.Message {
	t.Helper()
	message := c.Notification()
	expect(t, message.Raw, parts...)
	return message
}

// edits tells a push-change-update as "operation target" parts.
func edits(message *lab.Message) string {
	var all []string
	for _, edit := range message.Root.FindElements("push-change-update/datastore-changes/yang-patch/edit") {
		all = append(all, edit.SelectElement("operation").Text()+" "+strings.TrimPrefix(edit.SelectElement("target").Text(), "/sim-router:"))
	}
	return strings.Join(all, "; ")
}

func nextEdits(t testing.TB, c *lab.Client, want string) *lab.Message {
	t.Helper()
	message := c.Notification()
	if got := edits(message); got != want {
		t.Fatalf("got the edits %q, want %q, in\n%.3000s", got, want, message.Raw)
	}
	return message
}
