package datastore

import (
	"context"

	"ncgw/internal/access"
	"ncgw/internal/device"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/shadow"
)

// A permit judges a write just before it is made. It is given running as read for
// that write, or else an absent node. Nil permits everything.
type permit func(ctx context.Context, running tree.Node) error

func (p permit) check(ctx context.Context, running tree.Node) error {
	if p == nil {
		return nil
	}
	return p(ctx, running)
}

// before returns a Forward that checks first, for a datastore other than running.
func (p permit) before(forward Forward) Forward {
	return func(ctx context.Context, session *device.Session) error {
		if err := p.check(ctx, tree.Node{}); err != nil {
			return err
		}
		return forward(ctx, session)
	}
}

// RefusePlaceholder keeps what was read masked from being written back over a secret.
func RefusePlaceholder(request *xmlscan.Element) error {
	if masked := access.HoldsPlaceholder(request); masked != nil {
		return netconf.Errorf(netconf.Application, netconf.InvalidValue,
			"<%s> holds %s, which stands for a secret that was masked; leave it out of a merge, or give its value", masked.Local, access.Placeholder).
			WithInfo("bad-element", masked.Local)
	}
	return nil
}

// refuseUnforeseen denies a restricted role something whose effect cannot be known beforehand.
func (c *Client) refuseUnforeseen(what string) error {
	if c.Restricted() {
		return c.Deny("%s, because its effect cannot be known beforehand", what)
	}
	return nil
}

// admitEdit makes the checks that need no data. The payload is nil for a URL.
func (c *Client) admitEdit(target Name, config *xmlscan.Element) error {
	if config == nil || target != Running && target != Candidate && target != Startup {
		if err := c.refuseUnforeseen("use a URL or an unknown datastore"); err != nil || config == nil {
			return err
		}
	}
	if err := RefusePlaceholder(config); err != nil || !c.Conceals() && !c.Restricted() {
		return err
	}
	return c.lens.CheckNames(config)
}

func onlyMerges(e Edit) bool {
	only := e.Default != edit.Replace
	e.Config.Walk(func(element *xmlscan.Element) { only = only && !hasInstructions(element) })
	return only
}

// mayRemoveHidden is all that can be wrong with an admitted edit by a role without restrictions.
func (c *Client) mayRemoveHidden(root tree.Node, e Edit) bool {
	return c.Conceals() && e.Config != nil && !onlyMerges(e) && c.lens.HoldsHidden(root, touchedBy(c.offer.Model.Root, e.Config, e.Default))
}

// permitEditOf judges an admitted edit of a tree.
func (c *Client) permitEditOf(ctx context.Context, root tree.Node, view func(tree.Node) access.View, e Edit) error {
	if !c.Restricted() && !c.mayRemoveHidden(root, e) {
		return nil
	}
	return c.lens.JudgeEdit(ctx, view(root), e.Config, e.Options)
}

// permitEdit judges an admitted edit that the device is to make.
func (c *Client) permitEdit(e Edit) permit {
	if !c.Restricted() && (!c.Conceals() || e.Config == nil || onlyMerges(e)) {
		return nil
	}
	return func(ctx context.Context, running tree.Node) (err error) {
		if e.Target != Candidate && e.Target != Startup {
			if c.ownReads && c.mayRemoveHidden(running, e) {
				// A verdict on the shadow would tell what that holds.
				if running, err = c.running(ctx); err != nil {
					return err
				}
				return c.permitEditOf(ctx, running, c.lens.viewNearRunning, e)
			}
			return c.permitEditOf(ctx, running, c.lens.viewOfRunning, e)
		}
		if !c.Restricted() {
			// The device is spared a read unless running suggests that there is something to protect.
			if running, err = c.device.Shadow.Last(ctx); err == nil && c.lens.Fits(running) && !c.mayRemoveHidden(running, e) {
				return nil
			}
		}
		target, err := c.readForEdit(ctx, e)
		if err != nil {
			return err
		}
		return c.permitEditOf(ctx, target, c.lens.viewNearRunning, e)
	}
}

// readForEdit returns the device's candidate or startup, confirmed wherever an edit goes.
func (c *Client) readForEdit(ctx context.Context, e Edit) (target tree.Node, err error) {
	if e.Target != Candidate || c.ownReads || c.shared != &c.device.shared || c.device.Shadow.NeedsFullRead() {
		return c.treeToJudge(ctx, e.Target)
	}
	_, err = c.write(ctx, shadow.Write{}, func(txn *shadow.Txn) (err error) {
		c.lens.viewOfRunning(txn.Running()) // the candidate's is made from it
		target, err = txn.Candidate(ctx, touchedBy(c.offer.Model.Root, e.Config, e.Default))
		return err
	})
	return target, err
}

