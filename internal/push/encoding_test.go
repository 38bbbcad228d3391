package push

import (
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
	b.keep(Params{Datastore: datastore.Operational, Period: time.Hour, Stop: time.Now().Add(time.Second)}, b.receiver())
	expect("subscription-started", "push-update", "subscription-completed")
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
