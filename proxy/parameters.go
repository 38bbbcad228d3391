package proxy

import (
	"slices"
	"strings"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/xmlscan"
)

// parameters are an operation's children by local name. Namespaces are not
// looked at, since clients and devices are careless with them.
type parameters struct {
	byName map[string]*xmlscan.Element
	// odd is the first thing that the gateway does not understand. The device
	// may: it is an error only where the gateway has to answer.
	odd *netconf.Error
}

// parse refuses a repeated parameter, where the device might obey another one than we judged.
func (c *call) parse(known ...string) (*parameters, error) {
	p := &parameters{byName: make(map[string]*xmlscan.Element)}
	for _, child := range c.Operation.Children {
		switch {
		case !slices.Contains(known, child.Local):
			p.note(netconf.Errorf(netconf.Protocol, netconf.UnknownElement, "<%s> has no parameter <%s>", c.Operation.Local, child.Local).
				WithInfo("bad-element", child.Local))
		case p.byName[child.Local] != nil, (child.Local == "source" || child.Local == "target") && len(child.Children) > 1:
			return nil, netconf.Errorf(netconf.Protocol, netconf.BadElement, "<%s> takes one %s", c.Operation.Local, child.Local).
				WithInfo("bad-element", child.Local)
		default:
			p.byName[child.Local] = child
		}
	}
	return p, nil
}

func (p *parameters) note(odd *netconf.Error) {
	if p.odd == nil {
		p.odd = odd
	}
}

// strict returns what is odd as an error.
func (p *parameters) strict() error {
	if p.odd != nil {
		return p.odd
	}
	return nil
}

func (p *parameters) require(name string) *xmlscan.Element {
	if p.byName[name] == nil {
		p.note(netconf.Errorf(netconf.Protocol, netconf.MissingElement, "<%s> is missing", name).WithInfo("bad-element", name))
	}
	return p.byName[name]
}

func (p *parameters) invalid(name, expected string) {
	p.note(netconf.Errorf(netconf.Protocol, netconf.InvalidValue, "<%s> must be %s", name, expected).WithInfo("bad-element", name))
}

// choice returns one of the values, or "" if the parameter is absent or another.
func (p *parameters) choice(name string, values ...string) string {
	value := p.byName[name].Value()
	if p.byName[name] != nil && !slices.Contains(values, value) {
		p.invalid(name, "one of "+strings.Join(values, ", "))
		return ""
	}
	return value
}

// text returns nil if the parameter is absent.
func (p *parameters) text(name string) *string {
	if element := p.byName[name]; element != nil {
		return &element.Text
	}
	return nil
}

// datastore reads a <source> or <target> in the form of RFC 6241 or RFC 8526.
func (p *parameters) datastore(name string) datastore.Name {
	holder := p.require(name)
	if holder == nil || len(holder.Children) == 0 {
		p.invalid(name, "a datastore")
		return datastore.Elsewhere
	}
	switch chosen := holder.Children[0]; datastore.Name(chosen.Local) {
	case datastore.Running, datastore.Candidate, datastore.Startup:
		return datastore.Name(chosen.Local)
	case "datastore":
		return datastore.NameIn(chosen)
	default:
		return datastore.Elsewhere
	}
}

// takeMechanisms reads with-etag and with-last-modified, and keeps them from the device.
func (c *call) takeMechanisms(p *parameters) error {
	for _, mechanism := range []query.Mechanism{query.Etag, query.LastModified} {
		name := "with-" + string(mechanism)
		flag := p.byName[name]
		if flag == nil {
			continue
		}
		c.replace(flag, "")
		switch flag.Value() {
		case "true", "1", "": // an early draft has it as an empty element
			if c.client.Adds().Txid {
				c.mechanisms = append(c.mechanisms, mechanism)
			}
		case "false", "0":
		default:
			return netconf.Errorf(netconf.Protocol, netconf.InvalidValue, "<%s> must be true or false", name).WithInfo("bad-element", name)
		}
	}
	return nil
}

// filter reads the <filter> of get and get-config.
func (p *parameters) filter() datastore.Filter {
	f := datastore.Filter{Holder: p.byName["filter"]}
	if f.Holder == nil {
		return f
	}
	kind, expression := "subtree", (*string)(nil)
	for _, attr := range f.Holder.Attrs {
		switch {
		case netconf.IsBase(attr.Name, "type"):
			kind = attr.Value
		case netconf.IsBase(attr.Name, "select"):
			expression = &attr.Value
		case !netconf.IsTxid(attr):
			p.note(badAttribute(netconf.UnknownAttribute, attr.Local, "is unknown"))
		}
	}
	switch {
	case kind == "xpath" && expression == nil:
		p.note(badAttribute(netconf.MissingAttribute, "select", "is missing"))
	case kind == "xpath":
		f.XPath = expression
	case kind != "subtree":
		p.note(badAttribute(netconf.BadAttribute, "type", "must be subtree or xpath"))
	}
	return f
}

func badAttribute(tag netconf.ErrorTag, name, fault string) *netconf.Error {
	return netconf.Errorf(netconf.Protocol, tag, "the filter's attribute %s %s", name, fault).
		WithInfo("bad-attribute", name).WithInfo("bad-element", "filter")
}

// filterSpec reads the filter of get-data and compare.
func (p *parameters) filterSpec() datastore.Filter {
	subtree, xpath := p.byName["subtree-filter"], p.byName["xpath-filter"]
	if xpath == nil {
		return datastore.Filter{Holder: subtree}
	}
	if subtree != nil {
		p.invalid("xpath-filter", "given without <subtree-filter>")
	}
	expression := xpath.Value()
	return datastore.Filter{Holder: xpath, XPath: &expression}
}
