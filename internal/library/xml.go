package library

import (
	"regexp"
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// AugmentedByNS is the namespace of the leaf-list augmented-by.
const AugmentedByNS = namespacePrefix + augmentedBy

// setName is that of the one module set, and of the one schema.
const setName = "complete"

var datePattern = regexp.MustCompile(`^\d{4}-\d{2}-\d{2}$`)

// dated drops what a device gave for a revision if a library cannot hold it.
func dated(revision string) string {
	if datePattern.MatchString(revision) {
		return revision
	}
	return ""
}

// A writer knows, by the name of a module, the implemented ones that change it.
type writer struct {
	strings.Builder
	augmenters, deviators map[string][]*schema.Listing
	// url is nil where texts have none.
	url func(schema.Text) string
}

func (l *Library) newWriter() *writer {
	w := &writer{augmenters: map[string][]*schema.Listing{}, deviators: map[string][]*schema.Listing{}}
	relate := func(relation map[string][]*schema.Listing, target string, by *schema.Listing) {
		if by != nil && by.Implemented && by.Name != target && !slices.Contains(relation[target], by) {
			relation[target] = append(relation[target], by)
		}
	}
	for i, m := range l.modules {
		for _, target := range m.Augments {
			relate(w.augmenters, target, &l.modules[i])
		}
		for _, target := range m.Deviates {
			relate(w.deviators, target, &l.modules[i])
		}
		for _, name := range m.Deviations {
			relate(w.deviators, m.Name, l.implemented(name))
		}
	}
	return w
}

func (w *writer) put(parts ...string) {
	for _, part := range parts {
		w.WriteString(part)
	}
}

// XML returns /yang-library and /modules-state.
func (l *Library) XML() string { return l.write(l.newWriter()) }

// PlainXML is XML for a client that loads every module that is listed: without
// augmented-by, and without what the gateway adds but has no text for.
func (l *Library) PlainXML() string {
	plain := *l
	plain.modules = slices.DeleteFunc(slices.Clone(l.modules), func(m schema.Listing) bool {
		isSame := func(devices schema.Listing) bool { return devices.Name == m.Name && devices.Revision == m.Revision }
		return !l.texts.Has(m.Text) && !slices.ContainsFunc(l.devices, isSame)
	})
	w := plain.newWriter()
	w.augmenters = nil
	return plain.write(w)
}

func (l *Library) write(w *writer) string {
	w.put(`<yang-library xmlns="`, netconf.LibraryNS, `"><module-set><name>`, setName, "</name>")
	for _, m := range l.modules {
		if m.Implemented {
			w.module(m)
		}
	}
	for _, m := range l.modules {
		if !m.Implemented {
			w.put("<import-only-module>", keyed(m.Text), xmlscan.Leaf("namespace", m.Namespace), w.located("location", m.Text))
			w.submodules(m, unkeyed, "location")
			w.put("</import-only-module>")
		}
	}
	w.put("</module-set><schema><name>", setName, "</name><module-set>", setName, "</module-set></schema>")
	for _, name := range l.datastores {
		w.put(`<datastore><name xmlns:ds="`, netconf.DatastoresNS, `">ds:`, name, "</name><schema>", setName, "</schema></datastore>")
	}
	w.put(xmlscan.Leaf("content-id", l.id), "</yang-library>")

	w.put(`<modules-state xmlns="`, netconf.LibraryNS, `">`, xmlscan.Leaf("module-set-id", l.id))
	for _, m := range l.modules {
		w.legacyModule(m)
	}
	w.put("</modules-state>")
	return w.String()
}

// keyed names a text in a list whose key includes the revision.
func keyed(t schema.Text) string {
	return xmlscan.Leaf("name", t.Name) + xmlscan.Leaf("revision", dated(t.Revision))
}

func unkeyed(t schema.Text) string {
	return xmlscan.Leaf("name", t.Name) + xmlscan.OptionalLeaf("revision", dated(t.Revision))
}

func (w *writer) module(m schema.Listing) {
	w.put("<module>", unkeyed(m.Text), xmlscan.Leaf("namespace", m.Namespace), w.located("location", m.Text))
	w.submodules(m, unkeyed, "location")
	w.features(m)
	for _, by := range w.deviators[m.Name] {
		w.put(xmlscan.Leaf("deviation", by.Name))
	}
	w.augmentedBy(m)
	w.put("</module>")
}

func (w *writer) legacyModule(m schema.Listing) {
	w.put("<module>", keyed(m.Text), w.located("schema", m.Text), xmlscan.Leaf("namespace", m.Namespace))
	conformance := "import"
	if m.Implemented {
		conformance = "implement"
		w.features(m)
		for _, by := range w.deviators[m.Name] {
			w.put("<deviation>", keyed(by.Text), "</deviation>")
		}
	}
	w.put(xmlscan.Leaf("conformance-type", conformance))
	if w.submodules(m, keyed, "schema"); m.Implemented {
		w.augmentedBy(m)
	}
	w.put("</module>")
}

func (w *writer) submodules(m schema.Listing, identify func(schema.Text) string, urlLeaf string) {
	for _, part := range m.Submodules {
		w.put("<submodule>", identify(part), w.located(urlLeaf, part), "</submodule>")
	}
}

func (w *writer) features(m schema.Listing) {
	for _, feature := range m.Features {
		w.put(xmlscan.Leaf("feature", feature))
	}
}

func (w *writer) augmentedBy(m schema.Listing) {
	for _, by := range w.augmenters[m.Name] {
		w.put(`<augmented-by xmlns="`, AugmentedByNS, `">`, string(xmlscan.AppendText(nil, by.Name)), "</augmented-by>")
	}
}
