package restconf_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestFinePoints(t *testing.T) {
	t.Parallel()
	port, own := harbourRouter(t), lab.StableAddr(t)
	sim := rig.Simulator(t, simrouter.Options{ExtraCapabilities: []string{netconf.CapWithDefaults + "?basic-mode=explicit&also-supported=report-all"}})
	roles := guardsYAML[strings.Index(guardsYAML, "roles:"):]
	options := rig.Options{HTTP: true, YAML: roles, Roles: []string{"docker"}, Devices: []rig.Device{
		rig.Simulated("port", port.Addr(), "secrets: [/harbour:docks/dock/code]", "http-listen: "+own),
		rig.Simulated("sim", sim.Addr(), "features: {compare: false}"),
	}}
	gateway := rig.StartWith(t, options)
	const east, compare = docks + "/dock=east", "/operations/ietf-nmda-compare:compare"

	t.Run("statuses and headers", func(t *testing.T) {
		c := curl(t, gateway, "port")
		c.do("PATCH", docks+"/dock", patchOf("remove /flag=a")).is(400, "one resource")
		c.do("DELETE", docks+"/dock?limit=1", "").is(400, "operation-not-supported")
		for _, query := range []string{"limit=x", "offset=-1", "direction=up", "sort-by=pier", "sublist-limit=0", "where=("} {
			c.get(docks+"/dock?"+query).is(400, `"error-type":"application","error-tag":"invalid-value"`)
		}
		c.get(docks+"/dock?offset=9").is(416, `"application"`)
		c.get(docks+"/dock?sort-by=name&locale=xx_YY").is(501, `"application"`, "locale-unavailable")
		c.get("/data/ietf-restconf-monitoring:restconf-state").is(200, netconf.CapPrivateCandidate)
		c.root = "https://" + own
		lab.Equal(t, "host-meta", c.get("/.well-known/host-meta").Header.Get("Cache-Control"), "no-cache")
	})

	t.Run("a patch loses no edit", func(t *testing.T) {
		c := curl(t, gateway, "port")
		edit := func(flag string) string {
			return `"edit":[{"edit-id":"` + flag + `","operation":"create","target":"/flag=` + flag + `","value":{"flag":["` + flag + `"]}}]`
		}
		const start = `{"ietf-yang-patch:yang-patch":{"patch-id":"p7","comment":"a reason",`
		c.do("PATCH", east, start+edit("x")+","+edit("y")+"}}").is(400, "malformed-message")
		c.do("PATCH", east, start+edit("x")+"},"+start[1:]+edit("y")+"}}").is(400, "malformed-message")
		c.do("PATCH", east, start+edit("x")+"}} x").is(400, "malformed-message")
		c.do("PATCH", east, start+edit("x")+"}}").is(200)
		gateway.AwaitOutput(`patch-id=p7 comment="a reason"`)
	})

	t.Run("whose fault a refusal is", func(t *testing.T) {
		c := connect(t, gateway, "port")
		for appTag, status := range map[string]int{"must-violation": 412, "": 500, "outcome-unknown": 500} {
			tap(t, port, func(call simrouter.Call) (fault simrouter.Fault) {
				if call.Operation == "commit" {
					fault.Error = netconf.Errorf(netconf.Application, netconf.OperationFailed, "no").WithAppTag(appTag)
				}
				return fault
			})
			c.do("PUT", east+"/depth", `{"harbour:depth":"5"}`).is(status, appTag)
		}
	})

	t.Run("compare", func(t *testing.T) {
		c, other := curl(t, gateway, "port"), gateway.Dial(t, "admin@port")
		other.MustOK(lab.EditConfig("candidate", "<docks"+harbourNS+"><dock><name>covert</name><depth>9</depth></dock><dock><name>west</name><code>hush</code></dock></docks>"))
		defer other.MustOK("<discard-changes/>")
		ask := func(more string) string {
			return `{"ietf-nmda-compare:input":{"source":"ietf-datastores:running","target":"ietf-datastores:candidate"` + more + "}}"
		}
		whole := c.do("POST", compare, ask("")).is(200, `"value":{"harbour:depth":"9"},"source-value":{"harbour:depth":"2"}`, "hush")
		c.as("docker").do("POST", compare, ask(`,"ietf-netconf-txid-nmda-compare:with-etag":true`)).is(200, "west", `most-recent":{"etag-value"`).lacks("covert", "hush")
		c.as("viewer").do("POST", compare, ask(`,"xpath-filter":"/harbour:docks/dock[code='hush']"`), wantXML).is(200, "<no-matches")
		c.do("POST", compare, "").is(400, "source and target")
		c.get("/operations").is(200, "ietf-nmda-compare:compare")
		curl(t, gateway, "sim").do("POST", compare, ask("")).is(501, "switched off")
		yanglint(t, "reply", whole.body, harbour)
	})

	t.Run("a container that holds only defaults", func(t *testing.T) {
		c, mpls := connect(t, gateway, "sim"), system+"/mpls-enabled"
		tag := c.get(system + "?with-defaults=report-all").is(200).etag()
		c.do("PATCH", system, `{"sim-router:system":{}}`, "If-Match: *").is(412)
		c.do("PATCH", system, `{"sim-router:system":{"contact":"x"}}`, "If-Match: "+tag).is(204)
		c.do("DELETE", system, "").is(204)
		c.do("PATCH", system, `{"sim-router:system":{"contact":"y"}}`, "If-Match: "+tag).is(412)

		// The default has the date of a change elsewhere, and is then set in the same second.
		var date string
		lab.Eventually(t, "two changes in one second", func() bool {
			began := c.do("DELETE", system, "").Header.Get("Date")
			lab.Eventually(t, "the next second", func() bool { return time.Now().UTC().Format(http.TimeFormat) != began })
			c.do("PUT", interfaces+"/interface=a", `{"sim-router:interface":[{"name":"a","description":"`+began+`"}]}`)
			date = c.get(mpls).is(200, "false").Header.Get("Last-Modified")
			return c.do("PUT", mpls, `{"sim-router:mpls-enabled":true}`).is(201).Header.Get("Last-Modified") == date
		})
		c.get(mpls, "If-Modified-Since: "+date).is(200, "true")
		c.do("DELETE", mpls, "", "If-Unmodified-Since: "+date).is(412)
	})

	t.Run("a role's rights change", func(t *testing.T) {
		c, config := curl(t, gateway, "port").as("docker"), docks+"?content=config"
		tag := c.get(config).is(200).lacks("covert").etag()
		c.get(config, "If-None-Match: "+tag).is(304)
		for _, other := range []string{"admin", "operator", "viewer"} {
			c.as(other).get(config, "If-None-Match: "+tag).is(200, "covert")
		}
		options.YAML = strings.Replace(roles, "covert", "other", 1)
		gateway.Configure(options)
		lab.Equal(t, "reload's errors", gateway.Run("reload").Stderr, "")
		c.get(config, "If-None-Match: "+tag).is(200, "covert")
		c.as("admin").do("POST", docks, `{"harbour:dock":[{"name":"new"}]}`, "If-Match: "+tag).is(201)
	})
}

