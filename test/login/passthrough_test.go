package login_test

import (
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const (
	ownPassword = "tacacs-knows-this"
	// classified is in the router's configuration, and only the gateway's account reads it.
	classified = "room-101"

	nmda       = ` xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-nmda" xmlns:ds="urn:ietf:params:xml:ns:yang:ietf-datastores"`
	askForEtag = "<get-config" + txidPrefix + ` txid:etag="?"><source><running/></source></get-config>`
)

// aaaRouter takes ownPassword for any name, and notes who logged in and asked for what.
type aaaRouter struct {
	*simrouter.Router
	mu       sync.Mutex
	password string
	events   []string
}

func startAAA(t *testing.T, options simrouter.Options) *aaaRouter {
	r := &aaaRouter{password: ownPassword}
	options.Config = "<system" + sim + "><hostname>r1</hostname><location>" + classified + "</location><tag>" + classified + "</tag></system>"
	options.Authenticate = func(user, password string) bool {
		r.note("login " + user)
		r.mu.Lock()
		defer r.mu.Unlock()
		return password == r.password
	}
	r.Router = rig.Simulator(t, options)
	r.SetHook(func(call simrouter.Call) simrouter.Fault {
		if call.User == "ncgw" {
			return simrouter.Fault{}
		}
		if r.note(call.Operation + " " + call.User); call.Operation == "get" || call.Operation == "get-config" {
			return simrouter.Fault{Body: "<data><system" + sim + "><hostname>r1</hostname><tag>a</tag><tag>b</tag></system></data>"}
		}
		return simrouter.Fault{}
	})
	return r
}

func (r *aaaRouter) note(event string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, event)
}

// take returns the events since the last call.
func (r *aaaRouter) take() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	defer func() { r.events = nil }()
	return strings.Join(r.events, ", ")
}

func dialOwn(t *testing.T, gateway *rig.Gateway, user string, options ...lab.DialOptions) *lab.Client {
	t.Helper()
	return lab.Dial(t, gateway.Addr, user, ssh.Password(ownPassword), options...)
}

func TestPassThroughActsUnderTheUsersAccountAndKeepsNoPassword(t *testing.T) {
	t.Parallel()
	var spans strings.Builder
	var spansMu sync.Mutex
	collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		dump, _ := httputil.DumpRequest(request, true)
		spansMu.Lock()
		defer spansMu.Unlock()
		spans.Write(dump)
	}))
	defer collector.Close()
	router := startAAA(t, simrouter.Options{})
	gateway := rig.StartWith(t, rig.Options{YAML: "log: {level: debug}\ntelemetry: {otlp-endpoint: " + collector.URL + "}", Devices: []rig.Device{
		rig.Simulated("r1", router.Addr(), "pass-through: {role: operator, users: [ann]}"), rig.Simulated("r2", router.Addr()),
	}})

	ann := dialOwn(t, gateway, "ann@r1")
	ann.MustOK(lab.EditConfig("candidate", system("contact", "ann")))
	ann.MustOK(commit)
	refused(t, ann.RPC("<kill-session><session-id>1</session-id></kill-session>"), "access-denied")
	ann.MustOK("<close-session/>")
	lab.Equal(t, "at the router", router.take(), "login ann, edit-config ann, commit ann, close-session ann")
	records := gateway.Log("--device", "r1")
	lab.Equal(t, "the change's author", records[len(records)-1].User, "ann")

	for _, name := range []string{"bob@r1", "ann@r2", "admin@r1"} {
		lab.Equal(t, name, logIn(t, gateway, "127.0.0.1", name, typed(ownPassword)...), "refused")
	}
	lab.Equal(t, "an empty password", logIn(t, gateway, "127.0.0.1", "ann@r1", typed("")...), "refused")
	lab.Equal(t, "logins that were not the router's to check", router.take(), "")
	lab.Equal(t, "a wrong password", logIn(t, gateway, "127.0.0.1", "ann@r1", typed("nearly-"+ownPassword)...), "refused")
	lab.Equal(t, "tries of it at the router", router.take(), "login ann")

	lab.Eventually(t, "the edit's span", func() bool {
		spansMu.Lock()
		defer spansMu.Unlock()
		return strings.Contains(spans.String(), "edit-config")
	})
	gateway.Stop()
	lab.Contains(t, gateway.Output(), `user=ann device=r1 reason="`, "refused the name or the password")
	spansMu.Lock()
	defer spansMu.Unlock()
	lab.Lacks(t, spans.String(), ownPassword)
	must(t, filepath.WalkDir(gateway.Dir, func(path string, entry fs.DirEntry, err error) error {
		if content, _ := os.ReadFile(path); err == nil && entry.Type().IsRegular() {
			lab.Lacks(t, string(content), ownPassword)
		}
		return err
	}))
}

