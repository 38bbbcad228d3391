package restconf_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

const (
	labNS  = ` xmlns="` + lab.Namespace + `"`
	router = "/data/lab-router:router"
)

// onDevice returns the texts at a path below <router> in one of the device's datastores.
func onDevice(direct *lab.Client, source, path string) string {
	var texts []string
	for _, element := range direct.GetConfig(source).Data().FindElements("router/" + path) {
		texts = append(texts, strings.TrimSpace(element.Text()))
	}
	return strings.Join(texts, " | ")
}

func TestNetconfd(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{Startup: true})
	gateway := rig.StartWith(t, rig.Options{HTTP: true, Devices: []rig.Device{rig.Netconfd("r1", device, "timeouts: {lock: 200ms}")}})
	for _, part := range []struct {
		name string
		run  func(*testing.T, *rig.Gateway, *lab.Client)
	}{
		{"the manual", runManual}, {"life cycle", lifeCycle}, {"order", reordering}, {"keys", oddKeys},
		{"refusals", deviceRefusals}, {"operations", deviceOperations}, {"yanglint", judgeByYanglint},
	} {
		t.Run(part.name, func(t *testing.T) { part.run(t, gateway, device.Dial(t)) })
	}
}

func lifeCycle(t *testing.T, gateway *rig.Gateway, direct *lab.Client) {
	c, port := curl(t, gateway, "r1"), router+"/ports/port=xe0"
	has := func(leaf, want string) {
		t.Helper()
		for _, source := range []string{"running", "startup"} {
			lab.Equal(t, leaf+" in "+source, onDevice(direct, source, "ports/port[name='xe0']/"+leaf), want)
		}
	}
	const entry = `{"lab-router:port":[{"name":"xe0","kind":"lab-router:ethernet","mtu":9000,"tx-power":"-1.5","shutdown":[null]}]}`
	const trace = "4bf92f3577b34da6a3ce929d0e0e4736"
	created := c.do("POST", router+"/ports", entry, "traceparent: 00-"+trace+"-00f067aa0ba902b7-01").is(201)
	lab.Equal(t, "Location", created.Header.Get("Location"), c.root+port)
	has("mtu", "9000")
	records := gateway.Log("--trace-id", trace)
	if len(records) != 1 || records[0].Source != txidlog.Restconf || records[0].User != "admin" || records[0].ParentID != "00f067aa0ba902b7" {
		t.Fatalf("the log has %+v", records)
	}
	lab.Equal(t, "ETag", created.etag(), `"`+records[0].Txid+`-json"`)
	c.do("POST", router+"/ports", entry).is(409, "resource-denied")
	c.get(port+"?content=config").is(200, `"mtu":9000`, `"shutdown":[null]`, `"tx-power":"-1.5`)
	c.get(port, wantXML).is(200, "<port"+labNS+">", "<mtu>9000</mtu>")

	c.do("PATCH", port, `<port`+labNS+`><description>uplink &amp; more</description></port>`).is(204)
	has("description", "uplink & more")
	has("mtu", "9000")
	c.do("PUT", port+"/mtu", `{"lab-router:mtu":4000}`).is(204)
	has("mtu", "4000")
	c.do("PUT", port, `{"lab-router:port":[{"name":"xe0","kind":"lab-router:loopback"}]}`).is(204)
	has("description", "")
	has("mtu", "")
	c.get(port + "/mtu").isJSON(`{"lab-router:mtu":1500}`)
	c.get(port+"?content=config&with-defaults=report-all-tagged").is(200, `"@mtu":{"ietf-netconf-with-defaults:default":true}`)
	c.get(port+"?with-defaults=report-all").is(200, `"mtu":1500`)

	c.do("DELETE", port, "").is(204)
	has("name", "")
	c.do("DELETE", port, "").is(404)
	c.do("PATCH", port, entry).is(404)
	c.get(port).is(404, "invalid-value")
	c.do("PUT", port, entry).is(201)
	has("mtu", "9000")
	c.get("/ds/ietf-datastores:startup/lab-router:router/ports/port=xe0/mtu").isJSON(`{"lab-router:mtu":9000}`)
	c.get("/ds/ietf-datastores:candidate/lab-router:router/ports/port=xe0/mtu").isJSON(`{"lab-router:mtu":9000}`)
}

