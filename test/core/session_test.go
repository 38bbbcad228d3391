package core_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestPipelinedRequestsAreAnsweredInOrderInEveryFraming(t *testing.T) {
	t.Parallel()
	for _, device10 := range []bool{false, true} {
		_, gateway := simulate(t, simrouter.Options{WritableRunning: true, Base10Only: device10})
		for _, base := range []string{lab.Base10, lab.Base11} {
			client := gateway.Dial(t, "admin", lab.DialOptions{NoHello: true})
			burst := client.Frame(`<hello xmlns="` + lab.BaseNS + `"><capabilities><capability>` + base + "</capability></capabilities></hello>")
			client.Chunked = base == lab.Base11
			const rounds = 5
			for i := range rounds {
				for _, operation := range []string{lab.EditConfig("running", hostname(fmt.Sprint("h", i))), getAll, "<get/>"} {
					burst = append(burst, client.Frame(client.Envelope(operation))...)
				}
			}
			must(t, client.SendRaw(burst))
			for i := range 3 * rounds {
				reply := client.Receive()
				if lab.Equal(t, "message-id", reply.Root.SelectAttrValue("message-id", ""), strconv.Itoa(i+1)); i%3 > 0 {
					lab.Equal(t, "hostname", reply.Text("//hostname"), fmt.Sprint("h", i/3))
				}
			}
		}
	}
}

func TestRequestsAreAnsweredAfterTheInputIsClosed(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{})
	output := startOpenSSH(t, gatewayEndpoint(gateway)).finish(t, hello10+framed10(lock("candidate"), lab.EditConfig("candidate", hostname("piped")), commit, getAll))
	lab.Equal(t, "replies", strings.Count(output, "</rpc-reply>"), 4)
	lab.Contains(t, output, "<hostname>piped</hostname>")
	lab.Eventually(t, "the device session to end", func() bool { return router.Sessions() == 1 })
}

func kill(id uint32) string {
	return fmt.Sprintf("<kill-session><session-id>%d</session-id></kill-session>", id)
}

func TestSessionIDsAreThoseThatClientsKnow(t *testing.T) {
	t.Parallel()
	router, other := startRouter(t, simrouter.Options{}), startRouter(t, simrouter.Options{})
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr()), rig.Simulated("r2", other.Addr()))
	admin := gateway.Dial(t, "admin@r1")

	for name, holder := range map[string]*lab.Client{"through the gateway": gateway.Dial(t, "operator@r1"), "on the device": router.dial(t)} {
		holder.MustOK(lock("running"))
		lab.Equal(t, "the holder "+name, admin.RPC(lock("running")).Text("//error-info/session-id"), fmt.Sprint(holder.SessionID))
		admin.MustOK(kill(holder.SessionID))
		admin.MustOK(lock("running"))
		admin.MustOK(unlock("running"))
		holder.AwaitClose()
	}

	reader, stranger := gateway.Dial(t, "viewer@r1"), gateway.Dial(t, "viewer@r2")
	admin.MustOK(kill(reader.SessionID))
	reader.AwaitClose()
	refused(t, admin.RPC(kill(admin.SessionID)), "invalid-value")
	refused(t, admin.RPC(kill(stranger.SessionID)), "invalid-value")
	lab.Equal(t, "the other device's session", hostnameOf(stranger), "sim")
}

func TestASessionEndsWithItsDeviceSessionAndReleasesIt(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{})
	vanishing, holder, reader := gateway.Dial(t, "admin"), gateway.Dial(t, "admin"), gateway.Dial(t, "admin")
	vanishing.MustOK(lock("running"))
	vanishing.Close()
	lab.Eventually(t, "the lock to be free", func() bool { return holder.RPC(lock("running")).OK() })

	router.DropSessions()
	holder.AwaitClose()
	gateway.AwaitOutput("the device session ended")
	lab.Eventually(t, "a reader to carry on", func() bool { return hostnameOf(reader) == "sim" })
}

func TestTheGatewaysAttributesAreEchoedButNotForwarded(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{WritableRunning: true})
	client := gateway.Dial(t, "admin")
	attributes := []string{traced(traceID(1)), `w3ctc:tracestate="a=b"`, clientID("nms"), `xmlns:v="urn:vendor" v:own="&lt;1"`}
	edit := strings.Replace(lab.EditConfig("running", hostname("a")), "<config", "<with-etag"+txidModule+">true</with-etag><config", 1)
	filtered := "<get><filter><system" + simXMLNS + txidPrefix + ` txid:etag="?"/></filter></get>`
	for _, operation := range []string{getAll, "<get/>", filtered, edit, unlock("running")} {
		reply := client.RPC(operation, attributes...)
		for name, want := range map[string]string{"w3ctc:traceparent": traceparent(traceID(1)), "w3ctc:tracestate": "a=b", "x:client-id": "nms", "v:own": "<1"} {
			lab.Equal(t, name+" of "+operation, reply.Root.SelectAttrValue(name, ""), want)
		}
	}
	for _, call := range router.seen("") {
		for _, ours := range []string{"traceparent", "tracestate", "client-id", "etag"} {
			if strings.Contains(string(call.Request.Raw), ours) {
				t.Errorf("the device got %s", call.Request.Raw)
			}
		}
	}
	lab.Contains(t, string(router.seen("edit-config")[0].Request.Raw), `v:own="&lt;1"`, hostname("a"))
}

func TestShutdownLetsAWriteFinish(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{WritableRunning: true})
	idle := gateway.Dial(t, "viewer")
	release := router.hold(t, "edit-config", simrouter.Fault{})
	reply := inBackground(gateway.Dial(t, "admin"), lab.EditConfig("running", hostname("last")))
	router.await(t, "edit-config", 1)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		gateway.Stop()
	}()
	idle.AwaitClose()
	release()
	lab.Equal(t, "ok", reply().OK(), true)
	<-stopped
	lab.Equal(t, "the record's user", lastRecord(gateway).User, "admin")
}
