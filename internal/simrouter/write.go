package simrouter

import (
	"cmp"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// edited returns root after an edit, with the errors worded as the router's own.
func (r *Router) edited(root tree.Node, config *xmlscan.Element, options edit.Options) (tree.Node, []*netconf.Error) {
	result := edit.Apply(root, config, options)
	for _, err := range result.Errors {
		if err.Tag == netconf.UnknownElement || err.Tag == netconf.UnknownNamespace {
			err.Message = "unexpected element " + err.InfoValue("bad-element")
		}
	}
	if !r.hasModel {
		return result.Root, result.Errors
	}
	after, err := enforceWhen(root, result.Root)
	if err != nil {
		result.Errors = append(result.Errors, err)
	}
	return after, result.Errors
}

// editedInParts is how a router that cannot roll back stops at an error.
func (r *Router) editedInParts(root tree.Node, config *xmlscan.Element, options edit.Options) (tree.Node, []*netconf.Error) {
	whole, errs := r.edited(root, config, options)
	if len(errs) == 0 || options.ContinueOnError || options.Default == edit.Replace {
		return whole, errs
	}
	for i := range config.Children {
		next, failed := r.edited(root, withChildren(config, config.Children[i:i+1]), options)
		if len(failed) > 0 {
			break
		}
		root = next
	}
	return root, errs
}

func withChildren(config *xmlscan.Element, children []*xmlscan.Element) *xmlscan.Element {
	return &xmlscan.Element{Tag: config.Tag, Children: children}
}

// writable returns the target, if the session may write to it.
func (c *call) writable() (*datastore, *netconf.Error) {
	store, err := c.datastore("target")
	if err != nil {
		return nil, err
	}
	if store == &c.router.running && !c.router.options.WritableRunning {
		return nil, unsupported("writing to running")
	}
	return store, store.checkFree(c.actor)
}

func (c *call) store(target *datastore, root tree.Node) {
	if target == &c.router.running {
		c.router.changeRunning(root, c.actor)
	} else {
		target.root = root
	}
}

func outcome(errs []*netconf.Error) body {
	if len(errs) > 0 {
		return refusal(errs...)
	}
	return ok
}

func (c *call) editConfig() (body, *netconf.Error) {
	r := c.router
	target, errTarget := c.writable()
	config, errConfig := c.required("config")
	operation, errOperation := c.oneOf("default-operation", "merge", "replace", "none")
	test, errTest := c.oneOf("test-option", "test-then-set", "set", "test-only")
	onError, errOnError := c.oneOf("error-option", "stop-on-error", "continue-on-error", "rollback-on-error")
	if err := cmp.Or(errTarget, errConfig, errOperation, errTest, errOnError); err != nil {
		return nil, err
	}
	apply := r.edited
	if r.options.NoRollback {
		if apply = r.editedInParts; onError == "rollback-on-error" {
			return nil, unsupported("rollback-on-error")
		}
	}
	if c.fault.Partial {
		config = withChildren(config, config.Children[:min(1, len(config.Children))])
	}
	root, errs := apply(target.root, config, edit.Options{Default: edit.Operation(operation), ContinueOnError: onError == "continue-on-error"})
	if test != "test-only" {
		c.store(target, root)
	}
	if c.fault.Partial {
		return nil, c.fault.Error
	}
	return outcome(errs), nil
}

// source returns the configuration that <source> names or holds. One that it
// holds shares what it can with like.
func (c *call) source(like tree.Node) (tree.Node, *netconf.Error) {
	if config := c.optional("source").Child("config"); config != nil {
		root, errs := c.router.edited(like, config, edit.Options{Default: edit.Replace})
		return root, cmp.Or(errs...)
	}
	store, err := c.datastore("source")
	if err != nil {
		return like, err
	}
	return store.root, nil
}

func (c *call) copyConfig() (body, *netconf.Error) {
	target, err := c.writable()
	if err != nil {
		return nil, err
	}
	if source, _ := c.datastore("source"); source == target {
		return nil, invalid("source", "it is the same as the target")
	}
	root, err := c.source(target.root)
	if err != nil {
		return nil, err
	}
	c.store(target, root)
	return ok, nil
}

func (c *call) validate() (body, *netconf.Error) {
	_, err := c.source(c.router.running.root)
	return ok, err
}
