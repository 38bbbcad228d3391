package simrouter_test

import (
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/internal/tree"
	"ncgw/test/lab"
)

const (
	user, password = "admin", "secret"
	xmlns          = ` xmlns="` + simrouter.Namespace + `"`

	lockCandidate   = "<lock><target><candidate/></target></lock>"
	unlockCandidate = "<unlock><target><candidate/></target></unlock>"
	lockRunning     = "<lock><target><running/></target></lock>"
	commit          = "<commit/>"
	subscribe       = `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`
)

func start(t testing.TB, options simrouter.Options) *simrouter.Router {
	t.Helper()
	options.Username, options.Password = user, password
	if options.Config == "" && options.Modules == nil {
		options.Config = simrouter.GenerateConfig(50)
	}
	router, err := simrouter.Start(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(router.Close)
	return router
}

func dial(t testing.TB, router *simrouter.Router) *lab.Client {
	t.Helper()
	return lab.Dial(t, router.Addr(), user, ssh.Password(password))
}

func subscriber(t testing.TB, router *simrouter.Router) *lab.Client {
	t.Helper()
	client := dial(t, router)
	client.MustOK(subscribe)
	return client
}

func system(content string) string { return "<system" + xmlns + ">" + content + "</system>" }

func interfaces(content string) string {
	return "<interfaces" + xmlns + ">" + content + "</interfaces>"
}

func hostname(name string) string { return system("<hostname>" + name + "</hostname>") }

func route(i int, content string) string {
	return "<routes" + xmlns + "><route><vrf>default</vrf><prefix>" + simrouter.RoutePrefix(i) + "</prefix>" + content + "</route></routes>"
}

func editWith(target, parameters, content string) string {
	return "<edit-config><target><" + target + "/></target>" + parameters + "<config>" + content + "</config></edit-config>"
}

func wantHostname(t *testing.T, root tree.Node, want string) {
	t.Helper()
	if got := lab.Parse(t, "<data>"+root.XML()+"</data>").Text("//hostname"); got != want {
		t.Fatalf("hostname is %q, want %q", got, want)
	}
}

func wantError(t *testing.T, client *lab.Client, operation, tag string) *lab.Message {
	t.Helper()
	reply := client.RPC(operation)
	if reply.ErrorTag() != tag {
		t.Fatalf("%s\nwant %s, got %s", operation, tag, reply)
	}
	return reply
}

func mustEdit(t testing.TB, router *simrouter.Router, user, content string) {
	t.Helper()
	if err := router.Edit(user, content); err != nil {
		t.Fatal(err)
	}
}

func holds(root tree.Node, xml string) bool { return strings.Contains(root.XML(), xml) }
