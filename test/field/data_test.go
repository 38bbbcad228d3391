package field_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

const boxYANG = `module box { namespace "%s"; prefix b;
  identity medium; identity fibre { base medium; }
  container box {
    leaf name { type string; }
    leaf secret { type string; }
    list port { key id; leaf id { type uint8; } leaf note { type string; } leaf medium { type identityref { base medium; } } }
    list rule { key id; ordered-by user; leaf id { type uint8; } }
  }
  container mirror { leaf name { type string; } }
}`

func box(content string) string { return `<box xmlns="urn:box">` + content + "</box>" }

// boxDevice gives its YANG by get-schema, but not that of another module that it announces.
func boxDevice(config string, answer func(request) string) *device {
	d := &device{config: config, Capabilities: []string{
		lab.Base11, writableRunning, "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring", capability + "with-defaults:1.0?basic-mode=explicit&also-supported=report-all",
		"urn:box?module=box", "urn:broken?module=broken", "urn:missing?module=missing",
	}}
	d.Answer = func(r request) string {
		switch {
		case r.name != "get-schema" && answer != nil:
			return answer(r)
		case r.name != "get-schema":
			return ""
		case r.has(">box<"):
			return r.wrap("<data>" + fmt.Sprintf(boxYANG, "urn:box") + "</data>")
		case r.has(">broken<"):
			return r.wrap(`<data>module broken { namespace "urn:broken"; prefix x; container c { uses nowhere; list keyless { leaf a { type string { pattern "[\q"; } } } } }</data>`)
		}
		return r.wrap(rpcError("invalid-value"))
	}
	return d
}

func TestValuesAreKeptAsBytesAndComparedByMeaning(t *testing.T) {
	t.Parallel()
	const unexplained = `<c xmlns="urn:broken"><keyless><a>2</a></keyless><keyless><a>1</a></keyless></c><m xmlns="urn:missing"><z/><y/></m>`
	ports := func(prefix string, order ...int) (xml string) {
		for _, id := range order {
			xml += fmt.Sprintf("<port><id>%d</id><note>K\xf6ln</note><medium xmlns:%s=\"urn:box\">%[2]s:fibre</medium></port>", id, prefix)
		}
		return xml
	}
	rules := func(first, second int) string {
		return fmt.Sprintf("<rule><id>%d</id></rule><rule><id>%d</id></rule>", first, second)
	}
	d := boxDevice(box(ports("a", 1, 2)+rules(1, 2))+unexplained, nil)
	f, client := front(t, d, "")
	read := func() string { return exchange(t, client, client.Envelope(readShadow)) }
	before := read()
	lab.Contains(t, etagAttr.ReplaceAllString(before, ""), ports("a", 1, 2), `<a>2</a></keyless><keyless xmlns="urn:broken"><a>1</a>`, "<z/><y/>")

	d.configure(box(ports("other", 2, 1)+rules(1, 2)) + unexplained)
	lab.Equal(t, "another prefix and another order", messageID.ReplaceAllString(read(), ""), messageID.ReplaceAllString(before, ""))
	d.configure(box(ports("a", 1, 2)+rules(2, 1)) + unexplained)
	read()
	lab.Equal(t, "changes", regexp.MustCompile(`'\d'`).ReplaceAllString(strings.Join(f.changes("r"), "\n"), "N"), "move /box:box/rule[id=N]")

	// The gateway's own edit names what changed, and so leaves the odd bytes alone.
	client.MustOK(lab.EditConfig("candidate", box("<name>new</name>")))
	lab.Contains(t, client.RPC(commit).Raw, "not-applied")
	if edit := d.named("edit-config")[0]; !edit.has("<name>new</name>\n") || edit.has("<note") {
		t.Errorf("the edit is %q", edit.raw)
	}
	lab.Contains(t, client.RPC(lab.EditConfig("candidate", `<m xmlns="urn:missing"><x/></m>`)).Raw, "no YANG")

	client.RPC(`<get-config><source><running/></source><with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">report-all</with-defaults></get-config>`)
	lab.Equal(t, "forwarded reads with defaults", len(d.received(func(r request) bool { return r.has("report-all") })), 1)
}

