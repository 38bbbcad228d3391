package rig

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"ncgw/internal/control"
	"ncgw/test/lab"
)

// ClusterSecret is in each gateway's cluster.secret.
const ClusterSecret = "the secret of the tests' cluster"

// Node describes a cluster section. Keys are further lines there, such as "lease: 3s".
type Node struct {
	Name string
	Etcd []string
	Keys []string
}

func (g *Gateway) clusterSection(node *Node) string {
	if node == nil {
		return ""
	}
	if g.PeerAddr == "" {
		g.PeerAddr = lab.StableAddr(g.t)
	}
	keys := []string{"node: " + node.Name, fmt.Sprintf("etcd: [%s]", strings.Join(node.Etcd, ", ")), "peer-listen: " + g.PeerAddr, "secret-file: cluster.secret"}
	return "cluster:\n  " + strings.Join(append(keys, node.Keys...), "\n  ") + "\n"
}

// Options are those of the last Configure.
func (g *Gateway) Options() Options { return g.options }

// ClusterStatus is cheap enough to poll.
func (g *Gateway) ClusterStatus() control.Status {
	g.t.Helper()
	status, err := control.AwaitStatus(context.Background(), g.DataDir(), 0)
	if err != nil || status.Cluster == nil {
		g.t.Fatalf("no status of a cluster: %v", err)
	}
	return status
}

// Without returns all nodes but one.
func Without(nodes []*Gateway, one *Gateway) []*Gateway {
	return slices.DeleteFunc(slices.Clone(nodes), func(node *Gateway) bool { return node == one })
}

// AwaitBalance waits until each of these sees that they are all the nodes, that each has its share, and that every device
// is in sync. It returns the owners by device.
func AwaitBalance(nodes ...*Gateway) (owners map[string]*Gateway) {
	nodes[0].t.Helper()
	lab.Eventually(nodes[0].t, "the nodes to have their shares", func() bool {
		owners = nodes[0].balancedOwners(nodes)
		return owners != nil && !slices.ContainsFunc(nodes[1:], func(g *Gateway) bool { return !maps.Equal(g.balancedOwners(nodes), owners) })
	})
	return owners
}

// balancedOwners is nil unless the nodes are in balance, as this one sees them.
func (g *Gateway) balancedOwners(nodes []*Gateway) map[string]*Gateway {
	status, owners, counts := g.ClusterStatus(), make(map[string]*Gateway), make([]int, len(nodes))
	for _, device := range status.Devices {
		at := slices.IndexFunc(nodes, func(node *Gateway) bool { return node.options.Node.Name == device.Owner })
		if at < 0 {
			return nil
		}
		owners[device.Name] = nodes[at]
		counts[at]++
	}
	if !status.InSync || len(status.Cluster.Nodes) != len(nodes) || slices.Max(counts)-slices.Min(counts) > 1 {
		return nil
	}
	return owners
}
