package field_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/beevik/etree"

	"ncgw/test/lab"
)

func capture(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(lab.Shared(t, "field/captures/"+name))
	must(t, err)
	return string(text)
}

// messagesIn returns the messages of a capture without any framing.
func messagesIn(t testing.TB, name string) (messages []string) {
	for part := range strings.SplitSeq(capture(t, name), delimiter) {
		if !strings.HasPrefix(strings.TrimSpace(part), "#") {
			messages = append(messages, strings.TrimSpace(part))
			continue
		}
		// Chunks were shortened by hand, so their sizes cannot be trusted.
		for chunked := range strings.SplitSeq(part+"\n", "\n##\n") {
			messages = append(messages, strings.TrimSpace(regexp.MustCompile(`(^|\n)#\d+\n`).ReplaceAllString(chunked, "")))
		}
	}
	return slices.DeleteFunc(messages, func(message string) bool { return message == "" })
}

func TestEveryCaptureIsForwardedUnchanged(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob(filepath.Join(lab.Shared(t, "field/captures"), "*-*.*"))
	must(t, err)
	var next atomic.Pointer[string]
	replay := func(r request) string {
		if r.name == "get" {
			return *next.Load()
		}
		return ""
	}
	members := map[string]member{
		"chunked":   {device: &device{Answer: replay, ChunkSize: 4117}},
		"delimited": {device: &device{Answer: replay, Capabilities: []string{lab.Base10}}},
	}
	hellos := map[string][]string{}
	var replies, requests []string
	for _, file := range files {
		name := filepath.Base(file)
		for i, message := range messagesIn(t, name) {
			switch isHello := strings.Contains(message, "hello"); {
			case strings.HasPrefix(name, "LICENSE"), isHello && i > 0:
			case name == "iosxe-capabilities.txt":
				hellos[name] = strings.Fields(message)
				members[name] = member{device: &device{Capabilities: hellos[name]}}
			case isHello && strings.Contains(message, "capabilities>"):
				for _, element := range lab.Parse(t, message).Root.FindElements("//capability") {
					hellos[name] = append(hellos[name], strings.TrimSpace(element.Text()))
				}
				members[name] = member{device: &device{Hello: message}}
				if !strings.Contains(message, "session-id") {
					members[name] = member{device: &device{Capabilities: append(hellos[name], lab.Base11)}}
				}
			case strings.Contains(message, "<rpc "):
				requests = append(requests, message)
			default:
				replies = append(replies, message)
			}
		}
	}
	if len(hellos) < 4 || len(replies) < 20 || len(requests) < 2 {
		t.Fatalf("found only %d hellos, %d replies and %d requests", len(hellos), len(replies), len(requests))
	}
	f := startFleet(t, members)

	for name, capabilities := range hellos {
		offered := f.Dial(t, "admin@"+name).Capabilities
		for _, capability := range capabilities {
			// The gateway has a YANG library of its own, and adds features to the base module.
			if !slices.Contains(offered, capability) && !strings.Contains(capability, "yang-library") && !strings.Contains(capability, "module=ietf-netconf&") {
				t.Errorf("%s: the hello lacks %s", name, capability)
			}
		}
		vendor, _, _ := strings.Cut(name, "-")
		if name != "iosxe-session-1.1.txt" && !regexp.MustCompile(`device=`+name+` profile=`+vendor).MatchString(f.Output()) {
			t.Errorf("%s does not choose its profile", name)
		}
	}
	for name, base := range map[string]string{"chunked": lab.Base10, "delimited": lab.Base11} {
		client := f.Dial(t, "admin@"+name, lab.DialOptions{Bases: []string{base}})
		for _, reply := range replies {
			next.Store(&reply)
			lab.Equal(t, "the reply", exchange(t, client, client.Envelope(`<get><filter type="subtree"><a xmlns="urn:a"/></filter></get>`)), reply)
		}
		for _, message := range requests {
			if exchange(t, client, message); strings.Contains(message, "<get>") {
				lab.Equal(t, "copies of the request", len(members[name].received(func(r request) bool { return r.raw == message })), 1)
			}
		}
	}
}

// recordedReply gives a capture the envelope that a client library took off, if any.
func recordedReply(text string) string {
	text = regexp.MustCompile(`^<\?xml.*?\?>\s*`).ReplaceAllString(text, "")
	switch {
	case strings.HasPrefix(text, "<data"):
		return request{}.wrap(text)
	case strings.Contains(text, "data>"), strings.Contains(text, "<data "):
		return messageID.ReplaceAllString(text, "")
	}
	configuration := text[strings.Index(text, "<configuration") : strings.LastIndex(text, "</configuration>")+len("</configuration>")]
	return `<rpc-reply xmlns:junos="http://xml.juniper.net/junos/12.1X46/junos"><data>` + configuration + "</data></rpc-reply>"
}

