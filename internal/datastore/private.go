package datastore

import (
	"context"

	"ncgw/internal/access"
	"ncgw/internal/edit"
	"ncgw/internal/quota"
	"ncgw/internal/tree"
	"ncgw/policy"
)

// privateCandidate is one session's. Its draft has no tree until the first use.
type privateCandidate struct {
	draft
	created tree.Node
	// locked is what an unlock returns to: the draft without the changes made under the lock.
	locked *draft
	// seat and room are its part of the user's CandidateLimits.
	seat, room *quota.Claim
	trial      *trial
	// view is the latest that the user had of the draft.
	view access.View
}

func (c *Client) privateDraft(ctx context.Context) (draft, error) {
	p := c.private
	if p.tree.Exists() && p.trial == nil {
		return p.draft, nil
	}
	_, pending := c.device.Shadow.Unconfirmed()
	running, err := c.running(ctx)
	if err != nil {
		return draft{}, err
	}
	if !p.tree.Exists() {
		if err := c.admitPrivate(); err != nil {
			return draft{}, err
		}
		p.restart(draftOf(running))
		p.created = running
	}
	p.followTrial(running, pending)
	return p.draft, nil
}

// restart replaces the draft in a way that no unlock takes back.
func (p *privateCandidate) restart(next draft) {
	if p.draft = next; p.locked != nil {
		p.locked = &next
	}
	p.settle()
}

// destroy leaves only the lock, which is the session's.
func (p *privateCandidate) destroy() {
	p.restart(draft{})
	p.release()
	p.created, p.trial, p.view = tree.Node{}, nil, access.View{}
}

// Update rebases the private candidate on running.
func (c *Client) Update(ctx context.Context, mode edit.Resolution) (err error) {
	defer c.noteRefusal(attemptIn(ctx, "update"), &err)
	if err := c.Authorize(policy.Write); err != nil {
		return err
	}
	if c.private == nil {
		return notSupported("update needs a private candidate, which a client asks for in its hello")
	}
	return c.changeDraft(ctx, func(ctx context.Context, d draft) (draft, error) {
		running, err := c.running(ctx)
		if err != nil {
			return d, err
		}
		next, err := d.rebased(running, mode, c.lens.Rights)
		if locked := c.private.locked; err == nil && locked != nil {
			// If only this one conflicts, it keeps its older base.
			*locked, _ = locked.rebased(running, mode, c.lens.Rights)
		}
		return next, err
	})
}

// lockPrivate shuts nobody out, so unlike a shared candidate it may have changes.
func (c *Client) lockPrivate(ctx context.Context) error {
	if c.private.locked != nil {
		return lockDenied(c.ID, "the candidate is already locked")
	}
	d, err := c.privateDraft(ctx)
	if err == nil {
		c.private.locked = &d
	}
	return err
}

func (c *Client) unlockPrivate() error {
	p := c.private
	if p.locked == nil {
		return errNotLocked()
	}
	p.draft, p.locked = *p.locked, nil
	p.settle()
	return nil
}
