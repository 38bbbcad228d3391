package demo

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"ncgw/internal/control"
	"ncgw/internal/device"
	"ncgw/internal/history"
	"ncgw/txidlog"
)

// edges are small routers beside r1, so that one request can change several devices.
var edges = []string{"edge-ams", "edge-fra", "edge-lon"}

func port(name, content string) string {
	return "<interfaces" + model + "><interface><name>" + name + "</name>" + content + "</interface></interfaces>"
}

func edgeRule(attrs, name, content string) string {
	return "<acls" + model + "><acl><name>edge</name><rule" + attrs + "><name>" + name + "</name>" + content + "</rule></acl></acls>"
}

// showFleetChanges gives the log some history.
func (t *tour) showFleetChanges(ctx context.Context) {
	t.heading("One request, several routers")
	sessions := make(map[string]*device.Session)
	for _, name := range edges {
		session, err := t.target("nms@"+name).Open(ctx, device.SessionOptions{})
		if t.check(err); err != nil {
			return
		}
		defer session.Close()
		sessions[name] = session
	}
	request := func(client, config string, names ...string) (id string) {
		var random [16]byte
		_, _ = rand.Read(random[:]) // never fails
		id = hex.EncodeToString(random[:])
		for _, name := range names {
			t.call(traced(ctx, id, client), sessions[name], editCandidate(strings.ReplaceAll(config, "NAME", name)))
			t.call(traced(ctx, id, client), sessions[name], commit)
		}
		return id
	}
	request("provisioning", "<system"+model+"><hostname>NAME</hostname><contact>noc@example.net</contact><dns-server>198.51.100.53</dns-server></system>", edges...)
	for i, name := range edges {
		request("order-portal", port(fmt.Sprint("eth", 8+i), fmt.Sprintf(
			"<description>customer %d</description><address>203.0.113.%d</address><prefix-length>30</prefix-length>", 1040+i, 1+4*i)), name)
	}
	request("provisioning", port("eth0", "<description>uplink of NAME</description><mtu>9000</mtu>"), edges...)
	t.editDirectly(ctx, edges[2], port("eth3", "<enabled>false</enabled><description>flapping, see ticket 4711</description>"))
	t.fleetTrace = request("acl-sync", edgeRule("", "block-telnet", "<action>deny</action><source>0.0.0.0/0</source><port>23</port>")+
		"<system"+model+"><tag>hardened</tag></system>", edges...)
	t.editDirectly(ctx, edges[1], port("eth0", "<mtu>1500</mtu>"))
	t.say("  A management system has set up %s, and someone has been at their command lines.", strings.Join(edges, ", "))
	t.say("  Its last request, trace %s, changed all of them.", t.fleetTrace)
}

// showRollback undoes the last thing that was done at a router's command line.
func (t *tour) showRollback(ctx context.Context) {
	t.heading("One change is undone")
	mistake := t.lastRecord(ctx, control.LogFilter{Filter: history.Filter{Source: txidlog.OutOfBand}})
	place, err := control.Locate(t.file("ncgw.yaml"))
	if t.check(err); t.err != nil {
		return
	}
	t.say("  $ ncgw rollback --device %s --change %s", mistake.Device, mistake.Txid)
	request := control.Rollback{
		Subject: control.Subject{Device: mistake.Device}, User: "demo",
		Undo: history.Undo{Point: history.Point{Txid: mistake.Txid}, OnlyThat: true},
	}
	planned, err := control.PlanRollback(ctx, place, request)
	if err == nil {
		_, err = control.ApplyRollback(ctx, place, request, planned.Plan)
	}
	t.check(err)
	t.showLastRecord(ctx, control.LogFilter{Filter: history.Filter{Source: txidlog.Rollback}})
}

// editDirectly changes a router behind the gateway's back, and waits until the gateway has noticed.
func (t *tour) editDirectly(ctx context.Context, name, config string) {
	t.check(t.routers[name].Edit("night-shift", config))
	for deadline := time.Now().Add(patience); t.err == nil && len(t.records(ctx, "source=out-of-band&device="+name)) == 0; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.check(errors.New("the change never reached the log"))
		}
	}
}
