package datastore

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"sort"
	"strings"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/page"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xpath/syntax"
	"ncgw/txidlog"
)

// changeSource is the change list as a page.Source.
type changeSource struct {
	list changeList
	log  *txidlog.Log
}

func (s changeSource) Indexed(leaf *schema.Node) bool { return slices.Contains(s.list.indexed(), leaf) }

func (s changeSource) Open(ctx context.Context, conditions []page.Condition, sortBy *schema.Node) (page.Sequence, error) {
	wanted, possible, err := s.query(conditions)
	if err != nil || !possible {
		return &changeSequence{}, err
	}
	count, err := s.log.Count(wanted)
	switch {
	case err != nil || count == 0:
		return &changeSequence{}, err
	case wanted.TraceID == "" && sortBy != s.list.traceID:
		return s.span(wanted, count, sortBy)
	case count > maxLoadedChanges:
		return nil, errTooManyChanges()
	}
	return s.listed(ctx, wanted, sortBy)
}

// query ends at the newest record, so that later ones do not move the ranks.
func (s changeSource) query(conditions []page.Condition) (wanted txidlog.Query, possible bool, err error) {
	wanted = txidlog.Query{OmitChanges: true, Since: time.Unix(0, 0), Until: time.UnixMicro(s.log.Head().Micros + 1)}
	possible = true
	for _, c := range conditions {
		if c.Op == syntax.NotEqual || c.Leaf != s.list.timestamp && c.Op != syntax.Equal {
			return wanted, false, unindexed(`the index of %s does not serve this comparison`, c.Leaf.Name)
		}
		if c.Leaf == s.list.timestamp {
			if err := narrowTime(&wanted, c); err != nil {
				return wanted, false, err
			}
			continue
		}
		value := &wanted.Txid
		if c.Leaf == s.list.traceID {
			value = &wanted.TraceID
		}
		possible = possible && c.Value != "" && cmp.Or(*value, c.Value) == c.Value
		*value = c.Value
	}
	return wanted, possible && wanted.Since.Before(wanted.Until), nil
}

func unindexed(format string, args ...any) error {
	return netconf.Errorf(netconf.Application, netconf.InvalidValue, format, args...)
}

func narrowTime(wanted *txidlog.Query, c page.Condition) error {
	at, err := time.Parse(time.RFC3339Nano, c.Value)
	if err != nil {
		return unindexed("timestamp is compared with %.40q, which is not a time such as 2026-01-31T12:00:00Z", c.Value)
	}
	since, until := wanted.Since, wanted.Until
	switch c.Op {
	case syntax.Equal:
		since, until = at, at.Add(1)
	case syntax.GreaterOrEqual:
		since = at
	case syntax.Greater:
		since = at.Add(1)
	case syntax.Less:
		until = at
	default:
		until = at.Add(1)
	}
	if since.After(wanted.Since) {
		wanted.Since = since
	}
	if until.Before(wanted.Until) {
		wanted.Until = until
	}
	return nil
}

// A change is a record's place in an order: by the value to sort by, then by age.
type change struct {
	value string
	seq   uint64
}

func (c change) mark() string { return fmt.Sprintf("%s %020d", c.value, c.seq) }

// span reads one record, since the log has no gaps and a txid follows from its number.
// That is the last one, because retention may have taken the first since they were counted.
func (s changeSource) span(wanted txidlog.Query, count int, sortBy *schema.Node) (page.Sequence, error) {
	var first uint64
	wanted.Newest = true
	for record, err := range s.log.Find(wanted) {
		if err != nil {
			return nil, err
		}
		first = s.log.ResolveEtag(record.Txid).Seq + 1 - uint64(count)
		break
	}
	if first == 0 {
		return &changeSequence{}, nil
	}
	if sortBy != s.list.id {
		return &changeSequence{s, count, func(rank int) change { return change{seq: first + uint64(rank)} }}, nil
	}
	order := newTxidOrder(s.txid, first, count)
	return &changeSequence{s, count, func(rank int) change {
		seq := order.at(rank)
		return change{s.txid(seq), seq}
	}}, nil
}

func (s changeSource) txid(seq uint64) string { return s.log.Etag(tree.Stamp{Seq: seq}) }

// afterAllTraceIDs sorts a change without a trace last.
const afterAllTraceIDs = "~"

func (s changeSource) listed(ctx context.Context, wanted txidlog.Query, sortBy *schema.Node) (page.Sequence, error) {
	var changes []change
	for record, err := range s.log.Find(wanted) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		c := change{seq: s.log.ResolveEtag(record.Txid).Seq}
		switch sortBy {
		case s.list.id:
			c.value = record.Txid
		case s.list.traceID:
			c.value = cmp.Or(record.TraceID, afterAllTraceIDs)
		}
		// The index also has the traces of the edits in a commit, which the list does not show.
		if wanted.TraceID == "" || wanted.TraceID == record.TraceID {
			changes = append(changes, c)
		}
	}
	slices.SortStableFunc(changes, func(a, b change) int { return strings.Compare(a.value, b.value) })
	return &changeSequence{s, len(changes), func(rank int) change { return changes[rank] }}, nil
}

type changeSequence struct {
	source changeSource
	count  int
	at     func(rank int) change
}

func (s *changeSequence) Len() int { return s.count }

func (s *changeSequence) Mark(rank int) (string, error) { return s.at(rank).mark(), nil }

func (s *changeSequence) Seek(mark string) (rank int, found bool, err error) {
	rank, found = sort.Find(s.count, func(rank int) int { return strings.Compare(mark, s.at(rank).mark()) })
	return rank, found, nil
}

func (s *changeSequence) Entries(from int, backwards bool) iter.Seq2[tree.Node, error] {
	step := 1
	if backwards {
		step = -1
	}
	return func(yield func(tree.Node, error) bool) {
		for rank := from; rank >= 0 && rank < s.count; rank += step {
			if entry, err := s.source.read(s.at(rank).seq); !yield(entry, err) || err != nil {
				return
			}
		}
	}
}

func (s changeSource) read(seq uint64) (tree.Node, error) {
	for record, err := range s.log.Find(txidlog.Query{Txid: s.txid(seq), OmitChanges: true}) {
		return s.list.entry(record), err
	}
	return tree.Node{}, netconf.Errorf(netconf.Application, netconf.OperationFailed, "retention has just removed change %s; ask again", s.txid(seq))
}
