package datastore

import (
	"context"

	"ncgw/internal/tree"
	"ncgw/shadow"
)

// pendingCommit is a confirmed commit that went through the gateway. The gate guards it.
type pendingCommit struct {
	// user is empty once a second one has had a part in it.
	user    string
	session uint32
	before  tree.Node
}

// notingPending wraps a write, which may begin, extend or end a confirmed commit.
func (c *Client) notingPending(run func(*shadow.Txn) error) func(*shadow.Txn) error {
	return func(txn *shadow.Txn) error {
		earlier, wasPending := c.device.Shadow.Unconfirmed()
		err := run(txn)
		noted := &c.device.pending
		switch owner, pending := c.device.Shadow.Unconfirmed(); {
		case !pending || wasPending && earlier != noted.session:
			*noted = pendingCommit{}
		case owner != c.DeviceSessionID():
		case !wasPending:
			*noted = pendingCommit{c.User, owner, txn.Running()}
		default:
			if noted.session = owner; noted.user != c.User {
				noted.user = ""
			}
		}
		return err
	}
}

// permitSettling judges keeping a pending confirmed commit, undoing it, or both,
// since whoever sets its timeout decides which it will be.
func (c *Client) permitSettling(ctx context.Context, running tree.Node, keeps, undoes bool) (err error) {
	owner, pending := c.device.Shadow.Unconfirmed()
	noted := c.device.pending
	switch {
	case !c.Restricted():
		return nil
	case !pending || owner != noted.session || noted.before.Schema() != running.Schema():
		return c.refuseUnforeseen("settle a confirmed commit of which the gateway knows nothing")
	case noted.user == c.User:
		return nil
	}
	if keeps {
		err = c.permitChange(ctx, noted.before, running)
	}
	if undoes && err == nil {
		err = c.permitChange(ctx, running, noted.before)
	}
	return err
}

func (c *Client) permitCancel(ctx context.Context, running tree.Node) error {
	return c.permitSettling(ctx, running, false, true)
}
