package datastore

import (
	"slices"
	"strconv"
	"strings"
	"sync"

	"ncgw/internal/codec"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const restconfStateNS = "urn:ietf:params:xml:ns:yang:ietf-restconf-monitoring"

// restconfStateShape is in every catalog's model, which the rights of roles refer
// to. NETCONF clients get the device's own tree of that name.
const restconfStateShape = `module ietf-restconf-monitoring {
	namespace "` + restconfStateNS + `"; prefix rcmon;
	container restconf-state { config false;
		container capabilities { leaf-list capability { type string; } }
		container streams {
			list stream { key name;
				leaf name { type string; }
				leaf description { type string; }
				leaf replay-support { type boolean; }
				leaf replay-log-creation-time { type string; }
				list access { key encoding; leaf encoding { type string; } leaf location { type string; } }
			}
		}
	}
}`

const restconfPushShape = `module ietf-restconf-subscribed-notifications {
	yang-version 1.1; namespace "` + netconf.RestconfPushNS + `"; prefix rsn;
	import ietf-subscribed-notifications { prefix sn; }
	augment /sn:subscriptions/sn:subscription { leaf uri { type string; } }
	augment /sn:subscription-modified { leaf uri { type string; } }
}`

func isRestconfState(top *schema.Node) bool { return top.Namespace() == restconfStateNS }

// RestconfServer is what a RESTCONF front says of itself in the operational datastore.
type RestconfServer struct {
	Capabilities []string
	// SchemaURL is where the text of a module can be had.
	SchemaURL func(name, revision string) string
	// SubscriptionURI is empty for a subscription that the client's user cannot fetch.
	SubscriptionURI func(id uint32) string
}

// Describe gives the client /restconf-state, and a YANG library to go with it.
func (c *Client) Describe(server RestconfServer) {
	described := *c.catalog
	if !slices.ContainsFunc(described.tops, isRestconfState) {
		described.tops = append(slices.Clip(described.tops), described.model.Root.Child(restconfStateNS, "restconf-state"))
		if described.library != nil {
			described.library = described.restconfLibrary()
		}
	}
	described.libraryTree = sync.OnceValues(func() (tree.Node, error) {
		xml := `<restconf-state xmlns="` + restconfStateNS + `"><capabilities>`
		for _, capability := range server.Capabilities {
			xml += xmlscan.Leaf("capability", capability)
		}
		if xml += "</capabilities></restconf-state>"; described.library != nil {
			xml += described.library.LocatedXML(server.SchemaURL)
		}
		return tree.Parse(described.model.Root, xml)
	})
	described.subscriptionURI = server.SubscriptionURI
	c.catalog = &described
}

// withURIs adds to the entries of /subscriptions what RFC 8650 does.
func (c *catalog) withURIs(entries []byte) (located []byte) {
	if c.subscriptionURI == nil {
		return entries
	}
	holder, err := xmlscan.Parse([]byte(`<subscriptions xmlns="`+netconf.SubscribedNS+`">`+string(entries)+"</subscriptions>"), xmlscan.Options{})
	if err != nil {
		return entries // the caller's parse reports it
	}
	for _, entry := range holder.Children {
		id, _ := strconv.ParseUint(entry.Child("id").Value(), 10, 32) // no subscription has 0
		if uri := c.subscriptionURI(uint32(id)); uri != "" {
			entry.Children = append(entry.Children, &xmlscan.Element{Tag: xmlscan.Tag{Name: xmlscan.Name{Space: netconf.RestconfPushNS, Local: "uri"}}, Text: uri})
		}
		// One subscriber's filter must not cost everyone the JSON of the whole datastore.
		entry.Children = slices.DeleteFunc(entry.Children, func(term *xmlscan.Element) bool {
			return strings.HasSuffix(term.Local, "subtree-filter") && !c.fitsJSON(entry, term)
		})
		located = xmlscan.AppendElement(located, entry)
	}
	return located
}

func (c *catalog) fitsJSON(subscription, term *xmlscan.Element) bool {
	checker := codec.Codec{Model: c.model}.NewChecker()
	checker.WriteElements(c.model.Root.Child(netconf.SubscribedNS, "subscriptions").Child(subscription.Space, subscription.Local), term)
	return checker.Finish() == nil
}

// DefaultsMode is the device's basic mode of RFC 6243, or "" if it names none.
func (c *Client) DefaultsMode() string { return c.basicMode() }

// Has reports whether the client can read a datastore.
func (c *Client) Has(name Name) bool {
	switch name {
	case Intended, Operational:
		return c.offer.NMDA || c.offer.implements(netconf.NMDANS)
	case Running, Candidate, Startup:
		return c.Holds(name) || c.requireDatastore(name) == nil
	}
	return false
}
