// Package schema compiles YANG modules to what a gateway needs to know about a
// device's data: node kinds, keys, order, types, defaults, choices and what
// each when statement reads.
//
// Compiling never fails as a whole. A broken module, augment or grouping costs
// only the nodes that it defines, and is reported in Schema.Problems.
package schema

import "slices"

// Module identifies a compiled YANG module.
type Module struct {
	Name, Revision, Namespace, Prefix string
	// Implemented is false if the module only lends definitions to others.
	Implemented bool
}

// Problem is a fault in a module that the compiler worked around.
type Problem struct {
	Module string
	Cause  string
}

func (p Problem) String() string {
	if p.Module == "" {
		return p.Cause
	}
	return p.Module + ": " + p.Cause
}

// Schema is a compiled set of modules. It is immutable, and so safe to share.
type Schema struct {
	Root     *Node
	Problems []Problem

	modules     []*Module
	byName      map[string]*Module
	byNamespace map[string]*Module
	readers     readerIndex
	expressions expressionIndex
	facts       map[moduleID]moduleFacts
	annotations map[identityName]*Type
	operations  []*lazyOperations // an overlay's first
	overlaid    *Schema           // the base of an overlay
}

// Empty returns a schema that models nothing.
func Empty() *Schema {
	return &Schema{Root: &Node{traits: &traits{Kind: Root, Config: true}, links: &links{}}}
}

// ModuleByNamespace returns the module with that XML namespace, or nil.
func (s *Schema) ModuleByNamespace(namespace string) *Module { return s.byNamespace[namespace] }

// ModuleByName returns the module with that name, or nil. Among several
// revisions it is the implemented one, or else the newest.
func (s *Schema) ModuleByName(name string) *Module { return s.byName[name] }

// Modules returns one revision of every module, sorted by name.
func (s *Schema) Modules() []*Module { return slices.Clone(s.modules) }

// ResolveModuleName is the Resolver for canonical values and defaults, whose
// prefixes are module names.
func (s *Schema) ResolveModuleName(name string) (namespace string, ok bool) {
	if module := s.byName[name]; module != nil {
		return module.Namespace, true
	}
	return "", false
}
