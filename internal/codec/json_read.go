package codec

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"regexp"
	"strconv"
	"unicode/utf8"

	"ncgw/internal/netconf"
)

// jsonValue is parsed JSON that keeps the order of members, and repeated ones.
type jsonValue struct {
	form  form
	name  string // as a member of an object
	text  string
	items []jsonValue // or members
}

func malformed(format string, args ...any) *netconf.Error {
	return netconf.Errorf(netconf.RPCLayer, netconf.MalformedMessage, format, args...)
}

func tooBig(format string, args ...any) *netconf.Error {
	return netconf.Errorf(netconf.RPCLayer, netconf.TooBig, format, args...)
}

func (c *Codec) checkSize(body []byte) error {
	if limit := cmp.Or(c.MaxSize, DefaultMaxSize); len(body) > limit {
		return tooBig("the body is larger than %d bytes", limit)
	}
	return nil
}

func (c *Codec) parseJSON(body []byte) (jsonValue, error) {
	if err := c.checkSize(body); err != nil {
		return jsonValue{}, err
	}
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	if !utf8.Valid(body) {
		return jsonValue{}, malformed("the body is not UTF-8")
	}
	if !json.Valid(body) {
		// The library's message quotes the input.
		var offset int64
		if fault, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(body, new(json.RawMessage))); ok {
			offset = fault.Offset
		}
		return jsonValue{}, malformed("the body is not JSON: the fault is at byte %d of %d", offset, len(body))
	}
	p := jsonParser{rest: string(body), maxValues: max(1024, cmp.Or(c.MaxSize, DefaultMaxSize)/bytesPerValue)}
	top, err := p.value(1)
	if err == nil && top.form != formObject {
		err = malformed("the body must be an object, not %s", top.form)
	}
	return top, err
}

// jsonParser takes apart text that is known to be valid JSON. The library's
// tokens would turn half a surrogate pair into U+FFFD without a word.
type jsonParser struct {
	rest              string
	values, maxValues int
}

// peek skips space and separators.
func (p *jsonParser) peek() byte {
	for p.rest[0] <= ' ' || p.rest[0] == ',' || p.rest[0] == ':' {
		p.rest = p.rest[1:]
	}
	return p.rest[0]
}

func (p *jsonParser) value(depth int) (v jsonValue, err error) {
	if p.values++; p.values > p.maxValues {
		return v, tooBig("the body has more than %d values", p.maxValues)
	}
	switch p.peek() {
	case '{':
		return p.collection(formObject, '}', depth)
	case '[':
		return p.collection(formArray, ']', depth)
	case '"':
		v.text, err = p.quoted()
		return v, err
	case 'n':
		v.form = formNull
	case 't', 'f':
		v.form = formBoolean
	default:
		v.form = formNumber
	}
	end := 0
	for end < len(p.rest) && p.rest[end] > ' ' && p.rest[end] != ',' && p.rest[end] != ']' && p.rest[end] != '}' {
		end++
	}
	v.text, p.rest = p.rest[:end], p.rest[end:]
	return v, nil
}

func (p *jsonParser) collection(f form, closer byte, depth int) (v jsonValue, err error) {
	if depth > MaxDepth {
		return v, tooBig("the body is nested more than %d deep", MaxDepth)
	}
	v.form, p.rest = f, p.rest[1:]
	for p.peek() != closer {
		var name string
		if f == formObject {
			if name, err = p.quoted(); err != nil {
				return v, err
			}
		}
		item, err := p.value(depth + 1)
		if err != nil {
			return v, err
		}
		item.name = name
		v.items = append(v.items, item)
	}
	p.rest = p.rest[1:]
	return v, nil
}

var surrogatePair = regexp.MustCompile(`^(?i)\\ud[89ab]..\\ud[c-f]..`)

func (p *jsonParser) quoted() (text string, err error) {
	end, escaped := 1, false
	for ; p.rest[end] != '"'; end++ {
		if p.rest[end] != '\\' {
			continue
		}
		if escaped, end = true, end+1; p.rest[end] != 'u' {
			continue
		}
		if code, _ := strconv.ParseUint(p.rest[end+1:end+5], 16, 16); code>>11 == 0xd800>>11 {
			if !surrogatePair.MatchString(p.rest[end-1:]) {
				return "", malformed("a string holds half of a surrogate pair")
			}
			end += len(`uXXXX\`) + 1
		}
	}
	if text = p.rest[1:end]; escaped {
		var unquoted string
		err = json.Unmarshal([]byte(p.rest[:end+1]), &unquoted)
		text = unquoted
	}
	p.rest = p.rest[end+1:]
	return text, err
}

// asScalar sees the value of type empty in [null].
func (v jsonValue) asScalar() jsonValue {
	if v.form == formArray && len(v.items) == 1 && v.items[0].form == formNull {
		return jsonValue{form: formEmpty}
	}
	return v
}
