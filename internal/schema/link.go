package schema

import (
	"cmp"
	"iter"
	"slices"
)

// module is one revision of a module while it is being compiled.
type module struct {
	*Module
	input
	files       []*file // its own and its submodules'
	definitions map[scopedName]*statement
	tree        *draft
	nodesSpent  int
	incomplete  bool // a submodule is missing, which explains whatever else is
}

// statements yields top-level statements, those of submodules included.
func (m *module) statements(keyword string) iter.Seq[*statement] {
	return func(yield func(*statement) bool) {
		for _, f := range m.files {
			for s := range f.top.all(keyword) {
				if !yield(s) {
					return
				}
			}
		}
	}
}

// link makes modules of the inputs and resolves their includes and imports.
func (c *compiler) link(inputs []input) {
	slices.SortStableFunc(inputs, comparePrecedence)
	submodules := map[moduleID]*file{}
	revisions := map[moduleID]*module{}
	for _, in := range inputs {
		id := in.file.moduleID
		switch {
		case in.file.isSubmodule:
			newest := moduleID{name: id.name}
			submodules[id] = cmp.Or(submodules[id], in.file)
			submodules[newest] = cmp.Or(submodules[newest], in.file)
		case revisions[id] == nil:
			revisions[id] = c.addModule(in)
		}
	}
	all := slices.Concat(c.modules, c.revised)
	for _, m := range all {
		c.gatherFiles(m, submodules)
	}
	for _, m := range all {
		for _, f := range m.files {
			if f.module == m {
				c.resolveImports(f, revisions)
			}
		}
	}
}

// comparePrecedence puts first, for each name, the implemented or newest revision.
func comparePrecedence(a, b input) int {
	if order := cmp.Compare(a.file.name, b.file.name); order != 0 {
		return order
	}
	switch {
	case a.importOnly == b.importOnly:
		return cmp.Compare(b.file.revision, a.file.revision)
	case a.importOnly:
		return 1
	}
	return -1
}

func (c *compiler) addModule(in input) *module {
	f := in.file
	if f.namespace == "" {
		c.report(f.name, "the module has no namespace")
		return nil
	}
	if owner, taken := c.names.moduleNames[f.namespace]; taken && owner != f.name {
		c.report(f.name, "its namespace is that of module "+owner)
		return nil
	}
	c.names.moduleNames[f.namespace] = f.name
	m := &module{
		Module:      &Module{Name: f.name, Revision: f.revision, Namespace: f.namespace, Prefix: f.top.argOf("prefix")},
		input:       in,
		definitions: map[scopedName]*statement{},
	}
	if c.byName[m.Name] != nil {
		c.revised = append(c.revised, m)
		return m
	}
	m.Implemented = !in.importOnly
	c.byName[m.Name] = m
	c.modules = append(c.modules, m)
	return m
}

// gatherFiles follows includes. Every submodule sees the definitions of all the
// others, as in YANG 1.1; that changes nothing for a valid 1.0 module.
func (c *compiler) gatherFiles(m *module, submodules map[moduleID]*file) {
	m.files = []*file{m.file}
	included := map[string]bool{}
	for i := 0; i < len(m.files); i++ {
		f := m.files[i]
		f.module = cmp.Or(f.module, m)
		for _, s := range f.top.children {
			switch s.keyword {
			case "typedef", "grouping", "feature", "identity":
				name := scopedName{keyword: s.keyword, name: s.arg}
				m.definitions[name] = cmp.Or(m.definitions[name], s)
			case "include":
				submodule := cmp.Or(submodules[dependencyOf(s)], submodules[moduleID{name: s.arg}])
				switch {
				case submodule == nil:
					// Every other submodule may include it too.
					c.report(m.Name, s.String()+": the submodule is missing")
					m.incomplete = true
				case submodule.top.argOf("belongs-to") != m.Name:
					c.fault(s, "the submodule belongs to another module")
				case !included[s.arg]:
					included[s.arg] = true
					m.files = append(m.files, submodule)
				}
			}
		}
	}
}

func (c *compiler) resolveImports(f *file, revisions map[moduleID]*module) {
	f.prefixes = map[string]*module{}
	bind := func(prefix, name string, m *module) {
		f.prefixes[prefix] = m
		if name == "ietf-netconf-acm" {
			f.nacmPrefix = prefix
		}
	}
	for s := range f.top.all("import") {
		imported := c.byName[s.arg]
		wanted := dependencyOf(s)
		switch {
		case imported == nil:
			c.fault(s, "the module is missing")
		case wanted.revision == "":
		case revisions[wanted] == nil:
			c.fault(s, "revision %s is missing, so %s is used", wanted.revision, imported.file.moduleID)
		default:
			imported = revisions[wanted]
		}
		bind(s.argOf("prefix"), s.arg, imported)
	}
	bind(cmp.Or(f.top.first("belongs-to"), f.top).argOf("prefix"), f.module.Name, f.module)
	f.prefixes[""] = f.module
}

// lacksText reports whether something that the file builds on has been reported missing.
func (f *file) lacksText() bool {
	for _, m := range f.prefixes {
		if m == nil || m.incomplete {
			return true
		}
	}
	return false
}

// resolvePrefix is the Resolver for values that are written in the file.
func (f *file) resolvePrefix(prefix string) (string, bool) {
	if m := f.prefixes[prefix]; m != nil {
		return m.Namespace, true
	}
	return "", false
}

// principal returns the revision whose nodes and features a prefix stands for.
func (c *compiler) principal(f *file, prefix string) *module {
	if m := f.prefixes[prefix]; m != nil {
		return c.byName[m.Name]
	}
	return nil
}

// definition finds the typedef, grouping, feature or identity that user calls
// reference, innermost scope first. It returns nil, and reports, if there is none.
func (c *compiler) definition(user *statement, keyword, reference string) *statement {
	prefix, name := splitName(reference)
	m, declared := user.file.prefixes[prefix]
	if !declared {
		c.fault(user, "prefix %q is not declared", prefix)
	}
	if m == nil {
		return nil // a missing import is reported once, not at every use
	}
	if m == user.file.module {
		for scope := user.parent; scope != nil; scope = scope.parent {
			if found := user.file.nested[scopedName{scope, keyword, name}]; found != nil {
				return found
			}
		}
	}
	found := m.definitions[scopedName{keyword: keyword, name: name}]
	if found == nil && !m.incomplete {
		c.fault(user, "module %s has no %s %q", m.Name, keyword, name)
	}
	return found
}

// defineIdentities gives all revisions of a module one set of identities.
func (c *compiler) defineIdentities() {
	var defined []*statement
	for _, m := range slices.Concat(c.modules, c.revised) {
		for s := range m.statements("identity") {
			if name := identityNameOf(s); c.names.identities[name] == nil {
				c.names.identities[name] = &identity{name: name, qualifiedName: m.Name + ":" + s.arg, supported: c.supported(s)}
				defined = append(defined, s)
			}
		}
	}
	for _, s := range defined {
		c.names.identities[identityNameOf(s)].bases = c.baseIdentities(s)
	}
}

func identityNameOf(s *statement) identityName { return identityName{s.file.module.Namespace, s.arg} }

// baseIdentities resolves the base statements of an identity or identityref.
func (c *compiler) baseIdentities(s *statement) []*identity {
	var bases []*identity
	for base := range s.all("base") {
		if found := c.definition(base, "identity", base.arg); found != nil {
			bases = append(bases, c.names.identities[identityNameOf(found)])
		}
	}
	return bases
}
