package operate_test

import (
	"net/http"
	"syscall"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

func TestSIGTERMFinishesWritesInFlight(t *testing.T) {
	t.Parallel()
	bySSH, byHTTP := namedRouter(t, "old"), namedRouter(t, "old")
	gateway := rig.StartWith(t, rig.Options{HTTP: true, Devices: []rig.Device{rig.Simulated("ssh", bySSH.Addr()), rig.Simulated("http", byHTTP.Addr())}})
	system := gateway.URL + "/devices/http/restconf/data/sim-router:system"
	writer, idle, browser := gateway.Dial(t, "admin@ssh"), gateway.Dial(t, "viewer@ssh"), visitorOf(gateway, "operator")
	awaitSSH, releaseSSH := holdEdit(t, bySSH)
	awaitHTTP, releaseHTTP := holdEdit(t, byHTTP)
	writer.Send(writer.Envelope(renameTo("by-ssh")))
	patched := make(chan string, 1)
	go func() {
		response, err := browser.send(http.MethodPatch, system, hostnameXML("by-http"))
		if err != nil {
			patched <- err.Error()
			return
		}
		response.Body.Close()
		patched <- response.Status
	}()
	awaitSSH()
	awaitHTTP()

	must(t, syscall.Kill(gateway.PID(), syscall.SIGTERM))
	idle.AwaitClose()
	cannotLogIn(t, gateway.Addr, "admin@ssh", ssh.Password(rig.Password))
	draining := func() {
		t.Helper()
		visitorOf(gateway, "").expect(t, gateway.URL+"/readyz", http.StatusServiceUnavailable)
		visitorOf(gateway, "").expect(t, gateway.URL+"/healthz", http.StatusOK)
		browser.expect(t, system, http.StatusServiceUnavailable)
		browser.expect(t, gateway.URL+"/metrics", http.StatusOK)
	}
	draining()
	releaseSSH()
	if replies := writer.AwaitClose(); len(replies) != 1 || !lab.Parse(t, replies[0]).OK() {
		t.Errorf("the NETCONF write was answered with %q", replies)
	}
	draining()
	releaseHTTP()
	lab.Equal(t, "the HTTP write", <-patched, "204 No Content")
	lab.Equal(t, "exit code", gateway.AwaitExit(), 0)

	// These come from the files, so no later start has had a chance to settle anything.
	for device, want := range map[string]txidlog.Record{
		"ssh":  {Source: txidlog.Netconf, Author: txidlog.Author{User: "admin"}},
		"http": {Source: txidlog.Restconf, Author: txidlog.Author{User: "operator"}},
	} {
		records := gateway.Log("--device", device)
		if got := records[len(records)-1]; got.Source != want.Source || got.User != want.User || *got.Changes[0].New != "by-"+device {
			t.Errorf("the last record of %s is %+v", device, got)
		}
	}
}
