package profile

import (
	"slices"
	"strings"
	"testing"
	"time"

	"ncgw/internal/xmlscan"
)

func TestTheHelloChoosesTheProfile(t *testing.T) {
	const confd = "http://tail-f.com/ns/netconf/actions/1.0"
	for want, capabilities := range map[string][]string{
		"generic":  {"urn:ietf:params:netconf:base:1.1"},
		"junos":    {"http://xml.juniper.net/netconf/junos/1.0"},
		"iosxe":    {confd, "http://cisco.com/ns/yang/Cisco-IOS-XE-native?module=Cisco-IOS-XE-native"},
		"iosxr":    {confd, "http://cisco.com/ns/yang/Cisco-IOS-XR-ifmgr-cfg?module=Cisco-IOS-XR-ifmgr-cfg"},
		"nxos":     {"http://cisco.com/ns/yang/cisco-nx-os-device?module=Cisco-NX-OS-device"},
		"sros":     {"urn:nokia.com:sros:ns:yang:sr:major-release-21"},
		"huawei":   {"http://www.huawei.com/netconf/capability/base/1.0"},
		"confd":    {confd},
		"netconfd": {"http://netconfcentral.org/ns/yuma-ncx?module=yuma-ncx"},
	} {
		if got := (Choice{}).For(capabilities).Name; got != want {
			t.Errorf("%q is taken for %s, not %s", capabilities, got, want)
		}
		if got := (Choice{Name: "sros"}).For(capabilities).Name; got != "sros" {
			t.Errorf("%q overrules the operator", capabilities)
		}
	}
}

func TestEveryFileIsAWholeProfile(t *testing.T) {
	entries, _ := files.ReadDir("builtin")
	for _, entry := range entries {
		name := strings.TrimSuffix(entry.Name(), ".yaml")
		p := Choice{Name: name}.For(nil)
		if p.Name != name || p.Channel.Subsystem != "netconf" ||
			!slices.Contains([]Moves{MovesYANG, MovesJunos, MovesReplace}, p.Moves) ||
			!slices.Contains([]Continuation{ContinueNever, ContinueGetNext}, p.Continuation) ||
			!slices.Contains([]ReadBack{ReadBackTouched, ReadBackEverything}, p.ReadBack) {
			t.Errorf("%s gives %+v", entry.Name(), p)
		}
		if p.Probe.Request != "" {
			if _, err := xmlscan.Parse([]byte(p.Probe.Request), xmlscan.Options{}); err != nil || p.Probe.Element.String() == "" {
				t.Errorf("the probe of %s is %+v: %v", name, p.Probe, err)
			}
		}
	}
}

func TestAnOverrideChangesOneFieldOfOneDevice(t *testing.T) {
	p := Choice{Name: "junos", Overrides: []func(*Profile){func(p *Profile) { p.Probe.Attribute = "other" }}}.For(nil)
	if p.Probe.Attribute != "other" || p.Probe.Resolution != time.Second || p.ReleasePattern.FindString("a/1.1/17.3R2.10/b") != "17.3R2.10" {
		t.Errorf("got %+v", p)
	}
	if builtin := (Choice{Name: "junos"}).For(nil); builtin.Probe.Attribute != "commit-seconds" {
		t.Error("the built-in profile was changed")
	}
}

func TestRPCsThatOnlyRead(t *testing.T) {
	p := Choice{Name: "junos"}.For(nil)
	for rpc, want := range map[string][2]bool{
		"get-configuration": {true, false}, "get-software-information": {true, true}, "load-configuration": {}, "command": {},
	} {
		if got := [2]bool{p.OnlyReads(rpc), p.ShowsOnlyState(rpc)}; got != want {
			t.Errorf("%s: got %v", rpc, got)
		}
	}
}
