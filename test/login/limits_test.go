package login_test

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestIdleConnectionsCrowdOutOnlyTheirOwn(t *testing.T) {
	t.Parallel()
	_, gateway := limited(t, "max-handshakes: 4, max-sessions: 2, login-timeout: 1h", simrouter.Options{})
	slow, first := connectFrom(t, "127.0.0.2", gateway), connectFrom(t, "127.0.0.3", gateway)
	for range 20 {
		connectFrom(t, "127.0.0.3", gateway)
	}
	must(t, first.SetDeadline(time.Now().Add(lab.Patience)))
	_, err := io.Copy(io.Discard, first)
	must(t, err)
	gateway.AwaitOutput("limits.max-handshakes")

	key := lab.KeyAuth(t, gateway.KeyFile)
	lab.Equal(t, "a newcomer from the crowded address", logIn(t, gateway, "127.0.0.3", "admin", key), "in")
	_, _, _, err = ssh.NewClientConn(slow, gateway.Addr, &ssh.ClientConfig{User: "admin", Auth: []ssh.AuthMethod{key}, HostKeyCallback: ssh.InsecureIgnoreHostKey()})
	must(t, err)
	logIn(t, gateway, "127.0.0.4", "admin", ssh.Password(strings.Repeat("x", 200_000)))
	gateway.AwaitOutput("bytes before the login")
}

func TestSessionsAreLimitedInAllAndForEachUser(t *testing.T) {
	t.Parallel()
	_, gateway := limited(t, "max-sessions: 3, max-sessions-per-user: 2", simrouter.Options{})
	try := func(user string) string {
		_, err := lab.TryDial(t, gateway.Addr, user, ssh.Password(rig.Password))
		return fmt.Sprint(err)
	}
	connection, err := ssh.Dial("tcp", gateway.Addr, &ssh.ClientConfig{User: "viewer", Auth: typed(rig.Password), HostKeyCallback: ssh.InsecureIgnoreHostKey()})
	must(t, err)
	defer connection.Close()
	for _, want := range []string{"<nil>", "<nil>", "limits.max-sessions-per-user"} {
		_, err := connection.NewSession()
		lab.Contains(t, fmt.Sprint(err), want)
	}
	lab.Contains(t, try("viewer"), "limits.max-sessions-per-user")
	lab.Contains(t, try("admin"), "<nil>")
	lab.Contains(t, try("operator"), "limit of 3 sessions (limits.max-sessions)")
	lab.Contains(t, gateway.Output(), "session refused", "user=operator")
	connection.Close()
	lab.Eventually(t, "the seats to come free", func() bool { return try("operator") == "<nil>" })
}

// filled is a read whose filter has so many copies of a part.
func filled(part string, count int) string {
	return "<get-config><source><candidate/></source><filter><system" + sim + ">" + strings.Repeat(part, count) + "</system></filter></get-config>"
}

func TestLargeRequestsShareABudgetThatSmallOnesDoNotNeed(t *testing.T) {
	t.Parallel()
	_, gateway := limited(t, "request-memory: 4MiB, max-request-size: 2MiB, max-depth: 16", simrouter.Options{})
	client := gateway.Dial(t, "admin", private)
	large := filled(" ", 600_000)
	client.RPC(large).Data()
	refused(t, client.RPC(filled("<a/>", 20_000)), "too-big", "limits.request-memory", `message-id="2"`)
	refused(t, client.RPC(filled(`<a b="" c="" d="" e=""/>`, 6_000)), "too-big", "limits.request-memory")
	refused(t, client.RPC(filled(`<a xmlns="`+strings.Repeat("n", 5_000)+`">`+strings.Repeat("<b/>", 500)+"</a>", 1)), "too-big", "limits.request-memory")
	refused(t, client.RPC(filled(strings.Repeat("<a>", 16)+strings.Repeat("</a>", 16), 1)), "too-big", "16 levels")

	// A request that is never finished holds its part.
	var hog *lab.Client
	lab.Eventually(t, "the budget to be taken", func() bool {
		if hog != nil {
			hog.Close()
		}
		hog = gateway.Dial(t, "viewer")
		must(t, hog.SendRaw(hog.Frame(hog.Envelope(large))[:len(large)]))
		gateway.Dial(t, "operator").RPC(getAll).Data()
		return client.RPC(large).ErrorTag() == "resource-denied"
	})
	client.MustOK(lab.EditConfig("candidate", system("contact", "small")))
	client.MustOK(commit)
	hog.Close()
	lab.Eventually(t, "the budget to come free", func() bool { return client.RPC(large).ErrorTag() == "" })

	_ = client.TrySend(client.Envelope(filled(" ", 2<<20))) // the gateway may hang up first
	lab.Contains(t, strings.Join(client.AwaitClose(), ""), "too-big", "2097152 bytes")
	gateway.AwaitOutput("request refused")
}

