package datastore

import (
	"slices"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

const notApplied = "not-applied"

func notTaken(format string, args ...any) *netconf.Error {
	return netconf.Errorf(netconf.Application, netconf.OperationFailed, format, args...).WithAppTag(notApplied)
}

// notTakenAt is given a format for the path.
func notTakenAt(path tree.Path, format string) *netconf.Error {
	err := notTaken(format, path)
	err.Path, err.PathBindings = path.XPath()
	return err
}

// checkTaken finds a change that the device acknowledged and dropped. A device
// may store a value in its own way, so only a node that is as before counts.
func (p *push) checkTaken(want, got tree.Node) error {
	before := p.txn.Running()
	for _, missing := range tree.Diff(got, want) {
		if err := checkExplained(before, missing); err != nil {
			return err
		}
		path := missing.Path
		if missing.Op == tree.Move || !tree.Equal(before.At(path), missing.Old) {
			continue
		}
		switch {
		case isVoid(missing.Old) && isVoid(missing.New), edit.Alike(missing.Old, missing.New):
		case missing.Op == tree.Create && missing.New.Kind() == tree.Entry && isRespelled(before, want, got, missing):
		default:
			return notTakenAt(path, "the device acknowledged the change of %s but did not make it; is a when condition false?")
		}
	}
	return nil
}

// isVoid reports whether a device may take a node for absent: it is a default,
// or a non-presence container of nothing else.
func isVoid(node tree.Node) bool {
	switch node.Kind() {
	case tree.Absent:
		return true
	case tree.Leaf, tree.LeafList:
		for value := range node.Items() {
			if !slices.Contains(node.Schema().Defaults, edit.Canonical(value)) {
				return false
			}
		}
		return true
	case tree.Container:
		for member := range node.Members() {
			if !isVoid(member) {
				return false
			}
		}
		return !node.Schema().Presence
	default:
		return false
	}
}

// isRespelled reports whether the device has stored an entry under another key.
func isRespelled(before, want, got tree.Node, created tree.Change) bool {
	list := created.Path.Member()
	for old, entry := range tree.ChangedEntries(before.At(list), got.At(list)) {
		if !entry.Exists() {
			continue
		}
		unasked := !old.Exists() && !want.At(list).Entry(entry.Key()).Exists()
		if unasked || slices.EqualFunc(entry.Keys(), created.New.Keys(), edit.Alike) {
			return true
		}
	}
	return false
}
