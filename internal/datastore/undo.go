package datastore

import (
	"errors"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

// An undoing takes back whatever part of a failed edit a datastore has kept.
type undoing struct {
	client *Client
	before tree.Node
	// reach is what the edit may have changed. Anything beyond is someone else's.
	reach tree.Region
	read  func() (tree.Node, error)
	send  func(script string) error
}

// remains returns the datastore, and the changes that would put it back.
func (u *undoing) remains() (got tree.Node, back []tree.Change, err error) {
	if got, err = u.read(); err != nil {
		return got, nil, err
	}
	all := slices.DeleteFunc(tree.Diff(got, u.before), func(change tree.Change) bool {
		return isVoid(change.Old) && isVoid(change.New) && change.Op != tree.Move
	})
	var ours tree.Region
	ours.Join(u.reach)
	isOthers := func(change tree.Change) bool { return !ours.Overlaps(tree.RegionOf(change.Path)) }
	// What the device deleted because of our change can have made it delete more.
	for found := -1; found < len(back); {
		found, back = len(back), slices.DeleteFunc(slices.Clone(all), isOthers)
		for _, change := range back {
			ours.AddConsequences(u.client.offer.Model, change)
		}
	}
	return got, back, nil
}

// run returns cause, and with it rollback-failed if something stays.
func (u *undoing) run(cause error) error {
	got, back, err := u.remains()
	if err != nil || len(back) == 0 {
		return cause // a failed read-back makes the shadow report an unknown outcome
	}
	script, err := u.client.script(got, tree.Apply(got, back), u.reach)
	if err == nil {
		err = u.send(script)
	}
	if err == nil {
		if _, back, err = u.remains(); err == nil && len(back) == 0 {
			return cause
		}
		err = errors.Join(errors.New("the device acknowledged the undoing, but still differs"), err)
	}
	return errors.Join(cause, netconf.Errorf(netconf.Application, netconf.RollbackFailed,
		"the device kept a part of the failed change, and undoing it failed too: %v", err))
}
