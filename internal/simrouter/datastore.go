package simrouter

import (
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

type datastore struct {
	name   string
	root   tree.Node
	holder uint32 // of the lock
}

func (d *datastore) checkFree(by actor) *netconf.Error {
	if d.holder != 0 && d.holder != by.id {
		return netconf.Errorf(netconf.Protocol, netconf.InUse, "%s is locked by session %d", d.name, d.holder)
	}
	return nil
}

// datastore returns the one that a <source> or <target> names.
func (c *call) datastore(parameter string) (*datastore, *netconf.Error) {
	choice, err := c.required(parameter)
	switch {
	case err != nil:
		return nil, err
	case len(choice.Children) != 1:
		return nil, invalid(parameter, "it must name one datastore")
	case netconf.IsBase(choice.Children[0].Name, "running"):
		return &c.router.running, nil
	case netconf.IsBase(choice.Children[0].Name, "candidate") && withCandidate(c.router.options):
		return &c.router.candidate, nil
	}
	return nil, unknownElement(choice.Children[0])
}

func (r *Router) candidateIsDirty() bool { return r.candidate.root != r.running.root }

// setRunning lets a candidate without changes of its own follow.
func (r *Router) setRunning(root tree.Node) {
	if !r.candidateIsDirty() {
		r.candidate.root = root
	}
	if r.options.Changed != nil && root != r.running.root {
		r.options.Changed(r.running.root, root)
	}
	r.running.root = root
}

func (r *Router) changeRunning(root tree.Node, by actor) {
	before := r.running.root
	r.setRunning(root)
	r.publish(func() string { return configChangeEvent(by, tree.Diff(before, root)) })
}

func (c *call) lock() (body, *netconf.Error) {
	r := c.router
	store, err := c.datastore("target")
	switch {
	case err != nil:
		return nil, err
	case store.holder != 0:
		return nil, lockDenied(store.holder, "the lock is held")
	case store == &r.candidate && r.candidateIsDirty():
		return nil, lockDenied(0, "the candidate has uncommitted changes")
	case store == &r.running && r.pending != nil && r.pending.owner.id != c.id:
		return nil, lockDenied(r.pending.owner.id, "a confirmed commit is pending")
	}
	store.holder = c.id
	return ok, nil
}

func lockDenied(holder uint32, cause string) *netconf.Error {
	return netconf.Errorf(netconf.Protocol, netconf.LockDenied, "%s", cause).WithInfo("session-id", netconf.FormatSessionID(holder))
}

func (c *call) unlock() (body, *netconf.Error) {
	store, err := c.datastore("target")
	if err != nil {
		return nil, err
	}
	if store.holder != c.id {
		return nil, netconf.Errorf(netconf.Protocol, netconf.OperationFailed, "this session does not hold the lock on %s", store.name)
	}
	c.router.release(store)
	return ok, nil
}

func (r *Router) release(store *datastore) {
	if store.holder = 0; store == &r.candidate && !r.options.KeepsCandidate {
		store.root = r.running.root
	}
}

func (c *call) discardChanges() (body, *netconf.Error) {
	if err := c.router.candidate.checkFree(c.actor); err != nil {
		return nil, err
	}
	c.router.candidate.root = c.router.running.root
	return ok, nil
}