func TestWhatTheDeviceMadeOfAWriteIsReadBack(t *testing.T) {
	t.Parallel()
	const events = "urn:ietf:params:xml:ns:yang:ietf-netconf-notifications"
	members := map[string]member{}
	for _, scope := range []string{"touched", "everything"} {
		var d *device
		d = boxDevice(box("<name>old</name><secret>hash0</secret>"), func(r request) string {
			if r.name == "edit-config" {
				d.configure(box("<name>NEW</name><secret>hash1</secret>") + `<mirror xmlns="urn:box"><name>NEW</name></mirror>`)
			}
			return ""
		})
		d.Capabilities = append(d.Capabilities, events, capability+"notification:1.0", capability+"interleave:1.0")
		members[scope] = member{d, "profile: {read-back: " + scope + ", secret-paths: []}"}
	}
	f := startFleet(t, members)
	for scope := range members {
		f.Dial(t, "admin@"+scope).MustOK(lab.EditConfig("running", box("<name>new</name><secret>plain</secret>")))
		lab.Equal(t, "the name on record", *f.Log("--device", scope)[1].Changes[0].New, "NEW")
	}
	f.expectChanges("touched", "replace /box:box/name", "replace /box:box/secret")
	f.expectChanges("everything", "replace /box:box/name", "replace /box:box/secret", "create /box:mirror")
}

func TestIgnoredPathsAreServedButMakeNoChange(t *testing.T) {
	t.Parallel()
	var salt atomic.Int32
	var name atomic.Value
	name.Store("old")
	config := func(salt int32) string {
		return box(fmt.Sprintf(`<name>%s</name><secret>salt%d</secret><port stamp="%[2]d"><id>1</id></port>`, name.Load(), salt)) +
			fmt.Sprintf(`<m xmlns="urn:missing" stamp="%d"><key><secret>salt%[1]d</secret></key></m>`, salt)
	}
	d := boxDevice("", func(r request) string {
		if r.name == "get-config" {
			return r.wrap(fmt.Sprintf(`<data time-modified="%d">%s</data>`, salt.Add(1), config(salt.Load())))
		}
		return ""
	})
	f, client := front(t, d, "profile: {ignored-paths: [//secret], volatile-attributes: [stamp]}")
	first := client.RPC(readShadow)
	second := client.RPC(readShadow)
	lab.Equal(t, "the etags", fmt.Sprint(etagAttr.FindAllString(second.Raw, -1)), fmt.Sprint(etagAttr.FindAllString(first.Raw, -1)))
	lab.Equal(t, "the time on <data>", second.Data().SelectAttrValue("time-modified", ""), fmt.Sprint(salt.Load()))
	expectServed(t, client, config(salt.Load()+1))
	f.expectChanges("r")

	name.Store("new")
	expectServed(t, client, config(salt.Load()+1))
	f.Stop()
	f.Start()
	f.expectChanges("r", "replace /box:box/name")

	// What a client writes there is still on record.
	f.Dial(t, "admin").MustOK(lab.EditConfig("running", box("<secret>plain</secret>")))
	f.expectChanges("r", "replace /box:box/name", "replace /box:box/secret")
}

