package datastore

import (
	"context"
	"io"

	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/yangpatch"
	"ncgw/policy"
)

// ReferencePoint names an earlier state of a private candidate.
type ReferencePoint string

// The reference points of the private-candidate draft.
const (
	LastUpdate    ReferencePoint = "last-update"
	CreationPoint ReferencePoint = "creation-point"
)

// Comparison is a compare (RFC 9144).
type Comparison struct {
	Source, Target Name
	Filter         Filter
	// All includes state data when one side is operational.
	All bool
	// Reference is empty unless the client gave one.
	Reference  ReferencePoint
	Mechanisms []query.Mechanism
}

// A side is one datastore of a comparison.
type side struct {
	whole    tree.Node // has stamps if txids are wanted
	selected *query.Selection
}

// Compare returns a function that writes the result.
func (c *Client) Compare(ctx context.Context, cmp Comparison) (func(io.Writer) error, error) {
	if err := c.Authorize(policy.Read); err != nil {
		return nil, err
	}
	if !c.offer.Txid {
		cmp.Mechanisms = nil
	}
	source, target, err := c.sides(ctx, cmp)
	if err != nil {
		return nil, err
	}
	if cmp.Filter.Holder != nil && source.selected.IsEmpty() && target.selected.IsEmpty() {
		return netconf.Content([]byte(`<no-matches xmlns="` + netconf.CompareNS + `"/>`)), nil
	}
	targetTree := target.selected.Tree()
	options := yangpatch.Options{Model: c.offer.Model, PatchID: "compare", Comment: "from " + string(cmp.Source) + " to " + string(cmp.Target)}
	if len(cmp.Mechanisms) > 0 && (cmp.Source != Operational || cmp.Target != Operational) {
		options.Txid = func(path tree.Path) (etag, lastModified string) {
			if len(path) > 0 && !targetTree.At(path).Exists() {
				path = path.Parent() // the txid of a deletion is that of what survives
			}
			// Every stamp is running's. A node without one is newer, in a candidate, or has no txid.
			stamp := stampAt(source.whole, path)
			if other := stampAt(target.whole, path); other.Seq > stamp.Seq {
				stamp = other
			}
			for _, mechanism := range cmp.Mechanisms {
				if txid := mechanism.Txid(c.History(), stamp); mechanism == query.Etag {
					etag = txid
				} else {
					lastModified = txid
				}
			}
			return etag, lastModified
		}
	}
	return func(out io.Writer) error {
		return yangpatch.WriteComparison(out, source.selected.Tree(), targetTree, options)
	}, nil
}

// sides puts the reference point in the place of whatever the private candidate
// is compared with, if the client named one or compares the candidate with itself.
func (c *Client) sides(ctx context.Context, cmp Comparison) (source, target side, err error) {
	involved := c.private != nil && (cmp.Source == Candidate || cmp.Target == Candidate)
	if cmp.Reference != "" && !involved {
		return source, target, invalid("reference-point needs a private candidate as the source or the target")
	}
	var earlier tree.Node
	if involved && (cmp.Reference != "" || cmp.Source == cmp.Target) {
		d, err := c.draft(ctx)
		if err != nil {
			return source, target, err
		}
		if earlier = d.base; cmp.Reference == CreationPoint {
			earlier = c.private.created
		}
		earlier = c.lens.viewNearRunning(earlier).Root
	}
	sourceRoot, targetRoot := earlier, tree.Node{}
	if cmp.Target != Candidate {
		sourceRoot, targetRoot = targetRoot, sourceRoot
	}
	if source, err = c.side(ctx, cmp, cmp.Source, sourceRoot); err == nil {
		target, err = c.side(ctx, cmp, cmp.Target, targetRoot)
	}
	return source, target, err
}

// side reads a datastore, unless its root is given.
func (c *Client) side(ctx context.Context, cmp Comparison, name Name, root tree.Node) (s side, err error) {
	read := Read{Source: name, Operation: &xmlscan.Element{}, Filter: cmp.Filter}
	filter, err := c.compile(read)
	if err != nil {
		return s, err
	}
	if name == Operational && !root.Exists() {
		if onlyConfig := !cmp.All && cmp.Source != cmp.Target; onlyConfig {
			read.Config = &onlyConfig
		}
		answer, err := c.readDevice(ctx, read, filter)
		return side{selected: answer.Selection}, err
	}
	if !root.Exists() {
		if root, err = c.Tree(ctx, name, len(cmp.Mechanisms) > 0); err != nil {
			return s, err
		}
	}
	s.whole = root
	s.selected, err = filter.Select(ctx, root)
	return s, err
}
