package main

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// bulkEntry is repeated in the answer to a get whose filter is <bulk><count>N</count></bulk>.
const bulkEntry = "<counter><name>GigabitEthernet0/0/0/0</name><octets>18446744073709551615</octets></counter>\n"

// serveSimulator adds operations for the benchmark: <hang/> makes all later
// requests wait for ever, and <counts/> tells what has come.
func serveSimulator(argument string) (address string, err error) {
	entries, err := strconv.Atoi(argument)
	if err != nil {
		return "", err
	}
	router, err := simrouter.Start(simrouter.Options{
		Username: "ncgw", Password: rig.Password, WritableRunning: true, Config: simrouter.GenerateConfig(entries),
	})
	if err != nil {
		return "", err
	}
	var hanging atomic.Bool
	var gets, fullReads, stuckGets, stuckFullReads atomic.Int64
	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		filter, stuck := call.Request.Operation.Child("filter"), hanging.Load()
		count := func(answered, waiting *atomic.Int64) {
			if stuck {
				answered = waiting
			}
			answered.Add(1)
		}
		switch {
		case call.Operation == "hang":
			hanging.Store(true)
			return simrouter.Fault{Body: "<ok/>"}
		case call.Operation == "counts":
			return simrouter.Fault{Body: fmt.Sprintf("<counts>%d %d %d %d</counts>", gets.Load(), fullReads.Load(), stuckGets.Load(), stuckFullReads.Load())}
		case call.Operation == "get":
			count(&gets, &stuckGets)
		case call.Operation == "get-config" && filter == nil:
			count(&fullReads, &stuckFullReads)
		}
		if stuck {
			select {}
		}
		if size, _ := strconv.Atoi(filter.Child("bulk").Child("count").Value()); size > 0 {
			return simrouter.Fault{Body: "<data>" + strings.Repeat(bulkEntry, size) + "</data>"}
		}
		return simrouter.Fault{}
	})
	runtime.GC()
	return router.Addr(), nil
}

// A simulator is a simulated router in a process of its own.
type simulator struct {
	*server
	address string
}

type counts struct{ gets, fullReads, stuckGets, stuckFullReads int }

func (r *run) startSimulator(entries int) simulator {
	address, pid := r.startChild(fmt.Sprint("simulator ", entries))
	return simulator{r.server(lab.Dial(r, address, "ncgw", ssh.Password(rig.Password)), pid), address}
}

func (r *run) countsOf(s simulator) (c counts) {
	_, err := fmt.Sscan(s.RPC("<counts/>").Text("counts"), &c.gets, &c.fullReads, &c.stuckGets, &c.stuckFullReads)
	r.must(err)
	return c
}
