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
	xml, declared := []byte("<filter"), map[string]bool{"xml": true, "xmlns": true}
	for _, binding := range f.Holder.Scope.UsedBy(*f.XPath) {
		xml, declared[binding.Prefix] = xmlscan.AppendBinding(xml, binding), true
	}
	for _, match := range prefixSyntax.FindAllStringSubmatch(*f.XPath, -1) {
		if namespace, known := model.ResolveModuleName(match[1]); known && !declared[match[1]] {
			xml, declared[match[1]] = xmlscan.AppendAttr(xml, "xmlns", match[1], namespace), true
		}
	}
	holders, err := xmlscan.ParseFragment(string(xmlscan.AppendText(append(xml, '>'), *f.XPath)) + "</filter>")
	if err != nil {
		return f
	}
	return datastore.XPathIn(holders[0])
}
