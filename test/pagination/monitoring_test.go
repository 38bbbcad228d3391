package pagination

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func monitoring(content string) string {
	return `<netconf-state xmlns="` + yang + `ietf-netconf-monitoring">` + content + "</netconf-state>"
}

func sorted(values []string) string { return strings.Join(slices.Sorted(slices.Values(values)), "\n") }

func TestOwnStateInFrontOfNetconfd(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{Entries: 500, WritableRunning: true, Modules: []string{"lab-router"}})
	gateway := rig.Start(t, rig.Netconfd("r1", device))
	client, other, direct := gateway.Dial(t, "admin"), gateway.Dial(t, "operator"), device.Dial(t)
	client.MustOK("<lock><target><running/></target></lock>")
	other.MustOK("<lock><target><candidate/></target></lock>")

	hostname := router("<settings><hostname/></settings>")
	for _, read := range []reader{get, getData("operational")} {
		for _, filter := range []string{"", monitoring(""), hostname + monitoring(""), "/ncm:netconf-state | /lr:router/lr:settings", "/*[contains(local-name(), 'state')]"} {
			reply, what := client.RPC(read(filter)), read(filter)
			lab.Equal(t, what, len(find(reply, "netconf-state")), 1)
			lab.Equal(t, what, sorted(texts(reply, ".//capabilities/capability")), sorted(client.Capabilities))
			lab.Equal(t, what, joined(reply, fmt.Sprintf(".//sessions/session[session-id='%d']/username", other.SessionID)), "operator")
			lab.Equal(t, what, joined(reply, ".//sessions/session/source-host"), "127.0.0.1 127.0.0.1")
			lab.Equal(t, what, joined(reply, ".//datastore[name='running']//locked-by-session"), fmt.Sprint(client.SessionID))
			lab.Equal(t, what, joined(reply, ".//datastore[name='candidate']//locked-by-session"), fmt.Sprint(other.SessionID))
			lab.Equal(t, what, len(find(reply, ".//statistics/netconf-start-time")), 1)
			lab.Equal(t, what, len(find(reply, "router")) == 1, filter == "" || strings.Contains(filter, "router"))
		}
		whole, filtered := client.RPC(read("")), client.RPC(read(libraryFilter+legacyFilter+abilityFilter))
		lab.Equal(t, "routes", len(find(whole, ".//route")), len(find(direct.GetConfig("running"), ".//route")))
		for _, top := range find(whole, "*") {
			if !slices.Contains([]string{"yang-library", "modules-state", "system-capabilities"}, top.Tag) {
				whole.Data().RemoveChild(top)
			}
		}
		lab.Equal(t, "unfiltered against filtered", lab.Difference(filtered.Canonical(lab.SameOrder), whole.Canonical(lab.SameOrder)), "")
		lab.Equal(t, "beside nothing of the device", len(find(client.RPC(read(router("<settings><banner/></settings>")+libraryFilter)), "yang-library")), 1)
		lab.Equal(t, "at any depth", joined(client.RPC(read("//lib:module-set-id")), ".//module-set-id"), contentID(t, client))
		lab.Equal(t, "a page of sessions", joined(client.RPC(read("/ncm:netconf-state/ncm:sessions/ncm:session", "sort-by=username", "offset=1")), ".//username"), "operator")
	}

	ours, theirs := client.RPC(get(legacyFilter+monitoring("<schemas/>"))), direct.RPC(get(legacyFilter))
	lab.Equal(t, "one revision is implemented", joined(ours, ".//module[name='ietf-yang-library']/conformance-type"), "import implement")
	for _, module := range find(theirs, "modules-state/module") {
		name, revision := module.SelectElement("name").Text(), module.SelectElement("revision").Text()
		lab.Equal(t, name, len(find(ours, ".//module[name='"+name+"'][revision='"+revision+"']")), 1)
		if name == "ietf-netconf" {
			continue // netconfd crashes the second time that it is asked for this one
		}
		request := getSchema("<identifier>" + name + "</identifier><version>" + revision + "</version>")
		lab.Equal(t, "the text of "+name, client.RPC(request).Data().Text() == direct.RPC(request).Data().Text(), true)
	}
	for _, uri := range direct.Capabilities {
		if strings.Contains(uri, "module=") && !strings.HasPrefix(uri, lab.BaseNS) && !slices.Contains(client.Capabilities, uri) {
			t.Errorf("the hello lost %s", uri)
		}
	}
	other.MustOK("<close-session/>")
	lab.Eventually(t, "the session to go", func() bool { return joined(client.RPC(get(monitoring("<sessions/>"))), ".//username") == "admin" })
}

