package main

import (
	"fmt"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

// stall is how long the client of a large reply reads nothing, which shows a gateway that buffers.
const stall = 500 * time.Millisecond

func get(filter string) string { return "<get><filter>" + filter + "</filter></get>" }

var getHostname = one(get(`<system xmlns="`+simrouter.Namespace+`"><hostname/></system>`), holds("<hostname>sim</hostname>"))

func forwardedRPC(r *run) {
	limit, simulated, netconfd := r.startLimit(), r.simulatedSite(r.few), r.netconfdSite(lab.Options{Entries: r.few})
	getSetting := one(get(`<router xmlns="`+lab.Namespace+`"><settings><hostname/></settings></router>`), holds("<hostname>lab</hostname>"))
	trios := []*trio{
		newTrio("Forwarded get", netconfd, limit, func(int) task { return getSetting }),
		newTrio("Forwarded get", simulated, limit, func(int) task { return getHostname }),
	}
	rounds := 5 * r.rounds // a difference of two medians is less steady than either
	for _, t := range trios {
		r.compare(rounds, r.batch, t.sides()...)
		gateway, device, bare := t.gateway.median(), t.device.median(), t.limit.median()
		r.trios = append(r.trios, t)
		r.add(t.work, times(gateway-device, bare, "the limit added").atMost(3), "%s; direct %s, limit %s; CPU %s",
			duration(gateway), duration(device), duration(bare), duration(t.gateway.cpuEach())).headline = t == trios[0]
	}
	if got, sent := r.countsOf(simulated.simulator).gets, 2*(rounds+1)*r.batch; got < sent {
		r.Fatalf("only %d of %d requests reached the device", got, sent)
	}
}

func forwardedReply(r *run) {
	s := r.simulatedSite(r.few)
	r.once(s.gateway, getHostname)
	entries := r.replySize/len(bulkEntry) + 1
	before := r.resident(s.gateway.pid)
	s.gateway.Send(s.gateway.Envelope(get(fmt.Sprintf(`<bulk xmlns="%s"><count>%d</count></bulk>`, simrouter.Namespace, entries))))
	s.gateway.AwaitBytes()
	time.Sleep(stall)
	wire, err := s.gateway.ReceiveWire(make([]byte, 0, r.replySize+r.replySize/16))
	r.must(err)
	if err := checkWire(wire, says(bulkEntry, entries)); err != nil {
		r.Fatalf("%v, in %.600q", err, wire)
	}
	peak := r.peakResident(s.gateway.pid)
	r.add("Forwarded reply of "+decimalSize(entries*len(bulkEntry)), mebibytes(peak-before, "more").atMost(32),
		"peak resident set %d MiB; %d MiB before", peak>>20, before>>20)
}
