package cluster_test

import (
	"encoding/binary"
	"os"
	"testing"

	"go.etcd.io/bbolt"
	"go.etcd.io/etcd/api/v3/etcdserverpb"

	"ncgw/internal/etcd"
	"ncgw/internal/layout"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestALogThatCannotBeReplayedJoinsAndLeavesAFullEtcd(t *testing.T) {
	t.Parallel()
	server := rig.StartEtcd(t, rig.EtcdOptions{Members: 1})
	// No device answers, so the stores are all that there is.
	devices := []rig.Device{rig.Simulated("r1", lab.StableAddr(t)), rig.Simulated("r2", lab.StableAddr(t))}
	node := rig.Prepare(t, nodeOptions("a", server.URLs(), devices, steady))
	dir := node.DataDir()

	succeed(t, node, "restore", "--device", "r1", "../operate/testdata/format2.tar.gz")
	lab.Equal(t, "renaming", os.Rename(dir.Store("r1"), dir.Store("r2")), nil)
	db := must(bbolt.Open(dir.Store("r2"), 0o600, nil))
	lab.Equal(t, "damaging a record", db.Update(func(tx *bbolt.Tx) error {
		return tx.Bucket(layout.Changes).Put(binary.BigEndian.AppendUint64(nil, 4), []byte("damage"))
	}), nil)
	lab.Equal(t, "closing", db.Close(), nil)
	succeed(t, node, "restore", "--device", "r1", "../operate/testdata/format1-excerpt.tar.gz")
	history := succeed(t, node, "log", "--json", "--device", "r1")

	node.Start()
	node.Stop()
	for _, path := range []string{dir.Store("r1"), dir.Store("r2"), dir.YANGCache()} {
		lab.Equal(t, "removing", os.RemoveAll(path), nil)
	}
	client := must(etcd.Dial(etcd.Options{Endpoints: server.URLs()}))
	defer client.Close()
	must(etcdserverpb.NewMaintenanceClient(client.ActiveConnection()).Alarm(t.Context(),
		&etcdserverpb.AlarmRequest{Action: etcdserverpb.AlarmRequest_ACTIVATE, Alarm: etcdserverpb.AlarmType_NOSPACE}))
	lab.Contains(t, fail(t, node, "serve"), "etcd is full")

	succeed(t, node, "leave")
	lab.Equal(t, "the log of format 1", succeed(t, node, "log", "--json", "--device", "r1"), history)
	for _, device := range []string{"r1", "r2"} {
		lab.Contains(t, succeed(t, node, "show", "--device", device), "<name>two</name>", "<a>2</a>", "<b>same</b>")
	}
}
