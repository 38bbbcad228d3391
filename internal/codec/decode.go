package codec

import (
	"cmp"
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// Decode reads a JSON object whose members are children of a schema node. The
// elements come in schema order, keys first, with annotations as attributes.
// Errors are *netconf.Error, and their messages quote no value.
func (c Codec) Decode(parent *schema.Node, body []byte) ([]*xmlscan.Element, error) {
	top, err := c.parseJSON(body)
	if err != nil {
		return nil, err
	}
	return c.decode(parent, top)
}

// DecodeWrapped is Decode for the object in a body's only member, whose name is
// given: "ietf-restconf:data", say.
func (c Codec) DecodeWrapped(wrapper string, parent *schema.Node, body []byte) ([]*xmlscan.Element, error) {
	top, err := c.parseJSON(body)
	if err != nil {
		return nil, err
	}
	if len(top.items) != 1 || top.items[0].name != wrapper || top.items[0].form != formObject {
		return nil, malformed("the body must have one member, the object %q", wrapper)
	}
	return c.decode(parent, top.items[0])
}

func (c *Codec) decode(parent *schema.Node, top jsonValue) ([]*xmlscan.Element, error) {
	d := decoder{Codec: c, steps: c.stepsTo(parent)}
	if slices.ContainsFunc(top.items, func(v jsonValue) bool { return v.name == "@" }) {
		return nil, d.fault(netconf.UnknownAttribute, "the outermost object takes no annotations")
	}
	if err := d.content(level{parent: parent}, top); err != nil {
		return nil, err
	}
	elements, err := xmlscan.ParseFragment(string(d.xml))
	if err != nil {
		return nil, netconf.Unreadable(err)
	}
	return elements, nil
}

// decoder writes the XML for parsed JSON.
type decoder struct {
	*Codec
	xml   []byte
	steps []step // to what is being read
}

// level is what the members of an object are read against.
type level struct {
	parent    *schema.Node // nil if there is no schema
	module    string       // of a member that names none
	namespace string       // the default one in XML
	// loose is for anydata, which may be a filter, or of a model that the device lacks.
	loose bool
	// isEntry is false where the members only belong below an entry, as in a body.
	isEntry bool
}

// member is a member of an object, with its sibling that starts with "@".
type member struct {
	module string
	xmlscan.Name
	of           *schema.Node // nil only in loose content
	value, notes *jsonValue
}

func (d *decoder) content(at level, object jsonValue) error {
	members, err := d.members(at, object)
	if err != nil {
		return err
	}
	if err := d.identify(at, members); err != nil {
		return err
	}
	for _, m := range members {
		if err := d.member(at, m, members); err != nil {
			return err
		}
	}
	return nil
}

// members resolves the names in an object, and sorts it.
func (d *decoder) members(at level, object jsonValue) ([]member, error) {
	members, places := make([]member, 0, len(object.items)), make(map[xmlscan.Name]int)
	for i := range object.items {
		value := &object.items[i]
		name, annotates := strings.CutPrefix(value.name, "@")
		if annotates && name == "" {
			continue
		}
		m, err := d.resolve(at, name)
		if err != nil {
			return nil, err
		}
		place, seen := places[m.Name]
		if !seen {
			place, places[m.Name], members = len(members), len(members), append(members, m)
		}
		slot := &members[place].value
		if annotates {
			slot = &members[place].notes
		}
		if *slot != nil {
			return nil, d.badMember(netconf.BadElement, name, "is given twice")
		}
		*slot = value
	}
	if !at.loose {
		slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(a.of.Index, b.of.Index) })
	}
	return members, nil
}

func (d *decoder) resolve(at level, given string) (m member, err error) {
	m.module, m.Local = splitName(given, at.module)
	if m.module == "" {
		return m, d.badMember(netconf.UnknownElement, given, "must start with the name of its module and a colon")
	}
	if m.of = dataChild(at.parent, m.module, m.Local); m.of != nil && isIdentifier(m.Local) {
		m.Space = m.of.Namespace()
		return m, nil
	}
	var known bool
	if m.Space, known = d.namespace(m.module); !known && m.module == at.module {
		m.Space = at.namespace
	} else if !known {
		return m, d.badMember(netconf.UnknownNamespace, given, "is of no known module").WithInfo("bad-namespace", shown(m.module))
	}
	if m.of, err = d.child(at.parent, m.Space, m.Local); err != nil {
		return m, d.fault(netconf.OperationFailed, "%v", err)
	}
	if m.of == nil && !at.loose || !isIdentifier(m.Local) {
		return m, d.badMember(netconf.UnknownElement, given, "is not in the schema")
	}
	return m, nil
}

