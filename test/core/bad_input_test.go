package core_test

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestBadInputIsRefusedLoggedAndNeverForwarded(t *testing.T) {
	t.Parallel()
	router := startRouter(t, simrouter.Options{WritableRunning: true, Base10Only: true})
	gateway := rig.StartWith(t, rig.Options{YAML: "limits: {max-request-size: 16KiB, max-depth: 16}", Devices: []rig.Device{rig.Simulated("r1", router.Addr())}})
	rpc := func(operation string) string {
		return `<rpc xmlns="` + lab.BaseNS + `" message-id="1">` + operation + "</rpc>"
	}
	edit := func(name string) string { return lab.EditConfig("running", hostname(name)) }
	warnings := func() int { return strings.Count(gateway.Output(), "level=WARN") }
	awaitWarning := func(name string, before int) {
		lab.Eventually(t, "a warning about "+name, func() bool { return warnings() > before })
	}
	requests := len(router.seen(""))

	client := gateway.Dial(t, "admin")
	for name, bad := range map[string]struct{ message, tag string }{
		"unclosed":         {strings.TrimSuffix(rpc(edit("x")), "</rpc>"), "malformed-message"},
		"mismatched":       {rpc(edit("x</a>")), "malformed-message"},
		"no XML":           {"hello?", "malformed-message"},
		"trailing text":    {rpc(edit("x")) + "more", "malformed-message"},
		"DOCTYPE":          {`<!DOCTYPE rpc [<!ENTITY e "x">]>` + rpc(edit("&e;")), "malformed-message"},
		"unknown entity":   {rpc(edit("&e;")), "malformed-message"},
		"unbound prefix":   {rpc(edit("<p:x/>")), "malformed-message"},
		"not UTF-8":        {rpc(edit("\xff")), "malformed-message"},
		"too deep":         {rpc(edit(strings.Repeat("<a>", 20) + strings.Repeat("</a>", 20))), "too-big"},
		"no rpc":           {`<hello xmlns="` + lab.BaseNS + `"/>`, "unknown-element"},
		"no operation":     {rpc(""), "missing-element"},
		"a 1.0 delimiter":  {rpc("<get><!-- ]]>]]>" + rpc(edit("smuggled")) + "]]>]]> --></get>"), "operation-failed"},
		"one in attribute": {rpc(`<get note="]]>]]>"/>`), "operation-failed"},
	} {
		before := warnings()
		client.Send(bad.message)
		lab.Equal(t, name, client.Receive().ErrorTag(), bad.tag)
		awaitWarning(name, before)
	}
	lab.Equal(t, "the session goes on", hostnameOf(client), "sim")

	old := gateway.Dial(t, "admin", lab.DialOptions{Bases: []string{lab.Base10}})
	old.Send(rpc("<get>"))
	lab.Equal(t, "the tag for base:1.0", old.Receive().ErrorTag(), "operation-failed")

	whole := string(client.Frame(rpc(edit("x"))))
	for name, bad := range map[string]struct {
		options lab.DialOptions
		raw     string
	}{
		"no chunk marker":   {raw: rpc(edit("x")) + "]]>]]>"},
		"a chunk of 0":      {raw: "\n#0\n\n##\n"},
		"a huge chunk":      {raw: "\n#4294967296\n"},
		"no end of chunks":  {raw: strings.TrimSuffix(whole, "\n##\n") + "junk"},
		"too large":         {raw: string(client.Frame(rpc(edit(strings.Repeat("x", 17<<10)))))},
		"too large for 1.0": {lab.DialOptions{Bases: []string{lab.Base10}}, rpc(edit(strings.Repeat("x", 17<<10))) + "]]>]]>"},
		"no hello":          {lab.DialOptions{NoHello: true}, framed10(edit("x"))},
		"no common base":    {lab.DialOptions{NoHello: true}, strings.Replace(hello10, lab.Base10, "urn:other", 1) + framed10(edit("x"))},
		"a hello with id":   {lab.DialOptions{NoHello: true}, strings.Replace(hello10, "</hello>", "<session-id>4</session-id></hello>", 1) + framed10(edit("x"))},
	} {
		before, doomed := warnings(), gateway.Dial(t, "admin", bad.options)
		_ = doomed.SendRaw([]byte(bad.raw)) // the gateway may hang up first
		for _, last := range doomed.AwaitClose() {
			lab.Contains(t, last, "<rpc-error>")
		}
		awaitWarning(name, before)
	}
	lab.Equal(t, "requests at the device", len(router.seen("")), requests)
	lab.Contains(t, gateway.Output(), "DOCTYPE", "malformed framing", "16384 bytes", "]]>]]>")
}

func TestIdleAndSurplusClientsAreDropped(t *testing.T) {
	t.Parallel()
	router := startRouter(t, simrouter.Options{})
	gateway := rig.StartWith(t, rig.Options{YAML: "limits: {login-timeout: 5s, max-sessions: 2}", Devices: []rig.Device{rig.Simulated("r1", router.Addr())}})
	client, mute := gateway.Dial(t, "viewer"), gateway.Dial(t, "viewer", lab.DialOptions{NoHello: true})
	if _, err := lab.TryDial(t, gateway.Addr, "viewer", lab.KeyAuth(t, gateway.KeyFile)); err == nil {
		t.Error("a third session was opened")
	}
	mute.AwaitClose()
	gateway.AwaitOutput("no hello within 5s")
	gateway.AwaitOutput("limit of 2 sessions")
	lab.Equal(t, "the session that said hello", hostnameOf(client), "sim")
}

func TestALargeForwardedReplyStreams(t *testing.T) {
	t.Parallel()
	router := startRouter(t, simrouter.Options{WritableRunning: true})
	gateway := rig.StartWith(t, rig.Options{YAML: "limits: {max-request-size: 16KiB, send-timeout: 5s}", Devices: []rig.Device{rig.Simulated("r1", router.Addr())}})
	body := "<data>" + strings.Repeat("<line>"+strings.Repeat("é", 500)+"</line>\n", 5000) + "</data>"
	request := "<get><filter>" + system("") + "</filter></get>"
	get := func(fault simrouter.Fault) (*lab.Client, string, error) {
		router.fail("get", fault)
		client := gateway.Dial(t, "viewer")
		inBackground(client, request)
		raw, err := client.ReceiveRaw()
		return client, string(raw), err
	}
	stalled, whole, err := get(simrouter.Fault{Body: body})
	must(t, err)
	lab.Equal(t, "the reply is the device's", strings.HasSuffix(whole, body+"</rpc-reply>"), true)

	// Bytes of a reply that never ends can only have been streamed.
	_, part, err := get(simrouter.Fault{Body: body, Cut: simrouter.CutInReply})
	if err == nil || part == "" {
		t.Errorf("half a reply gave %d bytes and the error %v", len(part), err)
	}

	router.fail("get", simrouter.Fault{Body: body})
	inBackground(stalled, request)
	gateway.Dial(t, "admin").MustOK(lab.EditConfig("running", hostname("unhindered")))
	gateway.AwaitOutput("session closed\" device=r1 user=viewer session=" + fmt.Sprint(stalled.SessionID))
	gateway.AwaitOutput("took no bytes for 5s")
}
