package restconf_test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/tracing"
)

const guardsYAML = `
limits: {max-request-size: 256KiB, max-depth: 12, request-memory: 512KiB, receive-timeout: 2s, max-sessions-per-user: 2}
roles:
  - name: docker
    devices: [port]
    operations: [read, write, invoke]
    rules:
      - {path: "/harbour:docks/dock[name='covert']", action: deny}
      - {path: /harbour:docks/dock/depth, action: deny}
      - {path: /harbour:docks/store, access: [write], action: deny}
      - {path: /harbour:docks, action: permit}
`

func TestGuards(t *testing.T) {
	t.Parallel()
	port := harbourRouter(t)
	gateway := rig.StartWith(t, rig.Options{HTTP: true, YAML: guardsYAML, Roles: []string{"docker"}, Devices: []rig.Device{
		rig.Simulated("port", port.Addr(), "secrets: [/harbour:docks/dock/code]"),
	}})
	const east, ring = docks + "/dock=east", "/operations/harbour:ring"
	before := port.Running()

	t.Run("logins", func(t *testing.T) {
		c := connect(t, gateway, "port")
		lab.Equal(t, "the challenge", c.as("stranger").get("/data").is(401, "access-denied").Header.Get("WWW-Authenticate"), `Basic realm="ncgw", charset="UTF-8"`)
		c.as("viewer").do("DELETE", east, "").is(403, "access-denied")
		connect(t, gateway, "none").as("docker").get("/data").is(403)
	})

	t.Run("a restricted role", func(t *testing.T) {
		c := connect(t, gateway, "port").as("docker")
		for _, path := range []string{"/data", docks, docks + "/dock?limit=9&sort-by=name", docks + "?content=config", "/ds/ietf-datastores:candidate", east + "?fields=depth;code"} {
			c.get(path).is(200, "east", "***ncgw-masked***").lacks("covert", "hush", "1844", "tide")
		}
		c.get(docks + "/dock?where=depth>0+or+code='hush-hush'").isJSON(`{"harbour:dock":[]}`)
		lab.Equal(t, "hidden and absent", c.get(docks+"/dock=covert").is(404).body, c.get(docks+"/dock=none").is(404).body)
		c.get(east + "/depth").is(404)
		c.do("PUT", east, `{"harbour:dock":[{"name":"east","code":"mine"}]}`).is(403).lacks("depth", "1844")
		c.do("PUT", docks, `{"harbour:docks":{}}`).is(403).lacks("covert")
		c.do("PUT", "/data", `{"ietf-restconf:data":{}}`).is(403).lacks("covert")
		c.do("DELETE", east, "").is(403)
		c.do("POST", docks, `{"harbour:dock":[{"name":"covert"}]}`).is(403)
		c.do("DELETE", docks+"/dock=covert", "", "If-Match: *").is(403)
		c.do("PATCH", docks, patchOf("remove /dock=/flag=a", "remove /store=harbour:coal,1")).is(403, "<edit-id>e2<")
		c.do("POST", ring, "").is(403)

		c = c.as("operator")
		c.do("PUT", east, c.get(east+"?content=config").body).is(400, "stands for a secret")
		lab.Equal(t, "running is as it was", port.Running() == before, true)
		c.as("docker").do("PATCH", east, `{"harbour:dock":[{"name":"east","flag":["up"]}]}`).is(204)
		c.as("admin").get(east).is(200, "1844", "hush-hush", `"up"`)
	})

	t.Run("operations", func(t *testing.T) {
		c, sent := connect(t, gateway, "port"), make(chan string, 1)
		answers := map[string]simrouter.Fault{
			"ring":   {Body: "<echo" + harbourNS + ">code hush-hush</echo>"},
			"action": {Body: "<litres" + harbourNS + ">12</litres>"},
		}
		requests := tap(t, port, func(call simrouter.Call) simrouter.Fault {
			if answers[call.Operation].Body != "" {
				sent <- string(xmlscan.AppendElement(nil, call.Request.Operation))
			}
			return answers[call.Operation]
		})
		wasSent := func(parts ...string) {
			t.Helper()
			select {
			case request := <-sent:
				reply{t, &http.Response{}, "the device's request", request}.is(0, parts...)
			default:
				t.Error("nothing reached the device")
			}
		}
		c.get("/operations").is(200, `{"ietf-restconf:operations":{"harbour:ring":[null],"ietf-`).lacks("commit")
		c.get("/operations", wantXML).is(200, "<ring"+harbourNS+"/>")
		c.do("POST", ring, `{"harbour:input":{"times":2,"cargo":"harbour:coal"}}`).isJSON(`{"harbour:output":{"echo":"code hush-hush"}}`)
		wasSent("<ring"+harbourNS+"><times>2</times>", `="urn:harbour">harbour:coal<`)
		c.do("POST", east+"/flood", "<input"+harbourNS+"><level>3</level></input>", wantJSON).isJSON(`{"harbour:output":{"litres":"12"}}`)
		wasSent(`<action xmlns="` + netconf.YANGNS + `"><docks` + harbourNS + "><dock><name>east</name><flood><level>3</level></flood>")
		c.as("operator").do("POST", ring, "").is(200, "echo").lacks("hush")
		wasSent("<ring")
		c.do("PUT", east+"/depth", `{"harbour:depth":"1"}`).is(204)
		sessions := slices.Concat(requests.sessionsOf("action"), requests.sessionsOf("ring"), requests.sessionsOf("edit-config"))
		lab.Equal(t, "sessions: one for each user's operations, and one for data", len(slices.Compact(sessions)), 3)

		c.do("POST", "/operations/harbour:commit", "").is(501)
		c.do("POST", "/operations/harbour:none", "").is(404)
		c.do("POST", ring, "<input"+harbourNS+"><config/></input>").is(400, "unknown-element")
		c.do("POST", ring, "<ring"+harbourNS+"/>").is(400)
		c.do("POST", ring, "", `If-Match: "x"`).is(412)
		c.get(ring).is(405)
		// What a page of another site can have a browser send:
		c.do("POST", ring, "", "Sec-Fetch-Site: cross-site").is(403)
		c.do("POST", ring, "", "Sec-Fetch-Site: same-site").is(403)
		c.do("POST", ring, "", "Origin: https://other.invalid").is(403)
		c.do("POST", ring, "", "Content-Type: application/x-www-form-urlencoded").is(415)
		c.do("POST", docks, `{"harbour:dock":[{"name":"x"}]}`, "Content-Type: text/plain").is(415)
		c.do("POST", docks, `{"harbour:dock":[{"name":"x"}]}`, "Content-Type: ").is(415)
		lab.Equal(t, "requests that reached the device", len(sent), 0)
	})

	t.Run("limits", func(t *testing.T) {
		c := connect(t, gateway, "port")
		code := func(size int) string { return `{"harbour:code":"` + strings.Repeat("x", size) + `"}` }
		c.do("PUT", east+"/code", code(100<<10)).is(204)
		c.do("PUT", east+"/code", code(189<<10)).is(413, "request-memory")
		c.http.Transport.(*http.Transport).ExpectContinueTimeout = lab.Patience
		c.do("PUT", east+"/code", code(257<<10), "Expect: 100-continue").is(413, "max-request-size")
		c.do("PUT", east, strings.Repeat("<a>", 13)+strings.Repeat("</a>", 13)).is(413, "too-big")
		c.get(docks+strings.Repeat("/a", 12)).is(400, "max-depth")

		stall := func() *tls.Conn {
			conn, err := tls.Dial("tcp", strings.TrimPrefix(gateway.URL, "https://"), c.http.Transport.(*http.Transport).TLSClientConfig)
			must(t, err)
			t.Cleanup(func() { conn.Close() })
			_, err = fmt.Fprintf(conn, "PUT /devices/port/restconf%s HTTP/1.1\r\nHost: ncgw\r\nAuthorization: %s\r\nContent-Type: %s\r\nContent-Length: 99\r\nExpect: 100-continue\r\n\r\n",
				east, c.request(t.Context(), "GET", "", "").Header.Get("Authorization"), jsonType)
			must(t, err)
			must(t, conn.SetDeadline(time.Now().Add(lab.Patience)))
			_, err = io.ReadFull(conn, make([]byte, len("HTTP/1.1 100 Continue\r\n\r\n")))
			must(t, err)
			return conn
		}
		var third reply
		lab.Eventually(t, "a third request before the first has timed out", func() bool {
			began, stalled := time.Now(), []*tls.Conn{stall(), stall()}
			third = c.get("")
			inTime := time.Since(began) < 2*time.Second
			c.as("viewer").get("").is(200)
			for _, conn := range stalled {
				if text, _ := io.ReadAll(conn); !strings.HasPrefix(string(text), "HTTP/1.1 408") {
					t.Errorf("a stalled request got %s", text)
				}
			}
			return inTime
		})
		third.is(503, "too many requests")
		c.get("").is(200)
	})
}