func (d *decoder) member(at level, m member, siblings []member) error {
	if m.value == nil {
		return d.badMember(netconf.MissingElement, m.Local, "has annotations, but is not there")
	}
	d.steps = append(d.steps, step{module: m.module, Name: m.Name})
	defer func() { d.steps = d.steps[:len(d.steps)-1] }()
	switch isArray := m.value.asScalar().form == formArray; {
	case m.of != nil && m.of.Kind == schema.Anydata && m.value.form == formObject:
		return d.anydata(at, m, siblings)
	case isArray && (m.of == nil || repeats(m.of)):
		return d.items(at, m)
	case m.of != nil && repeats(m.of) && !at.loose:
		return d.fault(netconf.InvalidValue, "a %s must be an array, not %s", m.of.Kind, m.value.asScalar().form)
	default:
		return d.item(at, m)
	}
}

func (d *decoder) items(at level, m member) error {
	var notes []jsonValue
	if m.notes != nil {
		if notes = m.notes.items; m.notes.form != formArray || len(notes) > len(m.value.items) {
			return d.fault(netconf.BadAttribute, "its annotations must be an array with at most one item for each value")
		}
	}
	values, seen := m.value.items, make(map[string]bool)
	for i := range values {
		if m.value, m.notes = &values[i], nil; i < len(notes) && notes[i].form != formNull {
			m.notes = &notes[i]
		}
		own := len(d.steps) - 1
		d.steps[own].keys, d.steps[own].identity = nil, ""
		if err := d.item(at, m); err != nil {
			return err
		}
		if identity := d.steps[own].identity; identity != "" {
			if seen[identity] {
				return d.fault(netconf.BadElement, "item %d repeats an earlier one", i+1).WithInfo("bad-element", m.Local)
			}
			seen[identity] = true
		}
	}
	return nil
}

// item writes one element.
func (d *decoder) item(at level, m member) error {
	holdsMembers := m.of != nil && m.of.Type == nil && m.of.Kind != schema.Anydata
	switch {
	case m.value.form == formObject && (holdsMembers || at.loose):
		return d.object(at, m, level{m.of, m.module, m.Space, at.loose, holdsMembers && m.of.Kind == schema.List})
	case holdsMembers && !at.loose:
		return d.fault(netconf.InvalidValue, "must be an object, not %s", m.value.asScalar().form)
	}
	b := binder{Codec: d.Codec}
	text, err := b.memberText(m, at.loose)
	if err != nil {
		return d.locate(invalidValue(d.place(), err))
	}
	if !at.loose && m.of.Kind == schema.LeafList && m.of.Config {
		d.steps[len(d.steps)-1].identity = string(m.of.Type.AppendKey([]byte{0}, text, d.namespace))
	}
	if err := d.startTag(at, m, &b); err != nil {
		return err
	}
	d.xml = xmlscan.AppendText(d.xml, text)
	d.endTag(m)
	return nil
}

func (b *binder) memberText(m member, loose bool) (string, error) {
	value := m.value.asScalar()
	if err := checkCharacters(value.text); err != nil {
		return "", err
	}
	if m.of != nil && m.of.Type != nil {
		if text, err := b.toXML(m.of.Type, m.module, value.form, value.text); err == nil || !loose {
			return text, err
		}
	}
	if value.form > formEmpty {
		return "", errNoXMLForm(value.form)
	}
	return b.untypedToXML(value.text), nil
}

func (d *decoder) anydata(at level, m member, siblings []member) error {
	inner := level{parent: d.Model.Root, module: m.module, namespace: m.Space, loose: true}
	target := slices.IndexFunc(siblings, func(sibling member) bool { return sibling.Local == "target" && sibling.value != nil })
	if isEdit(m.of.Parent) && target >= 0 {
		if inner.parent, inner.loose = d.patchParent(siblings[target].value.text), false; inner.parent == nil {
			return d.fault(netconf.InvalidValue, "the target of the edit is not in the schema")
		}
		inner.module = moduleOf(inner.parent)
	}
	return d.object(at, m, inner)
}

func (d *decoder) object(at level, m member, inner level) error {
	if m.notes != nil {
		return d.fault(netconf.BadAttribute, `the annotations of an object belong in its member "@"`)
	}
	for i, value := range m.value.items {
		if value.name == "@" {
			if m.notes != nil {
				return d.badMember(netconf.BadElement, "@", "is given twice")
			}
			m.notes = &m.value.items[i]
		}
	}
	if err := d.startTag(at, m, &binder{Codec: d.Codec}); err != nil {
		return err
	}
	err := d.content(inner, *m.value)
	d.endTag(m)
	return err
}

func (d *decoder) startTag(at level, m member, b *binder) error {
	attrs, err := d.attributes(m, b)
	if err != nil {
		return err
	}
	if d.xml = append(append(d.xml, '<'), m.Local...); m.Space != at.namespace {
		d.xml = xmlscan.AppendBinding(d.xml, xmlscan.Binding{URI: m.Space})
	}
	var scope *xmlscan.Scope
	for _, binding := range b.bindings {
		d.xml, scope = xmlscan.AppendBinding(d.xml, binding), scope.With(binding)
	}
	d.xml = append(netconf.AppendAttrs(d.xml, scope, attrs), '>')
	return nil
}

func (d *decoder) endTag(m member) { d.xml = append(append(append(d.xml, "</"...), m.Local...), '>') }
