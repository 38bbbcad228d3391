package core_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

const yumaNS = "http://yuma123.org/ns/yuma123-system"

func labRouter(content string) string {
	return `<router xmlns="` + lab.Namespace + `" xmlns:lr="` + lab.Namespace + `">` + content + "</router>"
}

func settings(leaves string) string { return labRouter("<settings>" + leaves + "</settings>") }

// labModules leaves out the IETF's data models, which only slow each start down.
var labModules = []string{"lab-router"}

// A transcript is what some sessions were told, in a form that does not depend on session ids.
type transcript struct {
	t        *testing.T
	dial     func() *lab.Client
	target   string // the datastore that takes edits
	device   *lab.Device
	base10   bool
	sessions []*lab.Client
	lines    []string
}

func (tr *transcript) open() *lab.Client {
	tr.sessions = append(tr.sessions, tr.dial())
	return tr.sessions[len(tr.sessions)-1]
}

// ask notes data in its canonical form, and every other reply byte for byte.
func (tr *transcript) ask(client *lab.Client, operations ...string) {
	tr.t.Helper()
	for _, operation := range operations {
		reply := client.RPC(operation, `note="echo me"`)
		text := reply.Raw
		if reply.Root.SelectElement("data") != nil {
			text = reply.Root.SelectAttrValue("note", "") + reply.Text("data") + reply.Canonical(userOrder)
		}
		for i, session := range tr.sessions {
			text = strings.ReplaceAll(text, fmt.Sprintf("session-id>%d<", session.SessionID), fmt.Sprintf("session-id>#%d<", i))
		}
		tr.lines = append(tr.lines, operation, text)
	}
}

func (tr *transcript) edit(leaves string) string { return lab.EditConfig(tr.target, settings(leaves)) }

var getSettings = `<get-config><source><running/></source><filter>` + labRouter("<settings/>") + "</filter></get-config>"

func (tr *transcript) reads() {
	tr.ask(tr.open(), getAll, getSettings,
		"<get><filter>"+labRouter("<ports/>")+"</filter></get>",
		`<get-config><source><running/></source><filter type="xpath" xmlns:lr="`+lab.Namespace+`" select="/lr:router/lr:routes/lr:route[lr:metric=12]"/></get-config>`,
		`<get-config><source><running/></source><filter>`+labRouter("<ports/>")+
			`</filter><with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">report-all</with-defaults></get-config>`,
		`<get-config><source><running/></source><filter type="subtree"/></get-config>`,
		`<get-schema xmlns="`+monitoringNS+`"><identifier>lab-router</identifier></get-schema>`)
	client := tr.open()
	client.MustOK(`<no-op xmlns="` + yumaNS + `"/>`)
	tr.ask(client, `<set-log-level xmlns="`+yumaNS+`"><log-level>info</log-level></set-log-level>`, `<set-log-level xmlns="`+yumaNS+`"/>`, "<close-session/>")
}

func (tr *transcript) errors() {
	tr.ask(tr.open(),
		tr.edit("<vlan>5000</vlan>"), tr.edit("<unknown/>"), tr.edit(`<hostname nc:operation="create">x</hostname>`),
		tr.edit(`<cookie nc:operation="delete"/>`),
		lab.EditConfig(tr.target, labRouter("<ports><port><name>eth0</name><ip-mtu>9000</ip-mtu></port></ports>")),
		"<get-config/>", "<get-config><source><nowhere/></source></get-config>", "<get-config><source><running/></source><extra/></get-config>",
		`<get-config><source><running/></source><filter type="regex"/></get-config>`,
		"<edit-config><target><running/></target></edit-config>", "<delete-config><target><running/></target></delete-config>",
		`<frobnicate xmlns="urn:unknown"/>`, unlock("running"), "<kill-session><session-id>9999</session-id></kill-session>",
		getAll, "<close-session/>")
}

func (tr *transcript) locks() {
	first, second := tr.open(), tr.open()
	tr.ask(first, lock(tr.target), lock(tr.target))
	tr.ask(second, lock(tr.target), tr.edit("<banner>locked out</banner>"), unlock(tr.target), getSettings)
	tr.ask(first, unlock(tr.target))
	tr.ask(second, lock(tr.target), "<close-session/>")
	tr.ask(first, lock(tr.target), "<close-session/>")
}

func (tr *transcript) sharedCandidate() {
	first, second := tr.open(), tr.open()
	getCandidate := strings.Replace(getSettings, "running", "candidate", 1)
	tr.ask(first, tr.edit("<banner>shared</banner>"))
	tr.ask(second, getCandidate, getSettings, lock("candidate"), commit, getSettings)
	tr.ask(first, tr.edit("<banner>validated</banner>"), "<validate><source><candidate/></source></validate>", commit, getSettings, discard)
	tr.ask(first, tr.edit("<banner>dropped</banner>"), discard, getCandidate, commit, getSettings)
	tr.ask(first, "<copy-config><target><candidate/></target><source><running/></source></copy-config>", getCandidate)
}

