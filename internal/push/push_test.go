package push

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
	"go.opentelemetry.io/otel/trace/noop"

	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/simrouter"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
	"ncgw/shadow"
	"ncgw/test/lab"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type bench struct {
	*testing.T
	router   *simrouter.Router
	fleet    datastore.Fleet
	messages chan *Message
}

func newBench(t *testing.T, envelope bool) *bench {
	b := &bench{T: t, messages: make(chan *Message, 100)}
	b.router = must(simrouter.Start(simrouter.Options{Username: "u", Password: "p", Config: simrouter.GenerateConfig(16)}))
	t.Cleanup(b.router.Close)
	dir, logger := t.TempDir(), slog.New(slog.DiscardHandler)
	texts := must(schema.NewLibrary(filepath.Join(dir, "yang"), nil))
	target := &device.Target{
		Address: b.router.Addr(), Username: "u", Password: "p", KnownHostsFile: filepath.Join(dir, "known_hosts"), PinHostKey: true,
		ConnectTimeout: time.Minute, RPCTimeout: time.Minute, MaxDataSize: 1 << 30,
	}
	copied := must(shadow.Open(shadow.Options{
		Name: "r1", Path: filepath.Join(dir, "r1.db"), Target: target, Library: texts,
		Cache: shadow.NewCache(1 << 40), Logger: logger, Tracer: noop.NewTracerProvider().Tracer(""),
	}))
	t.Cleanup(func() { copied.Close() })
	users := must(policy.New([]policy.User{{Name: "u", Role: policy.Admin, Password: "p"}}))
	b.fleet.Replace(users, map[string]*datastore.Device{"r1": must(datastore.NewDevice(datastore.Options{
		Name: "r1", Shadow: copied, Target: target, Policy: users, Logger: logger, Features: datastore.Features{Txid: true, YANGLibrary: true, Subscriptions: true}, Texts: texts,
		Push: settings{MaxSubscriptions: 9, MaxSubscriptionsPerUser: 9, MinPeriod: time.Second, MaxQueue: 1 << 20, Envelope: envelope},
	}))})
	return b
}

func (b *bench) receiver() Receiver {
	return Receiver{Name: "test", Encodings: []Encoding{JSON}, TellModified: true, Send: func(m *Message) error {
		b.messages <- m
		return nil
	}}
}

// keep returns a function that ends the subscription.
func (b *bench) keep(params Params, receiver Receiver) (stop func()) {
	ctx, cancel := context.WithCancel(b.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		Configured{ID: 7, Fleet: &b.fleet, Device: "r1", User: "u", Params: params, Receiver: receiver, Logger: slog.New(slog.DiscardHandler)}.Keep(ctx)
	}()
	stop = func() { cancel(); <-done }
	b.Cleanup(stop)
	return stop
}

func (b *bench) next(name string) *Message {
	b.Helper()
	select {
	case m := <-b.messages:
		if xml := b.encode(m, XML); !strings.Contains(xml, "<"+name+" ") {
			b.Fatalf("want %s, got %s", name, xml)
		}
		return m
	case <-time.After(lab.Patience):
		b.Fatal("no", name)
		return nil
	}
}

func (b *bench) encode(m *Message, encoding Encoding) string {
	b.Helper()
	var out bytes.Buffer
	if err := m.Write(&out, Form{Encoding: encoding}); err != nil {
		b.Fatal(err)
	}
	return out.String()
}

func (b *bench) edit(content string) {
	if err := b.router.Edit("cli", strings.ReplaceAll(content, " NS", ` xmlns="`+simrouter.Namespace+`"`)); err != nil {
		b.Fatal(err)
	}
}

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
	params.Filter = datastore.XPathIn(must(xmlscan.ParseFragment(`<f xmlns:n="` + netconf.EventsNS + `">/n:netconf-config-change</f>`))[0])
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

func TestAConfiguredSubscriptionStartsAgain(t *testing.T) {
	t.Parallel()
	b := newBench(t, true)
	var failing atomic.Bool
	receiver := b.receiver()
	receiver.Send = func(m *Message) error {
		if failing.Swap(false) {
			return errors.New("no route")
		}
		return b.receiver().Send(m)
	}
	b.keep(Params{Datastore: datastore.Running, OnChange: true}, receiver)
	want := `{"ietf-yp-notification:envelope":{"event-time":"`
	if first := b.encode(b.next("subscription-started"), JSON); !strings.HasPrefix(first, want) ||
		!strings.Contains(first, `"hostname":"r1","sequence-number":1,"contents":{"ietf-subscribed-notifications:subscription-started":{"id":7,`) {
		t.Error(first)
	}
	b.next("push-update")
	failing.Store(true)
	b.edit("<system NS><hostname>missed</hostname></system>")
	b.next("subscription-started")
	if update := b.encode(b.next("push-update"), XML); !strings.Contains(update, ">missed<") {
		t.Error(update)
	}
}

func TestFanOutGivesWayToAWrite(t *testing.T) {
	t.Parallel()
	var polls atomic.Int32
	p := pacer{guard: func() {}, writing: func() bool { return polls.Add(1) < 4 }}
	stuck, ran := make(chan struct{}), make(chan int32)
	defer close(stuck)
	began := time.Now()
	p.add(func() { <-stuck })
	p.add(func() { ran <- polls.Load() })
	if seen := <-ran; seen < 4 && time.Since(began) < maxDeferral {
		t.Errorf("a task ran at poll %d, during the write", seen)
	}
	endless := pacer{guard: func() {}, writing: func() bool { return true }}
	endless.add(func() { ran <- 0 })
	<-ran
}
