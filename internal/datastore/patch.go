package datastore

import (
	"context"
	"errors"

	"ncgw/internal/device"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/policy"
)

// NotSaved is the app-tag of the error for a Patch that is in running, but not in startup.
const NotSaved = "startup-not-saved"

// NotApplied is the app-tag of the error for a change that the device would not or did not make.
const NotApplied = notApplied

// ErrAbsent is wrapped by the error for a Patch whose target, or an edit's, is not there.
var ErrAbsent = errors.New("there is no such resource")

// Patch is edits of running that are made in order, and take effect together or not at all.
type Patch struct {
	Origin
	Target query.Address
	// Creates says that the target need not exist.
	Creates bool
	// Condition, unless nil, judges the target under the device's locks.
	Condition func(exists bool, version Version) error
	Edits     []AddressedEdit
	// Result is what the version is wanted of afterwards.
	Result query.Address
}

// Patched is the outcome of a Patch, also of one that failed.
type Patched struct {
	// Existed is about the target.
	Existed bool
	// Failed is the edit that was refused, if the error is one edit's.
	Failed *AddressedEdit
	// Version is zero if the result is not there.
	Version Version
}

// Patch judges and makes its edits as those of a private candidate, and then saves
// running if the device has a startup datastore.
func (c *Client) Patch(ctx context.Context, p Patch) (result Patched, err error) {
	edits, reread, err := c.admitPatch(ctx, p, &result)
	if err != nil {
		c.noteRefusal(attempt{p.Origin, "edit running", func() tree.Region { return tree.RegionOf(p.Result.Path) }}, &err)
		return result, err
	}
	after, err := c.Rewrite(ctx, Rewrite{Origin: p.Origin, Reread: reread, Make: func(running tree.Node) (tree.Node, error) {
		// The client may go, but a write that has the locks is finished.
		return c.patched(context.WithoutCancel(ctx), running, p, edits, &result)
	}})
	if err != nil {
		return result, err
	}
	if seen := c.seenOf(after, c.lens.viewOfRunning); existsIn(seen, p.Result) {
		result.Version = c.versionIn(seen, p.Result)
	}
	return result, c.save(context.WithoutCancel(ctx))
}

// admitPatch makes the checks that need no data, and returns what the others depend on.
func (c *Client) admitPatch(ctx context.Context, p Patch, result *Patched) (edits []Edit, reread tree.Region, err error) {
	if err := c.Authorize(policy.Write); err != nil {
		return nil, reread, err
	}
	if c.ownReads {
		return nil, reread, notSupported("this write is judged against the gateway's copy, which a pass-through login does not use")
	}
	for i, given := range p.Edits {
		e, err := given.asEdit()
		if err == nil {
			err = c.prepareEdit(ctx, Running, e.Config)
		}
		if err == nil {
			err = c.adoptNamespaces(ctx, e.Config)
		}
		if err == nil {
			err = c.admitEdit(Running, e.Config)
		}
		if err != nil {
			result.Failed = &p.Edits[i]
			return nil, reread, err
		}
		edits = append(edits, e)
		reread.Join(touchedBy(c.offer.Model.Root, e.Config, e.Default))
	}
	if p.Condition != nil {
		reread.Add(p.Target.Versioned())
	}
	return edits, reread, nil
}

func (c *Client) patched(ctx context.Context, root tree.Node, p Patch, edits []Edit, result *Patched) (tree.Node, error) {
	seen := c.seenOf(root, c.lens.viewOfRunning)
	result.Existed = existsIn(seen, p.Target)
	if !isAtHand(seen, p.Target, p.Creates) {
		return tree.Node{}, absent(netconf.InvalidValue, p.Target)
	}
	if p.Condition != nil {
		if err := p.Condition(result.Existed, c.versionIn(seen, p.Target)); err != nil {
			return tree.Node{}, err
		}
	}
	view := c.viewsInTurn()
	for i, e := range edits {
		result.Failed = &p.Edits[i]
		switch seen = c.seenOf(root, view); {
		case result.Failed.Operation == edit.Remove && !existsIn(seen, result.Failed.Address):
			continue
		case !result.Failed.isPossibleIn(seen):
			return tree.Node{}, absent(netconf.DataMissing, result.Failed.Address)
		}
		if err := c.permitEditOf(ctx, root, view, e); err != nil {
			return tree.Node{}, err
		}
		applied := edit.Apply(root, e.Config, e.Options)
		if len(applied.Errors) > 0 {
			return tree.Node{}, applied.Errors[0]
		}
		root = applied.Root
	}
	result.Failed = nil
	return root, nil
}

func existsIn(root tree.Node, a query.Address) bool {
	nodes := a.In(root)
	return a.IsRoot() || len(nodes) > 0 && !edit.IsVoid(nodes[0])
}

// isAtHand reports whether a node can be edited, or else created. A non-presence
// container is there wherever its parent is.
func isAtHand(root tree.Node, a query.Address, creating bool) bool {
	if of := a.Schema(); of != nil && (creating || of.Kind == schema.Container && !of.Presence) {
		return query.Reaches(root, a.Path.Parent())
	}
	return existsIn(root, a)
}

// absence is an rpc-error that is ErrAbsent too.
type absence struct{ cause *netconf.Error }

func (a absence) Error() string        { return a.cause.Error() }
func (a absence) Unwrap() error        { return a.cause }
func (a absence) Is(target error) bool { return target == ErrAbsent }

func absent(tag netconf.ErrorTag, a query.Address) error {
	err := netconf.Errorf(netconf.Application, tag, "the resource, or one above it, does not exist")
	err.Path, err.PathBindings = a.Path.XPath()
	return absence{err}
}

// save copies running to startup, on a device that has one.
func (c *Client) save(ctx context.Context) error {
	if !c.offer.has(netconf.CapStartup) {
		return nil
	}
	err := c.gatedOnDevice(ctx, func(ctx context.Context) error {
		if _, pending := c.device.Shadow.Unconfirmed(); pending {
			return errUnconfirmed // that one must not outlast a restart
		}
		return c.forward(ctx, func(ctx context.Context, session *device.Session) error {
			return session.Do(ctx, "<copy-config><target><startup/></target><source><running/></source></copy-config>")
		})
	})
	if err == nil {
		return nil
	}
	failure := netconf.Errorf(netconf.Application, netconf.OperationFailed,
		"the change is in running, but saving it to startup failed, so a restart may undo it; any later write saves it: %v", err)
	c.device.Logger.Warn("a change was not saved to startup", "user", c.User)
	return failure.WithAppTag(NotSaved)
}
