package datastore

import (
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// NameIn reads a leaf that holds an identity of ietf-datastores. It may be nil.
func NameIn(leaf *xmlscan.Element) Name {
	if leaf == nil {
		return Elsewhere
	}
	prefix, name, prefixed := strings.Cut(leaf.Value(), ":")
	if !prefixed {
		prefix, name = "", prefix
	}
	// A lenient device would take these names whatever their prefix, so we must too.
	space, _ := leaf.Scope.Resolve(prefix)
	known := []Name{Running, Candidate, Startup, Intended, Operational}
	if slices.Contains(known, Name(name)) && (space == netconf.DatastoresNS || space == "" || !prefixed) {
		return Name(name)
	}
	return Elsewhere
}
