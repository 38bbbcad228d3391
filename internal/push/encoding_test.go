package push

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"

	"ncgw/internal/codec"
	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
)

// everyKind has the gateway send each notification that it can make.
func (b *bench) everyKind() (all []*Message) {
	expect := func(names ...string) {
		for _, name := range names {
			all = append(all, b.next(name))
		}
	}
	filter := must(xmlscan.ParseFragment(`<f><system xmlns="` + simrouter.Namespace + `"/><acls xmlns="` + simrouter.Namespace + `"/></f>`))[0]
	stop := b.keep(Params{Datastore: datastore.Running, OnChange: true, WithEtag: true, WithLastModified: true, Filter: datastore.Filter{Holder: filter}}, b.receiver())
	expect("subscription-started", "push-update")
	b.edit(`<system NS><dns-server yang:insert="first">192.0.2.9</dns-server><ssh><port>2222</port></ssh><hostname nc:operation="delete"/></system>` +
		`<acls NS><acl><name>edge</name><rule yang:insert="first"><name>rule3</name></rule><rule><name>a/b</name><port>80</port></rule></acl></acls>`)
	expect("push-change-update")
	stop()
	expect("subscription-terminated")

	client := must(b.fleet.Device("r1").NewClient(b.Context(), datastore.ClientOptions{User: "u"}))
	s := must(Establish(b.Context(), client, Params{Stream: datastore.Stream, ReplayFrom: time.Unix(0, 0), Encoding: JSON}, b.receiver()))
	s.Start()
	expect("netconf-config-change", "replay-completed")
	params := s.Params()
	params.Filter = datastore.XPathIn(must(xmlscan.ParseFragment(`<f xmlns:n="` + netconf.EventsNS + `">/n:netconf-config-change | /ietf-netconf-notifications:netconf-session-start</f>`))[0])
	if err := s.Modify(b.Context(), params); err != nil {
		b.Fatal(err)
	}
	s.Start()
	expect("subscription-modified")
	b.router.DropSessions()
	expect("subscription-suspended", "subscription-resumed")
	if err := s.Delete(b.Context()); err != nil {
		b.Fatal(err)
	}
	// The events may have come back before the shadow did, which suspends the subscription once more.
	for len(b.messages) > 0 {
		<-b.messages
	}
	b.keep(Params{Datastore: datastore.Operational, Period: time.Hour, Stop: time.Now().Add(time.Hour)}, b.receiver())
	expect("subscription-started", "push-update")
	publisherOf(b.fleet.Device("r1")).all()[0].complete() // as at its stop-time
	expect("subscription-completed")
	return all
}