func reordering(t *testing.T, gateway *rig.Gateway, direct *lab.Client) {
	c, acl := curl(t, gateway, "r1"), router+"/acls/acl=order"
	ace := func(name string) string { return `{"lab-router:ace":[{"name":"` + name + `","action":"permit"}]}` }
	point := func(name string) string {
		return "&point=" + url.QueryEscape("/lab-router:router/acls/acl=order/ace="+name)
	}
	is := func(want string) {
		t.Helper()
		lab.Equal(t, "the order", onDevice(direct, "running", "acls/acl[name='order']/ace/name"), want)
	}
	c.do("PUT", acl, `{"lab-router:acl":[{"name":"order"}]}`).is(201)
	c.do("POST", acl, ace("b")).is(201)
	c.do("POST", acl+"?insert=first", ace("a")).is(201)
	c.do("POST", acl+"?insert=after"+point("a"), ace("c")).is(201)
	is("a | c | b")
	c.do("PUT", acl+"/ace=b?insert=before"+point("a"), ace("b")).is(204)
	is("b | a | c")
	c.do("PUT", acl+"/ace=b", `{"lab-router:ace":[{"name":"b","action":"deny"}]}`).is(204)
	is("b | a | c")
	c.do("POST", acl+"?insert=after"+point("none"), ace("d")).is(400, "missing-instance")
	c.do("PATCH", acl, `{"ietf-yang-patch:yang-patch":{"patch-id":"p","edit":[
		{"edit-id":"1","operation":"move","target":"/ace=b","where":"last"},
		{"edit-id":"2","operation":"insert","target":"/ace=d","where":"before","point":"/ace=b","value":`+ace("d")+`},
		{"edit-id":"3","operation":"delete","target":"/ace=a"}]}}`).isJSON(`{"ietf-yang-patch:yang-patch-status":{"patch-id":"p","ok":[null]}}`)
	is("c | d | b")

	settings := router + "/settings"
	c.do("PUT", settings, `{"lab-router:settings":{"dns-server":["192.0.2.1","192.0.2.2"]}}`).is(204)
	c.do("POST", settings+"?insert=before&point=/lab-router:router/settings/dns-server=192.0.2.2", `<dns-server`+labNS+`>192.0.2.3</dns-server>`).is(201)
	c.do("DELETE", settings+"/dns-server=192.0.2.1", "").is(204)
	lab.Equal(t, "the servers", onDevice(direct, "running", "settings/dns-server"), "192.0.2.3 | 192.0.2.2")
}

func oddKeys(t *testing.T, gateway *rig.Gateway, direct *lab.Client) {
	c := curl(t, gateway, "r1")
	for _, vrf := range []string{"a/b,c=d e", "//../å+%2F?#;", `日本 "<&>"`} {
		name, _ := json.Marshal(vrf)
		entry := `{"lab-router:route":[{"vrf":` + string(name) + `,"prefix":"10.0.0.0/8","metric":7}]}`
		path := strings.TrimPrefix(c.do("POST", router+"/routes", entry).is(201).Header.Get("Location"), c.root)
		lab.Equal(t, "on the device", onDevice(direct, "running", "routes/route/vrf"), vrf)
		c.get(path).isJSON(entry)
		// A client may leave out the escapes that are not needed.
		c.do("DELETE", strings.NewReplacer("%C3%A5", "å", "%3D", "=", "%2B", "+", "%22", `"`).Replace(path), "").is(204)
		lab.Equal(t, "on the device", onDevice(direct, "running", "routes/route/vrf"), "")
	}
}

