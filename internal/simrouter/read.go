package simrouter

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

func (c *call) getConfig() (body, *netconf.Error) {
	store, err := c.datastore("source")
	if err != nil {
		return nil, err
	}
	return c.data(store.root)
}

func (c *call) get() (body, *netconf.Error) {
	root := withState(c.router.running.root, c.router.state)
	if !c.router.options.NoGetSchema {
		unmodelled := append(slices.Collect(root.Member(nil).Items()), tree.NewVerbatim(nil, c.router.monitoring()))
		root = root.WithMember(nil, tree.NewOpaque(unmodelled))
	}
	return c.data(root)
}

// filter compiles the request's filter, if it has one.
func (c *call) filter() (*query.Filter, *netconf.Error) {
	filter := c.optional("filter")
	if filter != nil {
		for _, attr := range filter.Attrs {
			if attr.Local != "type" || attr.Value != "subtree" {
				return nil, netconf.Errorf(netconf.Protocol, netconf.BadAttribute, "only subtree filters are supported").
					WithInfo("bad-attribute", attr.Local).WithInfo("bad-element", "filter")
			}
		}
	}
	return query.Compile(c.request.Operation, filter, nil), nil
}

func (c *call) data(root tree.Node) (body, *netconf.Error) {
	filter, err := c.filter()
	if err != nil {
		return nil, err
	}
	return func(out io.Writer) error {
		selection, err := filter.Select(context.Background(), root)
		if refused, ok := errors.AsType[*netconf.Error](err); ok {
			return refusal(refused)(out)
		} else if err != nil {
			return err
		}
		return selection.WriteData(out, netconf.BaseNS)
	}, nil
}

// monitoring is the part of /netconf-state (RFC 6022) that the router has.
func (r *Router) monitoring() *xmlscan.Element {
	var monitoring *xmlscan.Scope
	monitoring = monitoring.With(xmlscan.Binding{URI: netconf.MonitoringNS})
	element := func(name, text string, children ...*xmlscan.Element) *xmlscan.Element {
		tag := xmlscan.Tag{Name: xmlscan.Name{Space: netconf.MonitoringNS, Local: name}, Scope: monitoring}
		return &xmlscan.Element{Tag: tag, Text: text, Children: children}
	}
	var schemas, sessions []*xmlscan.Element
	for _, m := range r.modules {
		schemas = append(schemas, element("schema", "",
			element("identifier", m.name), element("version", m.revision), element("format", "yang"),
			element("namespace", m.namespace), element("location", "NETCONF")))
	}
	for _, id := range slices.Sorted(maps.Keys(r.sessions)) {
		s := r.sessions[id]
		sessions = append(sessions, element("session", "",
			element("session-id", netconf.FormatSessionID(id)), element("transport", "netconf-ssh"), element("username", s.user),
			element("source-host", s.host), element("login-time", s.loginTime.UTC().Format(time.RFC3339))))
	}
	return element("netconf-state", "", element("schemas", "", schemas...), element("sessions", "", sessions...))
}

func (c *call) getSchema() (body, *netconf.Error) {
	identifier, err := c.required("identifier")
	if err != nil {
		return nil, err
	}
	if format := c.optional("format"); format != nil && format.Scope.Expand(format.Value()) != "{"+netconf.MonitoringNS+"}yang" && format.Value() != "yang" {
		return nil, invalid("format", "only yang is served")
	}
	version := c.optional("version").Value()
	for _, m := range c.router.modules {
		if m.name == identifier.Value() && (version == "" || version == m.revision) {
			content := xmlscan.AppendText([]byte(`<data xmlns="`+netconf.MonitoringNS+`">`), m.text)
			return netconf.Content(append(content, "</data>"...)), nil
		}
	}
	return nil, invalid("identifier", "there is no such schema")
}
