package main

import (
	"bytes"
	"fmt"
	"runtime"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/simrouter"
	"ncgw/internal/tree"
	"ncgw/test/lab"
)

const pageSize = 100

func (s *site) fullRead() task { return one(getConfig("", ""), holds(s.config)) }

func fullReads(r *run) {
	limit, netconfd := r.startLimit(), r.netconfdSite(lab.Options{Entries: r.some})
	for _, s := range []*site{netconfd, r.simulatedSite(r.many), r.simulatedSite(r.most)} {
		read := s.fullRead()
		t := newTrio("Full read", s, limit, func(int) task { return read })
		r.compare(r.rounds, 1, t.sides()...)
		r.againstLimit(t, 2).headline = s.entries == r.many
		if s == netconfd {
			r.add(t.work+", against the device", times(t.device.median(), t.gateway.median(), "faster").atLeast(3),
				"%s; netconfd %s", duration(t.gateway.median()), duration(t.device.median())).headline = true
		}
	}
}

func smallReads(r *run) {
	limit := r.startLimit()
	var works [3][]*trio
	for _, s := range []*site{r.simulatedSite(r.few), r.netconfdSite(lab.Options{Entries: r.some}), r.simulatedSite(r.most)} {
		for i, t := range r.smallReadsOf(s, limit) {
			works[i] = append(works[i], t)
		}
	}
	for i, name := range []string{"Etag match", "One entry", "Page of 100"} {
		var sides []*side
		for _, t := range works[i] {
			sides = append(sides, t.sides()...)
		}
		r.compare(r.rounds, r.batch, sides...)
		for _, t := range works[i] {
			r.againstLimit(t, 3).headline = t == works[i][2]
		}
		small, large := works[i][0].gateway, works[i][2].gateway
		r.add(fmt.Sprintf("%s, %s entries against %s", name, thousands(r.most), thousands(r.few)), times(large.median(), small.median(), "").atMost(2),
			"%s and %s; CPU %s and %s", duration(large.median()), duration(small.median()), duration(large.cpuEach()), duration(small.cpuEach()))
	}
}

// smallReadsOf asks for another entry or page each time.
func (r *run) smallReadsOf(s *site, limit *server) []*trio {
	numbered := routesIn([]byte(s.config))
	var inOrder [][]byte
	r.once(s.gateway, one(getConfig("", ""), func(reply []byte) error {
		inOrder = routesIn(reply)
		return holds(s.config)(reply)
	}))
	unchanged := one(getConfig(withEtag(s.etag()), ""), both(says(`etag="="`, 1), holds("")))
	match := newTrio("Etag match", s, limit, func(int) task { return unchanged })
	entry := newTrio("One entry", s, limit, func(turn int) task {
		i := scattered(turn, len(numbered))
		return one(getConfig("", s.wrap(route(i, ""))), holds(numbered[i]))
	})
	page := newTrio("Page of 100", s, limit, func(turn int) task {
		offset := scattered(turn, len(inOrder)-pageSize)
		return one(getConfig("", s.wrap("<route/>"), `<list-pagination xmlns="urn:ietf:params:xml:ns:yang:ietf-list-pagination-nc">`,
			fmt.Sprintf("<offset>%d</offset><limit>%d</limit></list-pagination>", offset, pageSize)), holds(bytes.Join(inOrder[offset:offset+pageSize], nil)))
	})
	match.device, page.device = nil, nil // the device has neither
	return []*trio{match, entry, page}
}

// resync counts the bytes of request and reply.
func resync(r *run) {
	s := r.simulatedSite(r.many)
	full := r.once(s.gateway, s.fullRead())
	const xmlns = ` xmlns="` + simrouter.Namespace + `"`
	routes := simrouter.RouteCount(r.many)
	after := func(work, change, filter string, check func([]byte) error) *figure {
		etag := s.etag()
		s.gateway.MustOK(lab.EditConfig("running", change))
		size := r.once(s.gateway, one(getConfig(withEtag(etag), filter), check))
		return r.add(fmt.Sprintf("Resync after one leaf %s (%s)", work, s.name), times(full, size, "fewer bytes"), "%s; a full read %s", decimalSize(size), decimalSize(full))
	}
	var kept strings.Builder
	for i := range pageSize {
		kept.WriteString(route(i*routes/pageSize, ""))
	}
	filter := "<system" + xmlns + "/><interfaces" + xmlns + "/><acls" + xmlns + "/>" + s.wrap(kept.String())
	const otherContainers = 3
	filtered := after("in the long list, naming 100 of its entries and all else", s.wrap(route(0, metric(1001))), filter,
		both(says(metric(1001), 1), says(`etag="="`, otherContainers+pageSize-1)))
	filtered.result = filtered.atLeast(100)
	after("in the long list, unfiltered", s.wrap(route(0, metric(1002))), "", both(says(metric(1002), 1), says(`etag="="`, otherContainers+routes-1)))
	after("elsewhere, unfiltered", "<system"+xmlns+"><hostname>other</hostname></system>", "", both(says(">other<", 1), says("<route ", 0)))
}

// loadedTree needs a collection before and after, so it loads the tree in this process.
func loadedTree(r *run) {
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the first leaves what pools held
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	measure := func(name string, entries int, model *schema.Schema, xml string) *figure {
		before := heap()
		root, err := tree.Parse(model.Root, xml)
		r.must(err)
		root = tree.Reconcile(tree.Node{}, root, tree.Stamp{Seq: 1})
		size := heap() - before
		compact := root.XML()
		r.must(holds(xml)([]byte(compact)))
		if root.Member(nil).Exists() {
			r.Fatal("the model does not explain the configuration")
		}
		return r.add(fmt.Sprintf("Loaded tree (%s, %s)", name, thousands(entries)), times(size, len(compact), "its XML").atMost(2),
			"%s of heap; compact XML %s", decimalSize(size), decimalSize(len(compact)))
	}
	config := lab.Config(r, r.some)
	config = config[strings.Index(config, "<router"):strings.LastIndex(config, "</config>")]
	measure("netconfd's model", r.some, schema.Compile(lab.ModelWithImports()...), config)
	measure("simulator's model", r.most, schema.Compile(simrouter.Model), simrouter.GenerateConfig(r.most)).headline = true
}
