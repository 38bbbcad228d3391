package push_test

import (
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const subscriptionsFilter = `<subscriptions xmlns="` + subscribedNS + `"/>`

func TestUDPNotifFromNetconfd(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{WritableRunning: true, Entries: 30})
	serverCert, serverKey := lab.Certificate(t)
	clientCert, clientKey := lab.Certificate(t)
	sids := t.TempDir()
	if err := os.WriteFile(filepath.Join(sids, "lab-router.sid"), []byte(`{"module-name": "lab-router", "items": [
		{"namespace": "data", "identifier": "/lab-router:router", "sid": 60001},
		{"namespace": "data", "identifier": "/lab-router:router/settings", "sid": 60002}]}`), 0o600); err != nil {
		t.Fatal(err)
	}
	const anyPort = "--local-bind=127.0.0.1:0"
	plain := listen(t, anyPort, "--local-bind=[::1]:0", anyPort)
	secure := listen(t, anyPort, anyPort, "--cert-file", serverCert, "--key-file", serverKey, "--ca-file", clientCert, "--yang-dirs", sids)
	four, six, unnamed, trusted, doubted := plain.ports[0], plain.ports[1], plain.ports[2], secure.ports[0], secure.ports[1]
	gateway := rig.StartWith(t, rig.Options{Devices: []rig.Device{rig.Netconfd("r1", device)}, YAML: fmt.Sprintf(`
yang-dirs: [%s]
receivers:
  - {name: four, remote-address: 127.0.0.1, remote-port: %s, local-address: 127.0.0.2, max-segment-size: 512}
  - {name: six, remote-address: "::1", remote-port: %s}
  - {name: unnamed, remote-address: 127.0.0.1, remote-port: %s}
  - {name: trusted, remote-address: 127.0.0.1, remote-port: %s, dtls: {ca-file: %s, cert-file: %s, key-file: %s}}
  - {name: doubted, remote-address: 127.0.0.1, remote-port: %s, dtls: {ca-file: %[7]s, cert-file: %[7]s, key-file: %[8]s}}
subscriptions:
  - {id: 1, devices: [r*], user: viewer, receivers: [four], on-change: {}}
  - {id: 2, devices: [r1], user: viewer, receivers: [six], encoding: xml, on-change: {}, subtree-filter: '<router xmlns="urn:ncgw:lab-router"><settings/></router>'}
  - {id: 3, devices: [r1], user: viewer, receivers: [trusted, doubted, unnamed], encoding: cbor-sid, on-change: {}, xpath-filter: /lab-router:router}
`, sids, four, six, unnamed, trusted, serverCert, clientCert, clientKey, doubted)})

	publisher := fmt.Sprintf(`"publisher-id":%d,`, crc32.ChecksumIEEE([]byte("r1")))
	plain.next(t, four, `"from":"127.0.0.2:`, publisher, `"message-id":1,`, "subscription-started", `"ietf-udp-notif-transport:udp-notif"`, "encode-json")
	plain.next(t, four, `"message-id":2,`, `"ietf-yang-push:push-update"`, `"ports":{"port":[`, `!"segments":1,`)
	started := plain.next(t, six, `"from":"[::1]:`, publisher, `"encoding":"xml"`, "<subscription-started")
	plain.next(t, six, "<push-update", "<hostname>", "!<ports")
	secure.next(t, trusted, `"encoding":"cbor"`, "subscription-started", "ietf-udp-notif-transport:encode-cbor")
	secure.next(t, trusted, `"lab-router:router":{"settings":{`, `!"segments":1,`)
	plain.next(t, unnamed, `{"2551":{"2552":`)
	plain.next(t, unnamed, `"60001":{"60002":{`)

	write(device.Dial(t), `<router xmlns="`+lab.Namespace+`"><settings><banner>out of band</banner></settings></router>`)
	patch := []string{`"message-id":3,`, "push-change-update", "/lab-router:router/settings/banner", "out of band"}
	plain.next(t, four, patch...)
	plain.next(t, six, patch...)
	secure.next(t, trusted, patch...)

	gateway.AwaitOutput("unknown authority")
	state := gateway.Dial(t, "viewer").RPC(get(subscriptionsFilter))
	for path, want := range map[string]string{
		"//subscription[id='3']/receivers/receiver[name='doubted']/state":             "connecting",
		"//subscription[id='3']/receivers/receiver[name='trusted']/state":             "active",
		"//subscription[id='3']/configured-subscription-state":                        "valid",
		"//receiver-instance[name='four']/udp-notif-receiver/remote-port":             four,
		"//receiver-instance[name='four']/udp-notif-receiver/max-segment-size":        "512",
		"//subscription[id='2']/receivers/receiver[name='six']/receiver-instance-ref": "six",
	} {
		if got := state.Text(path); got != want {
			t.Errorf("%s is %q, want %s, in\n%s", path, got, want, state.Raw)
		}
	}
	t.Run("yanglint", func(t *testing.T) {
		var line struct{ XML string }
		if err := json.Unmarshal([]byte(started), &line); err != nil {
			t.Fatal(err)
		}
		lint(t, "nc-notif", line.XML)
		lint(t, "get", state.Raw[strings.Index(state.Raw, "<subscriptions"):strings.LastIndex(state.Raw, "</data>")])
	})

	gateway.Stop()
	plain.next(t, four, "subscription-terminated", "datastore-not-subscribable")
	secure.next(t, trusted, "subscription-terminated")
	expect(t, secure.stop(t), `"messages":4,"missing":0,"expired":0`)
	gateway.Start()
	plain.next(t, four, `"event":"restart"`, publisher)
	plain.next(t, four, `"message-id":1,`, "subscription-started")
}