func TestRepliesThatAreNotData(t *testing.T) {
	t.Parallel()
	device := harbour(t, simrouter.Options{})
	client := rig.Start(t, rig.Simulated("r1", device.Addr())).Dial(t, "viewer")
	answer := func(body string) *lab.Message {
		device.SetHook(func(simrouter.Call) simrouter.Fault { return simrouter.Fault{Body: body} })
		return client.RPC(get(""))
	}
	const refusal = "<rpc-error>\n <error-type>application</error-type><error-tag>in-use</error-tag><error-severity>error</error-severity></rpc-error>"
	if reply := answer(refusal); !strings.HasSuffix(reply.Raw, ">"+refusal+"</rpc-reply>") {
		t.Errorf("an error was changed: %s", reply)
	}
	const odd = "\n<!-- c --><x xmlns='urn:x' ><![CDATA[<yang-library>]]>&#65;</x >"
	for _, body := range []string{"<data/>", "<data ></data>", `<n:data xmlns:n="` + lab.BaseNS + `"/>`, "<data>" + libraryFilter + odd + legacyFilter + "</data>"} {
		reply := answer(body)
		lab.Equal(t, body, len(find(reply, "*/content-id"))+len(find(reply, "yang-library"))+len(find(reply, "modules-state")), 3)
		lab.Equal(t, body, strings.Contains(reply.Raw, odd), strings.Contains(body, odd))
	}
	reply := answer(`<data><system-capabilities xmlns="` + yang + `ietf-system-capabilities"><extra xmlns="urn:x">kept</extra></system-capabilities></data>`)
	lab.Equal(t, "the device's own capabilities", joined(reply, "system-capabilities/extra"), "kept")
}

func TestYanglintAcceptsTheOwnState(t *testing.T) {
	t.Parallel()
	lab.Require(t, "yanglint")
	rfc, latest, dir := lab.Shared(t, "yang/rfc"), lab.Shared(t, "yang/latest"), t.TempDir()
	write := func(name, text string) string {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	for _, text := range append(slices.Clone(relatives), harbourModule) {
		write(strings.Fields(text)[1]+".yang", text)
	}
	real := lab.Start(t, lab.Options{WritableRunning: true, Modules: []string{"lab-router"}})
	gateway := rig.StartWith(t, rig.Options{YAML: "yang-dirs: [" + rfc + ", " + latest + "]", Devices: []rig.Device{
		rig.Simulated("sim", harbour(t, simrouter.Options{Modules: relatives}).Addr()), rig.Netconfd("real", real),
	}})
	save := func(client *lab.Client, filter string) string {
		document := etree.NewDocument()
		for _, top := range find(client.RPC(get(filter)), "*") {
			document.AddChild(top)
		}
		text, _ := document.WriteToString()
		return write("data.xml", text)
	}
	yanglint := func(arguments ...string) {
		t.Helper()
		if output, err := exec.Command("yanglint", append([]string{"-Q", "-p", rfc, "-p", latest, "-p", dir}, arguments...)...).CombinedOutput(); err != nil {
			t.Errorf("yanglint %q: %v\n%s", arguments, err, output)
		}
	}
	official := func(names ...string) (files []string) {
		for _, name := range names {
			found, _ := filepath.Glob(filepath.Join(filepath.Dir(rfc), "[rl][fa]*", name+"@*"))
			files = append(files, found[0])
		}
		return files
	}

	// The context that the library describes must hold all the gateway's own state.
	client := gateway.Dial(t, "admin@sim")
	client.MustOK(lab.EditConfig("candidate", `<fleet xmlns="urn:harbour"><ship><name>cleo</name></ship></fleet>`))
	client.MustOK("<commit/>", traced(1))
	context, _ := os.ReadFile(save(client, libraryFilter+legacyFilter))
	yanglint("-Y", write("context.xml", string(context)), "-t", "data", "-e", save(client, libraryFilter+legacyFilter+abilityFilter+monitoring("")+changeFilter("")))

	reply := client.RPC(get(libraryFilter + monitoring("<schemas/>")))
	for _, name := range append(texts(reply, modulePath+"/name"), texts(reply, importOnlyPath+"/name")...) {
		text := client.RPC(getSchema("<identifier>" + name + "</identifier>")).Data().Text()
		lab.Equal(t, name+" among the schemas", len(find(reply, ".//schema[identifier='"+name+"']")), 1)
		for line := range strings.Lines(text) {
			if imported, ok := strings.CutPrefix(line, "  import "); ok && len(find(reply, ".//module-set/*[name='"+strings.Fields(imported)[0]+"']")) == 0 {
				t.Errorf("%s has %s, which the library lacks", name, line)
			}
		}
	}

	client = gateway.Dial(t, "admin@real")
	client.MustOK("<lock><target><candidate/></target></lock>")
	modules := official("ietf-yang-library", "ietf-datastores", "ietf-yang-library-augmentedby", "ietf-netconf-monitoring")
	// netconfd adds a leaf of its own to each datastore.
	parts := monitoring("<capabilities/><datastores><datastore><name/><locks/></datastore></datastores><schemas/><sessions/><statistics/>")
	yanglint(append(modules, "-t", "data", "-e", save(client, libraryFilter+legacyFilter+parts))...)
	lab.Equal(t, "two revisions", failure(client.RPC(getSchema("<identifier>ietf-yang-library</identifier>"))), "operation-failed data-not-unique")
}
