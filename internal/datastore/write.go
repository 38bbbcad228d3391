package datastore

import (
	"context"
	"errors"

	"ncgw/internal/device"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
	"ncgw/shadow"
	"ncgw/txidlog"
)

// write is a client's own request that may change running.
type write struct {
	origin     Origin
	conditions conditions
	shadow.Effect
	undoFailure bool
	// unforeseen says that Touched is a guess, not worth reading beforehand.
	unforeseen bool
	permit     permit
	// judged says that the permit holds only under the lock. With judgedWhole, it needs all of running confirmed.
	judged, judgedWhole bool
}

func isRefusal(err error) bool { return errors.As(err, new(*device.Refusal)) }

func (w *write) locks() []Name {
	if len(w.conditions) > 0 || w.undoFailure || w.judged {
		return []Name{Running}
	}
	return nil
}

func (c *Client) forwardWrite(ctx context.Context, w write, forward Forward) (stamp tree.Stamp, err error) {
	err = c.withLocks(ctx, needs(w.locks()...), func(ctx context.Context, held heldLocks) (err error) {
		stamp, err = c.record(ctx, w.origin.Author, w, held.running, forward)
		return err
	})
	return stamp, err
}

// record takes a forwarded request through the shadow's write path.
func (c *Client) record(ctx context.Context, author txidlog.Author, w write, locked bool, forward Forward) (tree.Stamp, error) {
	reread := w.conditions.region(c.offer.Model)
	if !w.unforeseen {
		reread.Join(w.Touched)
	}
	if w.judgedWhole {
		reread = tree.Everything()
	}
	root, err := c.write(ctx, shadow.Write{Author: author, Source: w.origin.Source, Locked: locked, Reread: reread}, func(txn *shadow.Txn) error {
		if err := w.permit.check(ctx, txn.Running()); err != nil {
			return err
		}
		if err := c.judge(w.conditions, txn.Running()); err != nil {
			return err
		}
		_, pending := c.device.Shadow.Unconfirmed()
		err := txn.Send(ctx, w.Effect, func() error { return forward(ctx, c.upstream) })
		if err == nil && pending && w.Confirms {
			c.device.confirm(txn.Running())
		}
		if w.undoFailure && isRefusal(err) {
			return (&push{client: c, txn: txn, reach: w.Touched}).undo(ctx, err)
		}
		return err
	})
	return root.Stamp(), err
}

func (c *Client) write(ctx context.Context, w shadow.Write, run func(*shadow.Txn) error) (tree.Node, error) {
	w.Session, w.Model = c.upstream, c.offer.Model
	w.Run = c.notingPending(func(txn *shadow.Txn) error {
		c.txn = txn
		defer func() { c.txn = nil }()
		return run(txn)
	})
	return c.device.Shadow.Write(ctx, w)
}

// Invoke forwards an RPC that the gateway does not know, and so takes for a write.
func (c *Client) Invoke(ctx context.Context, origin Origin, forward Forward) (err error) {
	defer c.noteRefusal(attempt{origin: origin, operation: "invoke"}, &err)
	if err := c.Authorize(policy.Invoke); err != nil {
		return err
	}
	if err := c.refuseUnforeseen("call an RPC that the gateway does not know"); err != nil {
		return err
	}
	_, err = c.forwardWrite(ctx, write{origin: origin, Effect: shadow.Effect{Touched: tree.Everything()}, unforeseen: true}, forward)
	c.invoked = true
	c.KeepDeviceSession() // whatever its name, the RPC may have left something there
	return err
}

// CancelCommit rolls a pending confirmed commit back.
func (c *Client) CancelCommit(ctx context.Context, origin Origin, forward Forward) (err error) {
	defer c.noteRefusal(attempt{origin: origin, operation: "cancel-commit"}, &err)
	if err := c.Authorize(policy.Write); err != nil {
		return err
	}
	_, err = c.forwardWrite(ctx, write{origin: origin, Effect: shadow.Effect{Touched: tree.Everything(), Cancels: true}, permit: c.permitCancel}, forward)
	return err
}

// requestSize is about the bytes of a request's configuration, which may be nil.
func requestSize(config *xmlscan.Element) (size int64) {
	if config != nil {
		config.Walk(func(element *xmlscan.Element) { size += int64(2*len(element.Local) + len("<></>") + len(element.Text)) })
	}
	return size
}