func TestEncodings(t *testing.T) {
	t.Parallel()
	b := newBench(t, false)
	all := b.everyKind()
	all[2].Traceparent = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"

	t.Run("JSON and CBOR", func(t *testing.T) {
		decoding := must(cbor.DecOptions{DefaultMapType: reflect.TypeFor[map[string]any]()}.DecMode())
		for _, m := range all {
			var decoded map[string]map[string]any
			if err := decoding.Unmarshal([]byte(b.encode(m, CBOR)), &decoded); err != nil {
				t.Fatal(err)
			}
			var fromJSON map[string]map[string]any
			if err := json.Unmarshal([]byte(b.encode(m, JSON)), &fromJSON); err != nil {
				t.Fatal(err)
			}
			const root = "ietf-notification:notification"
			for name := range fromJSON[root] {
				if decoded[root][name] == nil && name != "@" {
					t.Errorf("%s is not in %v", name, decoded)
				}
			}
			if len(decoded[root]) != 2 || decoded[root]["eventTime"] != fromJSON[root]["eventTime"] {
				t.Errorf("%v differs from %v", decoded, fromJSON)
			}
		}
		if modified := b.encode(all[6], JSON); !strings.Contains(modified, `"/ietf-netconf-notifications:netconf-config-change | `) {
			t.Error(modified)
		}
		for _, part := range []string{`"@":{"ietf-trace-context:traceparent":"00-4bf9`,
			`"value":{"sim-router:ssh":{"port":2222}}`, `"sim-router:rule":[{"name":"a/b","port":80}]`, `rule=a%2Fb"`, `"ietf-netconf-txid-yang-push:etag-value":"`} {
			if patch := b.encode(all[2], JSON); !strings.Contains(patch, part) {
				t.Errorf("no %s in %s", part, patch)
			}
		}
	})

	t.Run("CBOR has the values of enumerations", func(t *testing.T) {
		for i, want := range map[int][]string{2: {`"operation": 1`, `"operation": 2`, `"where": 2`, `"port": 2222`}, 4: {`"datastore": 0`, `"operation": 3`}} {
			expectIn(t, must(cbor.Diagnose([]byte(b.encode(all[i], CBOR)))), want...)
		}
		expectIn(t, must(cbor.Diagnose([]byte(b.encode(all[len(all)-2], CBOR)))), `"state": 3`, `"configured-subscription-state": 1`)
	})

	t.Run("CBOR with SIDs", func(t *testing.T) {
		dir := t.TempDir()
		for module, items := range map[string]map[int]string{
			"ietf-yang-push": {
				3000: "push-update", 3001: "push-update/id", 3002: "push-update/datastore-contents", 3010: "push-change-update", 3011: "push-change-update/datastore-changes",
				3012: "push-change-update/datastore-changes/yang-patch", 3013: "push-change-update/datastore-changes/yang-patch/edit",
				3015: "push-change-update/datastore-changes/yang-patch/edit/operation",
			},
			"sim-router": {60000: "system", 60002: "system/hostname"},
		} {
			var list []string
			for sid, path := range items {
				list = append(list, fmt.Sprintf(`{"namespace":"data","identifier":"/%s:%s","sid":"%d"}`, module, path, sid))
			}
			if err := os.WriteFile(filepath.Join(dir, module+".sid"), fmt.Appendf(nil, `{"module-name":%q,"item":[%s]}`, module, strings.Join(list, ",")), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		sids := must(codec.LoadSIDs([]string{dir}))
		// Keys are differences from the parent's SID, also from a notification to the data in it.
		want := map[int][]string{1: {`{2551: {1: "20`, `449: {1: 7, 2: {`, `56998: {2: "`}, 2: {`459: {"id": 7, 1: {1: {"patch-id": "0", 1: [{`, `2: 2,`}}
		for i, m := range all {
			var out bytes.Buffer
			if err := m.Write(&out, Form{Encoding: CBOR, SIDs: sids}); err != nil {
				t.Fatal(err)
			}
			expectIn(t, must(cbor.Diagnose(out.Bytes())), want[i]...)
		}
	})

	t.Run("yanglint", func(t *testing.T) {
		lab.Require(t, "yanglint")
		rfc, latest, dir := lab.Shared(t, "yang/rfc"), lab.Shared(t, "yang/latest"), t.TempDir()
		file := func(name, text string) string {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
			return filepath.Join(dir, name)
		}
		// A pattern in the draft's type for etags rejects every value.
		txids := string(must(os.ReadFile(must(filepath.Glob(filepath.Join(latest, "ietf-netconf-txid@*")))[0])))
		modules := []string{file("sim-router.yang", simrouter.Model), file("ietf-netconf-txid.yang", strings.ReplaceAll(txids, `.*\.*`, `.*\\.*`))}
		for _, name := range []string{"ietf-subscribed-notifications", "ietf-yang-push", "ietf-datastores", "ietf-netconf-notifications", "ietf-netconf-txid-yang-push",
			"ietf-netconf-monitoring", "ietf-yang-library-augmentedby"} {
			modules = append(modules, must(filepath.Glob(filepath.Join(filepath.Dir(rfc), "[rl][fa]*", name+"@*")))[0])
		}
		// The targets of a change have to exist, even that of a deletion.
		b.edit("<system NS><hostname>back</hostname></system>")
		data := file("data.xml", b.router.Running().XML()+`<streams xmlns="`+netconf.SubscribedNS+`"><stream><name>NETCONF</name></stream></streams>`)
		yanglint := func(kind string, files ...string) {
			arguments := append([]string{"-p", rfc, "-p", latest, "-t", kind}, append(modules, files...)...)
			if strings.HasSuffix(kind, "notif") {
				arguments = append([]string{"-O", data}, arguments...)
			}
			if output, err := exec.CommandContext(t.Context(), "yanglint", arguments...).CombinedOutput(); err != nil {
				t.Errorf("%s: %v\n%s", kind, err, output)
			}
		}
		var xmls, jsons []string
		for i, m := range all {
			xmls = append(xmls, file(fmt.Sprint(i, ".xml"), b.encode(m, XML)))
			var wrapped map[string]map[string]json.RawMessage
			if err := json.Unmarshal([]byte(b.encode(m, JSON)), &wrapped); err != nil {
				t.Fatal(err)
			}
			payload := wrapped["ietf-notification:notification"]
			delete(payload, "eventTime")
			delete(payload, "@")
			jsons = append(jsons, file(fmt.Sprint(i, ".json"), string(must(json.Marshal(payload)))))
		}
		yanglint("nc-notif", xmls...)
		yanglint("notif", jsons...)

		// To yanglint, the contents are anydata.
		var update map[string]map[string]json.RawMessage
		if err := json.Unmarshal(must(os.ReadFile(jsons[1])), &update); err != nil {
			t.Fatal(err)
		}
		yanglint("getconfig", file("contents.json", string(update["ietf-yang-push:push-update"]["datastore-contents"])))
		if err := json.Unmarshal(must(os.ReadFile(jsons[len(jsons)-2])), &update); err != nil {
			t.Fatal(err)
		}
		state := string(update["ietf-yang-push:push-update"]["datastore-contents"])
		if yanglint("get", file("state.json", state)); !strings.Contains(state, `"configured-subscription-state":"valid"`) {
			t.Error(state)
		}
	})
}

func expectIn(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %s in %.3000s", part, text)
		}
	}
}

