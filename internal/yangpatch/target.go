package yangpatch

import (
	"cmp"
	"net/url"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// pathTarget writes a path as RFC 8040, section 3.5.3, does. That of the root is empty.
func pathTarget(path tree.Path) string {
	var out strings.Builder
	for _, step := range path {
		out.WriteByte('/')
		// An open node has no module, so its namespace stands in, if it has one.
		qualifier := cmp.Or(step.Schema.Module.Name, percentEncoded(step.Schema.Namespace()))
		if step.Schema.Module != step.Schema.Parent.Module && qualifier != "" {
			out.WriteString(qualifier + ":")
		}
		out.WriteString(step.Schema.Name)
		if step.Entry.Exists() {
			separator := "="
			for _, key := range step.Entry.Keys() {
				out.WriteString(separator + keyText(key))
				separator = ","
			}
		}
	}
	return out.String()
}

// keyText spells a value canonically, which puts module names for prefixes.
func keyText(leaf tree.Node) string {
	text, err := leaf.Schema().Type.Canonical(leaf.Value(), leaf.Resolve)
	if err != nil {
		text = leaf.Value()
	}
	return percentEncoded(text)
}

func percentEncoded(text string) string {
	return strings.ReplaceAll(url.QueryEscape(text), "+", "%20")
}

// elementTarget names an element that the tree keeps as XML. A namespace stands
// in for a module that is not known.
func elementTarget(model *schema.Schema, parent tree.Path, name xmlscan.Name) string {
	if name.Space == "" || len(parent) > 0 && parent.Last().Schema.Namespace() == name.Space {
		return pathTarget(parent) + "/" + name.Local
	}
	qualifier := percentEncoded(name.Space)
	if model != nil {
		if module := model.ModuleByNamespace(name.Space); module != nil {
			qualifier = module.Name
		}
	}
	return pathTarget(parent) + "/" + qualifier + ":" + name.Local
}
