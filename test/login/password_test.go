package login_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestHashPasswordFromStandardInput(t *testing.T) {
	t.Parallel()
	hash := func(input string, args ...string) string {
		command := rig.Command(t, append([]string{"hash-password", "--cost", "4"}, args...)...)
		command.Stdin = strings.NewReader(input)
		output, _ := command.CombinedOutput()
		return string(output)
	}
	lab.Contains(t, hash("\n"), "is empty")
	lab.Contains(t, hash("one\ntwo\n"), "several lines")
	lab.Contains(t, hash(strings.Repeat("x", 73)), "72 bytes")
	lab.Contains(t, hash("x", "--cost", "17"), "from 4 to 16")
	lab.Lacks(t, hash("x", "hunter2"), "hunter2", "$2a$")

	gateway := rig.StartWith(t, rig.Options{
		Users:   []string{"{name: ann, role: viewer, password-hash: " + strings.TrimSpace(hash("\uFEFF pässword\r\n")) + "}"},
		Devices: []rig.Device{rig.Simulated("r1", rig.Simulator(t, simrouter.Options{}).Addr())},
	})
	lab.Equal(t, "the password", logIn(t, gateway, "127.0.0.1", "ann", typed(" pässword")...), "in")
	lab.Equal(t, "another", logIn(t, gateway, "127.0.0.1", "ann", typed("pässword")...), "refused")
}

func TestGuessesAreThrottledAndShutNoKeyOut(t *testing.T) {
	t.Parallel()
	_, gateway := limited(t, "max-failed-logins-per-user: 3, max-failed-logins-per-address: 5, failed-login-period: 24h", simrouter.Options{})
	const throttled = "too many failures; try again in"
	right, key := typed(rig.Password), lab.KeyAuth(t, gateway.KeyFile)

	var crowd sync.WaitGroup
	for range 12 {
		crowd.Go(func() { lab.Equal(t, "one of many at once", logIn(t, gateway, "127.0.0.2", "admin", right...), "in") })
	}
	crowd.Wait()
	for i := range 3 {
		lab.Equal(t, "a guess", logIn(t, gateway, fmt.Sprint("127.0.1.", i+1), "admin", typed("guess-123")...), "refused")
	}
	lab.Contains(t, logIn(t, gateway, "127.0.0.3", "admin", right...), throttled)
	lab.Equal(t, "from a familiar address", logIn(t, gateway, "127.0.0.2", "admin", right...), "in")

	for i := range 5 {
		lab.Equal(t, "a guess", logIn(t, gateway, "127.0.0.4", fmt.Sprint("typed-secret-", i), typed("guess-123")...), "refused")
	}
	lab.Contains(t, logIn(t, gateway, "127.0.0.4", "viewer", right...), throttled)
	lab.Equal(t, "from elsewhere", logIn(t, gateway, "127.0.0.5", "viewer", right...), "in")
	lab.Equal(t, "the throttled user's key, from the throttled address", logIn(t, gateway, "127.0.0.4", "admin", append(right, key)...), "in")

	for _, text := range []string{`user=admin device=r1 reason="unknown user or wrong password`, "client=127.0.0.4:", throttled} {
		gateway.AwaitOutput(text)
	}
	lab.Lacks(t, gateway.Output(), "typed-secret", "guess-123", rig.Password)
}

func TestAFloodOfDenialsDoesNotFloodTheLog(t *testing.T) {
	t.Parallel()
	_, gateway := limited(t, "", simrouter.Options{})
	const flood = 600
	viewer := gateway.Dial(t, "viewer")
	for range flood {
		viewer.Send(viewer.Envelope(commit))
	}
	for range flood {
		refused(t, viewer.Receive(), "access-denied")
	}
	if lines := strings.Count(gateway.Output(), "access denied"); lines < 100 || lines > flood/2 {
		t.Errorf("%d denials gave %d lines", flood, lines)
	}
	refused(t, gateway.Dial(t, "operator").RPC("<kill-session><session-id>1</session-id></kill-session>"), "access-denied")
	gateway.AwaitOutput("user=operator")
}
