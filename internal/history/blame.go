package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sort"
	"strings"
	"sync"
	"time"

	"ncgw/internal/access"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// maxBlamed bounds the leaves of one answer.
const maxBlamed = 100_000

// Blamed is a leaf, and the last change of it.
type Blamed struct {
	Path  string `json:"path"`
	Value string `json:"value"`
	// BeforeRetention says that the change is older than the log. The fields below are then empty.
	BeforeRetention bool                `json:"before-retention,omitempty"`
	Txid            string              `json:"txid,omitempty"`
	Time            time.Time           `json:"time,omitzero"`
	Source          txidlog.Source      `json:"source,omitempty"`
	Attribution     txidlog.Attribution `json:"attribution,omitempty"`
	User            string              `json:"user,omitempty"`
	ClientID        string              `json:"client-id,omitempty"`
	TraceID         string              `json:"trace-id,omitempty"`
}

// Blame is the answer of ncgw blame.
type Blame struct {
	Device string `json:"device"`
	Version
	// Oldest is where the log begins.
	Oldest Version  `json:"oldest"`
	Leaves []Blamed `json:"leaves"`
}

// A suspect is a leaf whose last change is still sought.
type suspect struct {
	*Blamed
	node tree.Node
	// member is the path that a change of the leaf itself has.
	member string
	// steps are parsed on demand, unless the node is kept as XML.
	steps Path
}

// Blame returns the last change of each leaf at or below a path, as of a version. An empty presence
// container counts as a leaf, and so does what the path selects of an element without a schema.
func (a Archive) Blame(ctx context.Context, at Point, path string) (b Blame, err error) {
	selected, err := a.selection(ctx, at, path)
	if err != nil {
		return b, err
	}
	search := blameSearch{}
	search.path, _ = ParsePath(path) // selection has read it
	if search.gather(nil, selected.Root); len(search.all) > maxBlamed {
		return b, fmt.Errorf("there are more than %d leaves below %s; give a longer path", maxBlamed, path)
	}
	slices.SortStableFunc(search.modelled, func(a, b *suspect) int { return strings.Compare(a.member, b.member) })
	b = Blame{Device: a.Device, Version: a.versionOf(selected.Root.Stamp()), Leaves: make([]Blamed, len(search.all))}
	search.open = len(search.all)
	for record, err := range a.Log.Find(txidlog.Query{Until: b.Time.Add(time.Microsecond), Newest: true, ShowSecrets: true}) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return b, err
		}
		if search.try(record); search.open == 0 {
			break
		}
	}
	for i, s := range search.all {
		s.BeforeRetention = s.Txid == ""
		b.Leaves[i] = *s.Blamed
	}
	b.Oldest = a.versionOf(a.Log.Oldest())
	return b, nil
}

type blameSearch struct {
	path Path
	// all are in the order of the tree, and modelled in that of their members.
	all, modelled, verbatim []*suspect
	open                    int
}

func (b *blameSearch) gather(path tree.Path, parent tree.Node) {
	for member := range parent.Members() {
		for item := range member.Items() {
			if len(b.all) > maxBlamed {
				return
			}
			if kind := item.Kind(); kind == tree.Entry || kind == tree.Container && (!item.IsBare() || !item.Schema().Presence) {
				b.gather(path.To(tree.StepTo(item)), item)
			} else if kind != tree.Leaf || len(path) >= len(b.path) || len(path) == len(b.path)-1 && b.path[len(path)].fitsItem(item) {
				b.add(path, member, item) // and not the key of an ancestor
			}
		}
	}
}

func (b *blameSearch) add(parent tree.Path, member, item tree.Node) {
	s := &suspect{Blamed: new(Blamed), node: member, member: parent.To(tree.StepTo(item)).String()}
	s.Path, b.all = s.member, append(b.all, s)
	switch item.Kind() {
	case tree.Anydata, tree.Unmodelled:
		if item.Kind() == tree.Unmodelled {
			s.Path = strings.TrimSuffix(s.Path, anyName) + item.Name().Local
		}
		if s.steps, _ = parseSteps(s.Path); len(b.path) >= len(s.steps) {
			s.steps = append(s.steps[:len(parent)], b.path[len(parent):]...)
			s.Path = strings.TrimSuffix(parent.String(), "/") + b.path[len(parent):].String()
		}
		s.Value, b.verbatim = item.Value(), append(b.verbatim, s)
		return
	case tree.Leaf:
		if s.Value = valueOf(item); member.Kind() == tree.LeafList && s.Value != access.Placeholder {
			s.Path += "[.=" + tree.Quote(s.Value) + "]"
		}
	}
	b.modelled = append(b.modelled, s)
}

// try blames a record for those of the open leaves that it set.
func (b *blameSearch) try(record txidlog.Record) {
	blame := func(suspects []*suspect, did func(*suspect) bool) {
		for _, s := range suspects {
			if s.Txid == "" && did(s) {
				s.Txid, s.Time, s.Source, s.Attribution = record.Txid, record.Time, record.Source, record.Attribution
				s.User, s.ClientID, s.TraceID = record.User, record.ClientID, record.TraceID
				b.open--
			}
		}
	}
	if record.Source == txidlog.Initial {
		blame(b.all, func(*suspect) bool { return true })
	}
	for _, change := range record.Changes {
		// Paths of the same schema settle most changes. The others need a look at their XML.
		top, _, opaque := strings.Cut(change.Path+"/", "/*/")
		top = strings.TrimSuffix(top, "/")
		parsed := sync.OnceValue(func() parsedChange { return parseChange(change) })
		touched := func(s *suspect) bool {
			if s.steps == nil {
				s.steps, _ = parseSteps(s.Path)
			}
			return s.steps.touches(parsed())
		}
		if change.Op == string(tree.Move) {
			continue
		}
		if blame(b.verbatim, touched); change.Op == string(tree.Delete) {
			continue
		}
		blame(b.below(top), func(s *suspect) bool {
			if rest := s.member[len(top):]; rest != "" && rest[0] != '/' {
				return false
			}
			return !opaque && (change.Op == string(tree.Create) || s.member == top && s.node.Kind() == tree.Leaf) || touched(s)
		})
	}
}

// below returns the modelled leaves whose member's path begins with a text.
func (b *blameSearch) below(prefix string) []*suspect {
	from := sort.Search(len(b.modelled), func(i int) bool { return b.modelled[i].member >= prefix })
	rest := b.modelled[from:]
	return rest[:sort.Search(len(rest), func(i int) bool { return !strings.HasPrefix(rest[i].member, prefix) })]
}

// CommonParent returns the longest path that all of some leaves are below.
func CommonParent(leaves []Blamed) string {
	common := leaves[0].Path
	for _, leaf := range leaves {
		for !strings.HasPrefix(leaf.Path, common+"/") && common != "" {
			common = common[:strings.LastIndex(common, "/")]
		}
	}
	// A slash may also stand in a key.
	for _, rest := parseSteps(common); rest != ""; _, rest = parseSteps(common) {
		common = common[:strings.LastIndex(common, "/")]
	}
	return common
}
