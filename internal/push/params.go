package push

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
	"ncgw/internal/yangpatch"
)

const (
	centisecond = 10 * time.Millisecond
	// maxFilterSize bounds the XML of a filter, which a subscription keeps.
	maxFilterSize = 256 << 10
)

// Params are the terms of a subscription.
type Params struct {
	// Either Datastore or Stream is set.
	Datastore datastore.Name
	Stream    string
	Filter    datastore.Filter
	// Stop is zero for no end.
	Stop time.Time
	// Encoding is what the subscriber asked for, or Unspecified.
	Encoding Encoding
	// UDPNotif names that transport in the terms of a configured subscription.
	UDPNotif bool

	// Period and Anchor count unless OnChange is set.
	Period time.Duration
	Anchor time.Time

	OnChange                   bool
	Dampening                  time.Duration
	SkipSync                   bool // sync-on-start is false
	Excluded                   []yangpatch.Operation
	WithEtag, WithLastModified bool

	// ReplayFrom is for a stream, and zero for no replay.
	ReplayFrom time.Time
	// Legacy is a subscription of RFC 5277. It cannot be told of a suspension, and ends instead.
	Legacy bool
}

func (p Params) isStream() bool { return p.Datastore == "" }

func timeText(at time.Time) string { return at.UTC().Format("2006-01-02T15:04:05.000000Z") }

func timeLeaf(name string, at time.Time) string {
	if at.IsZero() {
		return ""
	}
	return xmlscan.Leaf(name, at.UTC().Format(time.RFC3339Nano))
}

func inNamespace(namespace, name, content string) string {
	return "<" + name + ` xmlns="` + namespace + `">` + content + "</" + name + ">"
}

func centiseconds(d time.Duration) string {
	return strconv.FormatInt(int64((d+centisecond-1)/centisecond), 10)
}

// filterXML is equal for filters that are written alike, whatever element held them.
func (p Params) filterXML() string {
	prefix, namespace := "datastore", netconf.PushNS
	if p.isStream() {
		prefix, namespace = "stream", netconf.SubscribedNS
	}
	switch f := p.Filter; {
	case f.Holder == nil:
		return ""
	case f.XPath != nil:
		xml := []byte("<" + prefix + `-xpath-filter xmlns="` + namespace + `"`)
		for _, binding := range f.Holder.Scope.UsedBy(*f.XPath) {
			xml = xmlscan.AppendBinding(xml, binding)
		}
		return string(xmlscan.AppendText(append(xml, '>'), *f.XPath)) + "</" + prefix + "-xpath-filter>"
	default:
		var content []byte
		for _, node := range f.Holder.Children {
			content = xmlscan.AppendElement(content, node)
		}
		return inNamespace(namespace, prefix+"-subtree-filter", string(content))
	}
}

var prefixes = regexp.MustCompile(`[A-Za-z_][\w.-]*:`)

// withModulesBound declares the module names that an XPath filter has for prefixes,
// since not every reader of /subscriptions knows them as such.
func withModulesBound(f datastore.Filter, model *schema.Schema) datastore.Filter {
	if f.XPath == nil {
		return f
	}
	holder := *f.Holder
	for _, prefix := range prefixes.FindAllString(*f.XPath, -1) {
		prefix = strings.TrimSuffix(prefix, ":")
		_, bound := holder.Scope.Resolve(prefix)
		if namespace, known := model.ResolveModuleName(prefix); known && !bound {
			holder.Scope = holder.Scope.With(xmlscan.Binding{Prefix: prefix, URI: namespace})
		}
	}
	return datastore.Filter{Holder: &holder, XPath: f.XPath}
}

// detached returns params that share no memory with a request.
func (p Params) detached() (Params, error) {
	p.Excluded = slices.Compact(slices.Sorted(slices.Values(p.Excluded)))
	if p.Filter.Holder == nil {
		return p, nil
	}
	xml := p.filterXML()
	if len(xml) > maxFilterSize {
		return p, refuse(filterUnsupported, "the filter is longer than %d bytes", maxFilterSize)
	}
	holders, err := xmlscan.ParseFragment(xml)
	if err != nil {
		return p, refuse(filterUnsupported, "%v", err)
	}
	if p.Filter.XPath != nil {
		p.Filter = datastore.XPathIn(holders[0])
		return p, nil
	}
	// A node that was written without a namespace has inherited that of the parameter.
	holders[0].Walk(func(node *xmlscan.Element) {
		if node != holders[0] && inheritsNamespace(node, p.isStream()) {
			node.Space = netconf.BaseNS
		}
	})
	p.Filter = datastore.Filter{Holder: holders[0]}
	return p, nil
}

// inheritsNamespace leaves a datastore's filter the names that those namespaces do have.
func inheritsNamespace(node *xmlscan.Element, inStream bool) bool {
	return node.Space == netconf.NotificationNS || inStream && node.Space == netconf.SubscribedNS
}

// termsXML returns the leaves that /subscriptions and subscription-started share.
func (p Params) termsXML(withFilter bool) string {
	var filter string
	if withFilter {
		filter = p.filterXML()
	}
	rest := timeLeaf("stop-time", p.Stop)
	if p.UDPNotif {
		rest += `<transport xmlns:unt="` + netconf.UDPNotifNS + `">unt:udp-notif</transport>`
	}
	if p.UDPNotif && p.Encoding == CBOR {
		rest += `<encoding xmlns:unt="` + netconf.UDPNotifNS + `">unt:` + p.Encoding.identity() + "</encoding>"
	} else if p.Encoding == XML || p.Encoding == JSON {
		rest += `<encoding xmlns:sn="` + netconf.SubscribedNS + `">sn:` + p.Encoding.identity() + "</encoding>"
	}
	if p.isStream() {
		return filter + xmlscan.Leaf("stream", p.Stream) + timeLeaf("replay-start-time", p.ReplayFrom) + rest
	}
	trigger := inNamespace(netconf.PushNS, "periodic", xmlscan.Leaf("period", centiseconds(p.Period))+timeLeaf("anchor-time", p.Anchor))
	if p.OnChange {
		trigger = xmlscan.Leaf("dampening-period", centiseconds(p.Dampening)) + xmlscan.Leaf("sync-on-start", strconv.FormatBool(!p.SkipSync))
		for _, change := range p.Excluded {
			trigger += xmlscan.Leaf("excluded-change", string(change))
		}
		trigger = inNamespace(netconf.PushNS, "on-change", trigger)
	}
	return `<datastore xmlns="` + netconf.PushNS + `" xmlns:ds="` + netconf.DatastoresNS + `">ds:` + string(p.Datastore) + "</datastore>" + filter + rest + trigger
}
