package tree

import (
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// ParseKeys reads the key predicates of an instance-identifier, as in
// "[p:name='a']". The entry holds only its keys, and is absent unless the text
// gives each of them once and nothing else.
func ParseKeys(list *schema.Node, predicates string, scope *xmlscan.Scope) Node {
	if entry, rest := parseKeys(list, predicates, scope); rest == "" {
		return entry
	}
	return Node{}
}
