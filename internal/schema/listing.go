package schema

import (
	"cmp"
	"slices"
)

// Text names the text of a module or submodule.
type Text struct {
	Name     string `json:"name"`
	Revision string `json:"revision,omitempty"`
	// SHA256 is empty unless the cache has that revision.
	SHA256 string `json:"sha256,omitempty"`
}

// Listing is one revision of a module, as a YANG library describes it.
type Listing struct {
	Text
	// Namespace is empty if neither the device nor a text gave it.
	Namespace   string
	Implemented bool
	Features    []string
	Submodules  []Text
	// Deviations are the modules that the device says deviate this one.
	Deviations []string
	// Augments and Deviates are the modules that define the targets of its statements.
	Augments, Deviates []string
}

// moduleFacts is what a Listing needs of a compiled module.
type moduleFacts struct {
	implemented                  bool
	submodules                   []moduleID
	features, augments, deviates []string
}

func (c *compiler) facts() map[moduleID]moduleFacts {
	facts := make(map[moduleID]moduleFacts)
	for _, m := range slices.Concat(c.modules, c.revised) {
		o := moduleFacts{implemented: m.Implemented}
		for _, f := range m.files[1:] {
			o.submodules = append(o.submodules, f.moduleID)
		}
		for s := range m.statements("feature") {
			o.features = append(o.features, s.arg)
		}
		if m.Implemented {
			o.augments, o.deviates = c.targetModules(m, "augment"), c.targetModules(m, "deviation")
		}
		facts[m.file.moduleID] = o
	}
	return facts
}

// targetModules goes by prefixes alone, since the tree has no operations and
// nothing of a module whose text is missing.
func (c *compiler) targetModules(m *module, keyword string) (names []string) {
	for s := range m.statements(keyword) {
		steps := pathSteps(s)
		if len(steps) == 0 || !c.supported(s) {
			continue
		}
		prefix, _ := splitName(steps[len(steps)-1])
		for imported := range s.file.top.all("import") {
			if imported.argOf("prefix") == prefix && !slices.Contains(names, imported.arg) {
				names = append(names, imported.arg)
			}
		}
	}
	return names
}

// List describes the modules of a manifest, also those that could not be had or
// compiled. The schema must be the one that this Library made of it.
func (l *Library) List(m Manifest, model *Schema) []Listing {
	l.mu.Lock()
	defer l.mu.Unlock()
	var listings []Listing
	submodules := make(map[moduleID]string)
	for _, source := range m.Sources {
		if parsed := l.summaries[source.SHA256]; parsed.isSubmodule {
			submodules[parsed.moduleID] = source.SHA256
		} else {
			listings = append(listings, listingOf(source, parsed, model))
		}
	}
	for _, listing := range listings {
		for i, part := range listing.Submodules {
			listing.Submodules[i].SHA256 = submodules[moduleID{part.Name, part.Revision}]
		}
	}
	return listings
}

func listingOf(source Source, parsed summary, model *Schema) Listing {
	listing := Listing{
		Text: Text{Name: source.Name, Revision: source.Revision}, Namespace: source.Namespace, Implemented: !source.ImportOnly,
		Features: source.Features, Deviations: source.Deviations,
	}
	usable := parsed.faultAs(source.Name) == ""
	if usable {
		listing.Revision, listing.Namespace = cmp.Or(source.Revision, parsed.revision), parsed.namespace
	}
	// Another revision may have stood in for a missing one, but must not be served as that.
	if listing.Revision == parsed.revision && usable || !source.Local && !source.ImportOnly || !source.Local && !usable {
		listing.SHA256 = source.SHA256
	}
	if o, compiled := model.facts[parsed.moduleID]; compiled && usable {
		listing.Implemented, listing.Augments, listing.Deviates = o.implemented, o.augments, o.deviates
		if source.AllFeatures {
			listing.Features = o.features
		}
		for _, id := range o.submodules {
			listing.Submodules = append(listing.Submodules, Text{Name: id.name, Revision: id.revision})
		}
	}
	for _, announced := range source.Submodules {
		if !slices.ContainsFunc(listing.Submodules, func(part Text) bool { return part.Name == announced.Name }) {
			listing.Submodules = append(listing.Submodules, announced)
		}
	}
	return listing
}

// Has reports whether the cache or a YANG directory has a text, in just that revision.
func (l *Library) Has(t Text) bool {
	file, found := l.local.find(moduleID{t.Name, t.Revision})
	return t.SHA256 != "" || found && file.revision == t.Revision
}

// Read returns a text that the Library has.
func (l *Library) Read(t Text) (string, error) {
	if t.SHA256 != "" {
		return l.cache.Read(t.SHA256)
	}
	return l.LocalText(t.Name, t.Revision)
}
