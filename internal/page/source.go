package page

import (
	"context"

	"ncgw/internal/schema"
	"ncgw/internal/xpath"
	"ncgw/internal/xpath/syntax"
)

// Source is a list that is too large for a tree, and is filtered and sorted by
// its own indexes: a constrained list, in the draft's words. Its errors reach the
// caller as they are.
type Source interface {
	// Indexed reports whether a leaf of an entry may be used in conditions and for sorting.
	Indexed(leaf *schema.Node) bool
	// Open returns the entries that meet all conditions, sorted by a leaf, or in
	// the list's own order for nil. It may refuse what its indexes cannot do.
	Open(ctx context.Context, conditions []Condition, sortBy *schema.Node) (Sequence, error)
}

// Condition compares an indexed leaf with a value. It comes from where, or from the filter.
type Condition struct {
	Leaf  *schema.Node
	Op    syntax.Operator
	Value string
}

// FromSource answers from a Source for the request's List, which must not be nil.
// The page's entries are read as it is written.
func (r *Request) FromSource(ctx context.Context, source Source) (*Page, error) {
	conditions, err := r.conditions(source)
	if err != nil {
		return nil, err
	}
	var sortBy *schema.Node
	if r.order != nil {
		if sortBy = r.order.leaf; !source.Indexed(sortBy) {
			return nil, invalid("sort-by: %s is not indexed", sortBy)
		}
	}
	if r.params.Locale != "" {
		return nil, invalid("%s is sorted by its indexes, and so in no locale", r.List()).WithAppTag(localeUnavailable("").AppTag)
	}
	if r.params.Snapshot {
		return nil, SnapshotNotSupported(r.List().String() + " is read through its indexes")
	}
	instance, err := r.target.Detached(ctx)
	if err != nil {
		return nil, err
	}
	entries, err := source.Open(ctx, conditions, sortBy)
	if err != nil {
		return nil, err
	}
	return r.cut(ctx, instance, entries, "")
}

func (r *Request) conditions(source Source) (conditions []Condition, err error) {
	comparisons, complete := r.target.Comparisons()
	if r.where != nil {
		more, all := r.where.Equalities()
		comparisons, complete = append(comparisons, more...), complete && all
	}
	if !complete {
		return nil, invalid(`%s is constrained: a condition on it can only compare indexed leaves with literals, joined by "and"`, r.List())
	}
	for _, comparison := range comparisons {
		leaf := comparedLeaf(r.List(), comparison)
		if leaf == nil || !source.Indexed(leaf) {
			return nil, invalid("%s is constrained, and a condition names %v, which is not an indexed leaf", r.List(), localNames(comparison))
		}
		conditions = append(conditions, Condition{leaf, comparison.Op, comparison.Value})
	}
	return conditions, nil
}

func comparedLeaf(at *schema.Node, comparison xpath.Comparison) *schema.Node {
	for _, name := range comparison.Path {
		if at = childNamed(at, name); at == nil {
			return nil
		}
	}
	if at.Type == nil {
		return nil
	}
	return at
}

func localNames(comparison xpath.Comparison) string {
	path := "."
	for _, name := range comparison.Path {
		path += "/" + name.Local
	}
	return path
}
