package edit

import (
	"errors"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

func errorAt(tag netconf.ErrorTag, path tree.Path, format string, args ...any) *netconf.Error {
	err := netconf.Errorf(netconf.Application, tag, format, args...)
	err.Path, err.PathBindings = path.XPath()
	return err
}

func elementError(tag netconf.ErrorTag, path tree.Path, name, format string, args ...any) *netconf.Error {
	return errorAt(tag, path, format, args...).WithInfo("bad-element", name)
}

func attributeError(tag netconf.ErrorTag, path tree.Path, element *xmlscan.Element, name, format string, args ...any) *netconf.Error {
	return errorAt(tag, path, format, args...).WithInfo("bad-attribute", name).WithInfo("bad-element", element.Local)
}

// valueError is nil for a leaf whose text is a value of its type.
func valueError(path tree.Path, leaf tree.Node) *netconf.Error {
	_, cause := leaf.Schema().Type.Canonical(leaf.Value(), leaf.Resolve)
	if cause == nil {
		return nil
	}
	name := leaf.Schema().Name
	err := elementError(netconf.InvalidValue, path, name, "invalid value for %s: %v", name, cause)
	if fault, ok := errors.AsType[*schema.ValueError](cause); ok {
		err.AppTag = fault.AppTag
		if fault.Message != "" {
			err.Message = fault.Message
		}
	}
	return err
}

// unknownError refuses an element below parent that the schema does not explain.
func unknownError(path tree.Path, parent tree.Node, element *xmlscan.Element) *netconf.Error {
	if isKnownNamespace(parent, element.Space) {
		return elementError(netconf.UnknownElement, path, element.Local,
			"the gateway has no YANG for <%s> here, so it cannot edit it", element.Local)
	}
	return elementError(netconf.UnknownNamespace, path, element.Local,
		"the gateway has no YANG for <%s> in namespace %.100q", element.Local, element.Space).
		WithInfo("bad-namespace", element.Space)
}

// isKnownNamespace reports whether the data in parent, or the schema around it, uses a namespace.
func isKnownNamespace(parent tree.Node, space string) bool {
	for held := range parent.Member(nil).Items() {
		if held.Name().Space == space {
			return true
		}
	}
	for above := parent.Schema(); above != nil; above = above.Parent {
		if slices.ContainsFunc(above.Children, func(child *schema.Node) bool { return child.Namespace() == space }) {
			return true
		}
	}
	return false
}