// TestLongReply has a reload take the user away while more is left to send than the network holds.
func TestLongReply(t *testing.T) {
	t.Parallel()
	config := "<interfaces" + simNS + ">"
	for i := range 16 {
		config += fmt.Sprintf("<interface><name>%d</name><description>%s</description></interface>", i, strings.Repeat("x", 1<<20))
	}
	sim := rig.Simulator(t, simrouter.Options{Config: config + "</interfaces>", ExtraCapabilities: []string{tracing.Capability}})
	options := rig.Options{HTTP: true, Users: []string{"{name: ann, role: admin, password-file: password}"}, Devices: []rig.Device{rig.Simulated("sim", sim.Addr())}}
	gateway := rig.StartWith(t, options)
	c := connect(t, gateway, "sim").as("ann")

	const trace = "0af7651916cd43dd8448eb211c80319c"
	commits := make(chan string, 1)
	tap(t, sim, func(call simrouter.Call) simrouter.Fault {
		if call.Operation == "commit" {
			commits <- string(call.Request.Raw)
		}
		return simrouter.Fault{}
	})
	written := c.do("PUT", system+"/contact", leaf("contact", "ann"), "traceparent: 00-"+trace+"-b7ad6b7169203331-01", "tracestate: a=1", "tracestate: b=2").is(201)
	lab.Equal(t, "the reply continues the trace", strings.Contains(written.Header.Get("Traceparent"), trace), true)
	reply{t, &http.Response{}, "the commit", <-commits}.is(0, `traceparent="00-`+trace, `tracestate="a=1,b=2"`)
	sessions := sim.Sessions()

	response, err := c.http.Do(c.request(t.Context(), "GET", interfaces, ""))
	must(t, err)
	defer response.Body.Close()
	options.Users = nil
	gateway.Configure(options)
	lab.Equal(t, "reload's errors", gateway.Run("reload").Stderr, "")
	if size, err := io.Copy(io.Discard, response.Body); response.StatusCode != http.StatusOK || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("status %d, and after %d bytes: %v", response.StatusCode, size, err)
	}
	lab.Eventually(t, "the user's device session ends", func() bool { return sim.Sessions() == sessions-1 })

	c.user, c.root = "admin", gateway.URL
	c.get("/metrics").is(200, `operation="PUT"`, `protocol="restconf"`)
}
