package push

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
	"ncgw/internal/yangpatch"
)

// A parser reads parameters by their local names, since clients are careless with
// namespaces. It keeps the first error.
type parser struct {
	Params
	err  error
	seen map[string]bool
}

type readers map[string]func(*xmlscan.Element)

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

func (p *parser) invalid(leaf *xmlscan.Element, expected string) {
	p.fail(badParameter(netconf.InvalidValue, leaf.Local, "<%s> must be %s", leaf.Local, expected))
}

func (p *parser) read(parent *xmlscan.Element, known readers) {
	if p.seen == nil {
		p.seen = make(map[string]bool)
	}
	for _, child := range parent.Children {
		switch read := known[child.Local]; {
		case read == nil:
			p.fail(unserved{badParameter(netconf.UnknownElement, child.Local, "<%s> has no parameter <%s>", parent.Local, child.Local)})
		case p.seen[child.Local] && child.Local != "excluded-change":
			p.fail(badParameter(netconf.BadElement, child.Local, "<%s> takes one <%s>", parent.Local, child.Local))
		default:
			p.seen[child.Local] = true
			read(child)
		}
	}
}

func (p *parser) require(name string) {
	if !p.seen[name] {
		p.fail(badParameter(netconf.MissingElement, name, "<%s> is missing", name))
	}
}

// exclusive refuses parameters from two cases of a choice.
func (p *parser) exclusive(some []string, others ...string) {
	given := func(name string) bool { return p.seen[name] }
	if one, other := slices.IndexFunc(some, given), slices.IndexFunc(others, given); one >= 0 && other >= 0 {
		p.fail(badParameter(netconf.BadElement, others[other], "<%s> cannot be given with <%s>", others[other], some[one]))
	}
}

func (p *parser) time(into *time.Time) func(*xmlscan.Element) {
	return func(leaf *xmlscan.Element) {
		at, err := time.Parse(time.RFC3339Nano, leaf.Value())
		if *into = at; err != nil {
			p.invalid(leaf, "a date and time such as 2026-01-31T12:00:00Z")
		} else if at.IsZero() {
			*into = at.Add(time.Nanosecond) // zero stands for none
		}
	}
}

func (p *parser) number(leaf *xmlscan.Element) uint32 {
	number, err := strconv.ParseUint(strings.TrimPrefix(leaf.Value(), "+"), 10, 32)
	if err != nil {
		p.invalid(leaf, "a number from 0 to 4294967295")
	}
	return uint32(number)
}

func (p *parser) duration(into *time.Duration) func(*xmlscan.Element) {
	return func(leaf *xmlscan.Element) { *into = time.Duration(p.number(leaf)) * centisecond }
}

// flag takes an empty element for true, as an early draft of the txids has it.
func (p *parser) flag(leaf *xmlscan.Element) bool {
	if !slices.Contains([]string{"true", "false", ""}, leaf.Value()) {
		p.invalid(leaf, "true or false")
	}
	return leaf.Value() != "false"
}

func (p *parser) subtree(holder *xmlscan.Element) { p.Filter = datastore.Filter{Holder: holder} }
func (p *parser) xpath(holder *xmlscan.Element)   { p.Filter = datastore.XPathIn(holder) }

func (p *parser) filterByName(*xmlscan.Element) {
	p.fail(unserved{refuse(filterUnsupported, "the gateway keeps no named filters; give the filter itself")})
}

func (p *parser) encoding(leaf *xmlscan.Element) {
	name := leaf.Value()[strings.IndexByte(leaf.Value(), ':')+1:]
	for _, p.Encoding = range []Encoding{XML, JSON, CBOR} {
		if name == p.Encoding.identity() {
			return
		}
	}
	p.fail(unserved{refuse(encodingUnsupported, "the encoding %.64q is unknown", name)})
}

func (p *parser) exclude(leaf *xmlscan.Element) {
	change := yangpatch.Operation(leaf.Value())
	if !slices.Contains([]yangpatch.Operation{yangpatch.Create, yangpatch.Delete, yangpatch.Insert, yangpatch.Move, yangpatch.Replace}, change) {
		p.invalid(leaf, "create, delete, insert, move or replace")
	}
	p.Excluded = append(p.Excluded, change)
}

var (
	streamParameters    = []string{"stream", "stream-filter-name", "stream-subtree-filter", "stream-xpath-filter", "replay-start-time"}
	datastoreParameters = []string{"datastore", "selection-filter-ref", "datastore-subtree-filter", "datastore-xpath-filter", "periodic", "on-change"}
)

// modifiable reads what both operations take. onChange has the further parameters of <on-change>.
func (p *parser) modifiable(operation *xmlscan.Element, more, onChange readers) {
	onChange["dampening-period"] = p.duration(&p.Dampening)
	known := readers{
		"stream-filter-name": p.filterByName, "stream-subtree-filter": p.subtree, "stream-xpath-filter": p.xpath,
		"selection-filter-ref": p.filterByName, "datastore-subtree-filter": p.subtree, "datastore-xpath-filter": p.xpath,
		"stop-time":          p.time(&p.Stop),
		"datastore":          func(leaf *xmlscan.Element) { p.Datastore = datastore.NameIn(leaf) },
		"with-etag":          func(leaf *xmlscan.Element) { p.WithEtag = p.flag(leaf) },
		"with-last-modified": func(leaf *xmlscan.Element) { p.WithLastModified = p.flag(leaf) },
		"periodic": func(trigger *xmlscan.Element) {
			p.OnChange = false
			p.read(trigger, readers{"period": p.duration(&p.Period), "anchor-time": p.time(&p.Anchor)})
			p.require("period")
		},
		"on-change": func(trigger *xmlscan.Element) {
			p.OnChange = true
			p.read(trigger, onChange)
		},
	}
	for name, read := range more {
		known[name] = read
	}
	p.read(operation, known)
	p.exclusive(streamParameters, datastoreParameters...)
	p.exclusive([]string{"periodic"}, "on-change")
	p.exclusive([]string{"stream-subtree-filter", "datastore-subtree-filter"}, "stream-xpath-filter", "datastore-xpath-filter")
}

