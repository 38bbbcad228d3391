package library

import (
	"fmt"
	"iter"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// served yields each text that get-schema can give without the device, with its namespace.
func (l *Library) served() iter.Seq2[schema.Text, string] {
	return func(yield func(schema.Text, string) bool) {
		seen := make(map[schema.Text]bool) // two revisions of a module may share a submodule
		for _, module := range l.modules {
			for _, text := range textsOf(module) {
				if !seen[text] && l.texts.Has(text) && !yield(text, module.Namespace) {
					return
				}
				seen[text] = true
			}
		}
	}
}

// SchemasXML returns the element <schemas> of /netconf-state (RFC 6022).
func (l *Library) SchemasXML() string {
	var out strings.Builder
	for text, namespace := range l.served() {
		out.WriteString("<schema>" + xmlscan.Leaf("identifier", text.Name) + xmlscan.Leaf("version", text.Revision) +
			"<format>yang</format>" + xmlscan.Leaf("namespace", namespace) + "<location>NETCONF</location></schema>")
	}
	return "<schemas>" + out.String() + "</schemas>"
}

// Schema returns the text of a module or submodule. An empty version stands for
// any. The error wraps schema.ErrNotFound if there is none.
func (l *Library) Schema(identifier, version string) (string, error) {
	var found []schema.Text
	for text := range l.served() {
		if text.Name == identifier && (version == "" || version == text.Revision) {
			found = append(found, text)
		}
	}
	if len(found) > 1 {
		return "", netconf.Errorf(netconf.Application, netconf.OperationFailed,
			"there are %d versions of %s; name one", len(found), identifier).WithAppTag("data-not-unique")
	}
	if len(found) == 0 {
		return "", schema.ErrNotFound
	}
	text, err := l.texts.Read(found[0])
	if err != nil {
		return "", fmt.Errorf("%w: %w", schema.ErrNotFound, err)
	}
	return text, nil
}