func lint(t *testing.T, kind, xml string) {
	lab.Require(t, "yanglint")
	rfc, latest, file := lab.Shared(t, "yang/rfc"), lab.Shared(t, "yang/latest"), filepath.Join(t.TempDir(), "data.xml")
	if err := os.WriteFile(file, []byte(xml), 0o600); err != nil {
		t.Fatal(err)
	}
	arguments := []string{"-p", rfc, "-p", latest, "-t", kind, "../lab/lab-router.yang"}
	for _, name := range []string{"datastores", "subscribed-notifications", "yang-push", "subscribed-notif-receivers", "udp-client", "udp-notif-transport"} {
		found, _ := filepath.Glob(filepath.Join(filepath.Dir(rfc), "[rl][fa]*", "ietf-"+name+"@*"))
		arguments = append(arguments, found...)
	}
	if output, err := exec.CommandContext(t.Context(), "yanglint", append(arguments, file)...).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s\n%s", err, output, xml)
	}
}

func TestConfiguredSubscriptionLife(t *testing.T) {
	t.Parallel()
	_, private, _ := ed25519.GenerateKey(nil)
	key, _ := ssh.NewSignerFromKey(private)
	router := simrouter.Options{Listen: lab.StableAddr(t), HostKey: key, WritableRunning: true, Config: simrouter.GenerateConfig(20)}
	s := start(t, router)
	l := listen(t, "--local-bind=127.0.0.1:0", "--config", s.ConfigFile)
	udp := l.ports[0]
	configure := func(receiverKeys, keys string) {
		t.Helper()
		options := s.options
		options.YAML += "receivers: [{name: c, remote-address: 127.0.0.1, remote-port: " + udp + receiverKeys + "}]\n"
		if keys != "" {
			options.YAML += "subscriptions: [{id: 5, devices: ['*'], receivers: [c], " + keys + "}]\n"
		}
		s.Configure(options)
		if result := s.Run("reload"); result.Code != 0 {
			t.Fatal(result)
		}
	}
	next := func(parts ...string) { t.Helper(); l.next(t, udp, parts...) }
	awaitState := func(part string) {
		t.Helper()
		c := s.Dial(t, "admin")
		lab.Eventually(t, part, func() bool { return strings.Contains(c.RPC(get(subscriptionsFilter)).Raw, part) })
	}
	const narrow = "user: narrow, on-change: {with-etag: true}"

	configure("", narrow)
	next("subscription-started", `"device":"r1"`)
	next("push-update", `"eth0"`, `!"eth1"`, "!mtu")
	configure("", narrow) // no news
	s.edit(t, system("<contact>hunter2</contact>"))
	next("push-change-update", "contact", "!hunter2", "etag-value")

	const filtered = narrow + ", xpath-filter: /sim-router:system"
	configure("", filtered)
	next("subscription-modified", "/sim-router:system")
	next("push-update", "!eth0")

	s.router.Close()
	next("subscription-suspended")
	s.router = rig.Simulator(t, router)
	next("subscription-resumed")
	next("push-update")

	s.router.Close()
	next("subscription-suspended")
	router.Modules = []string{simrouter.Model, `module added { namespace "urn:added"; prefix a; leaf added { type string; } }`}
	s.router = rig.Simulator(t, router)
	next("subscription-terminated")
	next("subscription-started")
	next("push-update")

	// The device is opened again with other settings.
	s.options.Devices = []rig.Device{rig.Simulated("r1", s.router.Addr(), "max-sessions: 9")}
	configure("", filtered)
	next("subscription-terminated", "datastore-not-subscribable")
	next("subscription-started")
	next("push-update")

	// A message to a closed port shows that the receiver has gone.
	expect(t, l.stop(t), `"missing":0`)
	s.edit(t, hostname("unheard"))
	s.AwaitOutput("connection refused")
	l = listen(t, "--local-bind=127.0.0.1:"+udp, "--timeout=1h")
	for !strings.Contains(l.next(t, udp), "subscription-started") {
	}
	next("push-update", "unheard")

	configure("", narrow+", xpath-filter: /nowhere:system")
	next("subscription-terminated")
	awaitState("<configured-subscription-state>invalid<")
	configure("", "user: admin, datastore: operational, periodic: {period: 1h}")
	next("subscription-started", `"period":360000`)
	next("push-update")
	configure("", "")
	next("subscription-terminated", "no-such-subscription")

	s.edit(t, system("<contact>"+strings.Repeat("x", 70_000)+"</contact>"))
	configure(", enable-segmentation: false", "user: admin, on-change: {}")
	next(`"event":"restart"`)
	next("subscription-started")
	next("subscription-suspended", "sync-too-big", `"message-id":3,`)
	s.AwaitOutput("too large for UDP-notif")
	l.stop(t)
	expect(t, l.read("out"), `"message-id":2,"missing":1`)
}