func TestYanglintAcceptsTheEnvelope(t *testing.T) {
	t.Parallel()
	lab.Require(t, "yanglint")
	rfc, extra, dir := lab.Shared(t, "yang/rfc"), lab.Shared(t, "yang/extra"), t.TempDir()
	b := newBench(t, true)
	b.keep(Params{Datastore: datastore.Running, OnChange: true}, b.receiver())
	started, update := b.next("subscription-started"), b.next("push-update")

	// yanglint takes no data for a structure, so a container stands in for it.
	module := string(must(os.ReadFile(must(filepath.Glob(filepath.Join(extra, "ietf-yp-notification@*")))[0])))
	for name, text := range map[string]string{
		"ietf-yp-notification.yang": strings.Replace(module, "sx:structure envelope {", "container envelope { config false;", 1),
		"0.xml":                     b.encode(started, XML), "1.xml": b.encode(update, XML), "2.json": b.encode(started, JSON), "3.json": b.encode(update, JSON),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	arguments := append([]string{"-p", extra, "-p", rfc, "-t", "get", "-f", "xml", filepath.Join(dir, "ietf-yp-notification.yang")}, must(filepath.Glob(filepath.Join(dir, "?.*")))...)
	output, err := exec.CommandContext(t.Context(), "yanglint", arguments...).CombinedOutput()
	if err != nil || strings.Count(string(output), "<hostname>r1</hostname>") < 4 {
		t.Errorf("%v\n%.3000s", err, output)
	}
	for name, valid := range map[string]bool{"r1": true, "a.b-c": true, "core_1": false, "r": false, "r1-": false} {
		if hostnameSyntax.MatchString(name) != valid {
			t.Errorf("want %q to be a host name: %t", name, valid)
		}
	}
}
