package datastore

import (
	"slices"
	"strings"
	"sync"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// Stream is the one event stream that the gateway serves.
const Stream = "NETCONF"

// A Publisher keeps the subscriptions to one device. It is safe for concurrent use.
type Publisher interface {
	// AppendState appends the entries of /subscriptions, with the filters for which shows is true.
	AppendState(dst []byte, shows func(owner Audience, filter Filter) bool) []byte
	Counts() SubscriptionCounts
}

// SubscriptionCounts are for metrics. Suspensions counts since the device was opened.
type SubscriptionCounts struct{ Active, Suspended, Suspensions int }

type publishing struct {
	mu        sync.Mutex
	publisher Publisher
}

// Publisher returns the device's. The first caller with a create makes it, and before that it is nil.
func (d *Device) Publisher(create func() Publisher) Publisher {
	d.publishing.mu.Lock()
	defer d.publishing.mu.Unlock()
	if d.publishing.publisher == nil && create != nil {
		d.publishing.publisher = create()
	}
	return d.publishing.publisher
}

// Subscriptions counts those that the gateway serves.
func (d *Device) Subscriptions() SubscriptionCounts {
	if publisher := d.Publisher(nil); publisher != nil {
		return publisher.Counts()
	}
	return SubscriptionCounts{}
}

// DeviceAnnouncesChanges reports whether the device itself has netconf-config-change.
func (c *Client) DeviceAnnouncesChanges() bool {
	return c.offer.has(netconf.EventsNS) || c.offer.Model.ModuleByNamespace(netconf.EventsNS) != nil
}

// SeesLog is false for a user who gets nothing that the gateway's own account has read.
func (c *Client) SeesLog() bool { return !c.ownReads }

// addsNotifications reports whether the gateway brings RFC 5277 to a device.
func (o offer) addsNotifications() bool {
	return o.Subscriptions && !o.withoutLog && !o.has(netconf.CapNotification)
}

func isPushState(top *schema.Node) bool {
	return top.Namespace() == netconf.SubscribedNS || top.Namespace() == netconf.StreamsNS
}

// isJoint is true of the gateway's trees in which the device may have a part.
func (c *catalog) isJoint(top *schema.Node) bool {
	return top != nil && (top == c.monitoring || top == c.capabilities || top.Namespace() == netconf.SubscribedNS)
}

// pushStateXML returns a tree for which isPushState is true. The device's own may be nil.
func (c *Client) pushStateXML(top *schema.Node, devices *xmlscan.Element) string {
	var content []byte
	switch top.Name {
	case "netconf":
		if !c.offer.addsNotifications() {
			return ""
		}
		content = []byte("<streams>" + c.streamXML("<replaySupport>true</replaySupport>", "replayLogCreationTime", "replayLogAgedTime") + "</streams>")
	case "streams":
		if !slices.ContainsFunc(devices.All("stream"), func(stream *xmlscan.Element) bool { return stream.Child("name").Value() == Stream }) {
			content = []byte(c.streamXML("<replay-support/>", "replay-log-creation-time", "replay-log-aged-time"))
		}
	default:
		if publisher := c.device.Publisher(nil); publisher != nil {
			// A filter may quote what its owner can see and this user cannot.
			content = publisher.AppendState(nil, func(owner Audience, filter Filter) bool {
				return owner == c.audience() || !c.ownReads && !c.guards(filter) && !c.guardsEvents(filter)
			})
			content = c.catalog.withURIs(content)
		}
		if c.offer.envelope {
			content = append(content, `<enable-notification-envelope xmlns="`+netconf.EnvelopeNS+`">true</enable-notification-envelope>`...)
		}
	}
	if devices != nil {
		for _, part := range devices.Children {
			content = xmlscan.AppendElement(content, part)
		}
	}
	if len(content) == 0 {
		return ""
	}
	return "<" + top.Name + ` xmlns="` + top.Namespace() + `">` + string(content) + "</" + top.Name + ">"
}

// guardsEvents is true of a stream's filter that may quote a secret key in the target of an edit.
func (c *Client) guardsEvents(f Filter) bool {
	return c.Conceals() && f.Holder != nil && !strings.HasPrefix(f.Holder.Local, "datastore-") && !c.lens.MayFilterEvents(f.Holder, f.XPath)
}

func (c *Client) streamXML(replayFlag, createdLeaf, agedLeaf string) string {
	entry := xmlscan.Leaf("name", Stream) + xmlscan.Leaf("description", "Changes of the running configuration, and the device's own events")
	log := c.device.Shadow.Log()
	if oldest := log.Oldest(); oldest.Seq != 0 && !c.ownReads {
		if entry += replayFlag + xmlscan.Leaf(createdLeaf, log.LastModified(oldest)); oldest.Seq > 1 {
			entry += xmlscan.Leaf(agedLeaf, log.LastModified(oldest))
		}
	}
	return "<stream>" + entry + "</stream>"
}
