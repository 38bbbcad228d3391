package library

import (
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
)

const (
	namespacePrefix = "urn:ietf:params:xml:ns:yang:"
	libraryRevision = "2019-01-04"

	acm          = "ietf-netconf-acm"
	augmentedBy  = "ietf-yang-library-augmentedby"
	base         = "ietf-netconf"
	capabilities = "ietf-system-capabilities"
	compare      = "ietf-nmda-compare"
	datastores   = "ietf-datastores"
	externalTxid = "ietf-external-transaction-id"
	inetTypes    = "ietf-inet-types"
	metadata     = "ietf-yang-metadata"
	monitoring   = "ietf-netconf-monitoring"
	nmda         = "ietf-netconf-nmda"
	origin       = "ietf-origin"
	pagination   = "ietf-list-pagination"
	paginationNC = "ietf-list-pagination-nc"
	patch        = "ietf-yang-patch"
	private      = "ietf-netconf-private-candidate"
	privateDiff  = "ietf-netconf-private-candidate-compare"
	restconf     = "ietf-restconf"
	snapshot     = "ietf-list-pagination-snapshot"
	structure    = "ietf-yang-structure-ext"
	traceContext = "ietf-trace-context"
	traceparent  = "ietf-trace-ctx-traceparent-1.0"
	tracestate   = "ietf-trace-ctx-tracestate-1.0"
	txid         = "ietf-netconf-txid"
	txidDiff     = "ietf-netconf-txid-nmda-compare"
	withDefaults = "ietf-netconf-with-defaults"
	yangLibrary  = "ietf-yang-library"
	yangTypes    = "ietf-yang-types"

	restconfState = "ietf-restconf-monitoring"
	restconfPush  = "ietf-restconf-subscribed-notifications"
)

// standard is what the gateway knows of a module without having its text.
type standard struct {
	revision                    string
	imports, augments, features []string
	// inHello marks the modules in YANG 1.0 that the gateway may implement.
	inHello bool
}

type names = []string

var standards = map[string]standard{
	acm:          {revision: "2018-02-14", imports: names{yangTypes}},
	augmentedBy:  {revision: "2025-05-28", imports: names{yangLibrary}, augments: names{yangLibrary}},
	base:         {revision: "2011-06-01", imports: names{inetTypes}, inHello: true},
	capabilities: {revision: "2022-02-17", imports: names{acm, yangLibrary}},
	compare:      {revision: "2021-12-10", imports: names{yangTypes, datastores, patch, base}},
	datastores:   {revision: "2018-02-14"},
	externalTxid: {revision: "2022-10-20", imports: names{yangTypes}},
	inetTypes:    {revision: "2013-07-15"},
	metadata:     {revision: "2016-08-05"},
	monitoring:   {revision: "2010-10-04", imports: names{yangTypes, inetTypes}, inHello: true},
	nmda:         {revision: "2019-01-07", imports: names{yangTypes, inetTypes, datastores, origin, base, withDefaults}, augments: names{base}},
	origin:       {revision: "2018-02-14", imports: names{metadata}},
	pagination: {revision: "2026-07-01", imports: names{datastores, yangTypes, metadata, capabilities},
		augments: names{capabilities}, features: names{"sort-by", "where"}},
	paginationNC: {revision: "2026-04-02", imports: names{base, nmda, pagination}, augments: names{base, nmda}},
	patch:        {revision: "2017-02-22", imports: names{restconf}},
	private:      {revision: "2026-02-03", features: names{"private-candidate"}},
	privateDiff:  {revision: "2026-02-03", imports: names{private, compare}, augments: names{compare}},
	restconf:     {revision: "2017-01-26"},
	snapshot: {revision: "2024-03-01", imports: names{datastores, base, nmda, capabilities, pagination},
		augments: names{base, nmda, capabilities}},
	structure:    {revision: "2020-06-17"},
	traceContext: {revision: "2024-11-07", imports: names{structure}},
	traceparent:  {revision: "2024-11-07", inHello: true},
	tracestate:   {revision: "2024-11-07", inHello: true},
	txid:         {revision: "2025-08-01", imports: names{base, nmda, structure, yangTypes}, augments: names{base, nmda}, features: names{"last-modified"}},
	txidDiff:     {revision: "2025-08-01", imports: names{compare, txid}, augments: names{compare}},
	withDefaults: {revision: "2011-06-01", imports: names{base}},
	yangLibrary:  {revision: libraryRevision, imports: names{yangTypes, inetTypes, datastores}},
	yangTypes:    {revision: "2013-07-15"},

	subscribed:       {revision: "2019-09-09", imports: names{inetTypes, interfaces, acm, networkInstance, restconf, yangTypes}},
	push:             {revision: "2019-09-09", imports: names{yangTypes, subscribed, datastores, restconf, patch}, augments: names{subscribed}},
	txidPush:         {revision: "2025-08-01", imports: names{subscribed, push, txid}, augments: names{subscribed, push}},
	events:           {revision: "2012-02-06", imports: names{inetTypes, base}, inHello: true},
	envelope:         {revision: "2026-05-11", imports: names{yangTypes, inetTypes, subscribed, capabilities, pushCapabilities, structure}, augments: names{subscribed}},
	pushCapabilities: {revision: "2022-02-17", imports: names{push, capabilities}},
	interfaces:       {revision: "2018-02-20", imports: names{yangTypes}},
	ip:               {revision: "2018-02-22", imports: names{interfaces, inetTypes, yangTypes}},
	networkInstance:  {revision: "2019-01-21", imports: names{interfaces, ip, schemaMount}},
	schemaMount:      {revision: "2019-01-14", imports: names{inetTypes, yangTypes}},

	restconfState: {revision: "2017-01-26", imports: names{yangTypes, inetTypes}},
	restconfPush:  {revision: "2019-11-17", imports: names{subscribed, inetTypes}, augments: names{subscribed}},
}