func TestDatesAfterRetention(t *testing.T) {
	t.Parallel()
	gateway := rig.StartWith(t, rig.Options{HTTP: true, Devices: []rig.Device{rig.Simulated("port", harbourRouter(t).Addr(), "retention: {max-age: 1s}")}})
	c := connect(t, gateway, "port")
	const untouched, changed = docks + "/dock=covert/depth", docks + "/dock=east/depth"
	dateOf := func(path string) string { return c.get(path).Header.Get("Last-Modified") }
	first := dateOf(untouched)
	c.do("PUT", changed, `{"harbour:depth":"1"}`).is(204)
	second := dateOf(changed)
	c.do("POST", docks, `{"harbour:dock":[{"name":"a"}]}`).is(201)
	c.do("POST", docks, `{"harbour:dock":[{"name":"b"}]}`).is(201)
	lab.Eventually(t, "a date that needs no record", func() bool { return dateOf(changed) != second })
	c.get(untouched, "If-Modified-Since: "+first).is(304)
	c.do("DELETE", changed, "", "If-Unmodified-Since: "+second).is(412)
	later := dateOf(changed)
	c.get(changed, "If-Modified-Since: "+later).is(304)
	c.do("PUT", changed, `{"harbour:depth":"2"}`, "If-Unmodified-Since: "+later).is(204)
	c.do("PUT", changed, `{"harbour:depth":"3"}`, "If-Unmodified-Since: "+later).is(412)
}

func TestMemoryIsShared(t *testing.T) {
	t.Parallel()
	port := harbourRouter(t)
	gateway := rig.StartWith(t, rig.Options{HTTP: true, YAML: "limits: {max-request-size: 256KiB, request-memory: 512KiB}",
		Devices: []rig.Device{rig.Simulated("port", port.Addr())}})
	c, other, large := connect(t, gateway, "port"), gateway.Dial(t, "operator"), strings.Repeat("x", 150<<10)
	arrived, resume := make(chan struct{}), make(chan struct{})
	tap(t, port, func(call simrouter.Call) simrouter.Fault {
		if call.Operation == "commit" {
			close(arrived)
			<-resume
		}
		return simrouter.Fault{}
	})
	var writer sync.WaitGroup
	writer.Go(func() { c.do("PUT", docks+"/dock=east/code", `{"harbour:code":"`+large+`"}`).is(204) })
	select {
	case <-arrived:
	case <-time.After(lab.Patience):
		t.Error("the write did not reach the device")
	}
	answer := other.RPC("<get><filter><docks" + harbourNS + "><dock><name>" + large + "</name></dock></docks></filter></get>").String()
	close(resume)
	writer.Wait()
	lab.Equal(t, "NETCONF finds no room", strings.Contains(answer, "limits.request-memory"), true)
}