func TestListenToStrangers(t *testing.T) {
	t.Parallel()
	l := listen(t, "--local-bind=127.0.0.1:0", "--timeout=50ms")
	socket, err := net.Dial("udp", "127.0.0.1:"+l.ports[0])
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	id := byte(0)
	send := func(first byte, options []byte, payload string) {
		id++
		header := []byte{first, byte(12 + len(options)), 0, byte(12 + len(options) + len(payload)), 0, 0, 0, 9, 0, 0, 0, id}
		if _, err := socket.Write(slices.Concat(header, options, []byte(payload))); err != nil {
			t.Fatal(err)
		}
	}
	send(0x21, nil, "{\n\"a\": \"\u009b2J\"\n}")
	l.next(t, l.ports[0], `"payload":{"a":"\u009b2J"}`)
	for first, want := range map[byte]string{0x21: "not JSON", 0x23: "not CBOR", 0x34: "private-4"} {
		send(first, nil, "{")
		l.next(t, l.ports[0], want, `"base64":"ew=="`)
	}
	send(0x21, []byte{1, 4, 0, 0}, "{")
	l.next(t, l.ports[0], `"event":"expired"`, `"cause":"timeout"`)
	send(0x41, nil, "{}")
	send(0x22, nil, "<a/>")
	l.next(t, l.ports[0], `"xml":"<a/>"`)
	l.next(t, l.ports[0], `"event":"gap"`, `"message-id":6,"missing":1`)
	expect(t, rig.Run(t, "listen", "--local-bind=127.0.0.1:"+l.ports[0]).Stderr, "address already in use")
	expect(t, rig.Run(t, "listen", "--ca-file=x").Stderr, "--cert-file")
	expect(t, l.stop(t), `{"event":"summary","messages":5,"missing":1,"expired":1,"duplicates":0,"malformed":1}`)
}
