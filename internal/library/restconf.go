package library

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// ForRESTCONF returns the library with the modules that a RESTCONF server implements.
func (l *Library) ForRESTCONF(subscriptions bool) *Library {
	extended := *l
	extended.modules = slices.Clone(l.modules)
	for _, name := range []string{restconf, restconfState, patch} {
		extended.implement(name)
	}
	if subscriptions {
		extended.implement(restconfPush)
		if module := extended.implemented(subscribed); !slices.Contains(module.Features, "encode-json") {
			module.Features = append(slices.Clip(module.Features), "encode-json")
		}
	}
	extended.sortModules()
	extended.id = extended.digest()
	return &extended
}

// LocatedXML is XML with the URL of each text that Schema can give.
func (l *Library) LocatedXML(url func(name, revision string) string) string {
	w := l.newWriter()
	w.url = func(text schema.Text) string {
		if !l.texts.Has(text) {
			return ""
		}
		return url(text.Name, text.Revision)
	}
	return l.write(w)
}

// located returns a leaf with the URL of a text, or nothing.
func (w *writer) located(leaf string, text schema.Text) string {
	if w.url == nil {
		return ""
	}
	return xmlscan.OptionalLeaf(leaf, w.url(text))
}
