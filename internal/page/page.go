package page

import (
	"context"
	"iter"

	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Sequence is the entries of a list after where and sort-by. Their ranks must not
// change while it is in use.
type Sequence interface {
	Len() int
	// Entries yields from a rank to the end, or backwards to the start.
	Entries(from int, backwards bool) iter.Seq2[tree.Node, error]
	// Mark names the entry at a rank in a way that outlasts changes of the list.
	Mark(rank int) (string, error)
	// Seek returns the rank of a marked entry. For one that is gone it returns the
	// rank of the first entry after its place, or else CursorNotFound.
	Seek(mark string) (rank int, found bool, err error)
}

// Page is the answer to a Request. Its Selection has the annotations too.
type Page struct {
	*query.Selection
	// Remaining counts the entries that the limit left out.
	Remaining int
	// Next and Previous are cursors for the entries on either side of the page, or empty.
	Next, Previous string
}

func (r *Request) cut(ctx context.Context, instance *query.Instance, entries Sequence, snapshot string) (*Page, error) {
	total := entries.Len()
	// Positions count in the direction of travel.
	rankAt := func(position int) int {
		if r.params.Backwards {
			return total - 1 - position
		}
		return position
	}
	start, err := r.start(entries)
	if err != nil {
		return nil, err
	}
	page, count := &Page{}, total-start
	if r.params.Limit > 0 && count > r.params.Limit {
		page.Remaining, count = count-r.params.Limit, r.params.Limit
	}
	var annotations []xmlscan.Attr
	if page.Remaining > 0 {
		annotations = append(annotations, query.Remaining(page.Remaining))
	}
	if count > 0 && r.givesCursors(snapshot) {
		if page.Previous, err = r.cursorAt(entries, rankAt(start-1), snapshot); err != nil {
			return nil, err
		}
		if page.Next, err = r.cursorAt(entries, rankAt(start+count), snapshot); err != nil {
			return nil, err
		}
		annotations = append(annotations, query.PageAnnotation("previous", page.Previous), query.PageAnnotation("next", page.Next))
	}
	if r.params.Locale != "" {
		annotations = append(annotations, query.PageAnnotation("locale", r.params.Locale))
	}
	var chosen iter.Seq2[tree.Node, error]
	if count > 0 {
		chosen = first(entries.Entries(rankAt(start), r.params.Backwards), count)
	}
	if page.Selection, err = instance.Select(ctx, chosen, annotations); err != nil {
		return nil, err
	}
	return page, nil
}

// start returns how many entries are skipped.
func (r *Request) start(entries Sequence) (int, error) {
	switch offset := r.params.Offset; {
	case offset != nil && *offset > entries.Len():
		return 0, offsetOutOfRange(*offset, entries.Len())
	case offset != nil:
		return *offset, nil
	case r.cursor == nil:
		return 0, nil
	}
	rank, found, err := entries.Seek(r.cursor.mark)
	if !r.params.Backwards {
		return rank, err
	}
	if found {
		rank++
	}
	return entries.Len() - rank, err
}

// givesCursors is false for a client that pages by offset, unless only a cursor
// can lead it back to its snapshot.
func (r *Request) givesCursors(snapshot string) bool {
	return snapshot != "" || r.List().Kind == schema.List && r.params.Offset == nil && (r.params.Limit > 0 || r.params.Cursor != nil)
}

func (r *Request) cursorAt(entries Sequence, rank int, snapshot string) (string, error) {
	if rank < 0 || rank >= entries.Len() {
		return "", nil
	}
	mark, err := entries.Mark(rank)
	if err != nil {
		return "", err
	}
	c := cursor{mark: mark, snapshot: snapshot}
	if snapshot != "" {
		c.fetched = r.fetched()
	}
	return r.pager.cursors.seal(c, r.binding())
}

func first(entries iter.Seq2[tree.Node, error], count int) iter.Seq2[tree.Node, error] {
	return func(yield func(tree.Node, error) bool) {
		left := count
		for entry, err := range entries {
			if left--; !yield(entry, err) || left == 0 {
				return
			}
		}
	}
}
