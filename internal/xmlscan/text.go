package xmlscan

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

const whiteSpace = " \t\r\n"

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

// Trim removes XML white space, and no other, from both ends.
func Trim(s string) string { return strings.Trim(s, whiteSpace) }

// IsBlank reports whether text holds only XML white space.
func IsBlank[T string | []byte](text T) bool {
	for i := range len(text) {
		if !isSpace(text[i]) {
			return false
		}
	}
	return true
}

type textContext uint8

const (
	inContent textContext = iota
	inAttribute
	inLiteral // CDATA, comments and processing instructions
)

// needsLook marks the bytes that may have to be checked or rewritten.
var needsLook = func() (table [256]bool) {
	for c := range table {
		table[c] = c < ' ' || c >= utf8.RuneSelf || c == '&' || c == '<'
	}
	return table
}()

func isChar(c rune) bool {
	return c == '\t' || c == '\n' || c == '\r' ||
		c >= ' ' && c <= 0xD7FF || c >= 0xE000 && c <= 0xFFFD || c >= 0x10000 && c <= utf8.MaxRune
}

// decode checks characters, expands references and normalises line ends. The
// result is valid until the next call.
func (r *Reader) decode(raw []byte, context textContext) ([]byte, error) {
	at := 0
	for at < len(raw) && (!needsLook[raw[at]] || raw[at] == '\n' && context != inAttribute) {
		at++
	}
	if at == len(raw) {
		return raw, nil
	}
	out := append(r.unescaped[:0], raw[:at]...)
	for at < len(raw) {
		c, width := utf8.DecodeRune(raw[at:])
		switch {
		case c == '&' && context != inLiteral:
			if c, width = reference(raw[at:]); width > 0 && (isChar(c) || r.options.Lenient && utf8.ValidRune(c)) {
				out = utf8.AppendRune(out, c)
				break
			}
			if !r.options.Lenient {
				return nil, r.syntax("an ampersand starts no valid reference")
			}
			out, width = append(out, '&'), 1
		case c == '\r' && at+1 < len(raw) && raw[at+1] == '\n':
		case context == inAttribute && isSpace(raw[at]):
			out = append(out, ' ')
		case c == '\r':
			out = append(out, '\n')
		case r.options.Lenient:
			out = append(out, raw[at:at+width]...)
		case c == utf8.RuneError && width == 1:
			return nil, r.syntax("byte %#02x is not UTF-8", raw[at])
		case !isChar(c) || c == '<' && context == inAttribute:
			return nil, r.syntax("character %U is not allowed here", c)
		default:
			out = append(out, raw[at:at+width]...)
		}
		at += width
	}
	r.unescaped = out
	return out, nil
}

var entities = map[string]rune{"lt": '<', "gt": '>', "amp": '&', "quot": '"', "apos": '\''}

// reference decodes the reference at the start of raw; width is 0 if there is none.
func reference(raw []byte) (c rune, width int) {
	end := bytes.IndexByte(raw[:min(len(raw), 32)], ';')
	if end < 0 {
		return 0, 0
	}
	if c, ok := entities[string(raw[1:end])]; ok {
		return c, end + 1
	}
	digits, numeric := strings.CutPrefix(string(raw[1:end]), "#")
	base := 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 21)
	if !numeric || err != nil {
		return 0, 0
	}
	return rune(code), end + 1
}

func (r *Reader) characterData(raw []byte) (err error) {
	if !r.options.Lenient && bytes.Contains(raw, []byte("]]>")) {
		return r.syntax("]]> is not allowed in text")
	}
	r.Text, err = r.decode(raw, inContent)
	return err
}

func (r *Reader) outsideText(raw []byte) error {
	if r.tokenStart == 0 {
		raw = bytes.TrimPrefix(raw, []byte("\uFEFF"))
	}
	// A device may print a banner ahead of its first message.
	if IsBlank(raw) || r.options.Lenient && r.elements == 0 {
		return nil
	}
	return r.syntax("there is text outside the root element")
}

func (r *Reader) cdata(raw []byte) (err error) {
	inside, ok := bytes.CutPrefix(raw, []byte("<![CDATA["))
	if !ok || len(r.open) == 0 {
		return r.syntax("misplaced or malformed CDATA section")
	}
	r.Text, err = r.decode(inside[:len(inside)-len("]]>")], inLiteral)
	return err
}

func (r *Reader) comment(raw []byte) error {
	inside, ok := bytes.CutPrefix(raw, []byte("<!--"))
	// The lexer may take the dashes of "<!-->" and "<!--->" for the end, so neither can open a comment.
	if !ok || bytes.HasPrefix(inside, []byte(">")) || bytes.HasPrefix(inside, []byte("->")) {
		return r.syntax("malformed comment")
	}
	if !r.options.Lenient && bytes.Index(inside, []byte("--")) != len(inside)-len("-->") {
		return r.syntax("-- is not allowed in a comment")
	}
	_, err := r.decode(inside, inLiteral)
	return err
}

var declaration = regexp.MustCompile(`^<\?xml\s+version\s*=\s*("1\.\d+"|'1\.\d+')` +
	`(\s+encoding\s*=\s*("[\w.-]+"|'[\w.-]+'))?(\s+standalone\s*=\s*("yes"|"no"|'yes'|'no'))?\s*\?>$`)

func (r *Reader) instruction(raw []byte, first bool) error {
	if bytes.HasPrefix(raw, []byte("<?>")) {
		return r.syntax("malformed processing instruction")
	}
	if r.options.Lenient {
		return nil
	}
	if _, err := r.decode(raw, inLiteral); err != nil {
		return err
	}
	target := raw[2 : len(raw)-2]
	if end := bytes.IndexAny(target, whiteSpace); end >= 0 {
		target = target[:end]
	}
	if !bytes.EqualFold(target, []byte("xml")) {
		if !isName(string(target)) {
			return r.syntax("malformed processing instruction")
		}
		return nil
	}
	parts := declaration.FindSubmatch(raw)
	if !first || parts == nil {
		return r.syntax("misplaced or malformed XML declaration")
	}
	// In any other encoding the device could see markup where we saw text.
	switch encoding := strings.Trim(string(parts[3]), `"'`); strings.ToLower(encoding) {
	case "", "utf-8", "utf8", "us-ascii", "ascii", "iso-8859-1":
		return nil
	default:
		return r.syntax("encoding %.64s is not supported; use UTF-8", encoding)
	}
}