func TestAModuleWhoseNamespaceHasTheReleaseKeepsItsEtags(t *testing.T) {
	t.Parallel()
	config := func(release string) string {
		return `<box xmlns="urn:box:` + release + `"><name>` + release + "</name><port><id>1</id></port></box>"
	}
	dir := t.TempDir()
	d := &device{config: config("1.0R1"), Capabilities: []string{lab.Base11, "urn:box:1.0R1?module=box&revision=2020-01-01"}}
	for revision, release := range map[string]string{"2020-01-01": "1.0R1", "2021-01-01": "2.0R1"} {
		text := strings.Replace(fmt.Sprintf(boxYANG, "urn:box:"+release), "prefix b;", "prefix b; revision "+revision+";", 1)
		must(t, os.WriteFile(filepath.Join(dir, "box@"+revision+".yang"), []byte(text), 0o600))
	}
	options := fleetOptions(t, map[string]member{"r": {d, `profile: {release-pattern: '\d\.\dR\d'}`}})
	options.YAML = "yang-dirs: [" + dir + "]"
	f := fleet{rig.StartWith(t, options), t}
	f.Dial(t, "admin").RPC(readShadow)
	d.configure(strings.Replace(config("1.0R1"), "<port>", "<secret>s</secret><port>", 1))
	before := f.Dial(t, "admin").RPC(readShadow)

	d.reboot(func() {
		d.config = strings.Replace(config("2.0R1"), "<port>", "<secret>s</secret><port>", 1)
		d.Capabilities = []string{lab.Base11, "urn:box:2.0R1?module=box&revision=2021-01-01"}
	})
	lab.Eventually(t, "the upgrade to be noticed", func() bool { return strings.Count(f.Output(), "msg=change") == 3 })
	f.expectChanges("r", "create /box:box/secret", "replace /box:box/name")
	if etag := etagAt(f.Dial(t, "admin").RPC(readShadow), "//port"); etag != etagAt(before, "//port") || etag == etagAt(before, "data") {
		t.Errorf("the entry's etag is now %q, and was in %s", etag, before)
	}
}

func TestAPartialReplyIsContinuedOrRefused(t *testing.T) {
	t.Parallel()
	const whole = `<port><id>1</id><note>a</note></port><port><id>2</id><note>b</note><tag>x</tag><tag>y</tag><tag>z</tag></port><port><id>3</id></port>`
	parts := []string{
		box(`<name>n</name><port><id>1</id><note>a</note></port><port><id>2</id><note>b</note><tag>x</tag><tag>y</tag></port>`),
		box(`<port><id>2</id><tag>z</tag></port>`),
		box(`<port><id>3</id></port>`) + hostname,
	}
	var failing atomic.Bool
	paged := func(r request) string {
		next := 0
		if id := regexp.MustCompile(`set-id="(\d)"`).FindStringSubmatch(r.raw); id != nil {
			next = int(id[1][0] - '0')
		}
		switch {
		case next == 2 && failing.Load():
			return r.wrap(rpcError("operation-failed"))
		case next == 2:
			return r.wrap("<data>" + parts[2] + "</data>")
		}
		return r.wrap("<data>"+parts[next]+"</data>", fmt.Sprintf(` set-id="%d"`, next+1))
	}
	options := fleetOptions(t, map[string]member{
		"opaque":   {device: &device{Answer: paged, Capabilities: []string{lab.Base10, "http://www.huawei.com/netconf/capability/base/1.0"}}},
		"modelled": {boxDevice("", paged), "profile: {continuation: get-next}"},
		"generic":  {device: &device{Answer: paged}},
	})
	options.NoWait = true
	f := fleet{rig.StartWith(t, options), t}
	for _, name := range []string{"opaque", "modelled"} {
		expectServed(t, f.Dial(t, "admin@"+name), box("<name>n</name>"+whole)+hostname)
	}
	failing.Store(true)
	for _, name := range []string{"opaque", "modelled", "generic"} {
		client := f.Dial(t, "admin@"+name)
		lab.Contains(t, client.RPC(readShadow).Raw, "out-of-sync")
		lab.Contains(t, client.GetConfig("running").Raw, parts[0], `set-id="1"`)
		f.expectChanges(name)
	}
	lab.Equal(t, "records of the device whose reads are partial", len(f.Log("--device", "generic")), 0)
}

func TestCLITextIsKeptVerbatimAndNotEdited(t *testing.T) {
	t.Parallel()
	const text = "<cli-config-data-block>!\nhostname r1\n  description  a &lt; b \n!\nend</cli-config-data-block>"
	_, client := front(t, &device{config: text, Capabilities: []string{lab.Base10, candidate}}, "")
	lab.Contains(t, client.RPC(readShadow).Raw, strings.TrimPrefix(text, "<cli-config-data-block"))
	if client.Has(privateCandidate) {
		t.Error("the hello offers a private candidate")
	}
}
