package query

import (
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// schemaOf also knows the entries of a list without keys, which are kept as XML.
func schemaOf(parent *schema.Node, item tree.Node) *schema.Node {
	if item.Kind() == tree.Unmodelled {
		return parent.Child(item.Name().Space, item.Name().Local)
	}
	return item.Schema()
}

// OnlyConfig returns a tree without its config false nodes. Data that the schema
// does not know stays.
func OnlyConfig(root tree.Node) tree.Node {
	return root.Rewrite(func(item tree.Node) tree.Node {
		switch of := schemaOf(root.Schema(), item); {
		case of != nil && !of.Config:
			return tree.Node{}
		case item.Versioned():
			return OnlyConfig(item)
		}
		return item
	})
}

// OnlyState returns the config false nodes of a tree, with their ancestors and
// keys. The error, a *netconf.Error, is for data that could be either.
func OnlyState(root tree.Node) (state tree.Node, err error) {
	state = root.Rewrite(func(item tree.Node) (kept tree.Node) {
		switch of := schemaOf(root.Schema(), item); {
		case err != nil:
		case of != nil && !of.Config:
			return item
		case item.Versioned():
			if kept, err = OnlyState(item); !kept.IsBare() {
				return kept
			}
		case item.Kind() == tree.Unmodelled && item.Name().Local != "" && (of == nil || of.Type == nil):
			err = netconf.Errorf(netconf.Application, netconf.OperationNotSupported,
				"config-filter cannot tell state from configuration in <%s xmlns=%q> under %s, because no YANG module at hand describes it",
				item.Name().Local, item.Name().Space, root.Schema())
		}
		return tree.Node{}
	})
	if err != nil {
		return tree.Node{}, err
	}
	return state, nil
}
