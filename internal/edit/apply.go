// Package edit changes trees as NETCONF does. Apply carries out an edit-config,
// Rebase merges a private candidate with running, and Script writes the
// edit-config that turns one tree into another.
//
// All three compare values by meaning, and take a non-presence container that
// holds nothing for one that is not there.
package edit

import (
	"cmp"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Operation is the value of an operation attribute or of default-operation.
type Operation string

// The operations of RFC 6241, section 7.2.
const (
	Merge   Operation = "merge"
	Replace Operation = "replace"
	Create  Operation = "create"
	Delete  Operation = "delete"
	Remove  Operation = "remove"
	None    Operation = "none"
)

func (o Operation) deletes() bool { return o == Delete || o == Remove }

func (o Operation) writes() bool { return o == Merge || o == Replace || o == Create }

// Options are the parameters of an edit-config.
type Options struct {
	// Default is Merge, Replace or None. Empty means Merge.
	Default Operation
	// ContinueOnError skips each refused element, with all below it.
	ContinueOnError bool
	// Base is the device's version of the tree, if that is a candidate.
	Base tree.Node
}

// Result is the outcome of an edit.
type Result struct {
	// Root is == the given root if nothing changed.
	Root tree.Node
	// Touched are the deepest paths that the edit names with an operation other
	// than None, whether or not they changed. A node that is created, replaced
	// or deleted stands for all below it; the root has the empty path. An entry
	// with an insert attribute is listed as well as what is merged into it.
	Touched []tree.Path
	// Errors holds one error, or at most MaxErrors with ContinueOnError.
	Errors []*netconf.Error
}

// MaxErrors bounds the errors that one edit reports.
const MaxErrors = 100

// Apply makes the edit that a <config> element describes. It judges neither
// must, when, leafref nor mandatory statements.
func Apply(root tree.Node, config *xmlscan.Element, options Options) Result {
	e := editor{continueOnError: options.ContinueOnError, base: options.Base}
	operation := cmp.Or(options.Default, Merge)
	if err := checkConfig(root, config, operation); err != nil {
		return Result{Root: root, Errors: []*netconf.Error{err}}
	}
	edited, err := e.content(nil, root, config, operation)
	if err != nil {
		e.report(err)
	}
	if err != nil || e.stopped() {
		return Result{Root: root, Errors: e.errors}
	}
	if operation == Replace {
		e.touched = []tree.Path{nil}
	}
	return Result{Root: edited, Touched: e.touched, Errors: e.errors}
}

func checkConfig(root tree.Node, config *xmlscan.Element, operation Operation) *netconf.Error {
	if operation != Merge && operation != Replace && operation != None {
		return netconf.Errorf(netconf.Protocol, netconf.InvalidValue, "default-operation must be merge, replace or none").
			WithInfo("bad-element", "default-operation")
	}
	for _, attr := range config.Attrs {
		if !isIgnored(attr, root) {
			return attributeError(netconf.UnknownAttribute, nil, config, attr.Local, "<%s> takes no attribute %s", config.Local, attr.Local)
		}
	}
	return nil
}

// editor gathers what one edit reports.
type editor struct {
	continueOnError bool
	base            tree.Node
	touched         []tree.Path
	errors          []*netconf.Error
}

func (e *editor) report(err *netconf.Error) {
	if len(e.errors) < MaxErrors {
		e.errors = append(e.errors, err)
	}
}

func (e *editor) stopped() bool { return len(e.errors) > 0 && !e.continueOnError }
