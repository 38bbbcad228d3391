package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"golang.org/x/crypto/ssh"

	"ncgw/internal/etcd"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// steadyLease is for rows in which no lease is to end.
const steadyLease = "lease: 20s"

// devicesPerSimulator keeps short the list of sessions, which a new owner reads for each device.
const devicesPerSimulator = 45

func (r *run) startCluster(server *rig.Etcd, count, devices, entries int, keys ...string) (nodes []*rig.Gateway) {
	options := rig.Options{NoWait: true, HTTP: true}
	var device simulator
	for i := range devices {
		if i%devicesPerSimulator == 0 {
			device = r.startSimulator(entries)
		}
		options.Devices = append(options.Devices, rig.Simulated(deviceName(i), device.address))
	}
	for i := range count {
		options.Node = &rig.Node{Name: fmt.Sprint("n", i), Etcd: server.URLs(), Keys: keys}
		nodes = append(nodes, rig.StartWith(r, options))
		r.awaitSync(nodes[i])
	}
	return nodes
}

func failover(r *run)      { r.killNodes(r.clustered, r.some) }
func crowdFailover(r *run) { r.killNodes(r.devices, r.few) }

// killNodes kills each in turn. Clients of another then ask for one device that it had, and after that for all.
func (r *run) killNodes(devices, entries int) {
	nodes := r.startCluster(rig.StartEtcd(r, rig.EtcdOptions{Members: r.members}), 3, devices, entries)
	var one, all []time.Duration
	for _, victim := range nodes[:r.syncs] {
		owners, entry := rig.AwaitBalance(nodes...), rig.Without(nodes, victim)[0]
		var orphans []string // in no order
		for name, owner := range owners {
			if owner == victim {
				orphans = append(orphans, name)
			}
		}
		began := time.Now()
		victim.Kill()
		r.must(r.awaitRead(entry, orphans[0]))
		one = append(one, time.Since(began))
		r.inParallel(len(orphans), atOnce, func(i int) error { return r.awaitRead(entry, orphans[i]) })
		all = append(all, time.Since(began))
		victim.Start()
	}
	report := func(which string, waits []time.Duration) *figure {
		return r.add(fmt.Sprintf("Cluster: a node with %d devices is killed, until %s read again (simulator, %s)", devices/3, which, thousands(entries)),
			result{value: slices.Max(waits).Seconds(), unit: " s"}.atMost(10), "the slowest of %d kills; the fastest %s", r.syncs, duration(slices.Min(waits)))
	}
	report("one is", one)
	report("all are", all).headline = true
}

func (r *run) awaitRead(entry *rig.Gateway, device string) error {
	for began := time.Now(); time.Since(began) < lab.Patience; {
		if client, err := lab.TryDial(r, entry.Addr, "admin@"+device, ssh.Password(rig.Password)); err == nil {
			reply, err := client.TryRPC(getConfig(withEtag("?"), simulatedRoutes(route(0, ""))))
			if client.Close(); err == nil && reply.Text("//metric") == "1" {
				return nil
			}
		}
	}
	return fmt.Errorf("%s was not served again", device)
}

