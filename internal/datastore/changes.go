package datastore

import (
	"context"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/page"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/txidlog"
)

// maxLoadedChanges bounds the records that one read holds where no index serves it.
const maxLoadedChanges = 100_000

// changeList is the schema of the configuration-tracing list.
type changeList struct {
	*schema.Node
	id, timestamp, traceParent, traceID *schema.Node
}

func changeListIn(top *schema.Node) changeList {
	list := top.Children[0]
	parent := list.Child(netconf.ExternalTxidNS, "trace-parent")
	return changeList{list, list.Keys[0], list.Child(netconf.ExternalTxidNS, "timestamp"), parent, parent.Child(netconf.ExternalTxidNS, "trace-id")}
}

func (l changeList) indexed() []*schema.Node { return []*schema.Node{l.id, l.timestamp, l.traceID} }

func (l changeList) entry(record txidlog.Record) tree.Node {
	with := func(parent tree.Node, name, value string) tree.Node {
		if of := parent.Schema().Child(netconf.ExternalTxidNS, name); value != "" {
			return parent.WithMember(of, tree.NewLeaf(of, value, nil))
		}
		return parent
	}
	entry := tree.NewEntry(l.Node, tree.NewLeaf(l.id, record.Txid, nil))
	entry = with(entry, "timestamp", record.Time.Format("2006-01-02T15:04:05.000000Z"))
	if record.TraceID != "" {
		trace := with(with(tree.New(l.traceParent), "version", "00"), "trace-id", record.TraceID)
		entry = entry.WithMember(l.traceParent, with(with(trace, "parent-id", record.ParentID), "trace-flags", record.TraceFlags))
	}
	return with(entry, "client-id", record.ClientID)
}

func (c *Client) pageChanges(ctx context.Context, request *page.Request) (Answer, error) {
	c.device.Shadow.CatchUp(ctx)
	result, err := request.FromSource(ctx, changeSource{changeListIn(c.catalog.changes), c.device.Shadow.Log()})
	if err != nil {
		return Answer{}, err
	}
	return Answer{Selection: result.Selection}, nil
}

func errTooManyChanges() error {
	return netconf.Errorf(netconf.Application, netconf.TooBig,
		"this would load more than %d changes; read the list alone, and narrow it by local-commit-id, timestamp or trace-id", maxLoadedChanges)
}

// loadChanges returns a root with the change list, oldest first, if a read needs it.
func (c *Client) loadChanges(ctx context.Context, d division) (tree.Node, error) {
	top, root := c.catalog.changes, tree.New(c.catalog.model.Root)
	if !slices.Contains(d.own, top) || c.ownReads || !c.lens.MaySee(tree.Path{{Schema: top}}) {
		return root, nil
	}
	c.device.Shadow.CatchUp(ctx)
	nodes := slices.DeleteFunc(slices.Clone(d.ownNodes), func(node *xmlscan.Element) bool { return node.Local != top.Name })
	log, wanted := c.device.Shadow.Log(), logQuery(nodes)
	wanted.OmitChanges = !c.lens.Hides()
	if count, err := log.Count(wanted); err != nil {
		return root, err
	} else if count > maxLoadedChanges {
		return root, errTooManyChanges()
	}
	list := changeListIn(top)
	entries := tree.New(list.Node)
	for record, err := range log.Find(wanted) {
		if err != nil {
			return root, err
		}
		if c.maySeeChange(record) {
			entries = entries.WithEntry(list.entry(record))
		}
	}
	return root.WithMember(top, tree.New(top).WithMember(list.Node, entries)), nil
}

// logQuery uses an index where a subtree filter allows only one txid or trace.
func logQuery(nodes []*xmlscan.Element) txidlog.Query {
	wanted := txidlog.Query{OmitChanges: true}
	if len(nodes) != 1 || len(nodes[0].Children) != 1 {
		return wanted
	}
	entry := nodes[0].Children[0]
	wanted.Txid = entry.Child("local-commit-id").Value()
	// Beside another filter node, a trace id in its container does not select the entry.
	if len(entry.Children) == 1 {
		wanted.TraceID = entry.Child("trace-parent").Child("trace-id").Value()
	}
	return wanted
}
