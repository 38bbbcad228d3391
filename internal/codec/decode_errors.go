package codec

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// step is a part of the path of an error.
type step struct {
	module string
	xmlscan.Name
	keys []keyValue
	// identity is equal for entries, or values, that must not both be there.
	identity string
}

// keyValue has the XML text of a key, whose prefixes are module names.
type keyValue struct {
	of       *schema.Node
	text     string
	bindings []xmlscan.Binding
}

func (c *Codec) stepsTo(n *schema.Node) []step {
	if n.Parent == nil {
		return nil
	}
	last := step{module: n.Module.Name, Name: xmlscan.Name{Space: n.Namespace(), Local: n.Name}}
	for _, given := range c.Base {
		if given.Schema != n || !given.Entry.Exists() {
			continue
		}
		for _, leaf := range given.Entry.Keys() {
			text, _ := c.FormatValue(leaf.Schema(), leaf.Value(), leaf.Resolve)
			if text, scope, err := c.ParseValue(leaf.Schema(), text); err == nil {
				last.keys = append(last.keys, keyValue{leaf.Schema(), text, scope.UsedBy(text)})
			}
		}
	}
	return append(c.stepsTo(n.Parent), last)
}

// identify demands the keys of the entry that is being read, and adds them to its step.
func (d *decoder) identify(at level, members []member) error {
	if at.loose || len(at.parent.Keys) == 0 || !at.isEntry {
		return nil
	}
	own, identity := &d.steps[len(d.steps)-1], []byte{0}
	var keys []keyValue
	for i, of := range at.parent.Keys {
		if i >= len(members) || members[i].of != of || members[i].value == nil {
			return d.badMember(netconf.MissingElement, of.Name, "is a key, and is missing")
		}
		b := binder{Codec: d.Codec}
		text, err := b.memberText(members[i], false)
		if err != nil {
			return d.member(at, members[i], members)
		}
		keys, identity = append(keys, keyValue{of, text, b.bindings}), of.Type.AppendKey(identity, text, d.namespace)
	}
	own.keys, own.identity = keys, string(identity)
	return nil
}

// place is the path without keys, for messages.
func (d *decoder) place() string {
	var path []byte
	for i, s := range d.steps {
		path = key{module: s.module, name: s.Local, qualified: i == 0 || s.module != d.steps[i-1].module}.appendTo(append(path, '/'))
	}
	if path == nil {
		return "/"
	}
	return string(path)
}

// locate gives an error the path of what is being read.
func (d *decoder) locate(refusal *netconf.Error) *netconf.Error {
	var path strings.Builder
	bind := func(bindings ...xmlscan.Binding) {
		for _, binding := range bindings {
			if !slices.Contains(refusal.PathBindings, binding) {
				refusal.PathBindings = append(refusal.PathBindings, binding)
			}
		}
	}
	for _, s := range d.steps {
		bind(xmlscan.Binding{Prefix: s.module, URI: s.Space})
		path.WriteString("/" + s.module + ":" + s.Local)
		for _, k := range s.keys {
			if !k.of.Secret {
				bind(k.bindings...)
				path.WriteString("[" + s.module + ":" + k.of.Name + "=" + tree.Quote(k.text) + "]")
			}
		}
	}
	refusal.Path = path.String()
	return refusal
}

func (d *decoder) fault(tag netconf.ErrorTag, format string, args ...any) *netconf.Error {
	return d.locate(netconf.Errorf(netconf.Application, tag, "%s: %s", d.place(), fmt.Sprintf(format, args...)))
}

func (d *decoder) badMember(tag netconf.ErrorTag, name, cause string) *netconf.Error {
	_, local := splitName(name, "")
	return d.fault(tag, `member "%s" %s`, shown(name), cause).WithInfo("bad-element", shown(local))
}

// shown makes a client's name fit for a message, in any encoding.
func shown(name string) string {
	const maxShown = 128
	quoted := strconv.QuoteToASCII(name[:min(len(name), maxShown)])
	return quoted[1 : len(quoted)-1]
}

func errNoXMLForm(given form) error {
	return fmt.Errorf("%s in this place has no form in XML", given)
}
