package codec

import (
	"cmp"
	"fmt"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// annotation is one that has a meaning without the text of its module.
type annotation struct {
	module string
	xmlscan.Name
	typ *schema.Type
}

var ownAnnotations = func() []annotation {
	const pagination, defaults = "ietf-list-pagination", "ietf-netconf-with-defaults"
	types := schema.Compile(`module types { namespace types; prefix t;
		leaf count { type union { type uint32; type enumeration { enum unknown; } } }
		leaf flag { type boolean; }
		leaf text { type string; }
	}`).Root.Children
	count, flag, text := types[0].Type, types[1].Type, types[2].Type
	var all []annotation
	add := func(module, namespace string, t *schema.Type, names ...string) {
		for _, name := range names {
			all = append(all, annotation{module, xmlscan.Name{Space: namespace, Local: name}, t})
		}
	}
	add(pagination, ietfNamespace+pagination, count, "remaining")
	add(pagination, ietfNamespace+pagination, text, "next", "previous", "locale")
	add(defaults, "urn:ietf:params:xml:ns:netconf:default:1.0", flag, "default")
	add(defaults, netconf.WithDefaultsNS, flag, "default") // as libyang writes it
	add("ietf-origin", ietfNamespace+"ietf-origin", untyped, "origin")
	add("ietf-netconf-txid", netconf.TxidNS, text, "etag", "last-modified")
	add("ietf-netconf", netconf.BaseNS, text, "operation")
	return all
}()

// note is an annotation with its value.
type note struct {
	module, name string
	value        scalar
}

// notesOf converts attributes. It leaves out those that are no data.
func (c *Codec) notesOf(of *schema.Node, attrs []xmlscan.Attr, resolve schema.Resolver) (notes []note, err error) {
	for _, attr := range attrs {
		known, ok := c.annotationFor(attr.Name)
		if !ok {
			if attr.Prefix == "xml" || of.IsVolatile(attr.Local) {
				continue
			}
			return nil, fmt.Errorf("its attribute %q is of no known module", attr.Local)
		}
		if known.typ.Base == schema.Boolean {
			// The schema of RFC 6243 has XML's boolean.
			attr.Value = cmp.Or(map[string]string{"1": "true", "0": "false"}[attr.Value], attr.Value)
		}
		value, err := c.scalarOf(known.typ, attr.Value, resolve)
		if err != nil {
			return nil, fmt.Errorf("attribute %q: %w", attr.Local, err)
		}
		for _, earlier := range notes {
			if earlier.module == known.module && earlier.name == attr.Local {
				return nil, fmt.Errorf("its attribute %q is repeated", attr.Local)
			}
		}
		notes = append(notes, note{known.module, attr.Local, value})
	}
	return notes, nil
}

// annotationFor takes any attribute in the namespace of a module for an annotation.
func (c *Codec) annotationFor(name xmlscan.Name) (annotation, bool) {
	for _, own := range ownAnnotations {
		if own.Name == name {
			return own, true
		}
	}
	module, ok := c.moduleName(name.Space)
	return annotation{module, name, cmp.Or(c.Model.Annotation(name.Space, name.Local), untyped)}, ok && isIdentifier(name.Local)
}

// annotationNamed finds only annotations that are defined.
func (c *Codec) annotationNamed(module, name string) (annotation, bool) {
	for _, own := range ownAnnotations {
		if own.module == module && own.Local == name {
			return own, true
		}
	}
	namespace, _ := c.namespace(module)
	t := c.Model.Annotation(namespace, name)
	return annotation{module, xmlscan.Name{Space: namespace, Local: name}, t}, t != nil && isIdentifier(name)
}

func (d *decoder) attributes(m member, b *binder) (attrs []xmlscan.Attr, err error) {
	if m.notes == nil {
		return nil, nil
	}
	if m.notes.form != formObject {
		return nil, d.fault(netconf.BadAttribute, "its annotations must be an object, not %s", m.notes.form)
	}
	for _, given := range m.notes.items {
		refuse := func(tag netconf.ErrorTag, cause string) error {
			return d.fault(tag, "annotation \"%s\": %s", shown(given.name), cause).
				WithInfo("bad-attribute", shown(given.name)).WithInfo("bad-element", m.Local)
		}
		known, ok := d.annotationNamed(splitName(given.name, ""))
		if !ok {
			return nil, refuse(netconf.UnknownAttribute, "no known module defines it")
		}
		if slices.ContainsFunc(attrs, func(attr xmlscan.Attr) bool { return attr.Name == known.Name }) {
			return nil, refuse(netconf.BadAttribute, "it is given twice")
		}
		value := given.asScalar()
		text, err := b.toXML(known.typ, known.module, value.form, value.text)
		if err = cmp.Or(checkCharacters(value.text), err); err != nil {
			return nil, refuse(netconf.BadAttribute, err.Error())
		}
		attrs = append(attrs, xmlscan.Attr{Name: known.Name, Prefix: known.module, Value: text})
	}
	return attrs, nil
}
