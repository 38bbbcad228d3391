package push_test

import (
	"crypto/ed25519"
	"fmt"
	"io"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

var (
	password     = ssh.Password
	passwordAuth = password(rig.Password)
)

func metrics(t *testing.T, s site) string {
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, s.URL+"/metrics", nil)
	request.SetBasicAuth("admin", rig.Password)
	response, err := s.HTTPClient().Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return string(text)
}

func TestASlowSubscriberIsSuspendedAndResumed(t *testing.T) {
	t.Parallel()
	s := start(t, simrouter.Options{}, "push: {max-queue: 64KiB}")
	synced, unsynced, writer := s.Dial(t, "admin"), s.Dial(t, "admin"), s.Dial(t, "admin")
	subscribe(t, synced, establish("running", onChange))
	subscribe(t, unsynced, establish("running", noSync))
	initial := writer.GetConfig("running").Data()
	// Neither reads, so their SSH windows of 2 MiB fill, and then their queues.
	// A suspension that comes before the windows are full ends by itself, and saves bytes.
	writes := 0
	lab.Eventually(t, "the suspensions", func() bool {
		writes++
		write(writer, port("eth0", "", fmt.Sprint("<description>", writes, strings.Repeat("x", 300_000), "</description>")))
		return writes >= 12 && strings.Contains(metrics(t, s), `state="suspended"} 2`)
	})
	write(writer, hostname("meanwhile"))
	want := canonical(writer.GetConfig("running").Data())

	for c, update := range map[*lab.Client]string{synced: "<push-update", unsynced: "<incomplete-update"} {
		copied := replica{t: t, root: initial.Copy(), strict: true}
		for canonical(copied.root) != want {
			message := c.Notification()
			if message.Root.SelectElement("subscription-suspended") != nil {
				expect(t, message.Raw, "unsupportable-volume")
				next(t, c, "<subscription-resumed")
				message = next(t, c, update)
			}
			copied.take(message)
		}
	}
	write(writer, hostname("afterwards"))
	nextEdits(t, synced, "replace system/hostname")
	nextEdits(t, unsynced, "replace system/hostname")
	expect(t, metrics(t, s), `ncgw_subscription_suspensions_total{device="r1"}`, `!ncgw_subscription_suspensions_total{device="r1"} 0`)
}

func TestOutagesUpgradesAndReloads(t *testing.T) {
	t.Parallel()
	_, private, _ := ed25519.GenerateKey(nil)
	key, _ := ssh.NewSignerFromKey(private)
	options := simrouter.Options{Listen: lab.StableAddr(t), HostKey: key, WritableRunning: true, NoEvents: true, Config: hostname("before")}
	s := start(t, options, "sync: {serve-stale: true}")
	changes, ticks, events, old := s.Dial(t, "admin"), s.Dial(t, "admin"), s.Dial(t, "admin"), s.Dial(t, "admin")
	subscribe(t, changes, establish("running", onChange))
	next(t, changes, ">before<")
	subscribe(t, ticks, establish("running", periodic(20, "")))
	subscribe(t, events, operation("establish", stream))
	old.MustOK(create(""))

	s.router.Close()
	for _, c := range []*lab.Client{changes, ticks, events} {
		skipTo(c, "<subscription-suspended")
	}
	old.AwaitClose()
	expect(t, changes.RPC(establish("running", onChange)).Raw, ">device-unreachable<")
	options.Config = hostname("after")
	router := rig.Simulator(t, options)
	for c, update := range map[*lab.Client]string{changes: ">after<", ticks: ">after<", events: ":hostname<"} {
		next(t, c, "<subscription-resumed")
		next(t, c, update)
	}

	router.Close()
	options.Modules = []string{simrouter.Model, `module added { namespace "urn:added"; prefix a; leaf added { type string; } }`}
	rig.Simulator(t, options)
	for c, reason := range map[*lab.Client]string{changes: "datastore-not-subscribable", ticks: "datastore-not-subscribable", events: "stream-unavailable"} {
		expect(t, skipTo(c, "<subscription-terminated").Raw, reason)
	}

	s.AwaitSync()
	narrow, admin := s.Dial(t, "narrow"), s.Dial(t, "admin")
	subscribe(t, narrow, establish("running", noSync))
	subscribe(t, admin, establish("running", noSync))
	reload := func() {
		s.Configure(s.options)
		if err := syscall.Kill(s.PID(), syscall.SIGHUP); err != nil {
			t.Fatal(err)
		}
	}
	s.options.YAML = strings.Replace(roles, "hostname, action: permit", "hostname, action: deny", 1)
	reload()
	expect(t, strings.Join(narrow.AwaitClose(), ""), "<subscription-terminated", "unchanging-selection")
	write(admin, hostname("still"))
	nextEdits(t, admin, "replace system/hostname")
	s.options.Devices = []rig.Device{rig.Simulated("r2", options.Listen)}
	reload()
	expect(t, strings.Join(admin.AwaitClose(), ""), "<subscription-terminated", "datastore-not-subscribable")
}

func skipTo(c *lab.Client, part string) *lab.Message {
	for {
		if message := c.Notification(); strings.Contains(message.Raw, part) {
			return message
		}
	}
}
