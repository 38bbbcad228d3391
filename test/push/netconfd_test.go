package push_test

import (
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestNetconfd(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{WritableRunning: true, Entries: 10})
	gateway := rig.Start(t, rig.Netconfd("r1", device))
	banner := func(text string) string {
		return `<router xmlns="` + lab.Namespace + `"><settings><banner>` + text + "</banner></settings></router>"
	}

	t.Run("ncclient hears of a change out of band", func(t *testing.T) {
		lab.Require(t, "ncclient")
		login := func(address, user, keyFile string) []string {
			host, port, _ := net.SplitHostPort(address)
			return []string{host, port, user, keyFile}
		}
		arguments := slices.Concat([]string{"testdata/subscriber.py"}, login(gateway.Addr, "viewer", gateway.KeyFile), login(device.Addr, device.User, device.KeyFile))
		output, err := exec.CommandContext(t.Context(), "/usr/bin/python3", arguments...).CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		expect(t, string(output), "<push-update", "<target>/lab-router:router/settings/hostname<", ">out-of-band<", "!<ports", "held back: True kept")
	})

	t.Run("the device's events pass once", func(t *testing.T) {
		old, current, writer := gateway.Dial(t, "admin"), gateway.Dial(t, "admin"), gateway.Dial(t, "admin")
		old.MustOK(create(""))
		subscribe(t, current, operation("establish", stream))
		write(writer, banner("one"))
		write(writer, banner("two"))
		writer.MustOK("<close-session/>")
		for _, c := range []*lab.Client{old, current} {
			// The device's events and the log's come in no fixed order.
			changes, started := 0, false
			for ended := false; !started || !ended || changes < 2; {
				message := c.Notification().Raw
				started = started || strings.Contains(message, "<netconf-session-start")
				ended = ended || strings.Contains(message, "<netconf-session-end") && changes > 0
				changes += strings.Count(message, "<netconf-config-change")
			}
			if changes != 2 {
				t.Errorf("%d events for two changes", changes)
			}
		}
	})

	t.Run("replays are in order, repeat nothing and keep one device session", func(t *testing.T) {
		direct, writer := device.Dial(t), gateway.Dial(t, "admin")
		sessions := func() int {
			return strings.Count(direct.RPC(get(`<netconf-state xmlns="`+moduleNS+`ietf-netconf-monitoring"><sessions/></netconf-state>`)).Raw, "<session>")
		}
		write(writer, banner("replayed"))
		var clients []*lab.Client
		before := sessions()
		for range 3 {
			c := gateway.Dial(t, "operator")
			subscribe(t, c, operation("establish", stream+"<replay-start-time>2001-01-01T00:00:00Z</replay-start-time>"))
			clients = append(clients, c)
		}
		lab.Eventually(t, "the end of the replays' sessions", func() bool { return sessions() <= before+1 })
		write(direct, `<router xmlns="`+lab.Namespace+`"><settings><hostname>live</hostname></settings></router>`)
		for _, c := range clients {
			var last time.Time
			var all string
			seen, replaying := make(map[string]bool), true
			for live := false; !live; {
				message := c.Notification()
				replaying = replaying && !strings.Contains(message.Raw, "<replay-completed")
				if at := eventTime(t, message); seen[message.Raw] || replaying && at.Before(last) {
					t.Fatalf("repeated, or before %v: %s", last, message.Raw)
				}
				all, last, seen[message.Raw] = all+message.Raw, eventTime(t, message), true
				live = !replaying && strings.Contains(message.Raw, ":hostname<")
			}
			expect(t, all, "<netconf-session-start", "!replayComplete",
				fmt.Sprint("<username>admin</username><session-id>", writer.SessionID, "</session-id></changed-by>"),
				fmt.Sprint("<session-id>", direct.SessionID, "</session-id></changed-by>"))
		}
	})

	t.Run("periodic state", func(t *testing.T) {
		c := gateway.Dial(t, "viewer")
		subscribe(t, c, establish("operational", xpath("/ietf-netconf-monitoring:netconf-state/statistics/in-rpcs")+periodic(10, "")))
		first := next(t, c, "<in-rpcs").Text("//in-rpcs")
		for next(t, c, "<in-rpcs").Text("//in-rpcs") == first {
		}
	})
}