func relayedReads(r *run) {
	s := &site{name: "simulator, " + thousands(r.some), config: simrouter.GenerateConfig(r.some), wrap: simulatedRoutes}
	nodes := r.startCluster(rig.StartEtcd(r, rig.EtcdOptions{Members: r.members}), 2, 1, r.some, steadyLease)
	owner := rig.AwaitBalance(nodes...)[deviceName(0)]
	entry := rig.Without(nodes, owner)[0]
	s.gateway = r.server(owner.Dial(r, "admin"), 0)
	through := r.server(entry.Dial(r, "admin"), 0)
	report := func(work string, local, relayed time.Duration) *figure {
		return r.add("Cluster: relayed "+work, times(relayed, local, "a local one").atMost(2.5), "%s and %s", duration(relayed), duration(local))
	}
	full := s.fullRead()
	for _, t := range append(r.smallReadsOf(s, nil), newTrio("Full read", s, nil, func(int) task { return full })) {
		relayed, batch, isFull := &side{server: through, task: t.gateway.task}, r.batch, strings.HasPrefix(t.work, "Full")
		if isFull {
			batch = 1
		}
		r.compare(r.rounds, batch, t.gateway, relayed)
		report(strings.ToLower(t.work[:1])+t.work[1:], t.gateway.median(), relayed.median()).headline = isFull
	}

	var took [2][]time.Duration
	clients := [2]*http.Client{owner.HTTPClient(), entry.HTTPClient()}
	for turn := range 2 * r.rounds * r.batch {
		side := turn / r.batch % 2
		took[side] = append(took[side], r.getOverRESTCONF(clients[side], []string{owner.URL, entry.URL}[side]))
	}
	report("RESTCONF read of one container ("+s.name+")", quantile(took[0], 0.5), quantile(took[1], 0.5))
}

func (r *run) getOverRESTCONF(client *http.Client, url string) time.Duration {
	request, err := http.NewRequest(http.MethodGet, url+"/devices/"+deviceName(0)+"/restconf/data/sim-router:system?content=config", nil)
	r.must(err)
	request.SetBasicAuth("admin", rig.Password)
	began := time.Now()
	response, err := client.Do(request)
	r.must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	took := time.Since(began)
	if r.must(err); !strings.Contains(string(body), "192.0.2.53") {
		r.Fatalf("got %s: %s", response.Status, body)
	}
	return took
}

// etcdSizes are of its database after a compaction, with all that the pages waste.
func etcdSizes(r *run) {
	server := rig.StartEtcd(r, rig.EtcdOptions{Members: r.members})
	client, err := etcd.Dial(etcd.Options{Endpoints: server.URLs()})
	r.must(err)
	defer client.Close()
	used := func() int { return r.usedOf(client) }
	kibibytes := func(size, count int) result {
		return result{value: float64(size) / float64(count) / 1024, unit: " KiB"}
	}
	for _, entries := range []int{r.few, r.some} {
		before := used()
		node := r.startCluster(server, 1, r.clustered, entries, steadyLease, fmt.Sprint("prefix: /", entries))[0]
		size := used() - before
		r.add(fmt.Sprintf("Cluster: a device in etcd (simulator, %s)", thousands(entries)), kibibytes(size, r.clustered),
			"%s for %d; its XML %s", decimalSize(size), r.clustered, decimalSize(len(simrouter.GenerateConfig(entries))))
		node.Stop()
	}
	node := r.startCluster(server, 1, 1, r.few, steadyLease)[0]
	before, writer := used(), &side{server: r.server(node.Dial(r, "admin"), 0), task: writes("running", simulatedRoutes, simrouter.RouteCount(r.few))}
	r.compare(r.rounds, r.batch, writer)
	count := (r.rounds + 1) * r.batch
	r.requireLogged(&site{process: node}, count)
	size := used() - before
	r.add("Cluster: a record of one leaf in etcd", kibibytes(size, count), "%s for %s, with their checkpoints; a write %s", decimalSize(size), thousands(count), duration(writer.median()))
}

func (r *run) usedOf(client *etcd.Client) int {
	status, err := etcd.Retry(r.Context(), client, func(ctx context.Context) (*clientv3.StatusResponse, error) {
		// Pages are free only some commits after a compaction.
		for range 3 {
			put, err := client.Put(ctx, "flush", "")
			if err == nil {
				_, err = client.Compact(ctx, put.Header.Revision, clientv3.WithCompactPhysical())
			}
			if err != nil && !errors.Is(err, rpctypes.ErrCompacted) {
				return nil, err
			}
		}
		return client.Status(ctx, client.Endpoints()[0])
	})
	r.must(err)
	return int(status.DbSizeInUse)
}
