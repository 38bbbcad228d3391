package schema

import (
	"encoding/json"
	"fmt"
	"slices"

	"ncgw/internal/namepath"
)

// Rules say what no YANG does. They are a part of a schema and of its Manifest.
type Rules struct {
	// Lists, LeafLists and Leaves open the top-level elements that they lead
	// into, unless a module has those: see Node.IsOpen.
	Lists     []ListRule   `json:"lists,omitempty"`
	LeafLists namepath.Set `json:"leaf-lists,omitempty"`
	Leaves    namepath.Set `json:"leaves,omitempty"`
	// VolatileAttributes are the local names of attributes that are no data.
	VolatileAttributes []string `json:"volatile-attributes,omitempty"`
}

// ListRule makes an entry of each element at a path that holds all the keys.
// Of several rules, the first counts.
type ListRule struct {
	Path      namepath.Pattern `json:"path"`
	Keys      []string         `json:"keys"`
	Unordered bool             `json:"unordered,omitempty"`
}

// encoded is empty if there are no rules.
func (r Rules) encoded() string {
	if text, _ := json.Marshal(r); string(text) != "{}" { // nothing in them can fail
		return string(text)
	}
	return ""
}

// obey gives encoded rules to a schema that nobody else has yet.
func (s *Schema) obey(encoded string) error {
	if encoded == "" {
		return nil
	}
	shared := &openSchema{modules: make(map[string]*Module)}
	if err := json.Unmarshal([]byte(encoded), &shared.Rules); err != nil {
		return fmt.Errorf("the stored list rules are damaged: %w", err)
	}
	s.Root.growth = &growth{openSchema: shared, node: s.Root}
	return nil
}

// HasListRules reports whether the schema may have open nodes.
func (s *Schema) HasListRules() bool {
	g := s.Root.growth
	return g != nil && len(g.Lists)+len(g.LeafLists) > 0
}

// VolatileAttributes are those of the rules of the node's schema. The node may be nil.
func (n *Node) VolatileAttributes() []string {
	for ; n != nil; n = n.Parent {
		if n.growth != nil {
			return n.growth.VolatileAttributes
		}
	}
	return nil
}

// IsVolatile reports whether an attribute with that local name is left out of comparison.
func (n *Node) IsVolatile(attribute string) bool {
	return slices.Contains(n.VolatileAttributes(), attribute)
}