func TestAnUnfinishedLargeRequestIsDropped(t *testing.T) {
	t.Parallel()
	_, gateway := limited(t, "receive-timeout: 50ms", simrouter.Options{})
	client := gateway.Dial(t, "viewer")
	_ = client.SendRaw(client.Frame(filled(" ", 200_000))[:150_000]) // the gateway may hang up first
	client.AwaitClose()
	gateway.AwaitOutput("did not arrive within 50ms")
}

func TestXPathWorkIsBounded(t *testing.T) {
	t.Parallel()
	_, gateway := limited(t, "max-xpath-steps: 200000, request-memory: 64KiB", simrouter.Options{Config: simrouter.GenerateConfig(1000)})
	client := gateway.Dial(t, "admin")
	read := func(expression string) *lab.Message {
		return client.RPC(`<get-config><source><running/></source><filter type="xpath" select="` + expression + `"/></get-config>`)
	}
	lab.Contains(t, read("/routes/route[description='route 7']").Raw, simrouter.RoutePrefix(7))
	refused(t, read("/routes/route[count(following-sibling::route) = metric]"), "resource-denied", "200000 steps")
	refused(t, read("/*[string-length(concat(/,/,/,/,/,/,/,/,/,/)) = 1]"), "resource-denied", "limits.request-memory")
	refused(t, client.RPC("<get-config><source><running/></source><filter><routes"+sim+"><route/></routes></filter>"+
		`<list-pagination xmlns="urn:ietf:params:xml:ns:yang:ietf-list-pagination-nc"><where>count(following-sibling::route) = metric</where></list-pagination></get-config>`),
		"resource-denied", "200000 steps")
}

func TestCandidatesAreLimitedInNumberAndSize(t *testing.T) {
	t.Parallel()
	router, gateway := limited(t, "max-candidates-per-user: 2, candidate-memory: 100KiB", simrouter.Options{WritableRunning: true})
	set := func(leaf string, fill rune) string {
		return lab.EditConfig("candidate", system(leaf, strings.Repeat(string(fill), 60_000)))
	}
	first, second, third := gateway.Dial(t, "admin", private), gateway.Dial(t, "admin", private), gateway.Dial(t, "admin", private)
	for _, fill := range "abcde" {
		first.MustOK(set("contact", fill))
	}
	refused(t, first.RPC(set("location", 'x')), "resource-denied", "limits.candidate-memory")
	refused(t, second.RPC(set("location", 'x')), "resource-denied", "limits.candidate-memory")
	refused(t, third.RPC(lab.EditConfig("candidate", system("contact", "x"))), "resource-denied", "limits.max-candidates-per-user")
	gateway.Dial(t, "operator", private).MustOK(set("location", 'o'))

	first.MustOK(commit)
	lab.Contains(t, router.Running().XML(), "eeee")
	lab.Lacks(t, router.Running().XML(), "xxxx")
	second.MustOK(set("location", 'x'))
	second.MustOK("<close-session/>")
	third.MustOK(set("location", 'y'))

	shared := gateway.Dial(t, "admin")
	shared.MustOK(set("location", 's'))
	refused(t, shared.RPC(set("contact", 's')), "resource-denied", "limits.candidate-memory")
	shared.MustOK("<discard-changes/>")
	shared.MustOK(set("contact", 's'))
}
