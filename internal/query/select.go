package query

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// maxSteps bounds the comparisons of a filter node with a data node in one read.
const maxSteps = 50_000_000

// stepsPerPoll is how often a selector looks whether it is cancelled.
const stepsPerPoll = 1 << 14

type selector struct {
	ctx                context.Context
	steps, limit, poll int
	depth, sublist     int
	doubtful           bool
	// Unless it is thorough, a selector saves work below nodes that will be pruned.
	thorough, abridged bool
}

func (f *Filter) selector(ctx context.Context) *selector {
	return &selector{ctx: ctx, limit: maxSteps, depth: f.depth, sublist: f.sublist, doubtful: f.odd}
}

// spend counts steps, and reports whether the selector may go on.
func (s *selector) spend(steps int) bool {
	if s.steps += steps; s.steps >= s.poll {
		if s.poll = s.steps + stepsPerPoll; s.ctx.Err() != nil {
			s.limit = -1
		}
	}
	return s.steps <= s.limit
}

// err says why the selector has stopped, if it has.
func (s *selector) err() error {
	switch {
	case s.limit < 0:
		return netconf.Errorf(netconf.Application, netconf.OperationFailed, "the read was given up: %v", s.ctx.Err())
	case s.steps > s.limit:
		return netconf.Errorf(netconf.Application, netconf.ResourceDenied,
			"the filter needs more than %d comparisons; select list entries by their keys", s.limit)
	}
	return nil
}

// Select applies the filter to a root. Errors are *netconf.Error.
func (f *Filter) Select(ctx context.Context, root tree.Node) (*Selection, error) {
	return f.selectWith(f.selector(ctx), root)
}

func (f *Filter) selectWith(s *selector, root tree.Node) (*Selection, error) {
	selected, err := f.apply(s, root)
	if err != nil {
		return nil, err
	}
	selection := &Selection{Doubtful: s.doubtful && !f.risky, root: selected, history: f.history, txids: f.txids}
	if s.abridged {
		selection.unabridged = func() match {
			again := f.selector(context.WithoutCancel(s.ctx))
			again.thorough = true
			if selected, err := f.apply(again, root); err == nil {
				return selected
			}
			// Too much is safer than too little for a caller that compares trees.
			return match{node: root, whole: true}
		}
	}
	return selection, nil
}

func (f *Filter) apply(s *selector, root tree.Node) (selected match, err error) {
	ok := true
	if f.xpath == nil {
		selected, ok = s.match(root, root.Stamp(), []*filterNode{f.root})
	} else if selected, err = s.evaluate(f.xpath, root, f.root.claim); err != nil {
		return match{}, err
	}
	if !ok {
		selected = match{node: root, claim: f.root.claim}
	}
	selected = s.shortened(s.limited(selected, 0), root.Schema(), false)
	return selected, s.err()
}

func isRoot(node tree.Node) bool { return node.Schema() != nil && node.Schema().Kind == schema.Root }

// match applies the filter nodes that name a node. Its stamp is its own or that
// of its nearest versioned ancestor.
func (s *selector) match(node tree.Node, stamp tree.Stamp, filters []*filterNode) (match, bool) {
	if !s.spend(len(filters)) {
		return match{}, false
	}
	var element *xmlscan.Element
	if isVerbatim(node) && slices.ContainsFunc(filters, func(f *filterNode) bool { return f.children != nil || f.text != "" || f.attrs != nil }) {
		element = s.parse(node)
	}
	m := match{node: node}
	var below []*filterNode
	var wholeClaim, partClaim *Claim
	passed, parts := 0, 0
	for _, f := range filters {
		if element != nil && !s.acceptsElement(f, element) || element == nil && !s.accepts(f, node) {
			continue
		}
		passed++
		below = appendShared(below, f.children)
		if f.selectsAll() {
			m.whole, wholeClaim = true, newer(wholeClaim, f.claim)
		} else if parts++; parts == 1 {
			partClaim = f.claim
		} else {
			partClaim = older(partClaim, f.claim)
		}
	}
	// Some devices repeat a node for each filter node that selects it.
	s.doubtful = s.doubtful || passed > 1
	if m.claim = wholeClaim; !m.whole {
		m.claim = partClaim
	}
	switch {
	case passed == 0:
		return m, false
	case m.whole && (element != nil || passed == 1 && !slices.ContainsFunc(below, func(f *filterNode) bool { return f.claim != m.claim })):
		return m, true
	case element != nil:
		m.part = s.filterElement(element, below)
		return m, m.part != nil
	}
	// Of a node that will be pruned, it is enough to know that it is selected.
	// WriteContent lists the members of the root even so.
	firstOnly := !s.thorough && !isRoot(node) && m.claim.Covers(stamp)
	s.abridged = s.abridged || firstOnly
	m.children = s.members(node, below, firstOnly)
	return m, m.whole || len(m.children) > 0
}

// appendShared avoids a copy in the usual case of one filter node.
func appendShared(all, more []*filterNode) []*filterNode {
	if len(all) == 0 {
		return slices.Clip(more)
	}
	return append(all, more...)
}

func (s *selector) accepts(f *filterNode, node tree.Node) bool {
	if !f.attrsMatch(node.Attrs()) {
		return false
	}
	if f.text != "" {
		return node.Kind() == tree.Leaf && s.equals(f, node)
	}
	for _, content := range f.contents {
		if !s.holds(node, content) {
			return false
		}
	}
	return true
}

