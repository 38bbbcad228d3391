// Command bench measures the gateway over SSH on loopback, beside the device
// itself and beside the limit: a bare SSH server that sends the same bytes.
// docs/performance.md has the method. It needs Linux and the lab's packages.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"ncgw/test/rig"
)

// A row is one kind of work. It starts the servers that it needs, and they end with it.
type row struct {
	name    string
	measure func(*run)
}

var rows = []row{
	{"full", fullReads}, {"small", smallReads}, {"resync", resync}, {"forward", forwardedRPC}, {"stream", forwardedReply},
	{"write", writeOverhead}, {"write-scale", writeScaling}, {"sync", syncScaling}, {"tree", loadedTree}, {"fleet", fleet},
	{"failover", failover}, {"failover-many", crowdFailover}, {"relay", relayedReads}, {"etcd", etcdSizes},
}

// scale holds every size and count, so that a smaller run takes the same steps.
type scale struct {
	// Entries: netconfd has few and some, and the simulator few, many and most.
	few, some, many, most int
	// A side's median is over rounds of a batch of small requests, or of one large one.
	rounds, batch int
	syncs         int
	replySize     int

	devices, hanging, loaded int
	// fleetReads is how long the fleet is read from, in each of two conditions.
	fleetReads time.Duration

	// A cluster has so many devices, and its etcd so many members.
	clustered, members int
}

var scales = map[string]scale{
	"full": {
		few: 1_000, some: 10_000, many: 100_000, most: 1_000_000, rounds: 15, batch: 100, syncs: 3, replySize: 200e6,
		devices: 1_000, hanging: 50, loaded: 200, fleetReads: time.Minute, clustered: 90, members: 3,
	},
	"small": {
		few: 1_000, some: 2_000, many: 20_000, most: 200_000, rounds: 7, batch: 100, syncs: 1, replySize: 50e6,
		devices: 100, hanging: 5, loaded: 20, fleetReads: 5 * time.Second, clustered: 15, members: 3,
	},
}

// A run gathers what rows measure.
type run struct {
	testing.TB
	scale
	*results
}

func main() {
	serveIfChild()
	var names []string
	for _, r := range rows {
		names = append(names, r.name)
	}
	all := strings.Join(names, ",")
	chosen := flag.String("rows", all, "the rows to measure")
	size := flag.String("scale", "full", "full, or small for a quick look")
	docs := flag.Bool("docs", false, "put the results in docs/performance.md, its chart and README.md")
	chart := flag.String("chart", "", "write the chart to this SVG `file`")
	flag.Parse()

	wanted := strings.Split(*chosen, ",")
	sizes, known := scales[*size]
	var found results
	var err error
	switch {
	case flag.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q; name rows with -rows", flag.Arg(0))
	case !known:
		err = fmt.Errorf("unknown scale %q; use full or small", *size)
	case slices.ContainsFunc(wanted, func(name string) bool { return !slices.Contains(names, name) }):
		err = fmt.Errorf("unknown row in %q; choose from %s", *chosen, all)
	case *docs && (*chosen != all || *size != "full"):
		err = errors.New("-docs needs every row at full scale")
	case *docs:
		err = checkDocs(".")
	}
	if err == nil {
		found, err = measure(wanted, sizes)
		fmt.Print(found.markdown())
	}
	if err == nil && *chart != "" {
		err = found.writeChart(*chart)
	}
	if err == nil && *docs {
		err = found.writeDocs(".")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// measure fails for a wrong answer, and not for a missed target.
func measure(wanted []string, sizes scale) (found results, err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	dir, err := os.MkdirTemp("", "ncgw-bench-")
	if err != nil {
		return found, err
	}
	defer os.RemoveAll(dir)
	found.machine = describeMachine() // before the build adds to the load
	if err := rig.Build(dir); err != nil {
		return found, err
	}
	var failures []error
	for _, r := range rows {
		if !slices.Contains(wanted, r.name) || ctx.Err() != nil {
			continue
		}
		began := time.Now()
		if err := harnessed(ctx, dir, func(t testing.TB) { r.measure(&run{t, sizes, &found}) }); err != nil {
			failures = append(failures, fmt.Errorf("row %s: %w", r.name, err))
		}
		fmt.Fprintf(os.Stderr, "%s took %.0f s\n", r.name, time.Since(began).Seconds())
	}
	return found, errors.Join(append(failures, ctx.Err())...)
}
