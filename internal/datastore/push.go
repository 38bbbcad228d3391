package datastore

import (
	"context"
	"errors"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/profile"
	"ncgw/internal/tree"
	"ncgw/shadow"
)

// A push is a write that the gateway makes itself, under the device's locks. It
// leaves the device as wanted, or as it was.
type push struct {
	client    *Client
	txn       *shadow.Txn
	commit    Commit
	stage     *stage // nil if running is edited directly
	always    bool   // commit on the device even without changes
	continues bool   // a confirmed commit was pending before

	reach tree.Region
}

func (c *Client) newPush(txn *shadow.Txn, commit Commit, held heldLocks) *push {
	p := &push{client: c, txn: txn, commit: commit}
	if c.offer.has(netconf.CapCandidate) {
		p.stage = &stage{client: c, locked: held.candidate}
	}
	return p
}

func editConfig(target Name, parameters, content string) string {
	return "<edit-config><target><" + string(target) + "/></target>" + parameters + "<config>\n" + content + "</config></edit-config>"
}

// script returns the edit between two trees. It replaces nothing beyond what is confirmed.
func (c *Client) script(before, after tree.Node, confirmed tree.Region) (string, error) {
	p := c.upstream.Profile()
	options := edit.ScriptOptions{
		ReplaceForOrder: p.Moves == profile.MovesReplace, JunosMoves: p.Moves == profile.MovesJunos, ReplaceForBits: p.Defects.MergesBits,
		Base11: c.offer.has(netconf.Base11) && p.Framing.Chunked, Schema: c.offer.Model, MayReplace: confirmed.Covers,
	}
	script, err := edit.Script(before, after, options)
	if err != nil && options.ReplaceForOrder {
		// An append needs no move, and read-back will catch one that was ignored.
		options.ReplaceForOrder = false
		script, err = edit.Script(before, after, options)
	}
	if err != nil {
		return "", netconf.Errorf(netconf.Application, netconf.OperationNotSupported, "%v", err)
	}
	return script, c.refusePlaceholdersIn(script)
}

// scriptFor is script for a tree that a client has made.
func (c *Client) scriptFor(ctx context.Context, before, want tree.Node, confirmed tree.Region) (string, error) {
	want = withoutDoomedEdits(ctx, c.offer.Model, before, want)
	if err := c.checkHarmless(ctx, before, want); err != nil {
		return "", err
	}
	return c.script(before, want, confirmed)
}

// run is given the region that was read under the lock.
func (p *push) run(ctx context.Context, want tree.Node, confirmed tree.Region) error {
	before := p.txn.Running()
	p.reach = p.client.reach(tree.Diff(before, want))
	script, err := p.client.scriptFor(ctx, before, want, confirmed)
	if err != nil || script == "" && !p.always {
		return err
	}
	// What the device will not take is best found out before it is running.
	err = p.send(ctx, script, func() error {
		return p.verify(want, func() (tree.Node, error) { return p.txn.Candidate(ctx, p.reach) },
			func(fix string) error { return p.stage.edit(ctx, fix) })
	})
	if err == nil {
		err = p.verify(want, func() (tree.Node, error) { return p.txn.ReadBack(ctx) },
			func(fix string) error { return p.send(ctx, fix, nil) })
	}
	if err != nil {
		return p.undo(ctx, err)
	}
	return nil
}

// send makes an edit running. On a candidate device it calls check before the commit.
func (p *push) send(ctx context.Context, script string, check func() error) error {
	c := p.client
	if p.stage == nil {
		parameters := ""
		if c.offer.has(netconf.CapRollbackOnError) {
			parameters = "<error-option>rollback-on-error</error-option>"
		}
		return p.txn.Send(ctx, shadow.Effect{Touched: p.reach, Size: int64(len(script))}, func() error {
			return c.upstream.Do(ctx, editConfig(Running, parameters, script))
		})
	}
	running, err := p.txn.ReadBack(ctx)
	if err == nil {
		err = p.stage.begin(ctx, running, p.reach)
	}
	if err != nil {
		return err
	}
	err = p.stage.edit(ctx, script)
	if err == nil && check != nil && script != "" {
		err = check()
	}
	if err == nil {
		err = p.stage.checkOnlyOurs(ctx)
	}
	if err == nil {
		err = p.txn.Send(ctx, p.commit.effect(p.reach, p.stage.size), func() error { return c.upstream.Do(ctx, p.commit.operation()) })
	}
	if err != nil {
		return errors.Join(err, p.stage.clear(ctx))
	}
	p.stage.committed()
	// A further commit of this write continues the confirmed one that it began.
	p.commit.PersistID = p.commit.Persist
	return nil
}

// verify reads what the device made of an edit, and corrects the order once.
func (p *push) verify(want tree.Node, read func() (tree.Node, error), correct func(fix string) error) error {
	before := p.txn.Running()
	for corrected := false; ; corrected = true {
		got, err := read()
		if err != nil {
			return err
		}
		fix, err := edit.Reorder(before, want, got)
		switch {
		case err != nil:
			return notTaken("the device did not keep the order of a list, and it cannot be set another way: %v", err)
		case fix == "":
			return p.checkTaken(want, got)
		case corrected:
			return notTaken("the device does not keep the order of a list")
		}
		if err := p.client.refusePlaceholdersIn(fix); err != nil {
			return err
		}
		if err := correct(fix); err != nil {
			return err
		}
	}
}

// undo takes back whatever part of a failed write the device has kept, and returns cause.
func (p *push) undo(ctx context.Context, cause error) error {
	if !p.continues {
		// A confirmed commit that failed must not be left pending.
		p.commit.ConfirmWithin, p.commit.Persist = 0, nil
	}
	u := undoing{
		client: p.client, before: p.txn.Running(), reach: p.reach,
		read: func() (tree.Node, error) { return p.txn.ReadBack(ctx) },
		send: func(script string) error { return p.send(ctx, script, nil) },
	}
	return u.run(cause)
}