func deviceRefusals(t *testing.T, gateway *rig.Gateway, direct *lab.Client) {
	c, port := curl(t, gateway, "r1"), router+"/ports/port=bad"
	c.do("PUT", port, `{"lab-router:port":[{"name":"bad","kind":"lab-router:ethernet","mtu":100,"ip-mtu":200}]}`).is(412, `"error-app-tag":"ip-mtu-too-big"`)
	c.do("PUT", port, `{"lab-router:port":[{"name":"bad","kind":"lab-router:ethernet","acl-in":"none"}]}`).is(409, "instance-required")
	c.do("PUT", port, `{"lab-router:port":[{"name":"bad"}]}`).is(409, "data-missing")
	for _, source := range []string{"running", "candidate"} {
		lab.Equal(t, source, onDevice(direct, source, "ports/port[name='bad']/name"), "")
	}
	for _, holder := range []*lab.Client{direct, gateway.Dial(t, "operator")} {
		holder.MustOK("<lock><target><running/></target></lock>")
		c.do("PUT", router+"/settings/banner", `{"lab-router:banner":"locked out"}`).is(409, "in-use")
		holder.MustOK("<unlock><target><running/></target></unlock>")
	}
	lab.Equal(t, "the banner", onDevice(direct, "running", "settings/banner"), "")

	direct.MustOK("<lock><target><startup/></target></lock>")
	c.do("PUT", router+"/settings/banner", `{"lab-router:banner":"unsaved"}`).is(500, "startup-not-saved", "the change is in running")
	direct.MustOK("<unlock><target><startup/></target></unlock>")
	lab.Equal(t, "running", onDevice(direct, "running", "settings/banner"), "unsaved")
	lab.Equal(t, "startup", onDevice(direct, "startup", "settings/banner"), "")
	c.do("PUT", router+"/settings/banner", `{"lab-router:banner":"unsaved"}`).is(204)
	lab.Equal(t, "startup", onDevice(direct, "startup", "settings/banner"), "unsaved")
}

func deviceOperations(t *testing.T, gateway *rig.Gateway, _ *lab.Client) {
	c, session := curl(t, gateway, "r1"), "/operations/yuma-mysession:"
	c.get("/operations").is(200, `"yuma-mysession:get-my-session":[null]`).lacks("edit-config", "partial-lock", "get-schema")
	c.do("POST", session+"set-my-session", `{"yuma-mysession:input":{"linesize":99}}`).is(204)
	c.as("operator").do("POST", session+"get-my-session", "").is(200, `{"yuma-mysession:output":{`).lacks(`"linesize":99`)
	c.as("operator").do("POST", session+"get-my-session", "", wantXML).is(200, "<output xmlns=", "<linesize>")
	c.as("viewer").do("POST", session+"get-my-session", "").is(403)
	for _, name := range []string{"ietf-netconf:lock", "ietf-netconf:edit-config", "ietf-netconf:commit", "yuma123-netconf:kill-session", "ietf-netconf-partial-lock:partial-lock"} {
		c.do("POST", "/operations/"+name, "").is(501, "operation-not-supported")
	}
}

// judgeByYanglint has it read our JSON, with the modules that our own library leads to.
func judgeByYanglint(t *testing.T, gateway *rig.Gateway, direct *lab.Client) {
	lab.Require(t, "yanglint")
	c, dir := connect(t, gateway, "r1"), t.TempDir()
	write := func(name, text string) { must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600)) }
	for _, module := range []string{"lab-router", "ietf-inet-types", "ietf-yang-types"} {
		location := c.get("/data/ietf-yang-library:yang-library/module-set=complete?fields=module(location);import-only-module(location)").find(`"(https:[^"]*/` + module + `@[^"]*)"`)
		write(module+".yang", c.get(strings.TrimPrefix(location, c.root)).is(200, "module "+module).body)
	}
	c.do("PUT", router, `<router`+labNS+` xmlns:x="`+lab.Namespace+`"><settings><banner>a "b" &lt;c&gt; å\</banner><mpls-enabled>true</mpls-enabled>
		<vlan>7</vlan><flags>alpha gamma</flags><cookie>AAEC</cookie><ssh/></settings>
		<ports><port><name>p1</name><kind>x:fast-ethernet</kind><shutdown/><speed>100</speed><tx-power>-3.25</tx-power><acl-in>in</acl-in></port>
		<port><name>p2</name><kind>x:loopback</kind><speed>4294967295</speed></port></ports>
		<acls><acl><name>in</name><ace><name>z</name><action>deny</action></ace><ace><name>a</name><action>permit</action><tcp><port>22</port></tcp></ace></acl></acls></router>`).is(204)
	before := direct.GetConfig("running", "<router"+labNS+"/>").Canonical(lab.OrderOf("ace"))
	asJSON := c.get(router+"?content=config").is(200, `"speed":100`, `"tx-power":"-3.25"`).body
	write("ours.json", asJSON)
	write("ours.xml", c.get(router+"?content=config", wantXML).body)
	convert := func(file string) string {
		document := etree.NewDocument()
		must(t, document.ReadFromString(run(t, dir, nil, "yanglint", "-t", "config", "-f", "xml", "lab-router.yang", file)))
		return lab.Canonical(&document.Element, lab.OrderOf("ace"))
	}
	if difference := lab.Difference(convert("ours.xml"), convert("ours.json")); difference != "" {
		t.Errorf("yanglint reads other data from the JSON: %s", difference)
	}
	c.do("DELETE", router, "").is(204)
	lab.Equal(t, "the ports", onDevice(direct, "running", "ports/port/name"), "")
	c.do("POST", "/data", asJSON).is(201)
	if difference := lab.Difference(before, direct.GetConfig("running", "<router"+labNS+"/>").Canonical(lab.OrderOf("ace"))); difference != "" {
		t.Errorf("the way through JSON changed the device's data: %s", difference)
	}
	// netconfd drops the namespaces of an instance-identifier's prefixes, so only JSON can be judged.
	const watch = `{"lab-router:watch":"/lab-router:router/ports/port[name='p1']/mtu"}`
	c.do("PUT", router+"/settings/watch", watch).is(201)
	c.get(router + "/settings/watch").isJSON(watch)
	write("ours.json", c.get(router+"?content=config").body)
	convert("ours.json")
	c.get("/data", wantJSON).is(200, `"ietf-restconf:data"`, `"lab-router:router"`, `"ietf-restconf-monitoring:restconf-state"`, `"ietf-netconf-monitoring:netconf-state"`)
}

var consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")

// runManual runs the commands of the manual's RESTCONF pages in one shell, and expects the output that it shows.
func runManual(t *testing.T, gateway *rig.Gateway, direct *lab.Client) {
	lab.Require(t, "curl", "bash")
	page, err := os.ReadFile("../../docs/restconf.md")
	must(t, err)
	more, err := os.ReadFile("../../docs/subscriptions.md")
	must(t, err)
	_, section, _ := strings.Cut(string(more), "\n## Over RESTCONF")
	section, _, _ = strings.Cut(section, "\n## ")
	var script, want string
	for _, block := range consoleBlock.FindAllStringSubmatch(string(page)+section, -1) {
		for line := range strings.Lines(block[1]) {
			if command, ok := strings.CutPrefix(line, "$ "); ok || strings.HasPrefix(line, "    ") {
				script += command
			} else {
				want += line
			}
		}
	}
	local := strings.NewReplacer("https://127.0.0.1:8443", gateway.URL)
	got := run(t, gateway.Dir, []string{"PASSWORD=" + rig.Password}, "bash", "-e", "-c", local.Replace(script))
	if difference := lab.Difference(local.Replace(want), got); difference != "" || want == "" {
		t.Errorf("%s\n%s", difference, got)
	}
	lab.Equal(t, "what the examples leave", onDevice(direct, "running", "settings/hostname"), "edge-1")
}

func TestAnsible(t *testing.T) {
	t.Parallel()
	lab.Require(t, "ansible-playbook")
	device, own := lab.Start(t, lab.Options{}), lab.StableAddr(t)
	gateway := rig.Start(t, rig.Netconfd("r1", device, "http-listen: "+own))
	host, port, _ := net.SplitHostPort(own)
	gateway.WriteFile("hosts", fmt.Sprintf("r1 ansible_connection=ansible.netcommon.httpapi ansible_network_os=ansible.netcommon.restconf ansible_host=%s "+
		"ansible_httpapi_port=%s ansible_httpapi_use_ssl=true ansible_httpapi_use_proxy=false ansible_user=operator ansible_password=%q\n", host, port, rig.Password))
	run(t, "", []string{
		"SSL_CERT_FILE=" + gateway.CertFile(), "ANSIBLE_PYTHON_INTERPRETER=/usr/bin/python3", "ANSIBLE_PIPELINING=true", "ANSIBLE_REMOTE_TMP=" + t.TempDir(),
		"ANSIBLE_PERSISTENT_CONNECT_TIMEOUT=120", "ANSIBLE_PERSISTENT_COMMAND_TIMEOUT=60",
	}, "ansible-playbook", "-i", filepath.Join(gateway.Dir, "hosts"), "testdata/playbook.yaml")
	direct := device.Dial(t)
	lab.Equal(t, "the ports", onDevice(direct, "running", "ports/port/name"), "eth/0")
	lab.Equal(t, "the description", onDevice(direct, "running", "ports/port/description"), "Ansible & co")
}