func (tr *transcript) confirmedCommits() {
	reader, owner := tr.open(), tr.open()
	trial := tr.edit("<banner>on trial</banner>")
	// netconfd looks at the clock only when idle, so its log is watched and not its data.
	rollBack := func(cause func()) {
		const rollback = "on session 0 by superuser"
		before := strings.Count(tr.device.Log(), rollback)
		cause()
		lab.Eventually(tr.t, "the rollback", func() bool { return strings.Count(tr.device.Log(), rollback) > before })
		tr.ask(reader, getAll, discard)
	}
	rollBack(func() { tr.ask(owner, trial, confirmedCommit("<confirm-timeout>1</confirm-timeout>")) })
	tr.ask(owner, trial, confirmedCommit(""), getAll)
	tr.ask(reader, commit, getSettings)
	rollBack(owner.Close)
	if tr.base10 {
		return // it has neither cancel-commit nor persist
	}
	rollBack(func() { tr.ask(tr.open(), trial, confirmedCommit(""), "<cancel-commit/>") })
	tr.ask(tr.open(), trial, confirmedCommit("<persist>token</persist>"), "<close-session/>")
	tr.ask(reader, getAll, "<commit><persist-id>wrong</persist-id></commit>", "<commit><persist-id>token</persist-id></commit>", getAll)
}

func (tr *transcript) apply(client *lab.Client, edit string) {
	if tr.ask(client, edit); tr.target == "candidate" {
		tr.ask(client, commit)
	}
}

func (tr *transcript) startup() {
	client := tr.open()
	save := "<copy-config><target><startup/></target><source><running/></source></copy-config>"
	tr.apply(client, tr.edit("<banner>saved &amp; café</banner>"))
	tr.ask(client, save, "<get-config><source><startup/></source></get-config>", getAll)
}

func (tr *transcript) notifications() {
	listener := tr.open()
	tr.ask(listener, subscribe, subscribe)
	tr.apply(tr.open(), tr.edit("<hostname>announced</hostname>"))
	for {
		if change := listener.Notification(); strings.HasSuffix(change.Text("//edit/target"), "hostname") {
			tr.lines = append(tr.lines, change.Text("//edit/target"), change.Text("//edit/operation"), change.Text("//username"))
			break
		}
	}
	tr.ask(listener, getSettings, "<close-session/>")
}

func TestTheSameScriptGetsTheSameAnswersThroughTheGateway(t *testing.T) {
	t.Parallel()
	for name, kind := range map[string]struct {
		lab.Options
		clientBase string
	}{
		"candidate":        {lab.Options{Startup: true}, lab.Base11},
		"writable-running": {lab.Options{Startup: true, WritableRunning: true}, lab.Base10},
		"base 1.0":         {lab.Options{Startup: true, Base10: true}, lab.Base11},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			kind.Entries, kind.Modules = 20, labModules
			device := lab.Start(t, kind.Options)
			gateway := rig.Start(t, rig.Netconfd("r1", device))
			observer, target := device.Dial(t), "candidate"
			if kind.WritableRunning {
				target = "running"
			}
			reset := func() {
				observer.MustOK(lab.EditConfig(target, settings(`<hostname>lab</hostname><banner>initial</banner>`)))
				if !kind.WritableRunning {
					observer.MustOK(commit)
				}
				watcher := gateway.Dial(t, "viewer")
				lab.Eventually(t, "the shadow to follow", func() bool {
					return content(readShadow(watcher).Data()) == content(observer.RPC(getAll).Data())
				})
			}
			play := func(dial func() *lab.Client) string {
				reset()
				tr := &transcript{t: t, dial: dial, target: target, device: device, base10: kind.Base10}
				tr.reads()
				tr.errors()
				if tr.locks(); !kind.WritableRunning {
					tr.sharedCandidate()
					tr.confirmedCommits()
				}
				tr.startup()
				tr.notifications()
				return strings.Join(tr.lines, "\n")
			}
			direct := play(func() *lab.Client { return device.Dial(t) })
			lab.Contains(t, direct, "lock-denied", "session-id>#", "ip-mtu-too-big", "saved & café", "announced")
			sameText(t, "through the gateway", direct, play(func() *lab.Client {
				return gateway.Dial(t, "admin", lab.DialOptions{Bases: []string{kind.clientBase}})
			}))

			offered := gateway.Dial(t, "viewer").Capabilities
			for _, capability := range observer.Capabilities {
				if !slices.Contains(offered, capability) && !strings.Contains(capability, "yang-library") {
					t.Errorf("the gateway's hello lacks %s", capability)
				}
			}
			checkClients(t, device, gateway, target, reset)
		})
	}
}