// IsProtocolModule reports whether a module is one of NETCONF's own, which
// define no configuration, so that nothing is lost without its text.
func IsProtocolModule(name string) bool {
	_, known := standards[name]
	return known && !slices.Contains(configurable, name)
}

func listingOf(name string) schema.Listing {
	s := standards[name]
	listing := schema.Listing{Text: schema.Text{Name: name, Revision: s.revision}, Namespace: namespacePrefix + name, Features: s.features, Augments: s.augments}
	if name == base {
		listing.Namespace = netconf.BaseNS
	}
	return listing
}

// modules are those that the gateway implements whatever the device does.
func (a Additions) modules() []string {
	modules := names{yangLibrary, augmentedBy, externalTxid, traceContext, traceparent, tracestate}
	add := func(condition bool, more ...string) {
		if condition {
			modules = append(modules, more...)
		}
	}
	add(a.Txid, txid)
	add(a.PrivateCandidate, private)
	add(a.NMDA, nmda)
	add(a.Compare, compare)
	add(a.Compare && a.Txid, txidDiff)
	add(a.Compare && a.PrivateCandidate, privateDiff)
	add(a.Pagination, pagination, paginationNC, snapshot, capabilities)
	return modules
}

// baseFeatures are the features of ietf-netconf that a hello's capabilities stand for.
func baseFeatures(hello netconf.Capabilities) (features []string) {
	for feature, capability := range map[string]string{
		"writable-running": netconf.CapWritableRunning, "candidate": netconf.CapCandidate, "confirmed-commit": netconf.CapConfirmedCommit11,
		"rollback-on-error": netconf.CapRollbackOnError, "validate": netconf.CapValidate11, "startup": netconf.CapStartup,
		"url": "urn:ietf:params:netconf:capability:url:1.0", "xpath": netconf.CapXPath,
	} {
		if hello.Has(capability) {
			features = append(features, feature)
		}
	}
	slices.Sort(features)
	return features
}

// withAddedFeatures adds to a device's features of ietf-netconf those that the gateway may have brought.
func withAddedFeatures(features []string, hello netconf.Capabilities) []string {
	for _, feature := range baseFeatures(hello) {
		if (feature == "candidate" || feature == "xpath") && !slices.Contains(features, feature) {
			features = append(slices.Clip(features), feature)
		}
	}
	return features
}
