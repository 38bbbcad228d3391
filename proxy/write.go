package proxy

import (
	"context"
	"strconv"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
)

// parseWrite is parse for an operation that takes with-etag, and txids on itself and in <config>.
func (c *call) parseWrite(known ...string) (*parameters, error) {
	p, err := c.parse(append(known, "with-etag", "with-last-modified")...)
	if err == nil {
		err = c.takeMechanisms(p)
	}
	if err == nil {
		err = c.refuseTxidsOutside(c.Operation, p.byName["config"], p.byName["source"].Child("config"))
	}
	return p, err
}

// parseEdit reads what edit-config and edit-data have in common.
func (c *call) parseEdit(p *parameters, target datastore.Name) datastore.Edit {
	e := datastore.Edit{Origin: c.origin, Target: target, Operation: c.Operation, Config: p.byName["config"]}
	e.Default = edit.Operation(p.choice("default-operation", "merge", "replace", "none"))
	if p.byName["url"] == nil {
		p.require("config")
	} else if e.Config != nil {
		p.invalid("url", "given without <config>")
	}
	return e
}

func (c *call) editConfig(ctx context.Context) error {
	p, err := c.parseWrite("target", "default-operation", "test-option", "error-option", "config", "url")
	if err != nil {
		return err
	}
	e := c.parseEdit(p, p.datastore("target"))
	e.TestOnly = p.choice("test-option", "test-then-set", "set", "test-only") == "test-only"
	e.ContinueOnError = p.choice("error-option", "stop-on-error", "continue-on-error", "rollback-on-error") == "continue-on-error"
	return c.edit(ctx, p, e)
}

func (c *call) edit(ctx context.Context, p *parameters, e datastore.Edit) error {
	if p.odd != nil {
		if c.client.Holds(e.Target) || c.client.Restricted() {
			return p.odd
		}
		e.Default = edit.Replace // so that everything is read back
	}
	stamp, err := c.client.Edit(ctx, e, c.forward)
	if err != nil {
		return err
	}
	if e.Target == datastore.Candidate && len(c.mechanisms) > 0 {
		// The edit stands even if this read fails; its txid is then unknown.
		root, _ := c.client.Tree(ctx, e.Target, true)
		stamp = root.Stamp()
	}
	c.stampOK(stamp)
	return nil
}

func (c *call) commit(ctx context.Context) error {
	p, err := c.parseWrite("confirmed", "confirm-timeout", "persist", "persist-id")
	if err != nil {
		return err
	}
	commit := datastore.Commit{Origin: c.origin, Operation: c.Operation, Persist: p.text("persist"), PersistID: p.text("persist-id")}
	if p.byName["confirmed"] != nil {
		commit.ConfirmWithin = netconf.DefaultConfirmTimeout
	}
	if timeout := p.byName["confirm-timeout"]; timeout != nil {
		seconds, err := strconv.ParseUint(timeout.Value(), 10, 32)
		if err != nil || seconds == 0 {
			p.invalid("confirm-timeout", "a positive number of seconds")
		} else if commit.ConfirmWithin > 0 {
			commit.ConfirmWithin = time.Duration(seconds) * time.Second
		}
	}
	if p.odd != nil && (c.client.Holds(datastore.Candidate) || c.client.Restricted()) {
		return p.odd
	}
	stamp, err := c.client.Commit(ctx, commit, c.forward)
	if err == nil {
		c.stampOK(stamp)
	}
	return err
}

func (c *call) copyConfig(ctx context.Context) error {
	p, err := c.parseWrite("source", "target", "with-defaults")
	if err != nil {
		return err
	}
	cp := datastore.Copy{
		Origin: c.origin, Source: p.datastore("source"), Target: p.datastore("target"),
		Operation: c.Operation, Config: p.byName["source"].Child("config"), TargetElement: p.byName["target"],
	}
	if p.odd != nil && (c.client.Holds(cp.Source) || c.client.Holds(cp.Target)) {
		return p.odd
	}
	stamp, err := c.client.Copy(ctx, cp, c.forward)
	if err == nil {
		c.stampOK(stamp)
	}
	return err
}

// parseDatastore is for an operation whose one parameter names a datastore. It
// puts the form of RFC 8526 into the old one for a device without NMDA.
func (c *call) parseDatastore(parameter string) (datastore.Name, error) {
	p, err := c.parse(parameter)
	if err == nil {
		err = c.refuseTxidsOutside()
	}
	if err != nil {
		return "", err
	}
	name := p.datastore(parameter)
	if p.odd != nil && c.client.Holds(name) {
		return "", p.odd
	}
	identity := p.byName[parameter].Child("datastore")
	if identity == nil || !c.addsNMDA() {
		return name, nil
	}
	if name == datastore.Intended && c.Operation.Local == "validate" {
		name = datastore.Running
	}
	if name != datastore.Running && name != datastore.Candidate && name != datastore.Startup {
		return "", netconf.Errorf(netconf.Protocol, netconf.InvalidValue, "<%s> does not work on that datastore", c.Operation.Local)
	}
	c.replace(identity, "<"+string(name)+` xmlns="`+netconf.BaseNS+`"/>`)
	return name, nil
}

// onDatastore carries out an operation whose one parameter names a datastore.
func (c *call) onDatastore(ctx context.Context, parameter string, operation func(context.Context, datastore.Name, datastore.Forward) error) error {
	name, err := c.parseDatastore(parameter)
	if err != nil {
		return err
	}
	return operation(ctx, name, c.forward)
}

func (c *call) lock(ctx context.Context) error { return c.onDatastore(ctx, "target", c.client.Lock) }

func (c *call) unlock(ctx context.Context) error {
	return c.onDatastore(ctx, "target", c.client.Unlock)
}

func (c *call) validate(ctx context.Context) error {
	return c.onDatastore(ctx, "source", c.client.Validate)
}

func (c *call) deleteConfig(ctx context.Context) error {
	return c.onDatastore(ctx, "target", func(ctx context.Context, target datastore.Name, forward datastore.Forward) error {
		return c.client.Delete(ctx, c.origin, target, forward)
	})
}

func (c *call) lockPart(ctx context.Context) error { return c.client.LockPart(ctx, c.forward) }

func (c *call) discardChanges(ctx context.Context) error { return c.client.Discard(ctx, c.forward) }

func (c *call) cancelCommit(ctx context.Context) error {
	if err := c.refuseTxidsOutside(); err != nil {
		return err
	}
	return c.client.CancelCommit(ctx, c.origin, c.forward)
}

// resolutions has the names of an early draft too.
var resolutions = map[string]edit.Resolution{
	"": edit.RevertOnConflict, "revert-on-conflict": edit.RevertOnConflict,
	"prefer-candidate": edit.PreferCandidate, "ignore": edit.PreferCandidate,
	"prefer-running": edit.PreferRunning, "overwrite": edit.PreferRunning,
}

func (c *call) update(ctx context.Context) error {
	if !c.client.Adds().PrivateCandidate && c.client.DeviceHas(netconf.CapPrivateCandidate) {
		return c.invoke(ctx)
	}
	p, err := c.parse("resolution-mode")
	if err != nil {
		return err
	}
	mode, known := resolutions[p.byName["resolution-mode"].Value()]
	if !known {
		p.invalid("resolution-mode", "one of revert-on-conflict, prefer-candidate, prefer-running")
	}
	if err := p.strict(); err != nil {
		return err
	}
	return c.client.Update(ctx, mode)
}