func TestNothingOfTheShadowReachesAPassThroughUser(t *testing.T) {
	t.Parallel()
	for _, options := range []simrouter.Options{{}, {WritableRunning: true}} {
		router := startAAA(t, options)
		gateway := rig.Start(t, rig.Simulated("r1", router.Addr(), "pass-through: {role: admin, any-user: true}"))
		admin := gateway.Dial(t, "admin")
		etag := admin.RPC(askForEtag).Data().SelectAttrValue("txid:etag", "")
		epoch, _, _ := strings.Cut(etag, "-")
		admin.MustOK(lab.EditConfig("candidate", "<system"+sim+txidPrefix+` txid:etag="`+etag+`"><contact>`+classified+"</contact></system>"))

		ann := dialOwn(t, gateway, "ann", private)
		lab.Lacks(t, ann.Hello.Raw, "txid:", "netconf-txid", "private-candidate")
		lab.Equal(t, "a candidate in the hello", ann.Has(netconf.CapCandidate), !options.WritableRunning)
		tags := `<filter><system` + sim + "><tag/></system></filter>"
		page := func(parameters string) string {
			return `<list-pagination xmlns="urn:ietf:params:xml:ns:yang:ietf-list-pagination-nc">` + parameters + "</list-pagination>"
		}
		for _, read := range []string{
			getAll, "<get/>", askForEtag, strings.Replace(askForEtag, "?", etag, 1),
			"<get-config><source><candidate/></source></get-config>",
			`<get-config><source><running/></source><filter type="xpath" select="/system"/></get-config>`,
			"<get-config><source><running/></source>" + tags + page("<limit>2</limit>") + "</get-config>",
			"<get-config><source><running/></source>" + page("<sublist-limit>2</sublist-limit>") + "</get-config>",
			"<get>" + tags + page("<direction>backwards</direction>") + "</get>",
			"<get-data" + nmda + "><datastore>ds:running</datastore></get-data>",
			"<get-data" + nmda + "><datastore>ds:intended</datastore><max-depth>3</max-depth></get-data>",
		} {
			router.take()
			reply := ann.RPC(read)
			lab.Contains(t, reply.Raw, "<tag>b</tag>")
			lab.Lacks(t, reply.Raw, classified, epoch)
			lab.Contains(t, router.take(), " ann")
		}
		changes := `<filter><external-transactions-id xmlns="` + netconf.ExternalTxidNS + `"><configuration-change/></external-transactions-id></filter>`
		compare := `<compare xmlns="urn:ietf:params:xml:ns:yang:ietf-nmda-compare" xmlns:ds="` + netconf.DatastoresNS + `">` +
			"<source>ds:running</source><target>ds:candidate</target></compare>"
		lab.Contains(t, admin.RPC("<get>"+changes+"</get>").Raw, epoch)
		lab.Contains(t, admin.RPC(compare).Raw, classified)
		must(t, router.Edit("cli", system("location", classified+"b")))
		target := map[bool]string{false: "candidate", true: "running"}[options.WritableRunning]
		for _, operation := range []string{
			"<get>" + changes + "</get>", "<get>" + changes + page("<limit>1</limit>") + "</get>",
			`<get><filter type="xpath" select="//*[local-commit-id]"/></get>`, compare,
			"<edit-config><target><" + target + "/></target><config" + txidPrefix + ` txid:etag="stale">` + system("contact", "x") + "</config></edit-config>",
			`<commit><with-etag xmlns="` + netconf.TxidModuleNS + `">true</with-etag></commit>`,
		} {
			lab.Lacks(t, ann.RPC(operation).Raw, classified, epoch)
		}
		lab.Lacks(t, router.Running().XML(), "<contact")
	}
}

func TestReadShadowGivesAPassThroughUserEverything(t *testing.T) {
	t.Parallel()
	router := startAAA(t, simrouter.Options{})
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr(), "pass-through: {role: operator, any-user: true, read-shadow: true}"))
	ann := dialOwn(t, gateway, "ann", private)
	lab.Contains(t, ann.RPC(askForEtag).Raw, classified, "etag=")
	ann.MustOK(lab.EditConfig("candidate", system("contact", "ann")))
	lab.Equal(t, "at the router", router.take(), "login ann")
	ann.MustOK(commit)
	seen := router.take()
	lab.Contains(t, seen, "edit-config ann", "commit ann")
	lab.Lacks(t, seen, "login")
	lab.Equal(t, "the gateway's own account", logIn(t, gateway, "127.0.0.1", "NCGW", typed(ownPassword)...), "refused")
}

