package netconf

import (
	"cmp"
	"errors"
	"io"

	"ncgw/internal/xmlscan"
)

// MessageID names the attribute that pairs a reply with its request.
var MessageID = xmlscan.Name{Local: "message-id"}

// IsBase reports whether name is the protocol's element of that local name.
// Some clients and devices leave protocol elements unqualified.
func IsBase(name xmlscan.Name, local string) bool {
	return name.Local == local && (name.Space == BaseNS || name.Space == "")
}

// Request is an <rpc> with the bytes that it came as.
type Request struct {
	Raw       []byte
	Envelope  xmlscan.Tag
	Operation *xmlscan.Element
}

// ParseRequest reads an <rpc> that holds exactly one operation. The request is
// returned with an error too, as far as it could be read, to address the reply.
func ParseRequest(raw []byte, options xmlscan.Options) (request *Request, err *Error) {
	xmlscan.Read(raw, options, func(reader *xmlscan.Reader) { request, err = readRequest(raw, reader) })
	return request, err
}

func readRequest(raw []byte, reader *xmlscan.Reader) (*Request, *Error) {
	request := &Request{Raw: raw}
	if _, err := reader.NextChild(); err != nil {
		return request, Unreadable(err)
	}
	if tag := reader.Tag; !IsBase(tag.Name, "rpc") {
		return request, Errorf(RPCLayer, UnknownElement, "expected <rpc>, got <%s> in namespace %.100q", tag.Local, tag.Space).
			WithInfo("bad-element", tag.Local)
	}
	request.Envelope = reader.Tag
	rpc, err := reader.Element()
	if err == nil {
		err = reader.Finish()
	}
	switch {
	case err != nil:
		return request, Unreadable(err)
	case len(rpc.Children) == 0:
		return request, Errorf(RPCLayer, MissingElement, "the <rpc> holds no operation").WithInfo("bad-element", "rpc")
	case len(rpc.Children) > 1:
		return request, Errorf(RPCLayer, UnknownElement, "an <rpc> holds one operation, this one has %d", len(rpc.Children)).
			WithInfo("bad-element", rpc.Children[1].Local)
	}
	request.Operation = rpc.Children[0]
	return request, nil
}

// Unreadable is the rpc-error for a message that broke a limit or the syntax.
func Unreadable(cause error) *Error {
	if errors.Is(cause, xmlscan.ErrLimit) {
		return Errorf(RPCLayer, TooBig, "%v", cause)
	}
	return Errorf(RPCLayer, MalformedMessage, "%v", cause)
}

// WriteReply writes an <rpc-reply> that echoes the request's attributes and
// prefixes. The base namespace is the default one for what body writes.
func (r *Request) WriteReply(out io.Writer, body func(io.Writer) error) error {
	start := append(make([]byte, 0, 256), xmlDeclaration+`<rpc-reply xmlns="`+BaseNS+`"`...)
	var scope *xmlscan.Scope
	for _, binding := range r.Envelope.Declared {
		if binding.Prefix != "" {
			start, scope = xmlscan.AppendBinding(start, binding), scope.With(binding)
		}
	}
	start = AppendAttrs(start, scope, r.Envelope.Attrs)
	if _, err := out.Write(append(start, '>')); err != nil {
		return err
	}
	if err := body(out); err != nil {
		return err
	}
	_, err := io.WriteString(out, "</rpc-reply>")
	return err
}

// Content is a reply body that is already in memory.
func Content(xml []byte) func(io.Writer) error {
	return func(out io.Writer) error {
		_, err := out.Write(xml)
		return err
	}
}

// AppendAttrs appends attributes for a start tag that has the given scope,
// with the namespace declarations that they still need.
func AppendAttrs(dst []byte, scope *xmlscan.Scope, attrs []xmlscan.Attr) []byte {
	for _, attr := range attrs {
		prefix := attr.Prefix
		if attr.Space != "" {
			var bound bool
			if prefix, bound = scope.PrefixFor(cmp.Or(prefix, "a"), attr.Space); !bound {
				binding := xmlscan.Binding{Prefix: prefix, URI: attr.Space}
				dst, scope = xmlscan.AppendBinding(dst, binding), scope.With(binding)
			}
		}
		dst = xmlscan.AppendAttr(dst, prefix, attr.Local, attr.Value)
	}
	return dst
}

// BuildRequest wraps an operation in an <rpc>.
func BuildRequest(messageID string, attrs []xmlscan.Attr, operation string) []byte {
	out := append(make([]byte, 0, len(operation)+256), xmlDeclaration+`<rpc xmlns="`+BaseNS+`"`...)
	out = AppendAttrs(xmlscan.AppendAttr(out, "", MessageID.Local, messageID), nil, attrs)
	return append(append(append(out, ">\n"...), operation...), "\n</rpc>"...)
}
