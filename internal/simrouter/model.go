package simrouter

import (
	_ "embed"
	"encoding/binary"
	"fmt"
	"net/netip"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

// Namespace is that of the default model.
const Namespace = "urn:ncgw:sim-router"

// Model is the YANG text of the default model.
//
//go:embed sim-router.yang
var Model string

const (
	maxInterfaces = 8
	maxRules      = 4
)

// RouteCount is how many routes GenerateConfig(entries) holds.
func RouteCount(entries int) int {
	interfaces, rules := smallLists(entries)
	return entries - interfaces - rules - min(rules, 1)
}

func smallLists(entries int) (interfaces, rules int) {
	return min(entries/5, maxInterfaces), min(entries/10, maxRules)
}

// RoutePrefix is the prefix of route i, counted from 0. Its vrf is "default".
func RoutePrefix(i int) string {
	var address [4]byte
	binary.BigEndian.PutUint32(address[:], 10<<24+uint32(i))
	return netip.AddrFrom4(address).String() + "/32"
}

// GenerateConfig returns a configuration of the default model with that many
// list entries: up to 8 interfaces from "eth0" on, the ACL "edge" with up to 4
// rules from "rule0" on, and routes for the rest.
func GenerateConfig(entries int) string {
	const xmlns = ` xmlns="` + Namespace + `"`
	var out strings.Builder
	out.WriteString("<system" + xmlns + "><hostname>sim</hostname><dns-server>192.0.2.53</dns-server></system>\n")
	interfaces, rules := smallLists(entries)
	section := func(start, end string, count int, entry func(i int)) {
		if count > 0 {
			out.WriteString(start)
			for i := range count {
				entry(i)
			}
			out.WriteString(end)
		}
	}
	section("<interfaces"+xmlns+">\n", "</interfaces>\n", interfaces, func(i int) {
		fmt.Fprintf(&out, "<interface><name>eth%d</name><description>port %[1]d</description><mtu>1500</mtu></interface>\n", i)
	})
	section("<acls"+xmlns+"><acl><name>edge</name>\n", "</acl></acls>\n", rules, func(i int) {
		fmt.Fprintf(&out, "<rule><name>rule%d</name><action>permit</action><source>198.51.100.%[1]d/32</source></rule>\n", i)
	})
	section("<routes"+xmlns+">\n", "</routes>\n", RouteCount(entries), func(i int) {
		fmt.Fprintf(&out, "<route><vrf>default</vrf><prefix>%s</prefix><next-hop>192.0.2.%d</next-hop>"+
			"<metric>%d</metric><description>route %d</description></route>\n", RoutePrefix(i), 1+i%254, 1+i%100, i)
	})
	return out.String()
}

// descend follows names of the default model.
func descend(node tree.Node, names ...string) tree.Node {
	for _, name := range names {
		if !node.Exists() {
			break
		}
		node = node.Member(node.Schema().Child(Namespace, name))
	}
	return node
}

func mplsEnabled(root tree.Node) bool {
	return strings.TrimSpace(descend(root, "system", "mpls-enabled").Value()) == "true"
}

// enforceWhen stands in for the default model's when statement: it deletes what
// an edit has made the condition false for, and refuses an edit under a false one.
func enforceWhen(before, after tree.Node) (tree.Node, *netconf.Error) {
	if mplsEnabled(after) {
		return after, nil
	}
	container := descend(after, "interfaces")
	old, list := descend(before, "interfaces", "interface"), descend(container, "interface")
	checked := old
	if mplsEnabled(before) {
		checked = tree.Node{}
	}
	for _, entry := range tree.ChangedEntries(checked, list) {
		mpls := descend(entry, "mpls")
		if !mpls.Exists() {
			continue
		}
		path := tree.Path{tree.StepTo(container), tree.StepTo(entry), tree.StepTo(mpls)}
		if mpls != before.At(path) {
			err := netconf.Errorf(netconf.Application, netconf.UnknownElement, "mpls needs mpls-enabled").WithInfo("bad-element", "mpls")
			err.Path, err.PathBindings = path.XPath()
			return before, err
		}
		after = after.With(path, tree.Node{})
	}
	return after, nil
}
