package restconf_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func patchOf(edits ...string) (xml string) {
	for i, edit := range edits {
		fields := strings.SplitN(edit, " ", 3)
		xml += fmt.Sprintf("<edit><edit-id>e%d</edit-id><operation>%s</operation><target>%s</target>%s</edit>", i+1, fields[0], fields[1], strings.Join(fields[2:], ""))
	}
	return `<yang-patch xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-patch"><patch-id>a&amp;b</patch-id>` + xml + "</yang-patch>"
}

func value(name, content string) string {
	return "<value><" + name + simNS + ">" + content + "</" + name + "></value>"
}

func leaf(name, text string) string { return `{"sim-router:` + name + `":"` + text + `"}` }

func TestWrites(t *testing.T) {
	t.Parallel()
	start := func(writableRunning bool) *simrouter.Router {
		return rig.Simulator(t, simrouter.Options{Config: simrouter.GenerateConfig(50), WritableRunning: writableRunning})
	}
	sim, direct, port := start(false), start(true), harbourRouter(t)
	gateway := rig.StartWith(t, rig.Options{HTTP: true, Devices: []rig.Device{
		rig.Simulated("sim", sim.Addr()), rig.Simulated("direct", direct.Addr(), "max-sessions: 2"), rig.Simulated("port", port.Addr()),
	}})
	holds := func(router *simrouter.Router, text string) bool {
		return strings.Contains(router.Running().XML(), text)
	}

	t.Run("bad input changes nothing", func(t *testing.T) {
		c, before, eth0 := connect(t, gateway, "sim"), sim.Running(), interfaces+"/interface=eth0"
		for _, bad := range []struct {
			method, path, body string
			status             int
			says               string
		}{
			{"PUT", eth0, "", 400, "needs a body"},
			{"PUT", eth0, `{"sim-router:interface":[{"name":"eth1"}]}`, 400, "keys in the content differ"},
			{"PUT", eth0, `{"sim-router:interface":[{"name":"eth0"},{"name":"x"}]}`, 400, "exactly one"},
			{"PUT", eth0, `{"sim-router:interface":[`, 400, "malformed-message"},
			{"PUT", eth0, "<interface" + simNS + ">", 400, "malformed-message"},
			{"PUT", eth0, "<system" + simNS + "/>", 400, "the target is"},
			{"PUT", eth0 + "/mtu", `{"sim-router:mtu":1}`, 400, `"error-path":"/sim-router:interfaces/interface[name='eth0']/mtu"`},
			{"PUT", eth0 + "/mtu", "<mtu" + simNS + ">1</mtu>", 400, "invalid-value"},
			{"PUT", eth0 + "?insert=first", "<interface" + simNS + "/>", 400, "ordered by the user"},
			{"PUT", interfaces + "/interface=none/mtu", `{"sim-router:mtu":100}`, 404, "does not exist"},
			{"PUT", system + "/ssh/port", `{"sim-router:port":100}`, 404, "does not exist"},
			{"PUT", system + "/dns-server=192.0.2.53", `{"sim-router:dns-server":["192.0.2.1"]}`, 400, "value in the content differs"},
			{"PUT", "/data", "<system" + simNS + "/>", 400, "belongs in"},
			{"PATCH", system + "/location", leaf("location", "x"), 404, "does not exist"},
			{"PATCH", system, `<system` + simNS + `><hostname xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="delete"/></system>`, 400, "unknown-attribute"},
			{"PATCH", system, `{"sim-router:system":{"@":{"ietf-netconf-txid:etag":"stale"},"hostname":"x"}}`, 400, "unknown-attribute"},
			{"PATCH", system + "?depth=1", `{"sim-router:system":{}}`, 400, "no query parameter"},
			{"POST", interfaces, "<interface" + simNS + "><mtu>100</mtu></interface>", 400, "missing-element"},
			{"POST", interfaces, "<pier" + simNS + "/>", 400, "unknown-element"},
			{"POST", eth0, leaf("name", "other"), 400, "is a key"},
			{"POST", interfaces + "/interface=none", leaf("description", "x"), 404, "does not exist"},
			{"POST", system + "?insert=before", `{"sim-router:dns-server":["192.0.2.1"]}`, 400, "a point is needed"},
			{"POST", system + "?insert=before&point=/sim-router:system/tag=192.0.2.53", `{"sim-router:dns-server":["192.0.2.1"]}`, 400, "of the same"},
			{"DELETE", eth0 + "/enabled", "", 404, "does not exist"},
			{"PATCH", system, patchOf("merge /contact"), 400, "value is missing"},
			{"PATCH", system, patchOf("frob /contact"), 400, "<edit-id>e1<"},
			{"PATCH", "/data", patchOf("remove /"), 400, "cannot be the datastore"},
			{"PATCH", interfaces, patchOf("delete /interface"), 400, "one entry"},
			{"PATCH", interfaces, patchOf("delete /interface=eth0/name"), 400, "is a key"},
			{"PATCH", interfaces + "/interface=none", patchOf("remove /mtu"), 404, "</patch-id><errors>"},
			{"PATCH", system, patchOf("delete /hostname", "move /dns-server=192.0.2.9"), 404, "<edit-id>e2</edit-id><errors>"},
			{"PATCH", system, patchOf("create /contact "+value("contact", "a"), "create /contact "+value("contact", "b")), 409, "<edit-id>e2</edit-id><errors>"},
			{"PATCH", system, strings.ReplaceAll(patchOf("remove /a", "remove /b"), "e2", "e1"), 400, "two edits"},
			{"PATCH", system, `{"ietf-yang-patch:yang-patch":{"patch-id":"p","edits":[]}}`, 400, "malformed-message"},
			{"PATCH", eth0, `{"ietf-yang-patch:yang-patch":{"patch-id":"p","edit":[{"edit-id":"x","operation":"merge","target":"/mtu","value":{"mtu":"big"}}]}}`, 400, `"edit-id":"x","errors"`},
		} {
			c.do(bad.method, bad.path, bad.body).is(bad.status, bad.says)
		}
		lab.Equal(t, "running is as it was", sim.Running() == before, true)
	})

	t.Run("a patch is one change", func(t *testing.T) {
		c, records := connect(t, gateway, "sim"), len(gateway.Log("--device", "sim"))
		c.do("PATCH", "/data", patchOf(
			"create /sim-router:interfaces/interface=a%2Fb "+value("interface", "<name>a/b</name><mtu>100</mtu>"),
			"merge /sim-router:interfaces/interface=a%2Fb "+value("interface", "<description>kept</description>"),
			"delete /sim-router:interfaces/interface=a%2Fb/mtu",
			"remove /sim-router:interfaces/interface=none/mtu",
			"insert /sim-router:system/dns-server=192.0.2.1 <where>first</where>"+value("dns-server", "192.0.2.1"),
			"replace /sim-router:system/hostname "+value("hostname", "patched"),
		)).is(200, "<patch-id>a&amp;b</patch-id><ok/>")
		for _, text := range []string{"<name>a/b</name><description>kept</description></interface>", "patched", "192.0.2.1</dns-server><dns-server>192.0.2.53"} {
			lab.Equal(t, text, holds(sim, text), true)
		}
		lab.Equal(t, "records", len(gateway.Log("--device", "sim")), records+1)
	})

	t.Run("the whole datastore", func(t *testing.T) {
		c := connect(t, gateway, "direct")
		c.do("PATCH", "/data", `<data xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf"><system`+simNS+`><contact>me</contact></system></data>`).is(204)
		lab.Equal(t, "merged", holds(direct, "<contact>me<") && holds(direct, "<route>"), true)
		c.do("PUT", "/ds/ietf-datastores:running", `{"ietf-restconf:data":{"sim-router:system":{"location":"0"}}}`).is(204)
		lab.Equal(t, "replaced", direct.Running().XML(), "<system"+simNS+"><location>0</location></system>")
	})

	t.Run("etags", func(t *testing.T) {
		c, eth1, eth2 := connect(t, gateway, "sim"), interfaces+"/interface=eth1", interfaces+"/interface=eth2"
		first, all := c.get(eth1).etag(), c.get(interfaces).etag()
		asXML := c.get(eth1, wantXML).etag()
		lab.Equal(t, "the tag of XML", asXML, strings.Replace(first, "-json", "-xml", 1))
		c.do("PUT", eth2+"/description", leaf("description", "a neighbour")).is(204)
		// The event of that write, if it is late, causes a read of its own.
		lab.Eventually(t, "304s without a request to the device", func() bool {
			requests := tap(t, sim, nil)
			for _, tags := range []string{first, "W/" + first, `"other", ` + first, "*"} {
				lab.Equal(t, "the tag of a 304", c.get(eth1, "If-None-Match: "+tags).is(304).etag(), first)
			}
			return len(requests.sessionsOf("get"))+len(requests.sessionsOf("get-config")) == 0
		})
		c.get(eth1, "If-None-Match: "+asXML, wantJSON).is(200)
		c.get(interfaces, "If-None-Match: "+all).is(200)
		c.get(interfaces, "If-Match: "+all).is(412)
		for _, condition := range []string{"If-Match: W/" + first, `If-Match: "other"`, "If-None-Match: *", "If-None-Match: W/" + asXML} {
			c.do("DELETE", eth1, "", condition).is(412, "precondition-failed")
		}
		written := c.do("PUT", eth1+"/description", leaf("description", "mine"), `If-Match: "other", `+asXML).is(204)
		lab.Equal(t, "the tag of a write", written.etag(), c.get(eth1).etag())
		c.do("DELETE", eth1, "", "If-Match: "+first).is(412)
		c.do("PATCH", eth1, patchOf("delete /mtu"), "If-Match: "+first).is(412, "yang-patch-status")
		c.do("PUT", system+"/contact", leaf("contact", "x"), "If-Match: *").is(412)
		c.do("PUT", system+"/contact", leaf("contact", "x"), "If-None-Match: *").is(201)
		unset := c.get(eth2 + "/enabled").isJSON(`{"sim-router:enabled":true}`)
		c.do("PUT", eth2+"/enabled", `{"sim-router:enabled":false}`, "If-Match: "+unset.etag()).is(201)
		c.get(system + "/ssh/port").is(404)

		// A condition on what a page shows may read outside the list.
		page := interfaces + "/interface?content=config&where=/system/contact='x'"
		tag := c.get(page).is(200, "eth0").etag()
		c.get(page, "If-None-Match: "+tag).is(304)
		c.do("DELETE", system+"/contact", "").is(204)
		c.get(page, "If-None-Match: "+tag).is(200).lacks("eth0")

		c = connect(t, gateway, "port")
		mixed := c.get(docks)
		c.get(docks, "If-None-Match: "+mixed.etag()).is(200, "ships")
		c.get(docks, "If-Modified-Since: Fri, 01 Jan 2100 00:00:00 GMT").is(200)
		c.get(docks+"?content=config", "If-None-Match: "+mixed.etag()).is(304)
		lab.Equal(t, "the tag of state", c.get("/data/harbour:log", "If-None-Match: *").is(200).etag(), "")
	})

	t.Run("a change that no event has told of", func(t *testing.T) {
		c, eth3 := connect(t, gateway, "sim"), interfaces+"/interface=eth3"
		tag := c.get(eth3).etag()
		defer sim.HoldEvents()()
		must(t, sim.Edit("cli", "<interfaces"+simNS+"><interface><name>eth3</name><mtu>777</mtu></interface><interface><name>new</name></interface></interfaces>"))
		c.do("PUT", eth3+"/description", leaf("description", "blind"), "If-Match: "+tag).is(412)
		c.do("POST", interfaces, `{"sim-router:interface":[{"name":"new","mtu":100}]}`).is(409)
		must(t, sim.Edit("cli", "<interfaces"+simNS+`><interface xmlns:nc="`+netconf.BaseNS+`" nc:operation="delete"><name>new</name></interface></interfaces>`))
		c.do("POST", interfaces+"/interface=new", leaf("description", "blind")).is(404)
		lab.Equal(t, "a write was made", holds(sim, "blind"), false)
	})

	t.Run("someone's confirmed commit", func(t *testing.T) {
		c, other := connect(t, gateway, "sim"), gateway.Dial(t, "operator@sim")
		other.MustOK(lab.EditConfig("candidate", "<system"+simNS+"><tag>trial</tag></system>"))
		other.MustOK("<commit><confirmed/></commit>")
		c.do("POST", system, `{"sim-router:tag":["confirms"]}`).is(409, "in-use")
		other.MustOK("<commit/>")
	})

	t.Run("dates", func(t *testing.T) {
		c, eth4 := connect(t, gateway, "sim"), interfaces+"/interface=eth4"
		change := func(path string, headers ...string) reply {
			return c.do("PUT", path+"/description", leaf("description", time.Now().String()), headers...)
		}
		date := func(r reply) string { return r.Header.Get("Last-Modified") }
		var shared string
		lab.Eventually(t, "two changes in one second", func() bool {
			shared = date(change(eth4))
			return date(change(eth4)) == shared
		})
		change(eth4, "If-Unmodified-Since: "+shared).is(412)
		c.get(eth4, "If-Modified-Since: "+shared).is(200)
		lab.Eventually(t, "the next second", func() bool { return time.Now().UTC().Format(http.TimeFormat) != shared })
		change(interfaces + "/interface=eth5") // another resource's change casts no doubt
		alone := date(change(eth4))
		c.get(eth4, "If-Modified-Since: "+alone).is(304)
		c.get(eth4, "If-Modified-Since: "+shared).is(200)
		change(eth4, "If-Unmodified-Since: "+shared).is(412)
		change(eth4, "If-Unmodified-Since: yesterday").is(400)
		change(eth4, "If-Unmodified-Since: "+alone).is(204)
		change(eth4, "If-Unmodified-Since: "+alone).is(412)
	})

	t.Run("concurrent writers", func(t *testing.T) {
		c, requests := connect(t, gateway, "direct"), tap(t, direct, nil)
		var writers sync.WaitGroup
		for i := range 24 {
			writers.Go(func() { c.do("POST", system, fmt.Sprintf(`{"sim-router:tag":["t%d"]}`, i)).is(201) })
		}
		writers.Wait()
		lab.Equal(t, "tags", strings.Count(direct.Running().XML(), "<tag>"), 24)
		for range 6 {
			writers.Go(func() {
				for status := 412; status == 412; {
					read := c.get(system + "/location")
					count, _ := strconv.Atoi(read.find(`"(\d+)"`))
					status = c.do("PUT", system+"/location", leaf("location", strconv.Itoa(count+1)), "If-Match: "+read.etag()).StatusCode
				}
			})
		}
		writers.Wait()
		lab.Equal(t, "no update is lost", holds(direct, "<location>6<"), true)
		lab.Equal(t, "device sessions", len(slices.Compact(requests.sessionsOf("edit-config"))), 1)

		// The one session that the budget has goes on to others, but is never theirs as it is.
		c.as("operator").do("PUT", system+"/contact", leaf("contact", "next")).is(201)
		gateway.Dial(t, "admin@direct").MustOK(lab.EditConfig("running", "<system"+simNS+"><contact>last</contact></system>"))
		lab.Equal(t, "device sessions", len(slices.Compact(requests.sessionsOf("edit-config"))), 3)
	})

	t.Run("a client hangs up", func(t *testing.T) {
		c := connect(t, gateway, "sim")
		ctx, hangUp := context.WithCancel(t.Context())
		gone := make(chan struct{})
		tap(t, sim, func(call simrouter.Call) simrouter.Fault {
			if call.Operation == "edit-config" {
				hangUp()
				<-gone
			}
			return simrouter.Fault{}
		})
		if _, err := c.http.Do(c.request(ctx, "PUT", system+"/location", leaf("location", "abandoned"))); err == nil { //nolint:bodyclose // there is none
			t.Error("the request was answered")
		}
		c.get(system).is(200) // by now the gateway has seen the connection end
		close(gone)
		lab.Eventually(t, "the change is made", func() bool { return strings.Contains(c.get(system).body, "abandoned") })
		lab.Eventually(t, "the locks are free", func() bool { running, candidate := sim.Locks(); return running+candidate == 0 })
	})

	t.Run("scrambled requests", func(t *testing.T) {
		c, random := connect(t, gateway, "port"), rand.New(rand.NewPCG(7, 8040))
		pick := func(all ...string) string { return all[random.IntN(len(all))] }
		for range 600 {
			path := pick("/data", docks, docks, docks+"/dock=east", "/data/harbour:log", "/ds/ietf-datastores:running", "/ds/ietf-datastores:candidate/harbour:docks")
			for range random.IntN(3) {
				path += pick("/dock", "/dock=east", "/dock=", "/flag", "/flag=a", "/name", "/ships", "/tide", "/tide=1", "/store=coal,1", "/bin=4", "/harbour:docks", "/x", "/")
			}
			method, body := pick("GET", "GET", "GET", "POST", "PUT", "PATCH", "DELETE"), ""
			query := pick("", "", "depth=1", "fields=name", "fields=dock(flag)", "content=nonconfig", "limit=1", "sublist-limit=1", "sort-by=name", "with-defaults=explicit")
			if method != "GET" {
				query = pick("", "", "", "insert=first", "insert=after&point=/", "insert=after&point=/x")
				body = pick(`{"harbour:dock":[{"name":"east"}]}`, `{"harbour:flag":["a"]}`, `{"harbour:ships":1}`, "<tide"+harbourNS+"/>", "<log"+harbourNS+"/>", "<x/>", "{}",
					patchOf("move /flag=a"), patchOf("remove /x"), patchOf("remove /"), patchOf("merge / <value><docks"+harbourNS+"/></value>"), patchOf())
			}
			if r := c.do(method, path+"?"+query, body, pick(wantJSON, wantXML, wantXMLList)); r.StatusCode >= 500 {
				t.Errorf("%s %s: %d %s", r.request, body, r.StatusCode, r.body)
			}
		}
	})

	t.Run("the device goes", func(t *testing.T) {
		c := connect(t, gateway, "sim")
		sim.DropSessions()
		lab.Eventually(t, "writes work again", func() bool { return c.do("PUT", system+"/location", leaf("location", "back")).StatusCode == 204 })
		sim.Close()
		lab.Eventually(t, "reads fail", func() bool { return c.get(system).StatusCode == 503 })
		c.do("DELETE", system, "").is(503, "device-unreachable")
	})
}