// treeToJudge is wholeTree for a verdict, behind the gate. A pass-through account
// may read less than a write would change, so the gateway's own reads for it.
func (c *Client) treeToJudge(ctx context.Context, name Name) (root tree.Node, err error) {
	read := func(txn *shadow.Txn) (err error) {
		root, err = txn.Candidate(ctx, tree.Everything())
		return err
	}
	switch {
	case c.Account == nil || !c.Restricted():
		return c.wholeTree(ctx, name, false)
	case name == Startup:
		err = c.refuseUnforeseen("write with startup as a pass-through account reads it")
	case name != Candidate || c.holdsCandidate() || c.shared != &c.device.shared:
		return c.wholeTree(ctx, name, false)
	case c.txn != nil:
		err = read(c.txn)
	default:
		_, err = c.write(ctx, shadow.Write{}, read)
	}
	return root, err
}

// permitChange judges the step from one tree to another.
func (c *Client) permitChange(ctx context.Context, before, after tree.Node) error {
	if !c.Restricted() {
		return nil
	}
	return c.lens.Judge(ctx, before, tree.Reconcile(before, after, tree.Stamp{}))
}

// permitDropping lets a role drop changes from a shared candidate if it could have made them, or could undo them.
func (c *Client) permitDropping(ctx context.Context, base, changed tree.Node) error {
	if c.permitChange(ctx, base, changed) == nil {
		return nil
	}
	return c.permitChange(ctx, changed, base)
}

func (c *Client) permitDraftReset(ctx context.Context, d draft) error {
	if c.private != nil {
		return nil
	}
	return c.permitDropping(ctx, d.base, d.tree)
}

// permitReset judges making the device's candidate as running is.
func (c *Client) permitReset(ctx context.Context, _ tree.Node) error {
	if !c.Restricted() || c.shared != &c.device.shared {
		return nil
	}
	candidate, err := c.treeToJudge(ctx, Candidate)
	if err != nil {
		return err
	}
	running, err := c.running(ctx)
	if err != nil {
		return err
	}
	return c.permitDropping(ctx, running, candidate)
}

// permitCommit judges a commit of the device's candidate.
func (c *Client) permitCommit(commit Commit) permit {
	if !c.Restricted() {
		return nil
	}
	return func(ctx context.Context, running tree.Node) error {
		candidate, err := c.treeToJudge(ctx, Candidate)
		if err != nil {
			return err
		}
		return c.permitCommitOf(ctx, commit, running, candidate)
	}
}

// permitCommitOf also judges what a commit does to another user's pending one.
func (c *Client) permitCommitOf(ctx context.Context, commit Commit, running, next tree.Node) error {
	if _, pending := c.device.Shadow.Unconfirmed(); pending || commit.PersistID != nil {
		if err := c.permitSettling(ctx, running, true, commit.ConfirmWithin > 0); err != nil {
			return err
		}
	}
	return c.permitChange(ctx, running, next)
}

// admitCopy makes the checks on a copy-config that need no lock.
func (c *Client) admitCopy(ctx context.Context, cp Copy) error {
	for _, name := range []Name{cp.Source, cp.Target} {
		if c.Restricted() && (name == Intended || name == Operational) {
			return c.refuseUnforeseen("copy from or to " + string(name))
		}
	}
	if cp.Config != nil || cp.Source == Elsewhere || cp.Target == Elsewhere {
		if err := c.admitEdit(cp.Target, cp.Config); err != nil {
			return err
		}
	}
	if cp.Config != nil && !onlyMerges(Edit{Config: cp.Config}) {
		return c.refuseUnforeseen("copy a configuration with attributes in it")
	}
	if cp.Target != Elsewhere || cp.Config != nil || !c.Conceals() {
		return nil
	}
	// What a URL holds is unknown, but may well be a copy of running.
	source := cp.Source
	if source == Elsewhere {
		source = Running
	}
	root, err := c.wholeTree(ctx, source, false)
	if err == nil && c.lens.Values(root).Any {
		return c.Deny("copy secrets to a URL")
	}
	return err
}

// permitCopy judges an admitted copy-config that the device is to make.
func (c *Client) permitCopy(cp Copy) permit {
	switch {
	case cp.Config != nil:
		return c.permitEdit(Edit{Target: cp.Target, Config: cp.Config, Options: edit.Options{Default: edit.Replace}})
	case !c.Restricted(), cp.Source == cp.Target, cp.Source == Running && cp.Target == Startup:
		return nil
	case cp.Source == Running:
		return c.permitReset
	}
	return func(ctx context.Context, target tree.Node) (err error) {
		source := cp.sent
		if !source.Exists() {
			source, err = c.treeToJudge(ctx, cp.Source)
		}
		if err == nil && cp.Target != Running {
			target, err = c.treeToJudge(ctx, cp.Target)
		}
		if err != nil {
			return err
		}
		return c.permitChange(ctx, target, source)
	}
}
