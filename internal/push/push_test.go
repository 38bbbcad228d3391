package push

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.opentelemetry.io/otel/trace/noop"

	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/schema"
	"ncgw/internal/simrouter"
	"ncgw/policy"
	"ncgw/shadow"
	"ncgw/test/lab"
	"ncgw/txidlog"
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
	return newBenchRetaining(t, envelope, txidlog.Retention{})
}

func newBenchRetaining(t *testing.T, envelope bool, retention txidlog.Retention) *bench {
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
		Name: "r1", Path: filepath.Join(dir, "r1.db"), Target: target, Library: texts, Retention: retention,
		Cache: shadow.NewCache(1 << 40), Logger: logger, Tracer: noop.NewTracerProvider().Tracer(""),
	}))
	t.Cleanup(func() { copied.Close() })
	users := must(policy.New([]policy.User{{Name: "u", Role: policy.Admin, Password: "p"}}))
	b.fleet.Replace(users, map[string]*datastore.Device{"r1": must(datastore.NewDevice(datastore.Options{
		Name: "r1", Shadow: copied, Target: target, Policy: users, Logger: logger, Features: datastore.Features{Txid: true, YANGLibrary: true, Subscriptions: true}, Texts: texts,
		Push: settings{MaxSubscriptions: 10, MaxSubscriptionsPerUser: 10, MinPeriod: time.Second, MaxQueue: 1 << 20, Envelope: envelope},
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

// TestNoChangeIsLostAmidRequests has subscriptions restarted, suspended and replaced while the device changes.
func TestNoChangeIsLostAmidRequests(t *testing.T) {
	t.Parallel()
	b := newBench(t, false)
	device := b.fleet.Device("r1")
	device.Push.MaxQueue = 2 * messageOverhead
	var subscribers, established sync.WaitGroup
	var last atomic.Bool
	for _, params := range []Params{
		{Datastore: datastore.Running, OnChange: true}, {Datastore: datastore.Running, OnChange: true},
		{Datastore: datastore.Running, OnChange: true, Dampening: centisecond}, {Datastore: datastore.Running, Period: time.Second}, {Stream: datastore.Stream},
	} {
		established.Add(1)
		subscribers.Go(func() {
			client, told := must(device.NewClient(t.Context(), datastore.ClientOptions{User: "u"})), make(chan struct{})
			tell := sync.OnceFunc(func() { close(told) })
			receiver := Receiver{Send: func(m *Message) error {
				if xml := b.encode(m, XML); strings.Contains(xml, ">last<") || strings.Contains(xml, ":location<") && m.kind == event {
					tell()
				}
				return nil
			}}
			s := must(Establish(t.Context(), client, params, receiver))
			established.Done()
			for s.Start(); !last.Load(); s.Start() {
				other := must(Establish(t.Context(), client, params, Receiver{Send: func(*Message) error { return nil }}))
				other.Start()
				err := s.Modify(t.Context(), params)
				if strings.Contains(fmt.Sprint(err), "push.max-queue") {
					err = nil // a suspension and its end fill so small a queue
				}
				err = errors.Join(err, other.Delete(t.Context()))
				if params.OnChange {
					err = errors.Join(err, s.Resync(t.Context()))
				}
				if device.Subscriptions(); err != nil {
					t.Error(err)
				}
			}
			select {
			case <-told:
			case <-time.After(lab.Patience):
				t.Errorf("%+v missed the last change", params)
			}
			TerminateAll(t.Context(), errInternal, s)
		})
	}
	established.Wait()
	for i := range 30 {
		b.edit(fmt.Sprint("<system NS><hostname>h", i, "</hostname></system>"))
		must(device.Shadow.Read(t.Context()))
	}
	b.edit("<system NS><location>last</location></system>")
	last.Store(true)
	subscribers.Wait()
	if p := publisherOf(device); len(p.all())+len(p.watches)+len(p.schedules)+len(p.feed.all()) != 0 {
		t.Errorf("something is left in %+v", p)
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
