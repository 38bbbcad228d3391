package push

import (
	"regexp"

	"ncgw/internal/datastore"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

var prefixSyntax = regexp.MustCompile(`([A-Za-z_][\w.-]*):`)

// withModulesDeclared gives an xmlns to each module that an XPath filter names. RFC 8641
// does not ask for that, but libyang cannot read the subscription's terms otherwise.
func withModulesDeclared(f datastore.Filter, model *schema.Schema) datastore.Filter {
	if f.XPath == nil {
		return f
	}
	holder := *f.Holder
	for _, match := range prefixSyntax.FindAllStringSubmatch(*f.XPath, -1) {
		_, declared := holder.Scope.Resolve(match[1])
		if namespace, known := model.ResolveModuleName(match[1]); known && !declared && match[1] != "xmlns" {
			holder.Scope = holder.Scope.With(xmlscan.Binding{Prefix: match[1], URI: namespace})
		}
	}
	return datastore.Filter{Holder: &holder, XPath: f.XPath}
}
