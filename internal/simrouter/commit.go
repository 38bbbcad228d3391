package simrouter

import (
	"cmp"
	"strconv"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

const defaultConfirmSeconds = 600

// confirmedCommit is a commit that is undone unless it is confirmed in time.
type confirmedCommit struct {
	owner   actor
	persist string
	before  tree.Node
	timer   *time.Timer
}

func errCommitPending() *netconf.Error {
	return netconf.Errorf(netconf.Protocol, netconf.InUse, "a confirmed commit of another session is pending")
}

// checkPending refuses a session that has no say in the pending confirmed commit.
func (c *call) checkPending() *netconf.Error {
	pending, id := c.router.pending, c.optional("persist-id")
	switch {
	case id != nil && (pending == nil || pending.persist == "" || pending.persist != id.Value()):
		return invalid("persist-id", "no pending confirmed commit has it")
	case id != nil || pending == nil:
		return nil
	case pending.owner.id != c.id:
		return errCommitPending()
	case pending.persist != "":
		_, err := c.required("persist-id")
		return err
	}
	return nil
}

func (c *call) confirmSeconds() (uint64, *netconf.Error) {
	parameter := c.optional("confirm-timeout")
	if parameter == nil {
		return defaultConfirmSeconds, nil
	}
	seconds, err := strconv.ParseUint(parameter.Value(), 10, 32)
	if err != nil || seconds == 0 {
		return 0, invalid("confirm-timeout", "it must be a positive number of seconds")
	}
	return seconds, nil
}

func (c *call) commit() (body, *netconf.Error) {
	r := c.router
	seconds, err := c.confirmSeconds()
	if err = cmp.Or(err, r.running.checkFree(c.actor), r.candidate.checkFree(c.actor), c.checkPending()); err != nil {
		return nil, err
	}
	earlier, before := r.settle(), r.running.root
	r.changeRunning(r.candidate.root, c.actor)
	if c.optional("confirmed") == nil {
		if earlier != nil {
			r.publish(func() string { return commitEvent(commitComplete, c.actor, 0) })
		}
		return ok, nil
	}
	pending, stage := &confirmedCommit{owner: c.actor, persist: c.optional("persist").Value(), before: before}, commitStart
	if earlier != nil {
		pending.before, pending.persist, stage = earlier.before, cmp.Or(pending.persist, earlier.persist), commitExtend
	}
	pending.timer = time.AfterFunc(time.Duration(seconds)*time.Second, func() { r.expire(pending) })
	r.pending = pending
	r.publish(func() string { return commitEvent(stage, c.actor, seconds) })
	return ok, nil
}

func (c *call) cancelCommit() (body, *netconf.Error) {
	if err := c.checkPending(); err != nil {
		return nil, err
	}
	if c.router.pending == nil {
		return nil, netconf.Errorf(netconf.Protocol, netconf.OperationFailed, "no confirmed commit is pending")
	}
	c.router.rollBack(commitCancel, c.actor)
	return ok, nil
}

func (r *Router) expire(pending *confirmedCommit) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.pending == pending {
		r.rollBack(commitTimeout, pending.owner)
	}
}

// settle ends the wait for a confirmation, and returns the commit that was pending, if any.
func (r *Router) settle() *confirmedCommit {
	pending := r.pending
	if r.pending = nil; pending != nil {
		pending.timer.Stop()
	}
	return pending
}

// rollBack sends no netconf-config-change, because real routers do not.
func (r *Router) rollBack(stage commitStage, by actor) {
	r.setRunning(r.settle().before)
	r.publish(func() string { return commitEvent(stage, by, 0) })
}