func TestPassThroughSessionsShareTheBudgetButNeverASession(t *testing.T) {
	t.Parallel()
	router := startAAA(t, simrouter.Options{})
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr(), "max-sessions: 2", "pass-through: {role: viewer, any-user: true, read-shadow: true}"))
	ann, bob := dialOwn(t, gateway, "ann"), dialOwn(t, gateway, "bob")
	bob.RPC("<get/>").Data()
	lab.Contains(t, gateway.Dial(t, "admin").RPC("<get/>").Raw, classified)
	lab.Lacks(t, ann.RPC("<get/>").Raw, classified)
	lab.Equal(t, "at the router", router.take(), "login ann, login bob, get bob, close-session bob, login ann, get ann")
}

func TestAPasswordThatHasLapsedIsTriedOnce(t *testing.T) {
	t.Parallel()
	router := startAAA(t, simrouter.Options{})
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr(), "pass-through: {role: viewer, users: [ann]}"))
	connection, err := ssh.Dial("tcp", gateway.Addr, &ssh.ClientConfig{User: "ann", Auth: typed(ownPassword), HostKeyCallback: ssh.InsecureIgnoreHostKey()})
	must(t, err)
	defer connection.Close()
	read := func() string {
		session, err := connection.NewSession()
		must(t, err)
		defer session.Close()
		return converse(t, session, getAll)
	}
	lab.Contains(t, read()+read(), "<tag>b</tag>")
	lab.Equal(t, "at the router", router.take(), "login ann, get-config ann, login ann, get-config ann")
	router.mu.Lock()
	router.password = "changed"
	router.mu.Unlock()
	for range 3 {
		lab.Contains(t, read(), "no longer accepts the password")
	}
	lab.Equal(t, "at the router", router.take(), "login ann")
}

func TestGuessesReachTheRouterNoFasterThanTheThrottle(t *testing.T) {
	t.Parallel()
	router := startAAA(t, simrouter.Options{})
	gateway := rig.StartWith(t, rig.Options{YAML: "limits: {max-failed-logins-per-user: 3, failed-login-period: 24h}", Devices: []rig.Device{
		rig.Simulated("r1", router.Addr(), "pass-through: {role: viewer, any-user: true}"),
		rig.Simulated("r2", router.Addr(), "pass-through: {role: viewer, any-user: true}"),
	}})
	var guessers sync.WaitGroup
	for i := range 24 {
		name := []string{"mary@r1", "MARY@r1", "mary@r2"}[i%3]
		guessers.Go(func() { logIn(t, gateway, fmt.Sprint("127.0.2.", i+1), name, typed(fmt.Sprint("guess", i))...) })
	}
	guessers.Wait()
	lab.Equal(t, "logins at the router", strings.Count(router.take(), "login"), 3)
	lab.Lacks(t, gateway.Output(), "mary", "MARY")
	lab.Equal(t, "someone else", logIn(t, gateway, "127.0.2.1", "bob@r1", typed(ownPassword)...), "in")
	lab.Eventually(t, "the unused session to be closed", func() bool { return router.Sessions() == 2 })
}

func TestNoPasswordGoesToAnAbsentOrUnknownDevice(t *testing.T) {
	t.Parallel()
	address := lab.StableAddr(t)
	router := startAAA(t, simrouter.Options{Listen: address})
	gateway := rig.StartWith(t, rig.Options{
		YAML:    "limits: {max-failed-logins-per-user: 1}",
		Devices: []rig.Device{rig.Simulated("r1", address, "pass-through: {role: viewer, users: [ann]}")},
	})
	router.Close()
	lab.Contains(t, logIn(t, gateway, "127.0.0.1", "ann", typed(ownPassword)...), "r1 is unreachable")
	replacement := startAAA(t, simrouter.Options{Listen: address})
	lab.Contains(t, logIn(t, gateway, "127.0.0.1", "ann", typed(ownPassword)...), "r1 is unreachable")
	lab.Equal(t, "at the router with another host key", replacement.take(), "")
	lab.Eventually(t, "the reason to be logged", func() bool {
		return strings.Contains(gateway.Output(), `user=ann device=r1 reason="`+address+": ssh: handshake failed: the host key has changed")
	})
}
