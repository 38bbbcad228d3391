package library

import (
	"slices"
	"strings"

	"ncgw/internal/netconf"
)

// Hello returns the capabilities that agree with the library.
func (l *Library) Hello() netconf.Capabilities { return l.hello }

func (l *Library) matchingHello() netconf.Capabilities {
	hello := l.hello.Without(netconf.CapLibrary10, netconf.CapLibrary11)
	named := make(map[string]bool)
	for i, capability := range hello {
		name := netconf.Parameter(capability, "module")
		if named[name] = true; name == base {
			features := strings.FieldsFunc(netconf.Parameter(capability, "features"), func(c rune) bool { return c == ',' })
			hello[i] = withFeatures(capability, withAddedFeatures(features, l.hello))
		}
	}
	for _, m := range l.modules {
		if m.Implemented && standards[m.Name].inHello && !named[m.Name] && l.texts.Has(m.Text) {
			hello = append(hello, withFeatures(m.Namespace+"?module="+m.Name+"&revision="+m.Revision, m.Features))
		}
	}
	hello = append(hello, netconf.CapLibrary10+"?revision="+libraryRevision+"&module-set-id="+l.id)
	// Clients take this one for the sign of NMDA.
	if l.HasNMDA() {
		hello = append(hello, netconf.CapLibrary11+"?revision="+libraryRevision+"&content-id="+l.id)
	}
	return hello
}

func withFeatures(capability string, features []string) string {
	if len(features) == 0 {
		return capability
	}
	uri, query, _ := strings.Cut(capability, "?")
	parameters, listed := strings.Split(query, "&"), "features="+strings.Join(features, ",")
	if at := slices.IndexFunc(parameters, func(p string) bool { return strings.HasPrefix(p, "features=") }); at >= 0 {
		parameters[at] = listed
	} else {
		parameters = append(parameters, listed)
	}
	return uri + "?" + strings.Join(parameters, "&")
}
