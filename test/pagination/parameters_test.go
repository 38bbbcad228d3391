package pagination

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func router(content string) string {
	return `<router xmlns="` + lab.Namespace + `">` + content + "</router>"
}

// sample has the routes a to f, which are told by their vrf.
func sample(origin string) string {
	var routes string
	for i, route := range [][2]string{{"100", "Zebra"}, {"9", "älg"}, {"20", "apa"}, {"9", "björn"}, {"", "varg"}, {"3", "uggla"}} {
		metric := "<metric>" + route[0] + "</metric>"
		if route[0] == "" {
			metric = ""
		}
		routes += fmt.Sprintf("<route><vrf>%c</vrf><prefix>10.0.0.0/8</prefix>%s<description>%s</description></route>", 'a'+i, metric, route[1])
	}
	return router("<settings><dns-server>192.0.2.3</dns-server><dns-server>192.0.2.1</dns-server><dns-server>192.0.2.2</dns-server></settings>" +
		"<routes>" + routes + "</routes>" + acl(origin))
}

// acl names, in its first rule, the datastore that it is in.
func acl(origin string) string {
	return "<acls><acl><name>edge</name><ace><name>" + origin + "</name><action>deny</action></ace>" +
		"<ace><name>x</name><action>deny</action></ace><ace><name>y</name><action>deny</action></ace></acl></acls>"
}

func mark(client *lab.Client, target, origin string) {
	client.MustOK(lab.EditConfig(target, router(strings.Replace(acl(origin), "<acls>", `<acls nc:operation="replace">`, 1))))
}

func TestParametersOnNetconfd(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{Startup: true, Modules: []string{"lab-router"}, Config: `<config xmlns="` + lab.BaseNS + `">` + sample("startup") + "</config>"})
	gateway := rig.Start(t, rig.Netconfd("r1", device))
	client := gateway.Dial(t, "admin")
	mark(client, "candidate", "running")
	client.MustOK("<commit/>")
	checkDatastores(t, gateway, client, "running")
	t.Run("get-config startup", func(t *testing.T) { checkParameters(t, client, getConfig("startup"), "startup") })
	t.Run("get-data startup", func(t *testing.T) { checkParameters(t, client, getData("startup"), "startup") })
	t.Run("ncclient", func(t *testing.T) { walkWithNcclient(t, gateway) })
}

// This router has no XPath, no candidate and no change signal.
func TestParametersOnThePlainestRouter(t *testing.T) {
	t.Parallel()
	device := rig.Simulator(t, simrouter.Options{Modules: lab.ModelWithImports(), Config: sample("running"), WritableRunning: true, NoEvents: true})
	gateway := rig.Start(t, rig.Simulated("r1", device.Addr()), rig.Simulated("off", device.Addr(), "features: {pagination: false}"))
	client := gateway.Dial(t, "admin@r1")
	checkDatastores(t, gateway, client, "running")
	lab.Equal(t, "a missing datastore", failure(client.RPC(getConfig("startup")(routesPath, "limit=1"))), "invalid-value")

	wire := tap(device)
	client.RPC(getConfig("running")(routesPath, "limit=1"))
	if requests := wire.take(); len(requests) != 1 || !strings.Contains(requests[0], "<routes><route/></routes>") {
		t.Errorf("a page should cost a read of its list alone, not %q", requests)
	}
	off := gateway.Dial(t, "admin@off")
	for _, read := range []reader{get, getConfig("running"), getData("running")} {
		lab.Equal(t, "switched off", failure(off.RPC(read(router("<routes><route/></routes>"), "limit=1"))), "unknown-element")
	}
}

func checkDatastores(t *testing.T, gateway *rig.Gateway, client *lab.Client, running string) {
	private := gateway.Dial(t, "admin@r1", lab.DialOptions{Capabilities: []string{privateCandidate}})
	mark(private, "candidate", "private")
	mark(client, "candidate", "shared")
	for name, c := range map[string]struct {
		client *lab.Client
		read   reader
		origin string
	}{
		"get":                  {client, get, running},
		"get-config running":   {client, getConfig("running"), running},
		"get-config shared":    {client, getConfig("candidate"), "shared"},
		"get-config private":   {private, getConfig("candidate"), "private"},
		"get-data running":     {client, getData("running"), running},
		"get-data shared":      {client, getData("candidate"), "shared"},
		"get-data private":     {private, getData("candidate"), "private"},
		"get-data intended":    {client, getData("intended"), running},
		"get-data operational": {client, getData("operational"), running},
	} {
		t.Run(name, func(t *testing.T) { checkParameters(t, c.client, c.read, c.origin) })
	}
}

const routesPath = "/lr:router/lr:routes/lr:route"

