package datastore

import (
	"context"
	"slices"
	"sync"

	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
	"ncgw/txidlog"
)

// maxListedChanges bounds the records that one read of the change list looks at.
const maxListedChanges = 100_000

// changesModel declares the shape of the configuration-tracing list.
var changesModel = sync.OnceValue(func() *schema.Schema {
	return schema.Compile(`module ietf-external-transaction-id {
		namespace "` + netconf.ExternalTxidNS + `"; prefix ext-txid;
		container external-transactions-id { config false;
			list configuration-change { key local-commit-id; ordered-by user;
				leaf local-commit-id { type string; }
				leaf timestamp { type string; }
				container trace-parent {
					leaf version { type string; }
					leaf trace-id { type string; }
					leaf parent-id { type string; }
					leaf trace-flags { type string; }
				}
				leaf client-id { type string; }
			}
		}
	}`)
})

// IsChangeList reports whether a top-level filter node names the gateway's list of changes.
func IsChangeList(node *xmlscan.Element) bool {
	return node.Local == "external-transactions-id" && (node.Space == netconf.ExternalTxidNS || node.Space == "")
}

// ChangeList answers filter nodes for which IsChangeList is true, oldest change first.
func (c *Client) ChangeList(ctx context.Context, nodes []*xmlscan.Element) (*query.Selection, error) {
	if err := c.Authorize(policy.Read); err != nil {
		return nil, err
	}
	c.device.Shadow.CatchUp(ctx)

	log, wanted := c.device.Shadow.Log(), logQuery(nodes)
	if count, err := log.Count(wanted); err != nil || count > maxListedChanges {
		return nil, netconf.Errorf(netconf.Application, netconf.TooBig,
			"the log has more than %d changes; filter by local-commit-id or trace-id", maxListedChanges)
	}
	xml := []byte(`<external-transactions-id xmlns="` + netconf.ExternalTxidNS + `">`)
	for record, err := range log.Find(wanted) {
		if err != nil {
			return nil, err
		}
		xml = appendChange(xml, record)
	}
	root, err := tree.Parse(changesModel().Root, string(xml)+"</external-transactions-id>")
	if err != nil {
		return nil, err
	}
	return query.Compile(&xmlscan.Element{}, &xmlscan.Element{Children: nodes}, c.History()).Select(ctx, root)
}

// logQuery uses an index where the filter allows only one txid or trace.
func logQuery(nodes []*xmlscan.Element) txidlog.Query {
	wanted := txidlog.Query{OmitChanges: true}
	if len(nodes) != 1 || len(nodes[0].Children) != 1 {
		return wanted
	}
	entry := nodes[0].Children[0]
	wanted.Txid = entry.Child("local-commit-id").Value()
	// Beside a selection node, a trace id in its container does not select the entry.
	if !slices.ContainsFunc(entry.Children, func(child *xmlscan.Element) bool { return child.Local != "trace-parent" }) {
		wanted.TraceID = entry.Child("trace-parent").Child("trace-id").Value()
	}
	return wanted
}

func appendChange(xml []byte, record txidlog.Record) []byte {
	leaf := func(name, value string) {
		if value != "" {
			xml = append(xmlscan.AppendText(append(xml, "<"+name+">"...), value), "</"+name+">"...)
		}
	}
	xml = append(xml, "<configuration-change>"...)
	leaf("local-commit-id", record.Txid)
	leaf("timestamp", record.Time.Format("2006-01-02T15:04:05.000000Z"))
	if record.TraceID != "" {
		xml = append(xml, "<trace-parent>"...)
		leaf("version", "00")
		leaf("trace-id", record.TraceID)
		leaf("parent-id", record.ParentID)
		leaf("trace-flags", record.TraceFlags)
		xml = append(xml, "</trace-parent>"...)
	}
	leaf("client-id", record.ClientID)
	return append(xml, "</configuration-change>"...)
}
