// Package access_test tries roles and secrets through every door of a gateway in front of netconfd.
package access_test

import (
	"strings"
	"testing"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

const (
	placeholder = "***ncgw-masked***"
	moduleNS    = "urn:ietf:params:xml:ns:yang:"
	txidBinding = ` xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0"`
	privately   = "urn:ietf:params:netconf:capability:private-candidate:1.0"
)

// Hidden names and values hold "covert", and secrets "hush".
const roles = `
roles:
  - name: ports
    devices: ["r?"]
    operations: [read, write, lock, invoke, administer]
    rules:
      - {path: "/lab-router:router/ports/port[name='covert0']", action: deny}
      - {path: /lab-router:router/ports/port/description, access: [read], action: deny}
      - {path: /lab-router:router/ports/port/kind, access: [update], action: deny}
      - {path: /lab-router:router/ports, action: permit}
      - {path: /lab-router:router/settings/hostname, access: [read], action: permit}
      - {path: /ietf-external-transaction-id:external-transactions-id, access: [read], action: permit}
  - name: features
    devices: ["*"]
    operations: [read, write]
    read-default: permit
    rules:
      - {path: /lab-router:router/settings/mpls-enabled, action: permit}
      - {path: /lab-router:router/ports/port/dhcp, action: permit}
      - {path: /lab-router:router/settings/banner, access: [read], action: permit}
  - name: backup
    devices: ["*"]
    operations: [read]
    read-default: permit
    show-secrets: true
  - name: elsewhere
    devices: ["edge-*"]
    operations: [read]
    read-default: permit
  - name: misspelt
    devices: ["*"]
    operations: [read]
    read-default: permit
    rules:
      - {path: /lab-router:router/port, action: deny}
`

func router(content string) string {
	return `<router xmlns="` + lab.Namespace + `" xmlns:lr="` + lab.Namespace + `">` + content + "</router>"
}

func settings(content string) string { return router("<settings>" + content + "</settings>") }

func ports(content string) string { return router("<ports>" + content + "</ports>") }

func port(name, content string) string {
	return "<port><name>" + name + "</name>" + content + "</port>"
}

func with(operation, element string) string {
	end := strings.IndexAny(element, " />")
	return element[:end] + ` nc:operation="` + operation + `"` + element[end:]
}

func radius(content string) string {
	return `<system xmlns="` + moduleNS + `ietf-system"><radius><server><name>aaa</name><udp>` + content + "</udp></server></radius></system>"
}

const ethernet = "<kind>lr:ethernet</kind>"

var initial = router(`<settings><hostname>r1</hostname><banner>hush-banner</banner><mpls-enabled>true</mpls-enabled></settings><ports>`+
	port("covert0", ethernet+"<mtu>1000</mtu>")+
	port("eth1", ethernet+"<description>covert-b</description><mtu>1100</mtu><address>192.0.2.1</address><mpls><label>7</label></mpls>")+
	port("eth2", ethernet+"<description>covert-a</description><mtu>1200</mtu>")+
	port("eth3", ethernet+"<mtu>1300</mtu>")+
	`</ports><acls><acl><name>covert-acl</name></acl></acls>`) +
	radius("<address>192.0.2.9</address><shared-secret>hush-radius</shared-secret>")

// A site is a gateway in front of one device.
type site struct {
	*rig.Gateway
	device *lab.Device
	// target is the datastore that edits go to.
	target string
}

func start(t *testing.T, options lab.Options, keys ...string) site {
	options.Config = `<config xmlns="` + lab.BaseNS + `">` + initial + "</config>"
	s := site{device: lab.Start(t, options), target: "candidate"}
	if options.WritableRunning {
		s.target = "running"
	}
	s.Gateway = rig.StartWith(t, rig.Options{
		YAML: roles, Roles: []string{"ports", "features", "backup", "elsewhere", "misspelt"},
		// These tests are of forwarded subscriptions. test/push has the gateway's own.
		Devices: []rig.Device{rig.Netconfd("r1", s.device, append(keys, "secrets: [/lab-router:router/settings/banner]", "features: {subscriptions: false}")...)},
	})
	return s
}

// onBothKinds runs a test on a device with a candidate, and on one with writable running.
func onBothKinds(t *testing.T, test func(*testing.T, site)) {
	t.Parallel()
	for name, options := range map[string]lab.Options{"candidate": {Startup: true}, "writable-running": {WritableRunning: true, Startup: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, start(t, options))
		})
	}
}

func (s site) private(t *testing.T, user string) *lab.Client {
	return s.Dial(t, user, lab.DialOptions{Capabilities: []string{privately}})
}

// change makes an edit running.
func (s site) change(c *lab.Client, content string) {
	if c.MustOK(lab.EditConfig(s.target, content)); s.target == "candidate" {
		c.MustOK("<commit/>")
	}
}

func (s site) onDevice(t *testing.T, source string) string {
	direct := s.device.Dial(t)
	defer direct.Close()
	return direct.GetConfig(source).Canonical(lab.AnyOrder)
}

func subtree(content string) string { return `<filter type="subtree">` + content + "</filter>" }

func xpath(expression string) string {
	return `<filter type="xpath" xmlns:lr="` + lab.Namespace + `" xmlns:sys="` + moduleNS + `ietf-system" select="` + expression + `"/>`
}

func getConfig(source, parameters string) string {
	return "<get-config><source><" + source + "/></source>" + parameters + "</get-config>"
}

func getData(datastore, parameters string) string {
	return `<get-data xmlns="` + moduleNS + `ietf-netconf-nmda"><datastore xmlns:ds="` + moduleNS + `ietf-datastores">ds:` + datastore + "</datastore>" + parameters + "</get-data>"
}

func editData(datastore, content string) string {
	return `<edit-data xmlns="` + moduleNS + `ietf-netconf-nmda" xmlns:nc="` + lab.BaseNS + `"><datastore xmlns:ds="` + moduleNS + `ietf-datastores">ds:` + datastore +
		"</datastore><config>" + content + "</config></edit-data>"
}

func compare(source, target string) string {
	return `<compare xmlns="` + moduleNS + `ietf-nmda-compare" xmlns:ds="` + moduleNS + `ietf-datastores"><source>ds:` + source + "</source><target>ds:" + target + "</target></compare>"
}

func copyConfig(source, target string) string {
	return "<copy-config><target>" + target + "</target><source>" + source + "</source></copy-config>"
}

func paging(parameters string) string {
	return `<list-pagination xmlns="` + moduleNS + `ietf-list-pagination-nc">` + parameters + "</list-pagination>"
}

func subscribe(filter string) string {
	return `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0">` + filter + "</create-subscription>"
}

// reads are all the ways to read with a filter.
func reads(filter string) []string {
	return []string{getConfig("running", filter), getConfig("candidate", filter), getConfig("startup", filter), "<get>" + filter + "</get>"}
}

// expect checks that a text has each of the parts, and none of those that begin with "!".
func expect(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if part, absent := strings.CutPrefix(part, "!"); strings.Contains(text, part) == absent {
			t.Errorf("%s: want %q present: %t, in\n%.2000s", what, part, !absent, text)
		}
	}
}

func ask(t *testing.T, c *lab.Client, operation string, parts ...string) *lab.Message {
	t.Helper()
	reply := c.RPC(operation)
	expect(t, operation, reply.Raw, parts...)
	return reply
}

const denied = ">access-denied<"
