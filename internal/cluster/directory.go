package cluster

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"ncgw/internal/peer"
)

// Devices are sorted, and must not be modified.
func (m *Member) Devices() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.devices
}

func (m *Member) has(device string) bool {
	_, found := slices.BinarySearch(m.devices, device)
	return found
}

// Owns reports whether a device is this node's, open or not.
func (m *Member) Owns(device string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.tenures[device] != nil
}

// Check says why the node has no lease, or is nil.
func (m *Member) Check() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.check()
}

func (m *Member) check() error {
	if m.term == nil {
		return m.fault
	}
	return m.term.Check()
}

// Nodes are sorted by name.
func (m *Member) Nodes() (nodes []peer.Node, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err := m.check(); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(m.view.nodes)) {
		nodes = append(nodes, peer.Node{Name: name, Address: m.view.nodes[name].Address})
	}
	return nodes, nil
}

// Owner fails at once while the node has no lease.
func (m *Member) Owner(ctx context.Context, device string) (owner peer.Node, err error) {
	found := m.await(ctx, func() bool {
		if err = m.check(); err == nil && !m.has(device) {
			err = fmt.Errorf("there is no device %.64q", device)
		}
		name := m.view.owners[device].node
		node, isAlive := m.view.nodes[name]
		owner = peer.Node{Name: name, Address: node.Address}
		if tenure := m.tenures[device]; name == m.options.Self.Name {
			isAlive = tenure != nil && tenure.open && tenure.Ending.Err() == nil
			if tenure != nil && !isAlive {
				tenure.want()
			}
		}
		return err != nil || isAlive
	})
	if !found {
		err = fmt.Errorf("no node of the cluster serves device %s yet; try again", device)
	}
	return owner, err
}

// NodeStatus is a node as etcd knows it.
type NodeStatus struct {
	peer.Node
	Version string `json:"version"`
	// Devices counts those that it owns.
	Devices  int  `json:"devices"`
	Draining bool `json:"draining,omitempty"`
	// OtherDevices says that its configuration does not have the same devices as that of the node that was asked.
	OtherDevices bool `json:"other-devices,omitempty"`
}

// A Census is the cluster at one moment.
type Census struct {
	// Nodes are sorted by name.
	Nodes []NodeStatus
	// Owners has each configured device that has one.
	Owners map[string]string
}

// Census is empty, with an error, while the node has no lease.
func (m *Member) Census() (c Census, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err := m.check(); err != nil {
		return c, err
	}
	counts := make(map[string]int)
	c.Owners = make(map[string]string, len(m.devices))
	for device, owner := range m.view.owners {
		if counts[owner.node]++; m.has(device) {
			c.Owners[device] = owner.node
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.view.nodes)) {
		node := m.view.nodes[name]
		c.Nodes = append(c.Nodes, NodeStatus{peer.Node{Name: name, Address: node.Address}, node.Version, counts[name], node.Draining, node.Devices != m.digest})
	}
	return c, nil
}
