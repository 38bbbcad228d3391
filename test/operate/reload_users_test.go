package operate_test

import (
	"net/http"
	"strings"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestSIGHUPEndsOnlyTheSessionsThatItAffects(t *testing.T) {
	t.Parallel()
	checking, answer := make(chan struct{}, 1), make(chan struct{})
	answerNow := sync.OnceFunc(func() { close(answer) })
	router := rig.Simulator(t, simrouter.Options{WritableRunning: true, Config: hostnameXML("old"), Authenticate: func(user, _ string) bool {
		if user == "slow" {
			checking <- struct{}{}
			<-answer
		}
		return true
	}})
	t.Cleanup(answerNow)
	user := func(name, role, password string) string {
		return "{name: " + name + ", role: " + role + ", password-file: " + password + ", authorized-keys-file: user.pub}"
	}
	roles := func(narrowed, widened string) string {
		return "roles:\n- {name: narrowed, devices: [r1], operations: [read], read-default: permit, rules: [" + narrowed + "]}\n" +
			"- {name: widened, devices: [" + widened + "], operations: [read], read-default: permit}\n"
	}
	before := rig.Options{
		HTTP: true, Roles: []string{"narrowed", "widened"}, YAML: roles(`{path: "/sim-router:acls", action: deny}`, "r1"),
		Users:   []string{user("gone", "admin", "password"), user("demoted", "admin", "password"), user("rotated", "viewer", "password")},
		Devices: []rig.Device{rig.Simulated("r1", router.Addr(), "pass-through: {role: viewer, users: [stays, leaves, slow]}")},
	}
	gateway := rig.StartWith(t, before)
	byKey, byPassword := ssh.PublicKeys(userSigner(t, gateway)), ssh.Password(rig.Password)

	writer, subscriber := gateway.Dial(t, "gone"), gateway.Dial(t, "gone")
	subscriber.MustOK(`<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`)
	ending := []*lab.Client{subscriber, gateway.Dial(t, "demoted"), gateway.Dial(t, "rotated"), gateway.Dial(t, "narrowed"), gateway.Dial(t, "leaves")}
	keyed := lab.Dial(t, gateway.Addr, "rotated", byKey)
	staying := []*lab.Client{gateway.Dial(t, "admin"), gateway.Dial(t, "widened"), gateway.Dial(t, "stays"), keyed}
	bare := []*ssh.Client{bareConnection(t, gateway, "gone"), bareConnection(t, gateway, "demoted")}
	for _, name := range []string{"gone", "rotated"} {
		visitorOf(gateway, name).expect(t, gateway.URL+"/metrics", http.StatusOK) // so that the password is cached
	}
	loggedIn := make(chan error, 1)
	go func() {
		_, err := ssh.Dial("tcp", gateway.Addr, &ssh.ClientConfig{User: "slow", Auth: []ssh.AuthMethod{byPassword}, HostKeyCallback: ssh.InsecureIgnoreHostKey()})
		loggedIn <- err
	}()
	<-checking
	awaitEdit, releaseEdit := holdEdit(t, router)
	writer.Send(writer.Envelope(renameTo("in-flight")))
	awaitEdit()
	writer.Send(writer.Envelope(renameTo("pipelined")))

	after := before
	after.YAML = roles(`{path: "/sim-router:system", action: deny}`, "r1, r2")
	after.Users = []string{user("new", "viewer", "password"), user("demoted", "viewer", "password"), user("rotated", "viewer", "other")}
	after.Devices = []rig.Device{rig.Simulated("r1", router.Addr(), "pass-through: {role: viewer, users: [stays]}")}
	gateway.WriteFile("other", "another password\n")
	gateway.Configure(after)
	must(t, syscall.Kill(gateway.PID(), syscall.SIGHUP))
	gateway.AwaitOutput("configuration reloaded")

	for _, client := range ending {
		client.AwaitClose()
	}
	for _, connection := range bare {
		awaitHangUp(t, connection)
	}
	if answerNow(); <-loggedIn == nil {
		t.Error("a login that was under way succeeded")
	}
	releaseEdit()
	replies := writer.AwaitClose()
	if len(replies) != 1 || !lab.Parse(t, replies[0]).OK() {
		t.Errorf("the removed user's writes were answered with %q", replies)
	}
	records := gateway.Log()
	lab.Equal(t, "records", len(records), 2)
	lab.Equal(t, "author", records[len(records)-1].User, "gone")
	for _, client := range append(staying, gateway.Dial(t, "new")) {
		lab.Equal(t, "hostname", hostnameSeenBy(client), "in-flight")
	}

	lab.Equal(t, "a demoted user's write", gateway.Dial(t, "demoted").RPC(renameTo("x")).ErrorTag(), "access-denied")
	lab.Equal(t, "hostname under the new rule", hostnameSeenBy(gateway.Dial(t, "narrowed")), "")
	cannotLogIn(t, gateway.Addr, "gone", byKey)
	cannotLogIn(t, gateway.Addr, "rotated", byPassword)
	visitorOf(gateway, "gone").expect(t, gateway.URL+"/metrics", http.StatusUnauthorized)
	visitorOf(gateway, "rotated").expect(t, gateway.URL+"/metrics", http.StatusUnauthorized)
	visitor{gateway.HTTPClient(), "rotated", "another password"}.expect(t, gateway.URL+"/metrics", http.StatusOK)

	t.Run("a revoked key", func(t *testing.T) {
		after.YAML += "login: {revoked-keys-file: user.pub}\n"
		reloadWith(t, gateway, after)
		keyed.AwaitClose()
		cannotLogIn(t, gateway.Addr, "rotated", byKey)
		lab.Equal(t, "hostname", hostnameSeenBy(staying[0]), "in-flight")
	})
}

func TestASnapshotDoesNotOutlastItsUsersRights(t *testing.T) {
	t.Parallel()
	router := rig.Simulator(t, simrouter.Options{
		Modules: []string{`module calls { namespace "urn:calls"; prefix c; leaf unrelated { type string; }
			container calls { config false; list call { key id; leaf id { type uint8; } leaf caller { type string; } } } }`},
		State: `<calls xmlns="urn:calls"><call><id>1</id><caller>ann</caller></call><call><id>2</id><caller>bob</caller></call></calls>`,
	})
	options := rig.Options{Roles: []string{"reader"}, Devices: []rig.Device{rig.Simulated("r1", router.Addr())}}
	const role = "roles: [{name: reader, devices: [r1], operations: [read], read-default: permit, rules: [{path: '/calls:RULE', action: deny}]}]"
	options.YAML = strings.Replace(role, "RULE", "unrelated", 1)
	gateway := rig.StartWith(t, options)
	page := func(beside, cursor string) *lab.Message {
		return gateway.Dial(t, "reader").RPC(`<get><filter><calls xmlns="urn:calls"><call/></calls></filter>` + beside +
			`<list-pagination xmlns="urn:ietf:params:xml:ns:yang:ietf-list-pagination-nc"><limit>1</limit>` + cursor + "</list-pagination></get>")
	}
	first := page(`<snapshot xmlns="urn:ietf:params:xml:ns:yang:ietf-list-pagination-snapshot">true</snapshot>`, "")
	call := first.Root.FindElement("data/calls/call")
	if call == nil {
		t.Fatalf("no page: %s", first)
	}
	cursor := "<cursor>" + call.SelectAttrValue("next", "") + "</cursor>"

	options.Users = []string{"{name: other, role: viewer, password-file: password}"}
	reloadWith(t, gateway, options)
	lab.Contains(t, page("", cursor).Raw, "bob")

	options.YAML = strings.Replace(role, "RULE", "calls/call/caller", 1)
	reloadWith(t, gateway, options)
	lab.Contains(t, page("", cursor).Text("rpc-error/error-app-tag"), "cursor-not-found")
}
