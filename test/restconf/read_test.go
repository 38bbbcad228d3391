package restconf_test

import (
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const (
	system     = "/data/sim-router:system"
	interfaces = "/data/sim-router:interfaces"
	routes     = "/data/sim-router:routes"
	docks      = "/data/harbour:docks"
	harbourNS  = ` xmlns="urn:harbour"`
)

const harbour = `module harbour {
	yang-version 1.1; namespace "urn:harbour"; prefix h;
	identity cargo; identity coal { base cargo; }
	container docks {
		list dock { key name;
			leaf name { type string; }
			leaf depth { type uint64; }
			leaf code { type string; }
			leaf ships { config false; type uint32; }
			leaf-list flag { type string; }
			action flood { input { leaf level { type int8; } } output { leaf litres { type uint64; } } }
		}
		list store { key "cargo floor"; leaf cargo { type identityref { base cargo; } } leaf floor { type uint8; } leaf-list bin { type uint8; } }
	}
	container log { config false;
		list ship { key id; leaf id { type uint32; } leaf port { type string; } }
		list tide { leaf height { type int8; } leaf note { type string; } }
	}
	rpc ring { input { leaf times { type uint8; } leaf cargo { type identityref { base cargo; } } } output { leaf echo { type string; } } }
	rpc commit;
}`

const harbourConfig = `<docks` + harbourNS + `><dock><name>east</name><depth>18446744073709551615</depth><code>hush-hush</code><ships>3</ships></dock>
	<dock><name>covert</name><depth>2</depth></dock><dock><name></name><flag>a</flag><flag>b</flag></dock><dock><name> x </name><flag>c</flag></dock>
	<store><cargo xmlns:p="urn:harbour">p:coal</cargo><floor>1</floor><bin>4</bin><bin>5</bin></store></docks>`

func harbourLog(ids ...string) string {
	return `<log` + harbourNS + `><ship><id>` + strings.Join(ids, "</id></ship><ship><id>") + `</id></ship>
		<tide><height>1</height><note>low</note></tide><tide><height>9</height><note>high</note></tide></log>`
}

func harbourRouter(t *testing.T) *simrouter.Router {
	return rig.Simulator(t, simrouter.Options{Modules: []string{harbour}, Config: harbourConfig, State: harbourConfig + harbourLog("1", "2", "3")})
}

func TestReads(t *testing.T) {
	t.Parallel()
	sim, port, own := rig.Simulator(t, simrouter.Options{Config: simrouter.GenerateConfig(3000)}), harbourRouter(t), lab.StableAddr(t)
	bare := rig.Simulator(t, simrouter.Options{
		Config:            simrouter.GenerateConfig(3000) + `<vendor xmlns="urn:vendor"><box><slot>1</slot><slot>2</slot></box><fan><id>a</id></fan><fan><id>b</id><rpm>9</rpm></fan></vendor>`,
		ExtraCapabilities: []string{"urn:vendor?module=vendor"},
	})
	gateway := rig.StartWith(t, rig.Options{HTTP: true, Devices: []rig.Device{
		rig.Simulated("sim", sim.Addr(), "http-listen: "+own), rig.Simulated("port", port.Addr()),
		rig.Simulated("ruled", bare.Addr(), "profile: {lists: [{path: /vendor/fan, keys: [id]}]}"),
		rig.Simulated("bare", bare.Addr(), "features: {txid: false, pagination: false, nmda: false}"),
	}})

	t.Run("discovery", func(t *testing.T) {
		c := connect(t, gateway, "sim")
		c.get("").isJSON(`{"ietf-restconf:restconf":{"data":{},"operations":{},"yang-library-version":"2019-01-04"}}`)
		c.get("?depth=1").isJSON(`{"ietf-restconf:restconf":{}}`)
		c.get("/yang-library-version", wantXML).is(200, `<yang-library-version xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf">2019-01-04<`)
		c.get("/data/ietf-restconf-monitoring:restconf-state/capabilities").
			is(200, "defaults:1.0?basic-mode=", "capability:yang-patch:1.0", "capability:sublist-limit:1.0", "capability:snapshot:1.0").lacks("with-defaults")
		c.get(system+"?with-defaults=trim").is(400, "does not support with-defaults")
		c.get("/data?fields=ietf-yang-library:modules-state/module(name;schema)").is(200, `"name":"ietf-restconf-monitoring"`, `"schema":"`+c.root+`/yang/sim-router@2026-12-18"`)
		lab.Equal(t, "the module", c.get("/yang/sim-router@2026-12-18").body, simrouter.Model)
		c.get("/yang/ietf-restconf").is(404)
		c.get("/data/ietf-netconf-monitoring:netconf-state/sessions").is(404)
		if text := gateway.Dial(t, "admin@sim").RPC("<get/>").String(); strings.Contains(text, "restconf-monitoring") {
			t.Error("a NETCONF client is told of RESTCONF's state")
		}
		c.root = "https://" + own
		c.as("nobody").get("/.well-known/host-meta").is(200, `<Link rel="restconf" href="/restconf"/>`)
		c.get("/restconf" + system + "/hostname").isJSON(`{"sim-router:hostname":"sim"}`)
		c.get("/devices/port/restconf").is(404)
		connect(t, gateway, "none").get("/data").is(404, "no device")
	})

	t.Run("yanglint reads the gateway's own state", func(t *testing.T) {
		lab.Require(t, "yanglint")
		c, dir, published := connect(t, gateway, "sim"), t.TempDir(), lab.Shared(t, "yang/rfc")
		for module, tops := range map[string]string{
			"ietf-yang-library": "yang-library;ietf-yang-library:modules-state", "ietf-restconf-monitoring": "restconf-state", "ietf-netconf-monitoring": "netconf-state",
		} {
			var data map[string]json.RawMessage
			must(t, json.Unmarshal([]byte(c.get("/data?fields="+module+":"+tops).is(200).body), &data))
			must(t, os.WriteFile(filepath.Join(dir, "state.json"), data["ietf-restconf:data"], 0o600))
			files, _ := filepath.Glob(filepath.Join(published, module+"@*"))
			for _, pattern := range []string{"ietf-datastores@*", "../latest/ietf-yang-library-augmentedby@*"} {
				more, _ := filepath.Glob(filepath.Join(published, pattern))
				files = append(files, more...)
			}
			run(t, dir, nil, "yanglint", slices.Concat([]string{"-t", "get", "-p", published}, files, []string{"state.json"})...)
		}
	})

	t.Run("methods", func(t *testing.T) {
		c := connect(t, gateway, "port")
		for path, want := range map[string]string{
			"/data": "GET, HEAD, POST, PUT, PATCH", docks + "/dock=east": "GET, HEAD, POST, PUT, PATCH, DELETE", docks + "/dock=east/depth": "GET, HEAD, PUT, PATCH, DELETE",
			docks + "/dock": "GET, HEAD", docks + "/dock=east/name": "GET, HEAD", docks + "/dock=east/ships": "GET, HEAD", "/ds/ietf-datastores:operational": "GET, HEAD",
			"/operations/harbour:ring": "POST", docks + "/dock=east/flood": "POST", "": "GET, HEAD",
		} {
			options := c.do("OPTIONS", path, "").is(200)
			lab.Equal(t, path, options.Header.Get("Allow"), want+", OPTIONS")
			lab.Equal(t, "Accept-Patch of "+path, strings.Contains(options.Header.Get("Accept-Patch"), "yang-patch+json"), strings.Contains(want, "PATCH"))
			if !strings.Contains(want, "DELETE") {
				c.do("DELETE", path, "").is(405, "operation-not-supported")
			}
		}
		head, get := c.do("HEAD", docks, "").is(200), c.get(docks)
		lab.Equal(t, "HEAD", head.body+head.etag()+head.Header.Get("Content-Type"), get.etag()+jsonType)
		lab.Equal(t, "caching", get.Header.Get("Cache-Control")+"; "+get.Header.Get("Vary"), "private, no-cache; Accept, Authorization")
		for accept, want := range map[string]string{
			"*/*": jsonType, "application/xml": xmlType, jsonType + ";q=0.5, " + xmlType: xmlType, "*/*, " + jsonType + ";q=0": xmlType, xmlListType + ", " + jsonType: jsonType,
		} {
			lab.Equal(t, accept, c.get(docks, "Accept: "+accept).is(200).Header.Get("Content-Type"), want)
		}
		c.get(docks, "Accept: text/html").is(406)
	})

	t.Run("shapes", func(t *testing.T) {
		c := connect(t, gateway, "port")
		east := docks + "/dock=east"
		c.get(east).isJSON(`{"harbour:dock":[{"name":"east","depth":"18446744073709551615","code":"hush-hush","ships":3}]}`)
		c.get(east + "?content=nonconfig").isJSON(`{"harbour:dock":[{"name":"east","ships":3}]}`)
		c.get(east + "?content=config").is(200).lacks("ships")
		c.get(east + "/ships?content=config").is(404)
		c.get("/ds/ietf-datastores:running/harbour:log").is(404)
		c.get("/ds/ietf-datastores:operational/harbour:docks/dock=east/ships").isJSON(`{"harbour:ships":3}`)
		c.get("/ds/ietf-datastores:intended/harbour:docks").is(200).lacks("ships")
		c.get("/ds/ietf-datastores:startup").is(404)
		c.get(east + "/name").isJSON(`{"harbour:name":"east"}`)
		c.get(docks + "?depth=1").isJSON(`{"harbour:docks":{}}`)
		c.get(docks+"?depth=2").is(200, `{"name":"east"}`).lacks("depth")
		c.get(docks+"?fields=store(bin);dock/ships&depth=1").is(200, `"bin":[4,5]`, `"ships":3`).lacks("hush")
		c.get(docks+"?fields=dock/ships;dock").is(200, "hush")
		c.get("/data?depth=1&content=config", wantXML).is(200, `<data xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf"></data>`)
		c.get("/data/harbour:log/tide?fields=note").isJSON(`{"harbour:tide":[{"note":"low"},{"note":"high"}]}`)
		c.get("/data/harbour:log?fields=tide/height").isJSON(`{"harbour:log":{"tide":[{"height":1},{"height":9}]}}`)
		for path, want := range map[string]string{
			"/dock=/flag": `"harbour:flag":["a","b"]`, "/dock=%20x%20/flag?limit=1": `"harbour:flag":["c"]`, "/dock=/flag=b": `"harbour:flag":["b"]`,
			"/store=harbour:coal,01/bin?offset=1": `"harbour:bin":[5]`, "/dock=east/flag?limit=1": `"harbour:flag":[]`,
		} {
			c.get(docks + path).isJSON("{" + want + "}")
		}
		for _, path := range []string{"/dock=x", "/dock=east/flag", "/dock=none/flag?limit=1", "/dock=/flag=c", "/pier", "/other:dock"} {
			c.get(docks + path).is(404)
		}
		for _, path := range []string{
			"/dock/depth", "/dock=a,b", "/store=harbour:coal,x", "=1", "//dock", "/dock=east/depth/x", "/%3Cdock", "/dock=%00", "/dock=%FF", "?depth=0", "?depth=1&depth=2",
			"?content=", "?fields=", "?fields=dock(", "?fields=dock)", "?fields=pier", "?insert=first", "?with-origin", "?x=%zz", "/dock?limit=0", "/dock?where=name%3D",
		} {
			c.get(docks+path).is(400, `"ietf-restconf:errors"`)
		}
		c.get("/data/docks").is(400, "harbour:docks")
		c.get(docks+"?limit=1").is(400, "operation-not-supported")
	})

	t.Run("pages", func(t *testing.T) {
		c, ships := connect(t, gateway, "port"), "/data/harbour:log/ship?limit=2"
		c.get(ships, wantXML).is(400, xmlListType)
		c.get(ships+"&offset=2", wantXML).is(200, "<ship"+harbourNS+"><id>3</id></ship>")
		c.get(ships+"&offset=3", wantXMLList).is(200, "<xml-list></xml-list>")
		c.get(docks+"/dock?snapshot=true").is(501, "snapshot-not-supported")
		c.get(docks+"/dock=/flag?cursor=").is(501, "operation-not-supported")
		c.get(docks + "/dock?where=harbour:ships+%3E+2&fields=depth").isJSON(`{"harbour:dock":[{"name":"east","depth":"18446744073709551615"}]}`)
		next := c.get(ships + "&snapshot=true").find(`next":"([^"]+)"`)
		must(t, port.SetState(harbourLog("1", "2", "4")))
		c.get(ships+"&cursor="+url.QueryEscape(next)).is(200, `"id":3`)
		c.get(ships+"&offset=2").is(200, `"id":4`)
		c.get("/data/ietf-external-transaction-id:external-transactions-id/configuration-change?limit=1").is(200, "local-commit-id")

		c, count := connect(t, gateway, "sim"), 0
		for cursor, more := "", true; more; more = cursor != "" {
			page := c.get(routes + "/route?limit=500&sort-by=metric&fields=metric&cursor=" + cursor).is(200) // unescaped, as a careless client has it
			cursor, count = page.find(`next":"([^"]*)"`), count+strings.Count(page.body, `"prefix"`)
		}
		lab.Equal(t, "the routes of a walk", count, simrouter.RouteCount(3000))
		whole := c.get(routes + "/route").is(200)
		lab.Equal(t, "a streamed reply's length", whole.ContentLength, -1)
		lab.Equal(t, "it is JSON", json.Valid([]byte(whole.body)), true)
	})

	t.Run("without YANG or features", func(t *testing.T) {
		c := connect(t, gateway, "bare")
		c.get("/data?content=config", wantJSON).is(406, "vendor", "ask for "+xmlType)
		lab.Equal(t, "the fallback", c.get("/data").is(200, "<slot>2</slot>").Header.Get("Content-Type"), xmlType)
		c.get("/data/vendor:vendor/box").is(200, `<box xmlns="urn:vendor"><slot>1</slot>`)
		c.get("/data/vendor/box/slot?content=config").is(200, "<xml-list><slot")
		c.get("/data/vendor:vendor", wantJSON).is(406, "no YANG")
		c.get("/data/vendor/fan=b").is(404, "read its parent")
		connect(t, gateway, "ruled").get("/data/vendor/fan=b/rpm").is(200, `<rpm xmlns="urn:vendor">9</rpm>`)
		c.do("DELETE", "/data/vendor:vendor", "").is(400, "no YANG")
		lab.Equal(t, "ETag", c.get(system).is(200).etag(), "")
		c.do("DELETE", system, "", `If-Match: "-json"`).is(412)
		c.do("DELETE", system, "", "If-Unmodified-Since: Fri, 01 Jan 2100 00:00:00 GMT").is(412)
		c.get(routes + "/route?limit=1").is(400)
		c.get("/ds/ietf-datastores:operational").is(404)
		c.get("/data/ietf-restconf-monitoring:restconf-state").is(200).lacks("limit")
	})
}
