package tree

import (
	"regexp"
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

const qualifiedName = `(?:([^\s/\[\]:='"]+):)?([^\s/\[\]:='"]+)`

var (
	stepSyntax      = regexp.MustCompile(`^/` + qualifiedName)
	prefixSyntax    = regexp.MustCompile(`([\w.-]+):`)
	predicateSyntax = regexp.MustCompile(`^\[\s*` + qualifiedName + `\s*=\s*('[^']*'|"[^"]*")\s*\]`)
)

// Enclosing reads an instance-identifier as far as it can, and returns a path
// to a subtree that holds the instance: at worst the root. Prefixes are those
// of scope, or module names.
func Enclosing(model *schema.Schema, identifier string, scope *xmlscan.Scope) (path Path) {
	parent := model.Root
	for rest := xmlscan.Trim(identifier); ; {
		match := stepSyntax.FindStringSubmatch(rest)
		if match == nil {
			return path
		}
		space, bound := scope.Resolve(match[1])
		if match[1] == "" {
			space = parent.Namespace()
		} else if !bound {
			space, _ = model.ResolveModuleName(match[1])
		}
		of := parent.Child(space, match[2])
		if of == nil || !isModelled(of) {
			return path
		}
		step := Step{Schema: of}
		if rest = rest[len(match[0]):]; of.Kind == schema.List {
			if step.Entry, rest = parseKeys(of, rest, withModuleNames(model, rest, scope)); !isUnderstood(step.Entry) {
				step.Entry = Node{}
			}
		}
		if path = path.To(step); of.Kind != schema.Container && !step.Entry.Exists() {
			return path
		}
		parent = of
	}
}

func parseKeys(list *schema.Node, rest string, scope *xmlscan.Scope) (Node, string) {
	keys := make([]Node, len(list.Keys))
	for range keys {
		match := predicateSyntax.FindStringSubmatch(rest)
		if match == nil {
			return Node{}, ""
		}
		at := slices.IndexFunc(list.Keys, func(key *schema.Node) bool { return key.Name == match[2] })
		if at < 0 || keys[at].Exists() {
			return Node{}, ""
		}
		// The default namespace of the enclosing message says nothing about a key.
		own := scope.With(xmlscan.Binding{URI: list.Keys[at].Namespace()})
		keys[at] = NewLeaf(list.Keys[at], match[3][1:len(match[3])-1], own)
		rest = rest[len(match[0]):]
	}
	if rest != "" && !strings.HasPrefix(rest, "/") {
		return Node{}, ""
	}
	return NewEntry(list, keys...), rest
}

// withModuleNames binds the module names that text uses as prefixes, unless scope does.
func withModuleNames(model *schema.Schema, text string, scope *xmlscan.Scope) *xmlscan.Scope {
	for _, match := range prefixSyntax.FindAllStringSubmatch(text, -1) {
		space, isModule := model.ResolveModuleName(match[1])
		if _, bound := scope.Resolve(match[1]); isModule && !bound {
			scope = scope.With(xmlscan.Binding{Prefix: match[1], URI: space})
		}
	}
	return scope
}

// isUnderstood is false for a key whose prefix is unclear: a guess could lead to
// another entry than the one that is meant.
func isUnderstood(entry Node) bool {
	for key := range entry.Members() {
		if key.schema.Type.Qualified() {
			if _, err := key.schema.Type.Canonical(key.value, key.Resolve); err != nil {
				return false
			}
		}
	}
	return true
}
