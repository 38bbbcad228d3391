package datastore

import (
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// capabilitiesXML returns /system-capabilities (RFC 9196): how state lists are
// paged, and whatever else the device's own, which may be nil, has to say.
func (c *catalog) capabilitiesXML(devices *xmlscan.Element) string {
	var operational, others []byte
	if devices != nil {
		for _, part := range devices.Children {
			if part.Local != "datastore-capabilities" || !strings.HasSuffix(part.Child("datastore").Value(), string(Operational)) {
				others = xmlscan.AppendElement(others, part)
				continue
			}
			for _, entry := range part.All("per-node-capabilities") {
				// A device's own pagination is never used.
				entry.Children = slices.DeleteFunc(entry.Children, func(leaf *xmlscan.Element) bool {
					return leaf.Space == query.PaginationNS || leaf.Space == snapshotNS
				})
				if len(entry.Children) > 1 {
					operational = xmlscan.AppendElement(operational, entry)
				}
			}
		}
	}
	var own string
	// The leaves of pagination are defined for that datastore only.
	if c.library.HasNMDA() {
		own = `<datastore-capabilities><datastore xmlns:ds="` + netconf.DatastoresNS + `">ds:operational</datastore>` +
			c.pagingXML() + string(operational) + "</datastore-capabilities>"
	}
	return `<system-capabilities xmlns="` + capabilitiesNS + `">` + own + string(others) + "</system-capabilities>"
}

// pagingXML names each top-level node, since an entry for the root would promise
// snapshots of the change list too: that leaf has no way to say no.
func (c *catalog) pagingXML() string {
	flag := func(name string) string {
		return "<" + name + ` xmlns="` + query.PaginationNS + `">true</` + name + ">"
	}
	var out strings.Builder
	entry := func(of *schema.Node, leaves string) {
		var path string
		for at := of; at.Parent != nil; at = at.Parent {
			path = "/n:" + at.Name + path
		}
		out.WriteString("<per-node-capabilities><node-selector" + string(xmlscan.AppendBinding(nil, xmlscan.Binding{Prefix: "n", URI: of.Namespace()})) +
			">" + path + "</node-selector>" + leaves + "</per-node-capabilities>")
	}
	list := changeListIn(c.changes)
	for _, leaf := range list.indexed() {
		entry(leaf, flag("indexed"))
	}
	entry(list.Node, flag("constrained")+flag("cursor-supported"))
	for _, top := range c.model.Root.Children {
		if top != c.changes && !isRestconfState(top) && holdsStateList(top) {
			entry(top, flag("cursor-supported")+`<snapshot xmlns="`+snapshotNS+`"/>`)
		}
	}
	return out.String()
}

func holdsStateList(of *schema.Node) bool {
	return !of.Config && (of.Kind == schema.List || of.Kind == schema.LeafList) || slices.ContainsFunc(of.Children, holdsStateList)
}
