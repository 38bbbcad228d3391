package operate_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"go.etcd.io/bbolt"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// boxWithExtra is a router that also has data without a schema.
func boxWithExtra(address, name string, a int) simrouter.Options {
	extra := fmt.Sprintf(`<extra xmlns="urn:extra"><a>%d</a><b>same</b></extra>`, a)
	return simrouter.Options{Listen: address, Modules: []string{boxModule}, Config: box("<name>"+name+"</name>") + extra}
}

// restoredFrom returns a stopped gateway with a backup of testdata. Never make those anew: every later version has to read them.
func restoredFrom(t *testing.T, archive, address string) *rig.Gateway {
	gateway := rig.StartWith(t, rig.Options{NoWait: true, Devices: []rig.Device{rig.Simulated("r1", address)}})
	gateway.Stop()
	must(t, os.RemoveAll(string(gateway.DataDir())))
	outputOf(t, gateway, "restore", "testdata/"+archive)
	return gateway
}

func formatOf(t *testing.T, gateway *rig.Gateway) (format string) {
	db, err := bbolt.Open(gateway.DataDir().Store("r1"), 0o600, &bbolt.Options{ReadOnly: true})
	must(t, err)
	defer db.Close()
	must(t, db.View(func(tx *bbolt.Tx) error {
		format = string(tx.Bucket([]byte("meta")).Get([]byte("format")))
		return nil
	}))
	return format
}

// Record 2 set a from 1 to 2, and holds only an excerpt. Record 3 set the name from one to two.
func TestAStoreOfFormat1WithAnExcerptGoesOn(t *testing.T) {
	t.Parallel()
	address := lab.StableAddr(t)
	gateway := restoredFrom(t, "format1-excerpt.tar.gz", address)
	lab.Equal(t, "the format", formatOf(t, gateway), "1")
	lab.Contains(t, outputOf(t, gateway, "log", "--patch"), "/*/extra/a", "+ two")
	outputOf(t, gateway, "verify")

	gateway.Start()
	lab.Contains(t, outputOf(t, gateway, "show"), "<name>two</name>", "<a>2</a>", "<b>same</b>")
	lab.Contains(t, outputOf(t, gateway, "show", "--at", "1"), "<a>1</a>")
	lab.Contains(t, failureOf(t, gateway, "show", "--at", "2"), "only an excerpt")

	startBox(t, boxWithExtra(address, "two", 2))
	gateway.AwaitSync()
	commitEdit(gateway.Dial(t, "admin"), box("<name>three</name>"))
	lab.Contains(t, outputOf(t, gateway, "rollback", "--change", "4", "--yes"), "- three\n  + two")
	lab.Equal(t, "blame", blameOf(t, gateway, "/"), "name 5, extra 2")
	outputOf(t, gateway, "verify")

	reloadWith(t, gateway, rig.Options{Devices: []rig.Device{rig.Simulated("r1", address, "retention: {max-age: 1s}")}})
	lab.Eventually(t, "the excerpt to be pruned", func() bool {
		log := gateway.Run("log", "--json") // which fails if a record is pruned while it runs
		return log.Code == 0 && strings.Count(log.Stdout, "\n") == 2
	})
	gateway.Stop()
	lab.Equal(t, "the format", formatOf(t, gateway), "2")
}

// Record 1 is pruned. Records 2 and 3 set the name, 4 set a from 1 to 2, and 5 undid 3. Then a commit was denied.
func TestAStoreOfFormat2OpensWhole(t *testing.T) {
	t.Parallel()
	address := lab.StableAddr(t)
	gateway := restoredFrom(t, "format2.tar.gz", address)
	lab.Equal(t, "the records", numbersOf(gateway.Log("--refused")), "r1-2 r1-3 r1-4 r1-5 r1-denied")
	lab.Equal(t, "the rollback", numbersOf(gateway.Log("--source", "rollback")), "r1-5")
	lab.Contains(t, outputOf(t, gateway, "show", "--at", "4"), "<name>three</name>", "<a>2</a>", "<b>same</b>")
	lab.Contains(t, failureOf(t, gateway, "show", "--at", "1"), "retention has removed")

	startBox(t, boxWithExtra(address, "two", 2))
	gateway.Start()
	gateway.AwaitSync()
	outputOf(t, gateway, "verify")
	lab.Equal(t, "records after a start", len(gateway.Log()), 4)
}