func TestEveryRecordedConfigurationIsShadowedExactly(t *testing.T) {
	t.Parallel()
	cases := []struct{ file, profile, old, place string }{
		{"junos-17.3-get-config.xml", "junos", ">2001", "/configuration/system/login/user[name='admin']/uid"},
		{"junos-17.3-get-config.xml", "generic", ">2001", "/*/configuration/system/login/user/uid"},
		{"junos-12.1-get-configuration.xml", "junos", ">firefly", "/configuration/system/host-name"},
		{"junos-policy-options.xml", "junos", ">6500:1", "/configuration/policy-options/community[name='target']/members"},
		{"iosxr-get-config.xml", "iosxr", ">vr-xrv9k", "/*/host-names/host-name"},
		{"iosxr-bgp-get-config.xml", "iosxr", ">65172", "/*/bgp/instance/instance-as/four-byte-as/as"},
		{"iosxr-cli-get-config.xml", "iosxr", "hostname asr9000", "/*/cli"},
		{"iosxe-16.12-get-config.xml", "iosxe", ">72329", "/*/native/memory/free/low-watermark/processor"},
		{"iosxe-16.12-legacy-get-config.txt", "generic", "hostname csr1000v", "/*/cli-config-data-block"},
		{"nxos-get-config.xml", "nxos", "<adjLoggingLevel>error", "/*/System/arp-items/inst-items/adjLoggingLevel"},
		{"sros-get-config.xml", "sros", ">me12-100gb-qsfp28", "/*/configure/card/mda/mda-type"},
		{"sros-bgp-config.xml", "sros", ">65000", "/*/configure/router/autonomous-system"},
		{"eos-get-config.xml", "generic", "<hostname>", "/*/system/config/hostname"},
	}
	members, replies := map[string]member{}, make([]atomic.Pointer[string], len(cases))
	for i, c := range cases {
		replies[i].Store(new(recordedReply(capture(t, c.file))))
		members[fmt.Sprint(i)] = member{&device{Answer: func(r request) string {
			if r.isFullRead() {
				return *replies[i].Load()
			}
			return r.wrap(rpcError("operation-not-supported"))
		}}, "profile: " + c.profile}
	}
	f := startFleet(t, members)
	for i, c := range cases {
		name, recorded := fmt.Sprint(i), *replies[i].Load()
		client := f.Dial(t, "admin@"+name)
		order := lab.SameOrder
		if c.profile == "junos" {
			order = func(local string) bool { return local != "community" && local != "policy-statement" }
		}
		expect := func(reply string) {
			got, want := client.GetConfig("running"), lab.Parse(t, reply)
			if difference := lab.Difference(want.Canonical(order), got.Canonical(order)); difference != "" {
				t.Errorf("%s: %s", c.file, difference)
			}
			lab.Equal(t, c.file+" on <data>", got.Data().SelectAttrValue("time-modified", ""), want.Data().SelectAttrValue("time-modified", ""))
		}
		expect(recorded)
		changed := strings.Replace(recorded, c.old, c.old+"7", 1)
		replies[i].Store(&changed)
		expect(changed)
	}
	records := f.Log()
	lab.Equal(t, "records", len(records), 2*len(cases))
	for _, record := range records {
		for _, change := range record.Changes {
			var i int
			_, _ = fmt.Sscan(record.Device, &i)
			lab.Equal(t, cases[i].file, fmt.Sprint(len(record.Changes), change.Op, change.Path), fmt.Sprint(1, "replace", cases[i].place))
			if size := len(*change.Old) + len(*change.New); len(*change.New) != len(*change.Old)+1 || size > 1000 && !strings.Contains(change.Path, "cli") {
				t.Errorf("%s: the log has\n%.500s\n%.500s", cases[i].file, *change.Old, *change.New)
			}
		}
	}
}

func TestRecordedJunosGetsEtagsPagesAndPrivateCandidates(t *testing.T) {
	t.Parallel()
	cases := map[string]struct{ list, filter, first string }{
		"junos-17.3-get-config.xml":        {"//security-zone", "<security><zones><security-zone/></zones></security>", "trust"},
		"junos-12.1-get-configuration.xml": {"//interfaces/interface", "<interfaces><interface/></interfaces>", "ge-0/0/0"},
		"junos-policy-options.xml":         {"//policy-statement", "<policy-options><policy-statement/></policy-options>", "PUBLIC-PEER-OUT"},
	}
	members, routers := map[string]member{}, map[string]*junos{}
	for name := range cases {
		xml, err := etree.NewDocumentWithRoot(lab.Parse(t, recordedReply(capture(t, name))).Data().ChildElements()[0].Copy()).WriteToString()
		must(t, err)
		routers[name] = newJunos(t, xml)
		members[name] = member{device: routers[name].device}
	}
	f := startFleet(t, members)
	for name, c := range cases {
		client := f.private("admin@" + name)
		entry, before := c.list+"[name='"+c.first+"']", client.RPC(readShadow)
		lab.Equal(t, name, names(client.RPC(pageOf("<configuration>"+c.filter+"</configuration>", "<limit>1</limit>")), c.list+"/name"), c.first)

		tag := c.list[strings.LastIndex(c.list, "/")+1:]
		added := "<" + tag + "><name>zz</name><never-seen><flag/></never-seen></" + tag + ">"
		client.MustOK(editJunos(strings.Replace(c.filter, "<"+tag+"/>", added, 1) + "<snmp><location>attic</location></snmp>"))
		client.MustOK(commit)
		lab.Equal(t, name, routers[name].texts("//never-seen/../name")+" "+routers[name].texts("snmp/location"), "zz attic")
		after := client.RPC(readShadow)
		if etag := etagAt(after, entry); etag == "" || etag != etagAt(before, entry) || etagAt(after, c.list+"[name='zz']") != etagAt(after, "data") {
			t.Errorf("%s: the etags are %s", name, after)
		}
		lab.Equal(t, name+": changes", len(f.changes(name)), 2)
	}
}
