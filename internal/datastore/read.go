package datastore

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/page"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

// Filter is a subtree filter, an XPath filter, or with neither, no filter.
type Filter struct {
	// Holder is the element that holds the subtree or names the expression.
	Holder *xmlscan.Element
	XPath  *string
}

// Read is a get, get-config or get-data.
type Read struct {
	Source Name
	// Operation may carry a txid for the root.
	Operation *xmlscan.Element
	Filter    Filter
	// Defaults is a with-defaults mode, or empty.
	Defaults string
	// MaxDepth is 0 for no limit, and Config nil for both configuration and state.
	MaxDepth int
	Config   *bool
	// Page is nil without pagination.
	Page *page.Params
	// NMDA says that the datastore is meant as in RFC 8342, where operational is not what get returns.
	NMDA bool
	// Forwardable says that the device would understand the request as it was written.
	Forwardable bool
}

// Answer is the outcome of a Read.
type Answer struct {
	// Forward says that the device should answer. Selection then serves only if
	// the device cannot be reached, and may be nil.
	Forward   bool
	Selection *query.Selection
	// Amendment is nil unless the device's answer lacks the gateway's own state.
	Amendment *Amendment
}

// Read answers from the shadow where that equals what the device would say, and
// wherever only the gateway can answer.
func (c *Client) Read(ctx context.Context, r Read) (Answer, error) {
	if err := c.Authorize(policy.Read); err != nil {
		return Answer{}, err
	}
	held := c.Holds(r.Source)
	r.Forwardable = r.Forwardable && !held && r.Page == nil && !c.guards(r.Filter)
	if held || r.Page != nil {
		if err := c.adoptNamespaces(ctx, r.Filter.Holder); err != nil {
			return Answer{}, err
		}
	}
	filter, err := c.compile(r)
	if err != nil {
		return forwardIf(r.Forwardable && c.deviceFilters(r.Filter), err)
	}
	if r.Page != nil {
		return c.readPage(ctx, r, filter)
	}
	if c.readsOwnState(r, filter) {
		return c.readOwnState(ctx, r, filter)
	}
	if r.Source == Intended && !c.needsGetData(r) {
		r.Source = Running
	}
	txids := filter.WantsTxids()
	forwardable := r.Forwardable && !txids && c.deviceFilters(r.Filter)
	asShadowed := r.Defaults == "" || r.Defaults == c.basicMode()

	switch {
	case held || txids:
	case r.Source != Running || !asShadowed || c.ownReads:
		if forwardable {
			return Answer{Forward: true}, nil
		}
		return c.readDevice(ctx, r, filter)
	case forwardable && r.Filter.Holder != nil && c.device.Shadow.NeedsFullRead():
		return Answer{Forward: true}, nil
	}

	root, err := c.treeFor(ctx, r.Source, filter)
	if err != nil {
		// A shadow that is out of sync must not stop reads that the device can answer.
		var failure *netconf.Error
		return forwardIf(forwardable && errors.As(err, &failure) && failure.AppTag != netconf.DeviceUnreachable, err)
	}
	if !asShadowed {
		if root, err = c.withDefaults(ctx, root, r.Defaults); err != nil {
			return Answer{}, err
		}
	}
	selection, err := selectFrom(ctx, root, filter, r.Config)
	if forwardable && (err != nil || selection.Doubtful) {
		return Answer{Forward: true, Selection: selection}, nil
	}
	return Answer{Selection: selection}, err
}

// treeFor is Tree for a filter. Startup has no log, so what differs from running
// there has an etag made of all that the user sees of it.
func (c *Client) treeFor(ctx context.Context, source Name, filter *query.Filter) (tree.Node, error) {
	root, err := c.Tree(ctx, source, filter.WantsTxids())
	if err == nil && source == Startup && filter.WantsTxids() {
		digest := sha256.New()
		encoder := tree.NewEncoder(digest)
		encoder.Write(root)
		err = encoder.Flush()
		filter.NameVersion("startup-" + hex.EncodeToString(digest.Sum(nil)[:12]))
	}
	return root, err
}

func forwardIf(possible bool, otherwise error) (Answer, error) {
	if possible {
		return Answer{Forward: true}, nil
	}
	return Answer{}, otherwise
}

func (c *Client) deviceFilters(f Filter) bool { return f.XPath == nil || c.offer.has(netconf.CapXPath) }

func (c *Client) modelOf(source Name) *schema.Schema {
	if source == Operational {
		return c.catalog.model
	}
	return c.offer.Model
}

func (c *Client) compile(r Read) (filter *query.Filter, err error) {
	if r.Filter.XPath == nil {
		filter = query.Compile(r.Operation, r.Filter.Holder, c.History())
	} else if filter, err = query.CompileXPath(r.Operation, r.Filter.Holder, *r.Filter.XPath, c.modelOf(r.Source), c.History()); err != nil {
		return nil, err
	}
	if !c.offer.Txid || r.Source == Operational || r.Source == Elsewhere {
		filter.IgnoreTxids()
	}
	if r.MaxDepth > 0 {
		filter.LimitDepth(r.MaxDepth)
	}
	return filter, nil
}

func selectFrom(ctx context.Context, root tree.Node, filter *query.Filter, config *bool) (*query.Selection, error) {
	if config != nil && !*config {
		root = root.WithOnly(nil)
	}
	return filter.Select(ctx, root)
}

// wholeTree is Tree with all that the user may not see.
func (c *Client) wholeTree(ctx context.Context, source Name, txids bool) (root tree.Node, err error) {
	switch {
	case source == Running || source == Intended:
		return c.running(ctx)
	case c.Holds(source):
		var d draft
		d, err = c.draft(ctx)
		root = d.tree
	default:
		if err = c.requireDatastore(source); err == nil {
			root, err = c.fetchConfig(ctx, source, "")
		}
	}
	if err != nil || !txids {
		return root, err
	}
	running, err := c.running(ctx)
	if err != nil {
		return tree.Node{}, err
	}
	return tree.Reconcile(running, root, tree.Stamp{}), nil
}

func (c *Client) requireDatastore(name Name) error {
	if name == Candidate && !c.offer.has(netconf.CapCandidate) || name == Startup && !c.offer.has(netconf.CapStartup) || name == Elsewhere {
		return invalid("device %s has no such datastore", c.device.Name)
	}
	return nil
}

func (c *Client) basicMode() string {
	return netconf.Parameter(c.offer.Capabilities.Find(netconf.CapWithDefaults), "basic-mode")
}

func (c *Client) requireMode(mode string) error {
	also := netconf.Parameter(c.offer.Capabilities.Find(netconf.CapWithDefaults), "also-supported")
	if mode != c.basicMode() && !slices.Contains(strings.Split(also, ","), mode) {
		return invalid("device %s does not support with-defaults %.32q", c.device.Name, mode)
	}
	return nil
}

func (c *Client) withDefaults(ctx context.Context, root tree.Node, mode string) (tree.Node, error) {
	if err := c.requireMode(mode); err != nil {
		return tree.Node{}, err
	}
	if mode == "explicit" {
		return tree.Node{}, notSupported("the device's basic mode is %s, so the gateway cannot tell what was set explicitly", c.basicMode())
	}
	model := c.offer.Model
	if root.Schema() != model.Root {
		model = c.catalog.model
	}
	// A default may be that of a node which the user cannot see.
	root, err := query.WithDefaults(ctx, model, root, mode)
	return c.seen(root), err
}