// holds reports whether a member of parent satisfies a content match node.
func (s *selector) holds(parent tree.Node, content *filterNode) bool {
	present := false
	for member := range parent.Members() {
		if member.Kind() != tree.Opaque && !content.names(member.Name()) {
			continue
		}
		for item := range member.Items() {
			if !s.spend(1) {
				return false
			}
			if !content.names(item.Name()) {
				continue
			}
			if present = true; isVerbatim(item) {
				if s.acceptsElement(content, s.parse(item)) {
					return true
				}
			} else if s.accepts(content, item) {
				return true
			}
		}
	}
	if !present && parent.Schema() != nil {
		of := content.schemaIn(parent.Schema())
		s.doubtful = s.doubtful || of == nil || len(of.Defaults) > 0
	}
	return false
}

// equals compares by meaning, and by text as some devices do.
func (s *selector) equals(f *filterNode, leaf tree.Node) bool {
	byText, byMeaning := xmlscan.Trim(leaf.Value()) == f.text, leaf.Value() == f.text
	if key := s.typedKey(f, leaf.Schema()); !leaf.Schema().Type.IsString() || leaf.Schema().Type.Qualified() {
		byMeaning = leaf.Key() == key
	}
	s.doubtful = s.doubtful || byText != byMeaning
	return byText || byMeaning
}

func (s *selector) typedKey(f *filterNode, of *schema.Node) string {
	if f.typedFor != of {
		leaf := tree.NewLeaf(of, f.text, f.scope)
		f.typedFor, f.typedKey, f.typedOdd = of, leaf.Key(), hasOtherSpellings(leaf)
	}
	s.doubtful = s.doubtful || f.typedOdd
	return f.typedKey
}

func naming(filters []*filterNode, name xmlscan.Name) (named []*filterNode) {
	for i, f := range filters {
		if f.names(name) {
			named = appendShared(named, filters[i:i+1])
		}
	}
	return named
}

func (s *selector) members(parent tree.Node, filters []*filterNode, firstOnly bool) (matches []match) {
	for member := range parent.Members() {
		s.steps += len(filters)
		var named []*filterNode
		if member.Kind() != tree.Opaque {
			if named = naming(filters, member.Name()); named == nil {
				continue
			}
		}
		stamp := stampOf(member, parent.Stamp())
		if member.Kind() == tree.List {
			matches = s.entries(matches, member, named, firstOnly)
		} else {
			for item := range member.Items() {
				if member.Kind() == tree.Opaque {
					if !s.spend(len(filters)) {
						return nil
					}
					named = naming(filters, item.Name())
				}
				if m, ok := s.match(item, stamp, named); ok {
					matches = append(matches, m)
				}
			}
		}
		if firstOnly && len(matches) > 0 {
			return matches
		}
	}
	s.noteMissing(parent, filters, matches)
	return matches
}

// noteMissing doubts filter nodes that name what the schema lacks, which some
// devices refuse, or defaults and state, for which some return the empty ancestors.
func (s *selector) noteMissing(parent tree.Node, filters []*filterNode, matches []match) {
	for _, f := range filters {
		if s.doubtful || !parent.Versioned() {
			s.doubtful = true
			return
		}
		if of := f.schemaIn(parent.Schema()); of == nil {
			s.doubtful = !slices.ContainsFunc(matches, func(m match) bool { return f.names(m.node.Name()) })
		} else if !parent.Member(of).Exists() {
			s.doubtful = !of.Config || len(matches) == 0 && len(of.Defaults) > 0 || reachesDefault(f, of)
		}
	}
}

// reachesDefault reports whether a filter names a default below an absent container.
func reachesDefault(f *filterNode, of *schema.Node) bool {
	return of.Kind == schema.Container && !of.Presence && slices.ContainsFunc(f.children, func(child *filterNode) bool {
		childOf := child.schemaIn(of)
		return childOf == nil || len(childOf.Defaults) > 0 || reachesDefault(child, childOf)
	})
}

// entries looks up the entries that filters name by key, and scans the list only
// if some filter does not.
func (s *selector) entries(matches []match, list tree.Node, filters []*filterNode, firstOnly bool) []match {
	var unkeyed []*filterNode
	keyed := make(map[string][]*filterNode)
	for _, f := range filters {
		if key, ok := s.entryKey(f, list.Schema()); ok {
			keyed[key] = append(keyed[key], f)
		} else {
			unkeyed = append(unkeyed, f)
		}
	}
	candidates := list.Items()
	if len(unkeyed) == 0 {
		var found []tree.Node
		for _, key := range slices.Sorted(maps.Keys(keyed)) {
			if entry := list.Entry(key); entry.Exists() {
				found = append(found, entry)
			}
		}
		if !list.InKeyOrder() {
			slices.SortFunc(found, func(a, b tree.Node) int { return cmp.Compare(list.Rank(a.Key()), list.Rank(b.Key())) })
		}
		candidates = slices.Values(found)
	}
	for entry := range candidates {
		m, ok := s.match(entry, entry.Stamp(), append(slices.Clip(unkeyed), keyed[entry.Key()]...))
		if ok {
			matches = append(matches, m)
		}
		if ok && firstOnly || s.steps > s.limit {
			break
		}
	}
	return matches
}

func (s *selector) entryKey(f *filterNode, list *schema.Node) (key string, ok bool) {
	for _, of := range list.Keys {
		named := naming(f.contents, xmlscan.Name{Space: of.Namespace(), Local: of.Name})
		if named == nil {
			return "", false
		}
		key += s.typedKey(named[0], of)
	}
	return key, true
}

func stampOf(node tree.Node, inherited tree.Stamp) tree.Stamp {
	if node.Versioned() {
		return node.Stamp()
	}
	return inherited
}
