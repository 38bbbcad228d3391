package query

import (
	"context"
	"iter"
	"slices"

	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath"
)

// Instance is a Target in one tree. Errors of its methods are *netconf.Error.
type Instance struct {
	// Parent is nil if the filter finds none.
	Parent *xpath.Item
	// Member holds the entries. For a list without keys it is the Opaque member,
	// which may hold other elements too.
	Member tree.Node

	target *Target
	root   tree.Node
	// detached says that the entries come from elsewhere, already chosen.
	detached bool
}

// In finds the list in a tree. A list that is not there is empty.
func (t *Target) In(ctx context.Context, root tree.Node) (*Instance, error) {
	parent, err := t.parentIn(ctx, root)
	in := &Instance{Parent: parent, target: t, root: root}
	if parent != nil && t.isKeyless() {
		in.Member = parent.Node().Member(nil)
	} else if parent != nil {
		in.Member = parent.Node().Member(t.Schema())
	}
	return in, err
}

// Detached returns an instance for entries that are in no tree, and that their
// owner has chosen by the target's Comparisons.
func (t *Target) Detached(ctx context.Context) (*Instance, error) {
	root := tree.New(t.model.Root)
	var path tree.Path
	for _, step := range t.ancestors() {
		if len(step.Schema.Keys) > len(step.Keys) {
			return nil, noTarget("this one lacks a key of %s", step.Schema)
		}
		path = path.To(step.Step)
		root = root.With(path, step.Bare())
	}
	in, err := t.In(ctx, root)
	in.detached = true
	return in, err
}

func (t *Target) parentIn(ctx context.Context, root tree.Node) (*xpath.Item, error) {
	item := xpath.Root(root)
	if t.parent != nil {
		items, err := t.parent.Select(xpath.NewEvaluator(ctx, xpath.BudgetOf(ctx)), item)
		items = slices.DeleteFunc(items, func(item *xpath.Item) bool { return !item.Node().Versioned() })
		switch {
		case err != nil:
			return nil, XPathError(err)
		case len(items) > 1:
			return nil, noTarget("this one names %s under %d parents", t.Schema(), len(items))
		case len(items) == 0:
			return nil, nil
		}
		return items[0], nil
	}
	s := t.filter.selector(ctx)
	if !s.accepts(t.filter.root, root) {
		return nil, s.err()
	}
	for _, step := range t.ancestors() {
		if item = item.Child(step.Step); item == nil || !s.accepts(step.nodes[0], item.Node()) {
			return nil, s.err()
		}
	}
	return item, nil
}

// Ranks returns, in order, the ranks in Member of the entries that the filter selects.
func (in *Instance) Ranks(ctx context.Context) (ranks []int32, err error) {
	list, s := in.target.list(), in.target.filter.selector(ctx)
	switch {
	case list.predicates != nil:
		items, err := in.target.filter.xpath.Select(xpath.NewEvaluator(ctx, xpath.BudgetOf(ctx)), xpath.Root(in.root))
		if err != nil {
			return nil, XPathError(err)
		}
		for _, item := range items {
			if item.Node().Schema() == in.Member.Schema() {
				ranks = append(ranks, int32(item.Rank()))
			}
		}
		slices.Sort(ranks)
	case list.nodes != nil && in.Member.Kind() == tree.List:
		for _, m := range s.entries(nil, in.Member, list.nodes, false) {
			ranks = append(ranks, int32(in.Member.Rank(m.node.Key())))
		}
	default:
		rank := int32(0)
		for item := range in.Member.Items() {
			selected := schemaOf(list.Schema.Parent, item) == list.Schema
			if selected && list.nodes != nil {
				_, selected = s.match(item, tree.Stamp{}, list.nodes)
			}
			if selected {
				ranks = append(ranks, rank)
			}
			rank++
		}
	}
	return ranks, s.err()
}

// Select returns the selection of some entries, in the order given, with their
// ancestors. The first one gets the annotations. Nil is no entries. They are read
// only as the selection is written, so that a page of any size streams.
func (in *Instance) Select(ctx context.Context, entries iter.Seq2[tree.Node, error], annotations []xmlscan.Attr) (*Selection, error) {
	f := in.target.filter
	selection := &Selection{root: match{node: in.root, claim: f.root.claim}, history: f.history, txids: f.txids}
	if entries == nil || in.Parent == nil {
		return selection, nil
	}
	s, m := f.selector(ctx), &selection.root
	for i, ancestor := range appendChain(nil, in.Parent) {
		next := match{node: ancestor.Node(), claim: m.claim}
		if nodes := in.target.steps[i].nodes; nodes != nil {
			next.claim, next.children = nodes[0].claim, s.members(next.node, nodes[0].contents, false)
		}
		m.children = append(m.children, next)
		m = &m.children[len(m.children)-1]
	}
	m.children = slices.DeleteFunc(m.children, func(matched match) bool { return matched.node.Schema() == in.target.Schema() })
	m.page = func(yield func(match, error) bool) {
		// The request's context may have ended by now; a client that has gone fails the write.
		s, pending := f.selector(context.WithoutCancel(ctx)), annotations
		s.thorough = true
		for entry, err := range entries {
			var m match
			if err == nil {
				m = s.shortened(s.limited(in.match(s, entry), 0), in.target.Schema(), true)
				m, pending, err = s.annotated(m, pending...), nil, s.err()
			}
			if !yield(m, err) || err != nil {
				return
			}
		}
	}
	return selection, s.err()
}

func (in *Instance) match(s *selector, entry tree.Node) match {
	nodes := in.target.list().nodes
	if nodes == nil {
		return match{node: entry, claim: in.target.filter.root.claim, whole: true}
	}
	if in.detached {
		chosen := *nodes[0]
		if chosen.selectsAll() {
			chosen.children = nil
		}
		chosen.contents, nodes = nil, []*filterNode{&chosen}
	}
	m, _ := s.match(entry, entry.Stamp(), nodes)
	return m
}
