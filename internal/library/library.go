// Package library joins a device's YANG modules and the gateway's into one YANG
// library (RFC 8525 and RFC 7895), and keeps the hello and get-schema in step with it.
package library

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
)

// Additions are what the gateway itself does for a device.
type Additions struct {
	Txid, PrivateCandidate, NMDA, Compare, Pagination bool
	// ChangeLog says that Subscriptions have on-change and replay.
	Subscriptions, ChangeLog, Envelope bool
}

// Options describe a device behind the gateway.
type Options struct {
	// Modules are the device's.
	Modules []schema.Listing
	Adds    Additions
	// Hello has the device's capabilities and the gateway's.
	Hello netconf.Capabilities
	Texts *schema.Library
}

// Library is immutable, and so safe to share.
type Library struct {
	modules    []schema.Listing // by name and revision
	devices    []schema.Listing // as the device gave them
	datastores []string
	hello      netconf.Capabilities
	texts      *schema.Library
	id         string
}

// New returns the library for a device.
func New(options Options) *Library {
	l := &Library{devices: options.Modules, texts: options.Texts, hello: options.Hello}
	for _, module := range options.Modules {
		l.addDeviceModule(module, options.Adds)
	}
	for _, name := range options.Adds.modules() {
		l.implement(name)
	}
	for _, name := range []string{base, monitoring, datastores} {
		if l.implemented(name) == nil {
			l.implement(name)
		}
	}
	if options.Adds.Subscriptions {
		l.addSubscriptions(options.Adds)
	}
	protocol := l.implemented(base)
	protocol.Features = withAddedFeatures(protocol.Features, l.hello)
	l.sortModules()
	l.listDatastores(options.Adds)
	l.id = l.digest()
	l.hello = l.matchingHello()
	return l
}

func (l *Library) sortModules() {
	slices.SortFunc(l.modules, func(a, b schema.Listing) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Revision, b.Revision))
	})
}

func (l *Library) find(matches func(*schema.Listing) bool) *schema.Listing {
	for i := range l.modules {
		if matches(&l.modules[i]) {
			return &l.modules[i]
		}
	}
	return nil
}

func (l *Library) implemented(name string) *schema.Listing {
	return l.find(func(m *schema.Listing) bool { return m.Name == name && m.Implemented })
}

func (l *Library) revision(name, revision string) *schema.Listing {
	return l.find(func(m *schema.Listing) bool { return m.Name == name && m.Revision == revision })
}

func (l *Library) addDeviceModule(module schema.Listing, adds Additions) {
	if module.Namespace == "" {
		return // a library must give it
	}
	// A device's own txids never reach a client.
	if (module.Name == txid || module.Name == txidDiff || module.Name == txidPush) && !adds.Txid {
		module.Implemented = false
	}
	if rival := l.implemented(module.Name); rival != nil && module.Implemented {
		rival.Implemented, module.Implemented = rival.Revision >= module.Revision, rival.Revision < module.Revision
	}
	if twin := l.revision(module.Name, module.Revision); twin == nil {
		l.modules = append(l.modules, module)
	} else if module.Implemented {
		*twin = module
	}
}

// implement leaves the device's revision, if that is another, for modules to import.
func (l *Library) implement(name string) {
	if devices := l.implemented(name); devices != nil {
		devices.Implemented = false
	}
	own := listingOf(name)
	switch own.Implemented = true; {
	case name == base:
		own.Features = baseFeatures(l.hello)
	case name == nmda && l.hello.Has(netconf.CapWithDefaults):
		own.Features = []string{"with-defaults"}
	}
	if twin := l.revision(name, own.Revision); twin != nil {
		own.SHA256 = twin.SHA256
		*twin = own
	} else {
		l.modules = append(l.modules, own)
	}
	l.addImports(name)
}

// addImports is content with any revision, since none of these imports names one.
func (l *Library) addImports(name string) {
	for _, imported := range standards[name].imports {
		if l.find(func(m *schema.Listing) bool { return m.Name == imported }) == nil {
			l.modules = append(l.modules, listingOf(imported))
			l.addImports(imported)
		}
	}
}

func (l *Library) listDatastores(adds Additions) {
	add := func(name string, condition bool) {
		if condition {
			l.datastores = append(l.datastores, name)
		}
	}
	add("running", true)
	add("candidate", l.hello.Has(netconf.CapCandidate))
	add("startup", l.hello.Has(netconf.CapStartup))
	add("intended", adds.NMDA) // a device with its own NMDA need not have it
	add("operational", l.HasNMDA())
}

// HasNMDA reports whether the library lists the operational datastore.
func (l *Library) HasNMDA() bool { return l.implemented(nmda) != nil }

// digest covers the texts too, since vendors change them without a new revision.
func (l *Library) digest() string {
	hash := sha256.New()
	hash.Write([]byte(l.XML()))
	for _, module := range l.modules {
		for _, text := range textsOf(module) {
			hash.Write([]byte(text.SHA256))
		}
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

func textsOf(module schema.Listing) []schema.Text {
	return append([]schema.Text{module.Text}, module.Submodules...)
}
