package datastore

import (
	"slices"
	"sync"

	"ncgw/internal/library"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
	"ncgw/shadow"
)

// A catalog is what the gateway says of itself and one identity of a device.
type catalog struct {
	identity *shadow.Identity
	hello    netconf.Capabilities
	// library is nil if the device's own is left alone.
	library *library.Library
	// model is that of the operational datastore: the device's, with the gateway's own trees.
	model *schema.Schema
	// tops are those trees. Of the named ones, only changes is never nil.
	tops                              []*schema.Node
	changes, monitoring, capabilities *schema.Node
	// libraryTree is a root with /yang-library and /modules-state.
	libraryTree, plainLibraryTree func() (tree.Node, error)

	withoutShadow   *reducedCatalog
	restconfLibrary func() *library.Library
	subscriptionURI func(id uint32) string // nil but for RESTCONF
}

// catalogs keeps a device's latest catalog.
type catalogs struct {
	mu     sync.Mutex
	latest *catalog
}

func (d *Device) catalogOf(o offer) *catalog {
	d.catalogs.mu.Lock()
	defer d.catalogs.mu.Unlock()
	if d.catalogs.latest == nil || d.catalogs.latest.identity != o.Identity {
		d.catalogs.latest = newCatalog(o, d.Texts)
	}
	return d.catalogs.latest
}

func newCatalog(o offer, texts *schema.Library) *catalog {
	c := &catalog{identity: o.Identity, hello: o.capabilities(), withoutShadow: &reducedCatalog{}}
	if !o.has(netconf.CapXPath) {
		c.hello = c.hello.With(netconf.CapXPath)
	}
	shapes := []string{restconfStateShape, changesShape}
	if o.YANGLibrary {
		c.library = library.New(library.Options{
			Modules: texts.List(o.Manifest(), o.Model), Hello: c.hello, Texts: texts,
			Adds: library.Additions{
				Txid: o.Txid, PrivateCandidate: o.PrivateCandidate, Pagination: o.Pagination,
				NMDA: o.NMDA && !o.implements(netconf.NMDANS), Compare: o.Compare && !o.implements(netconf.CompareNS),
				Subscriptions: o.Subscriptions, ChangeLog: !o.withoutLog, Envelope: o.envelope,
			},
		})
		c.hello, shapes = c.library.Hello(), append(shapes, libraryShapes...)
		if o.Pagination {
			shapes = append(shapes, capabilitiesShapes...)
		}
	}
	if o.Subscriptions {
		shapes = append(append(shapes, pushShapes...), restconfPushShape)
	}
	if o.Subscriptions || o.YANGLibrary {
		shapes = append(shapes, datastoresShape)
	}
	if o.addsNotifications() {
		shapes = append(shapes, oldStreamsShape)
	}
	c.model = sharedOverlay(o.Model, shapes)
	for _, top := range c.model.Root.Children {
		if top.Parent == c.model.Root && !isRestconfState(top) {
			c.tops = append(c.tops, top)
		}
	}
	c.changes = c.top(xmlscan.Name{Space: netconf.ExternalTxidNS, Local: "external-transactions-id"})
	c.monitoring = c.top(xmlscan.Name{Space: netconf.MonitoringNS, Local: "netconf-state"})
	c.capabilities = c.top(xmlscan.Name{Space: capabilitiesNS, Local: "system-capabilities"})
	c.restconfLibrary = sync.OnceValue(func() *library.Library { return c.library.ForRESTCONF(o.Subscriptions) })
	c.libraryTree = sync.OnceValues(func() (tree.Node, error) { return tree.Parse(c.model.Root, c.library.XML()) })
	c.plainLibraryTree = sync.OnceValues(func() (tree.Node, error) { return tree.Parse(c.model.Root, c.library.PlainXML()) })
	return c
}

// top returns the gateway's own tree that a node of a filter or a reply names, or nil.
func (c *catalog) top(name xmlscan.Name) *schema.Node {
	for _, top := range c.tops {
		// A filter written without a namespace inherits that of <rpc>.
		if top.Name == name.Local && (name.Space == top.Namespace() || (name.Space == "" || name.Space == netconf.BaseNS) && !c.hasNamesake(top)) {
			return top
		}
	}
	return nil
}

func (c *catalog) hasNamesake(top *schema.Node) bool {
	return len(slices.Collect(c.model.Root.ChildrenNamed(top.Name))) > 1
}

// Schema is get-schema without the device, for a session whose Adds have
// YANGLibrary. The error wraps schema.ErrNotFound if the gateway has no such text.
func (c *Client) Schema(identifier, version string) (string, error) {
	if err := c.Authorize(policy.Read); err != nil {
		return "", err
	}
	return c.catalog.library.Schema(identifier, version)
}