func checkParameters(t *testing.T, client *lab.Client, read reader, origin string) {
	for _, filters := range [][4]string{
		{routesPath, "/lr:router/lr:settings/lr:dns-server", "/lr:router/lr:acls/lr:acl", "/lr:router/lr:settings"},
		{router("<routes><route/></routes>"), router("<settings><dns-server/></settings>"), router("<acls><acl/></acls>"), router("<settings/>")},
	} {
		routes, servers, acls, container := filters[0], filters[1], filters[2], filters[3]
		want := func(names, remaining string, parameters ...string) *lab.Message {
			t.Helper()
			reply := client.RPC(read(routes, parameters...))
			lab.Equal(t, fmt.Sprint(routes, parameters), joined(reply, ".//route/vrf")+" / "+annotation(reply, "route", "remaining"), names+" / "+remaining)
			return reply
		}
		first := want("a b", "4", "limit=2")
		next := "cursor=" + annotation(first, "route", "next")
		second := want("c d", "2", next, "limit=2")
		want("b a", absent, "cursor="+annotation(second, "route", "previous"), "direction=backwards")
		want("e f", absent, "offset=4", "limit=unbounded")
		want("", absent, "offset=6")
		want("f e", "4", "direction=backwards", "limit=2")
		want("f b d c a e", absent, "sort-by=metric")
		want("a c", absent, "where=lr:metric > 9")
		want("d b", "1", "where=metric < 50", "sort-by=metric", "direction=backwards", "offset=1", "limit=2")
		want("a c d f e b", absent, "sort-by=description")
		lab.Equal(t, "locale", annotation(want("c d f e a b", absent, "sort-by=description", "locale=sv_SE"), "route", "locale"), "sv_SE")

		lab.Equal(t, "a leaf-list", joined(client.RPC(read(servers, "offset=1", "limit=1")), ".//dns-server"), "192.0.2.1")
		reply := client.RPC(read(acls, "sublist-limit=1"))
		lab.Equal(t, "a sublist", joined(reply, ".//ace/name")+" "+annotation(reply, "ace", "remaining"), origin+" 2")

		for _, c := range []struct {
			want, filter string
			parameters   []string
		}{
			{"invalid-value ietf-list-pagination:offset-out-of-range", routes, []string{"offset=7"}},
			{"invalid-value ietf-list-pagination:locale-unavailable", routes, []string{"sort-by=vrf", "locale=xx_nowhere"}},
			{"invalid-value ietf-list-pagination-snapshot:snapshot-not-supported", routes, []string{"limit=1", snapshot}},
			{notFound, routes, []string{"cursor=bm9uZQ=="}},
			{notFound, routes, []string{next, "sort-by=metric"}},
			{"invalid-value", routes, []string{next, "offset=1"}},
			{"invalid-value", routes, []string{"limit=0"}},
			{"invalid-value", routes, []string{"sublist-limit=0"}},
			{"invalid-value", routes, []string{"direction=up"}},
			{"invalid-value", routes, []string{"sort-by=colour"}},
			{"invalid-value", routes, []string{"where=colour = 1"}},
			{"invalid-value", routes, []string{"where=metric >"}},
			{"invalid-value", routes, []string{"locale=sv_SE"}},
			{"invalid-value", container, []string{"limit=1"}},
			{"invalid-value", "", []string{"limit=1"}},
			{"operation-not-supported", servers, []string{"cursor="}},
			{"unknown-element", routes, []string{"limit=1", "<colour/>"}},
		} {
			lab.Equal(t, fmt.Sprint(c.filter, c.parameters), failure(client.RPC(read(c.filter, c.parameters...))), c.want)
		}
	}
	lab.Equal(t, "XPath alone", joined(client.RPC(read("/lr:router/lr:acls/lr:acl/lr:ace[lr:name != 'x'][lr:name != 'y']/lr:name")), ".//ace/name"), origin)
}

const ncclientWalk = `
import sys
from ncclient import manager, xml_
host, port = sys.argv[1].split(":")
LPG = "{urn:ietf:params:xml:ns:yang:ietf-list-pagination}"
with manager.connect(host=host, port=int(port), username="viewer", password=sys.argv[2],
                     hostkey_verify=False, allow_agent=False, look_for_keys=False) as session:
    cursor = ""
    while True:
        reply = session.dispatch(xml_.to_ele(sys.argv[3].replace("CURSOR", cursor)))
        routes = xml_.to_ele(reply.xml).findall(".//{*}route")
        print("".join(route.findtext("{*}vrf") for route in routes), end=" ")
        cursor = routes[0].get(LPG + "next")
        if not cursor:
            break
    print(session.get_schema("lab-router").data.split()[1])
`

func walkWithNcclient(t *testing.T, gateway *rig.Gateway) {
	lab.Require(t, "ncclient")
	operation := getData("running")(routesPath, "sort-by=metric", "limit=4", "cursor=CURSOR")
	output, err := exec.CommandContext(t.Context(), "/usr/bin/python3", "-W", "ignore", "-c", ncclientWalk, gateway.Addr, rig.Password, operation).CombinedOutput()
	if err != nil || string(output) != "fbdc ae lab-router\n" {
		t.Errorf("%v: %s", err, output)
	}
}
