package push

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath"
	"ncgw/txidlog"
)

// cachedEvents is how many are kept for the subscriptions that read the log in step.
const cachedEvents = 16

var errPruned = errors.New("retention has removed records before they were sent")

// A streamEvent is shared by an audience. One without content is hidden from it.
type streamEvent struct {
	*content
	at     time.Time
	parsed func() (tree.Node, error)
}

func newEvent(viewer *datastore.Viewer, at time.Time, xml, traceparent string) *streamEvent {
	return &streamEvent{
		content: &content{kind: event, Time: at, Traceparent: traceparent, xml: xml}, at: at,
		parsed: sync.OnceValues(func() (tree.Node, error) { return tree.Parse(viewer.Model().Root, xml) }),
	}
}

// An eventFilter passes the whole of an event or none of it. Nil passes all.
type eventFilter func(ctx context.Context, event tree.Node) (bool, error)

func compileEventFilter(viewer *datastore.Viewer, f datastore.Filter) (eventFilter, error) {
	switch {
	case f.Holder == nil:
		return nil, nil
	case f.XPath == nil:
		subtree := query.Compile(&xmlscan.Element{}, f.Holder, viewer.Device().Shadow.Log())
		subtree.IgnoreTxids()
		return func(ctx context.Context, event tree.Node) (bool, error) {
			selection, err := subtree.Select(ctx, event)
			return err == nil && !selection.IsEmpty(), err
		}, nil
	}
	expression, err := xpath.Compile(*f.XPath, xpath.Names{Model: viewer.Model(), Scope: f.Holder.Scope})
	if err != nil {
		return nil, refuse(filterUnsupported, "%v", err)
	}
	return func(ctx context.Context, event tree.Node) (bool, error) {
		return expression.Test(xpath.NewEvaluator(ctx, xpath.BudgetOf(ctx)), xpath.Root(event))
	}, nil
}

func (f eventFilter) passes(ctx context.Context, e *streamEvent) (bool, error) {
	if f == nil {
		return true, nil
	}
	root, err := e.parsed()
	if err != nil {
		return false, err
	}
	return f(ctx, root)
}

type eventKey struct {
	audience datastore.Audience
	seq      uint64
}

type eventCache struct {
	mu     sync.Mutex
	recent *simplelru.LRU[eventKey, *streamEvent]
}

func (c *eventCache) forget() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.recent = nil
}

// of returns the netconf-config-change for a record of the log.
func (c *eventCache) of(viewer *datastore.Viewer, seq uint64) (*streamEvent, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.recent == nil {
		c.recent, _ = simplelru.NewLRU[eventKey, *streamEvent](cachedEvents, nil) // fails only for a size below 1
	}
	key, log := eventKey{viewer.Audience(), seq}, viewer.Device().Shadow.Log()
	if known, ok := c.recent.Get(key); ok {
		return known, nil
	}
	for record, err := range log.Find(txidlog.Query{Txid: log.Etag(tree.Stamp{Seq: seq}), ShowSecrets: true}) {
		if err != nil {
			return nil, err
		}
		made := &streamEvent{at: record.Time}
		if edits := viewer.ConfigEdits(record); len(edits) > 0 {
			made = newEvent(viewer, record.Time, configChangeXML(record.Author, edits), traceparent(record.Author))
		}
		c.recent.Add(key, made)
		return made, nil
	}
	return nil, errPruned
}

func configChangeXML(author txidlog.Author, edits []datastore.ConfigEdit) string {
	by := "<server/>"
	if author.User != "" {
		by = xmlscan.Leaf("username", author.User) + xmlscan.Leaf("session-id", number(author.SessionID))
	}
	xml := []byte("<changed-by>" + by + "</changed-by><datastore>running</datastore>")
	for _, edit := range edits {
		if xml = append(xml, "<edit>"...); len(edit.Target) > 0 {
			target, bindings := edit.Target.XPath()
			xml = append(xml, "<target"...)
			for _, binding := range bindings {
				xml = xmlscan.AppendBinding(xml, binding)
			}
			xml = append(xmlscan.AppendText(append(xml, '>'), target), "</target>"...)
		}
		xml = append(xml, xmlscan.Leaf("operation", edit.Operation)+"</edit>"...)
	}
	return inNamespace(netconf.EventsNS, "netconf-config-change", string(xml))
}
