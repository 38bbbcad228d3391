package metrics

import "go.opentelemetry.io/otel/metric"

// ClusterState is a node's cluster at the time of a scrape.
type ClusterState struct {
	// Member is false while the node has no lease, and knows nothing of the others.
	Member                           bool
	Nodes, Owned, Unowned, Differing int
	EtcdUsed, EtcdSize, EtcdQuota    int64
}

func (m *Metrics) observeCluster(b *builder) {
	var (
		member    = b.observedGauge("ncgw.cluster.member", "1 while the node has its lease in etcd.")
		nodes     = b.observedGauge("ncgw.cluster.nodes", "Nodes that have a lease.")
		differing = b.observedGauge("ncgw.cluster.differing_nodes", "Nodes whose configuration has other devices than this one's.")
		owned     = b.observedGauge("ncgw.cluster.owned_devices", "Devices that this node owns.")
		unowned   = b.observedGauge("ncgw.cluster.unowned_devices", "Devices that no node owns.")
		used      = b.observedGauge("ncgw.cluster.etcd_used_bytes", "What is in use of etcd's database.")
		size      = b.observedGauge("ncgw.cluster.etcd_size_bytes", "Size of etcd's database, with its free pages.")
		quota     = b.observedGauge("ncgw.cluster.etcd_quota_bytes", "The size at which etcd takes no more.")
	)
	b.observe(func(observer metric.Observer) {
		state := m.options.Cluster()
		if observer.ObserveFloat64(member, float64(oneIf(state.Member))); !state.Member {
			return
		}
		observer.ObserveFloat64(nodes, float64(state.Nodes))
		observer.ObserveFloat64(differing, float64(state.Differing))
		observer.ObserveFloat64(owned, float64(state.Owned))
		observer.ObserveFloat64(unowned, float64(state.Unowned))
		observer.ObserveFloat64(used, float64(state.EtcdUsed))
		observer.ObserveFloat64(size, float64(state.EtcdSize))
		observer.ObserveFloat64(quota, float64(state.EtcdQuota))
	})
}
