package page

import (
	"context"
	"crypto/sha256"
	"iter"

	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xpath"
)

// Data is a tree to page.
type Data struct {
	Root tree.Node
	// Rights must differ between users who may not see the same. They share no views.
	Rights string
	// SnapshotID, if the tree is a snapshot, goes into the page's cursors.
	SnapshotID string
}

// FromTree answers from a tree.
func (r *Request) FromTree(ctx context.Context, data Data) (*Page, error) {
	var instance *query.Instance
	var err error
	if r.target != nil {
		instance, err = r.target.In(ctx, data.Root)
	}
	if !r.params.needsList() && (instance == nil || err != nil) {
		selection, err := r.filter.Select(ctx, data.Root)
		if err != nil {
			return nil, err
		}
		return &Page{Selection: selection}, nil
	}
	if err != nil {
		return nil, err
	}
	v := &view{of: r.List(), member: instance.Member, order: r.order}
	restriction, local := r.target.Restriction()
	if v.member.Exists() && (restriction != "" || r.where != nil || r.order != nil) {
		key := viewKey{list: v.member.Identity(), request: sha256.Sum256([]byte(pack(data.Rights, r.ordering, restriction)))}
		if !local || r.where != nil && !r.where.Local() {
			key.root = data.Root.Identity()
		}
		v.chosen = true
		if v.ranks, err = r.pager.views.get(ctx, key, func() ([]int32, error) { return r.choose(ctx, instance, restriction != "") }); err != nil {
			return nil, err
		}
	}
	return r.cut(ctx, instance, v, data.SnapshotID)
}

// choose applies the filter, where and sort-by.
func (r *Request) choose(ctx context.Context, instance *query.Instance, restricted bool) (ranks []int32, err error) {
	v := &view{of: r.List(), member: instance.Member, order: r.order, chosen: restricted}
	if restricted {
		v.ranks, err = instance.Ranks(ctx)
	}
	if err == nil && r.where != nil {
		v.ranks, err = r.satisfying(ctx, instance.Parent, v)
		v.chosen = true
	}
	if err == nil && r.order != nil {
		return r.order.sorted(ctx, v)
	}
	return v.ranks, err
}

func (r *Request) satisfying(ctx context.Context, parent *xpath.Item, v *view) (ranks []int32, err error) {
	evaluator := xpath.NewEvaluator(ctx, xpath.BudgetOf(ctx))
	for item := range v.items(parent) {
		if holds, err := r.where.Test(evaluator, item); err != nil {
			return nil, whereError(err)
		} else if holds {
			ranks = append(ranks, int32(item.Rank()))
		}
	}
	return ranks, nil
}

// A view is the Sequence of a member of a tree. Its own ranks are called
// positions here, to tell them from the member's.
type view struct {
	of     *schema.Node
	member tree.Node
	order  *order
	chosen bool // false for all of the member as it is
	ranks  []int32
}

func (v *view) Len() int {
	if v.chosen {
		return len(v.ranks)
	}
	return v.member.Len()
}

func (v *view) rankAt(position int) int {
	if v.chosen {
		return int(v.ranks[position])
	}
	return position
}

func (v *view) at(position int) tree.Node { return entryAt(v.member, v.rankAt(position)) }

func (v *view) Entries(from int, backwards bool) iter.Seq2[tree.Node, error] {
	return func(yield func(tree.Node, error) bool) {
		v.walk(from, backwards)(func(entry tree.Node) bool { return yield(entry, nil) })
	}
}

func (v *view) walk(from int, backwards bool) iter.Seq[tree.Node] {
	return func(yield func(tree.Node) bool) {
		for position := from; backwards && position >= 0; position-- {
			if !yield(v.at(position)) {
				return
			}
		}
		// One search serves a run of neighbours.
		for position := from; !backwards && position < v.Len(); {
			for entry := range v.member.ItemsFrom(v.rankAt(position)) {
				if !yield(entry) {
					return
				}
				if position++; position == v.Len() || v.rankAt(position) != v.rankAt(position-1)+1 {
					break
				}
			}
		}
	}
}

// items yields the entries of a view that is not sorted yet, for XPath.
func (v *view) items(parent *xpath.Item) iter.Seq[*xpath.Item] {
	return func(yield func(*xpath.Item) bool) {
		if v.chosen && v.member.Kind() == tree.List {
			for entry := range v.walk(0, false) {
				if !yield(parent.Child(tree.StepTo(entry))) {
					return
				}
			}
			return
		}
		position := 0
		for item := range parent.Instances(v.member.Schema()) {
			if position < v.Len() && v.rankAt(position) == item.Rank() {
				if position++; !yield(item) {
					return
				}
			}
		}
	}
}
