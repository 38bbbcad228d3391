package field_test

import (
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestAProfilesSecretsAreMaskedWithoutYANG(t *testing.T) {
	t.Parallel()
	const configuration = `<configuration xmlns="` + xnmNS + `"><system><host-name>edge</host-name>
		<root-authentication><encrypted-password>hush-one</encrypted-password></root-authentication></system>
		<snmp><community><name>hush-two</name><authorization>read-only</authorization></community></snmp></configuration>`
	members, routers := map[string]member{}, map[string]*junos{}
	for name, keys := range map[string]string{"keyed": "", "opaque": "profile: {lists: [], leaf-lists: []}"} {
		routers[name] = newJunos(t, configuration)
		members[name] = member{routers[name].device, keys}
	}
	f := startFleet(t, members)
	for name, j := range routers {
		j.change(func(c *etree.Element) { c.FindElement("//encrypted-password").SetText("hush-three") })
		lab.Contains(t, f.Dial(t, "admin@"+name).RPC(readShadow).Raw, "hush-two", "hush-three")
		guess := "<get-configuration><configuration><snmp><community><name>hush-two</name></community></snmp></configuration></get-configuration>"
		lab.Equal(t, "an operator's guess", f.Dial(t, "operator@"+name).RPC(guess).ErrorTag(), "access-denied")
		viewer := f.Dial(t, "viewer@"+name)
		for _, reply := range []string{viewer.RPC(readShadow).Raw, viewer.GetConfig("candidate").Raw, viewer.GetConfig("running", "<configuration/>").Raw} {
			if strings.Contains(reply, "hush") || !strings.Contains(reply, ">edge<") {
				t.Errorf("%s: a viewer got %s", name, reply)
			}
		}
	}
	if log := f.Run("log", "--json").Stdout; strings.Contains(log, "hush") || strings.Contains(log, "edge") {
		t.Errorf("the log is %s", log)
	}
	f.expectChanges("keyed", "replace /configuration/system/root-authentication/encrypted-password")
	f.expectChanges("opaque", "replace /*/configuration/system/root-authentication/encrypted-password")
}

func TestAReadingRPCIsNoWayRoundAReadRule(t *testing.T) {
	t.Parallel()
	d := boxDevice(named("hidden"), nil)
	options := fleetOptions(t, map[string]member{"r": {d, "profile: {read-rpcs: [show-text]}"}})
	options.YAML = `roles: [{name: narrow, devices: ["*"], operations: [read, invoke], read-default: permit, rules: [{path: "/box:box/name", action: deny}]}]`
	options.Roles = []string{"narrow"}
	client := rig.StartWith(t, options).Dial(t, "narrow")
	lab.Equal(t, "the error", client.RPC(`<show-text><mirror xmlns="urn:box"/></show-text>`).ErrorTag(), "access-denied")
	lab.Equal(t, "requests on the device", len(d.named("show-text")), 0)
}
