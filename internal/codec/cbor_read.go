package codec

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/fxamacker/cbor/v2"

	"ncgw/internal/schema"
)

var cborMode, _ = cbor.DecOptions{MaxNestedLevels: MaxDepth, MaxArrayElements: MaxValues, MaxMapPairs: MaxValues}.DecMode()

// CBORToJSON converts a message for people and scripts to read. Model and SIDs
// may be nil. A key whose SID is unknown is written as that SID. Without a model
// an enumeration, an identity's SID and a number of any size stay numbers, and
// bits are base64.
func (c Codec) CBORToJSON(message []byte) ([]byte, error) {
	if err := c.checkSize(message); err != nil {
		return nil, err
	}
	if err := cborMode.Wellformed(message); err != nil {
		return nil, fmt.Errorf("the message is not CBOR: %w", err)
	}
	c.Model = cmp.Or(c.Model, schema.Empty())
	p := cborParser{rest: message}
	top, err := p.item()
	if err != nil {
		return nil, err
	}
	if top.major != majorMap {
		return nil, errors.New("the message is not a CBOR map")
	}
	r := cborReader{Codec: &c, json: jsonNotation{output: &output{}}}
	if err := r.object(top, cborContext{}); err != nil {
		return nil, err
	}
	return r.json.buffer, nil
}

// cborItem is parsed CBOR that keeps the order of a map, whose keys and values alternate in items.
type cborItem struct {
	major    byte
	argument uint64
	content  string
	items    []cborItem // or what a tag holds
}

func (i cborItem) isInteger() bool { return i.major == majorUnsigned || i.major == majorNegative }

func (i cborItem) isTag(tag uint64) bool { return i.major == majorTag && i.argument == tag }

// integer is false for what is none of 63 bits.
func (i cborItem) integer() (int64, bool) {
	number := int64(i.argument)
	if i.major == majorNegative {
		return ^number, number >= 0
	}
	return number, i.isInteger() && number >= 0
}

// cborParser takes apart a message that is known to be well-formed.
type cborParser struct {
	rest   []byte
	values int
}

func (p *cborParser) item() (item cborItem, err error) {
	if p.values++; p.values > MaxValues {
		return item, fmt.Errorf("the message has more than %d values", MaxValues)
	}
	switch item.major = p.rest[0] &^ indefinite; item.major {
	case majorText:
		p.rest, err = cborMode.UnmarshalFirst(p.rest, &item.content)
		return item, err
	case majorBytes:
		var octets []byte
		p.rest, err = cborMode.UnmarshalFirst(p.rest, &octets)
		item.content = string(octets)
		return item, err
	case majorSimple:
		if first := p.rest[0]; first < cborFalse || first > cborNull {
			return item, errors.New("the message has a float or a simple value, which YANG does not")
		}
	}
	var untilBreak bool
	item.argument, untilBreak = p.head()
	var count uint64
	switch item.major {
	case majorArray:
		count = item.argument
	case majorMap:
		count = 2 * item.argument
	case majorTag:
		if count = 1; p.rest[0]&^indefinite == majorTag {
			return item, errors.New("the message has a tag on a tag, which YANG does not")
		}
	}
	for uint64(len(item.items)) < count || untilBreak && p.rest[0] != cborBreak {
		inner, err := p.item()
		if err != nil {
			return item, err
		}
		item.items = append(item.items, inner)
	}
	if untilBreak {
		p.rest = p.rest[1:]
	}
	return item, nil
}

func (p *cborParser) head() (argument uint64, untilBreak bool) {
	info := p.rest[0] & indefinite
	if p.rest = p.rest[1:]; info == indefinite {
		return 0, true
	} else if info < 24 {
		return uint64(info), false
	}
	for range 1 << (info - 24) {
		argument, p.rest = argument<<8|uint64(p.rest[0]), p.rest[1:]
	}
	return argument, false
}

type cborReader struct {
	*Codec
	json jsonNotation
}

// cborContext is what a value has from the key that it stands under.
type cborContext struct {
	module    string
	reference int64
	of        *schema.Node // nil if unknown
	content   *schema.Node // whose children a map holds; nil for top-level nodes
}

func (r *cborReader) object(item cborItem, outer cborContext) error {
	r.json.open(formObject)
	target := ""
	for i := 0; i < len(item.items); i += 2 {
		k, inner, err := r.key(item.items[i], outer)
		if err != nil {
			return err
		}
		value := item.items[i+1]
		if k.name == "target" {
			target = value.content
		}
		if inner.of != nil && inner.of.Kind != schema.Anydata {
			inner.content = inner.of
		} else if k.name == "value" && target != "" {
			inner.content = r.patchParent(target)
		}
		r.json.key(k)
		if err := r.value(value, inner); err != nil {
			return err
		}
	}
	r.json.close(formObject)
	return nil
}

func (r *cborReader) key(item cborItem, outer cborContext) (k key, inner cborContext, err error) {
	if item.major == majorText {
		if k.name = item.content; strings.HasPrefix(k.name, "@") {
			return k, inner, nil
		}
		k.module, k.name = splitName(item.content, outer.module)
	} else {
		if item.isTag(tagAbsoluteSID) {
			item, outer.reference = item.items[0], 0
		}
		delta, ok := item.integer()
		if inner.reference = outer.reference + delta; !ok || inner.reference <= 0 {
			return k, inner, errors.New("the message has a key that is neither a name nor a SID")
		}
		known := r.SIDs.item(inner.reference)
		if known == nil {
			return key{name: strconv.FormatInt(inner.reference, 10)}, inner, nil
		}
		k.module, k.name = known.last().module, known.last().name
	}
	k.qualified, inner.module = k.module != outer.module, k.module
	namespace, _ := r.Model.ResolveModuleName(k.module)
	inner.of, err = r.child(cmp.Or(outer.content, r.Model.Root), namespace, k.name)
	return k, inner, err
}

func (r *cborReader) value(item cborItem, at cborContext) error {
	switch isValue := at.of != nil && at.of.Kind == schema.Leaf; {
	case item.major == majorMap:
		return r.object(item, at)
	case item.major != majorArray:
		return r.scalar(item, at, formEmpty)
	case isValue:
		if s, ok := r.typed(item, at.of.Type); ok {
			r.json.scalar(s)
			return nil
		}
	}
	r.json.open(formArray)
	for _, inner := range item.items {
		var err error
		if inner.major == majorMap || inner.major == majorArray && (at.of == nil || at.of.Kind != schema.LeafList) {
			err = r.value(inner, at)
		} else {
			err = r.scalar(inner, at, formNull)
		}
		if err != nil {
			return err
		}
	}
	r.json.close(formArray)
	return nil
}

// scalar takes the form of null, which in an array of no known type stands for a value without annotations.
func (r *cborReader) scalar(item cborItem, at cborContext, null form) error {
	t := untyped
	if at.of != nil && at.of.Type != nil {
		t = at.of.Type
	}
	s, ok := r.typed(item, t)
	if !ok && item.major == majorArray {
		return r.value(item, cborContext{})
	}
	if !ok && item.major == majorTag {
		return r.value(item.items[0], cborContext{})
	}
	if s.form == formEmpty && t == untyped {
		s.form = null
	}
	r.json.scalar(s)
	return nil
}