// ParseEstablish reads the parameters of establish-subscription from the element that holds them.
func ParseEstablish(operation *xmlscan.Element) (Params, error) {
	var p parser
	p.modifiable(operation, readers{
		"stream":            func(leaf *xmlscan.Element) { p.Stream = leaf.Value() },
		"replay-start-time": p.time(&p.ReplayFrom),
		"encoding":          p.encoding,
		"dscp": func(leaf *xmlscan.Element) {
			if p.number(leaf) != 0 {
				p.fail(unserved{refuse(dscpUnavailable, "the gateway cannot mark notifications")})
			}
		},
	}, readers{
		"sync-on-start":   func(leaf *xmlscan.Element) { p.SkipSync = !p.flag(leaf) },
		"excluded-change": p.exclude,
	})
	if !slices.ContainsFunc(datastoreParameters, func(name string) bool { return p.seen[name] }) {
		p.require("stream")
	} else if p.require("datastore"); !p.seen["periodic"] && !p.seen["on-change"] {
		p.fail(unserved{badParameter(netconf.MissingElement, "periodic", "a subscription to a datastore needs <periodic> or <on-change>")})
	}
	return p.Params, withHints(p.err, "establish-subscription", p.Params, settings{})
}

// ParseModify returns a subscription's params with those of modify-subscription in their place.
func ParseModify(operation *xmlscan.Element, current Params) (Params, error) {
	p := parser{Params: current}
	p.modifiable(operation, readers{"id": func(*xmlscan.Element) {}}, readers{})
	foreign := streamParameters
	if current.isStream() {
		foreign = datastoreParameters
	}
	if at := slices.IndexFunc(foreign, func(name string) bool { return p.seen[name] }); at >= 0 {
		p.fail(badParameter(netconf.InvalidValue, foreign[at], "<%s> is for another kind of subscription", foreign[at]))
	}
	return p.Params, withHints(p.err, "modify-subscription", current, settings{})
}

// ParseID reads the id in any of the operations on an existing subscription.
func ParseID(operation *xmlscan.Element) (uint32, error) {
	var p parser
	var id uint32
	p.read(&xmlscan.Element{Tag: operation.Tag, Children: operation.All("id")}, readers{"id": func(leaf *xmlscan.Element) { id = p.number(leaf) }})
	p.require("id")
	return id, p.err
}

// ParseCreate reads create-subscription (RFC 5277), but for its <filter>.
func ParseCreate(operation *xmlscan.Element) (Params, error) {
	p := parser{Params: Params{Stream: datastore.Stream, Legacy: true}}
	p.read(operation, readers{
		"stream":    func(leaf *xmlscan.Element) { p.Stream = leaf.Value() },
		"filter":    func(*xmlscan.Element) {},
		"startTime": p.time(&p.ReplayFrom), "stopTime": p.time(&p.Stop),
	})
	if p.seen["stopTime"] {
		p.require("startTime")
	}
	return p.Params, p.err
}

// check refuses terms that the gateway cannot keep.
func (p Params) check(viewer *datastore.Viewer, receiver Receiver) error {
	now, limits := time.Now(), viewer.Device().Push
	start, stop, tag := "replay-start-time", "stop-time", netconf.InvalidValue
	if p.Legacy {
		start, stop, tag = "startTime", "stopTime", netconf.BadElement
	}
	switch {
	case p.Encoding != Unspecified && !slices.Contains(receiver.Encodings, p.Encoding):
		return unserved{refuse(encodingUnsupported, "this transport does not carry %s", p.Encoding.identity())}
	case p.ReplayFrom.After(now):
		return badParameter(tag, start, "<%s> is in the future", start)
	case p.Stop.IsZero():
	case p.ReplayFrom.IsZero() && !p.Stop.After(now):
		return badParameter(tag, stop, "<%s> has passed", stop)
	case p.Stop.Before(p.ReplayFrom), p.Stop.Equal(p.ReplayFrom) && !p.Legacy:
		return badParameter(tag, stop, "<%s> is not after <%s>", stop, start)
	}
	switch {
	case p.isStream() && p.Stream != datastore.Stream:
		return unserved{badParameter(netconf.InvalidValue, "stream", "there is no stream %.64q; the gateway has %s", p.Stream, datastore.Stream)}
	case p.isStream() && !p.ReplayFrom.IsZero() && !viewer.SeesLog():
		return unserved{refuse(replayUnsupported, "replay comes from the change log, which this user may not read")}
	case p.isStream() && !viewer.SeesLog() && !viewer.DeviceNotifies():
		return unserved{badParameter(netconf.InvalidValue, "stream", "the device has no events, and this user may not read the change log")}
	case p.isStream():
	case p.Datastore != datastore.Running && p.Datastore != datastore.Operational:
		return unserved{refuse(notSubscribable, "the gateway pushes running and operational only")}
	case p.OnChange && p.Datastore == datastore.Operational:
		return unserved{refuse(onChangeUnsupported, "the gateway learns of changes to running only; subscribe to operational with <periodic>")}
	case p.OnChange && !viewer.SeesLog():
		return unserved{refuse(onChangeUnsupported, "changes come from the change log, which this user may not read")}
	case !p.OnChange && p.Period < limits.MinPeriod:
		return unserved{refuse(periodUnsupported, "the shortest period is %s centiseconds", centiseconds(limits.MinPeriod))}
	}
	return nil
}
