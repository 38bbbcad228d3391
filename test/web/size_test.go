package web_test

import (
	"fmt"
	"strings"
	"testing"

	"go.etcd.io/bbolt"

	"ncgw/internal/schema"
	"ncgw/internal/simrouter"
	"ncgw/internal/tree"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

// startLarge returns a gateway with an unreachable r1, whose log has its first reading, a change
// of an mtu, a number of hostnames, many new routes, and one subtree of a size. Further devices are never reached.
func startLarge(t testing.TB, records int, clientID string, size, devices int) site {
	router := rig.Simulator(t, simrouter.Options{Config: simrouter.GenerateConfig(20)})
	options := optionsFor(rig.Simulated("r1", router.Addr(), "secrets: [//address]"))
	s := start(t, options)
	s.Stop()
	router.Close()

	root := schema.Compile(simrouter.Model).Root
	changes := func(before, after string) []tree.Change {
		old, err := tree.Parse(root, before)
		must(t, err)
		current, err := tree.Parse(root, after)
		must(t, err)
		return tree.Diff(old, current)
	}
	db, err := bbolt.Open(s.DataDir().Store("r1"), 0o600, &bbolt.Options{NoSync: true, NoFreelistSync: true})
	must(t, err)
	log, err := txidlog.Open(db, "r1")
	must(t, err)
	add := func(author txidlog.Author, changes []tree.Change) {
		must(t, db.Update(func(tx *bbolt.Tx) error {
			return log.Append(tx, log.Next(), txidlog.Record{Source: txidlog.Netconf, Author: author}, changes)
		}))
	}
	add(txidlog.Author{User: "first"}, changes(port("eth0", "<mtu>1500</mtu>"), port("eth0", "<mtu>9000</mtu>")))
	hostname := changes("<system"+model+"/>", "<system"+model+"><hostname>covert</hostname></system>")
	for range records {
		add(txidlog.Author{ClientID: clientID}, hostname)
	}
	add(txidlog.Author{User: "many"}, changes(simrouter.GenerateConfig(100), simrouter.GenerateConfig(400)))
	var ports strings.Builder
	for i := 0; ports.Len() < size; i++ {
		fmt.Fprintf(&ports, "<interface><name>e%d</name><description>covert%s</description><address>hush</address></interface>", i, strings.Repeat(".", 5000))
	}
	add(txidlog.Author{User: "large"}, changes("", "<interfaces"+model+">"+ports.String()+"</interfaces>"))
	must(t, db.Close())

	for i := 1; i < devices; i++ {
		options.Devices = append(options.Devices, rig.Simulated(fmt.Sprintf("edge-%04d", i), router.Addr()))
	}
	options.NoWait = true
	s.Configure(options)
	s.Start()
	return s
}

func TestLargeLogs(t *testing.T) {
	t.Parallel()
	// The client ids use up the bytes that one search may read.
	s := startLarge(t, 60, strings.Repeat("x", 300<<10), 5<<20, 102)

	found := s.log(t, "ports", "order=newest&user=first")
	if len(found.Records) != 0 || found.Next == "" {
		t.Fatalf("one search went through the whole log: %+v", found)
	}
	if found = s.log(t, "ports", "order=newest&user=first&cursor="+found.Next); len(found.Records) != 1 || found.Next != "" {
		t.Errorf("the search goes on with %+v", found)
	}
	lab.Contains(t, s.get(t, "admin", "/changes?user=first"), "Nothing so far", "Older changes")

	large := s.log(t, "ports", "order=newest&limit=1").Records[0]
	if xml := *large.Changes[0].New; !large.Truncated || !strings.HasSuffix(xml, "</interface></interfaces>") {
		t.Errorf("the large change is truncated: %t, and ends with %s", large.Truncated, xml[max(len(xml)-100, 0):])
	}
	lab.Lacks(t, *large.Changes[0].New, "covert", "hush")
	lab.Contains(t, *large.Changes[0].New, "<name>e1</name><address>"+placeholder)
	page := s.get(t, "admin", large.path())
	if lab.Contains(t, page, "too large to show whole", "more lines"); len(page) > 2<<20 {
		t.Errorf("the page has %d bytes", len(page))
	}

	many := s.log(t, "admin", "order=newest&user=many").Records[0]
	lab.Contains(t, textOf(s.get(t, "admin", many.path())), "300 differences", "1 to 200 of 300")
	lab.Contains(t, textOf(s.get(t, "admin", many.path()+"?from=200")), "201 to 300 of 300")
	lab.Contains(t, s.get(t, "viewer", "/changes"), "older ones are not counted", "and at least ", "only the beginning", "Older changes")
	lab.Contains(t, s.get(t, "admin", "/"), "1 to 100 of 102 devices")
	lab.Lacks(t, s.get(t, "admin", "/?q=EDGE-010"), "edge-0099", "/devices/r1")
}

func BenchmarkLargeLogs(b *testing.B) {
	s := startLarge(b, 1_000_000, "nms", 100<<20, 1000)
	lab.Eventually(b, "every device to fail", func() bool { return !strings.Contains(s.get(b, "admin", "/"), "connecting") })
	large := s.log(b, "admin", "order=newest&limit=1").Records[0].path()
	for _, user := range []string{"admin", "ports"} {
		for name, path := range map[string]string{
			"devices": "/", "timeline": "/changes", "change": large, "no-match": "/changes?path=/acls",
			"api": "/api/v1/log?limit=1000",
		} {
			b.Run(user+"/"+name, func(b *testing.B) {
				for b.Loop() {
					b.ReportMetric(float64(len(s.get(b, user, path))), "reply-bytes")
				}
			})
		}
	}
}
