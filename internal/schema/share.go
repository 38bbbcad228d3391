package schema

import (
	"encoding/binary"
	"fmt"
)

// sharing replaces the equal parts of finished nodes by one copy.
type sharing struct {
	traits    map[traitsKey]*traits
	childless map[*Case]*links
	indexes   map[string]*childIndex
	names     map[string]string
	spare     []links // allocated together, since one alone is rounded up
}

type traitsKey struct {
	kind           Kind
	flags          [7]bool
	name, defaults string
	module         *Module
	index          int
	typ            *Type
	byName         *childIndex
}

func shareParts(root *Node) { newSharing().visit(root) }

func newSharing() *sharing {
	return &sharing{
		traits: map[traitsKey]*traits{}, childless: map[*Case]*links{},
		indexes: map[string]*childIndex{}, names: map[string]string{},
	}
}

func (s *sharing) visit(n *Node) {
	n.traits, n.links = s.sharedTraits(n.traits), s.sharedLinks(n.links)
	for _, child := range n.Children {
		s.visit(child)
	}
}

func (s *sharing) sharedTraits(t *traits) *traits {
	t.Name, t.byName = firstOf(s.names, t.Name, t.Name), s.sharedIndex(t.byName)
	key := traitsKey{
		kind: t.Kind, flags: [...]bool{t.Config, t.Presence, t.UserOrdered, t.Mandatory, t.Secret, t.WriteProtected, t.Conditional},
		name: t.Name, module: t.Module, index: t.Index, typ: t.Type, byName: t.byName,
	}
	if t.Defaults != nil {
		key.defaults = fmt.Sprintf("%q", t.Defaults)
	}
	return firstOf(s.traits, key, t)
}

func (s *sharing) sharedIndex(index *childIndex) *childIndex {
	if index == nil {
		return nil
	}
	slots := make([]byte, 0, len(*index))
	for _, slot := range *index {
		slots = binary.AppendUvarint(slots, uint64(slot))
	}
	return firstOf(s.indexes, string(slots), index)
}

func (s *sharing) sharedLinks(l *links) *links {
	if len(l.Children) == 0 && s.childless[l.Case] != nil {
		return s.childless[l.Case]
	}
	if len(s.spare) == 0 {
		s.spare = make([]links, 73) // just under 4 KiB
	}
	kept := &s.spare[0]
	*kept, s.spare = *l, s.spare[1:]
	if len(l.Children) == 0 {
		s.childless[l.Case] = kept
	}
	return kept
}

// firstOf returns the first value that was given for a key.
func firstOf[K comparable, V any](seen map[K]V, key K, value V) V {
	if first, known := seen[key]; known {
		return first
	}
	seen[key] = value
	return value
}
