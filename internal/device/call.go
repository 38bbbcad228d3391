package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/tracing"
)

// maxCallReplySize bounds replies that are parsed whole, of which YANG modules are the largest.
const maxCallReplySize = 64 << 20

type clientIDKey struct{}

// WithClientID names the client on whose behalf requests under ctx are sent.
func WithClientID(ctx context.Context, id string) context.Context {
	return context.WithValue(ctx, clientIDKey{}, id)
}

// TraceAttrs are the attributes that carry ctx's trace to the device: none unless it asks for them.
func (s *Session) TraceAttrs(ctx context.Context) (attrs []xmlscan.Attr) {
	if !s.takesTraces {
		return nil
	}
	add := func(prefix, space, local, value string) {
		if value != "" {
			attrs = append(attrs, xmlscan.Attr{Name: xmlscan.Name{Space: space, Local: local}, Prefix: prefix, Value: value})
		}
	}
	traceparent, tracestate := tracing.Inject(ctx)
	clientID, _ := ctx.Value(clientIDKey{}).(string)
	add("w3ctc", tracing.Namespace, "traceparent", traceparent)
	add("w3ctc", tracing.Namespace, "tracestate", tracestate)
	add("ext-txid", netconf.ExternalTxidNS, "client-id", clientID)
	return attrs
}

// request sends an operation of the gateway's own.
func (s *Session) request(ctx context.Context, operation string) (*Reply, error) {
	id := strconv.FormatUint(s.lastID.Add(1), 10)
	name := operation[1:strings.IndexAny(operation, " />")]
	reply, err := s.Send(ctx, name, func(ctx context.Context) []byte {
		return netconf.BuildRequest(id, s.TraceAttrs(ctx), operation)
	})
	if err != nil {
		return nil, err
	}
	if echoed, ok := reply.Envelope.Attr(netconf.MessageID); ok && echoed != id || reply.Envelope.Local != "rpc-reply" {
		s.fail(fmt.Errorf("request %s was answered with <%s message-id=%.32q>", id, reply.Envelope.Local, echoed))
		reply.Close()
		return nil, fmt.Errorf("%w: %w", ErrNoReply, s.Err())
	}
	return reply, nil
}

// Call sends an operation and returns the parsed reply. An rpc-error gives a *Refusal.
func (s *Session) Call(ctx context.Context, operation string) (*xmlscan.Element, error) {
	reply, err := s.request(ctx, operation)
	if err != nil {
		return nil, err
	}
	defer reply.Close()
	return reply.parse()
}

func (r *Reply) parse() (*xmlscan.Element, error) {
	if err := r.fill(maxCallReplySize + 1); err != nil {
		return nil, err
	}
	root, err := xmlscan.Parse(r.buffer, xmlscan.Options{Lenient: true, MaxSize: maxCallReplySize})
	if err != nil {
		r.session.fail(err)
		return nil, fmt.Errorf("%w: %w", ErrNoReply, err)
	}
	r.refusal = refusalIn(root)
	return root, r.refusal
}

// Do is Call for an operation that returns nothing.
func (s *Session) Do(ctx context.Context, operation string) error {
	_, err := s.Call(ctx, operation)
	return err
}

// ReadTree sends an operation whose reply has <data>, and decodes that as it
// arrives. Only a complete reply without errors gives a tree.
func (s *Session) ReadTree(ctx context.Context, operation string, root *schema.Node) (tree.Node, error) {
	return s.readTree(ctx, operation, nil, func(reader *xmlscan.Reader) (tree.Node, error) { return tree.Decode(reader, root) })
}

// ReadTreeInOrder is ReadTree that keeps the order of system-ordered lists too.
func (s *Session) ReadTreeInOrder(ctx context.Context, operation string, root *schema.Node) (tree.Node, error) {
	return s.readTree(ctx, operation, nil, func(reader *xmlscan.Reader) (tree.Node, error) { return tree.DecodeInOrder(reader, root) })
}

type decodeData func(*xmlscan.Reader) (tree.Node, error)

// readTree sets digest, unless that is nil.
func (s *Session) readTree(ctx context.Context, operation string, digest *Digest, decode decodeData) (tree.Node, error) {
	reply, err := s.request(ctx, operation)
	if err != nil {
		return tree.Node{}, err
	}
	defer reply.Close()
	if _, partial := reply.Envelope.Attr(setID); partial {
		return s.readInParts(ctx, reply, decode)
	}
	in := io.Reader(reply)
	if digest != nil {
		sum := newDigester(reply)
		in = io.TeeReader(reply, sum)
		defer func() { *digest = Digest(sum.Sum(nil)) }()
	}
	reader := xmlscan.NewReader(in, xmlscan.Options{Lenient: true, MaxSize: s.target.MaxDataSize})
	data, err := decodeReply(reader, decode)
	if errors.As(err, new(*Refusal)) {
		reply.refusal = err
	} else if err != nil {
		err = fmt.Errorf("reading the device's data: %w", err)
		reply.unusable = err
	}
	return data, err
}

func decodeReply(reader *xmlscan.Reader, decode decodeData) (data tree.Node, err error) {
	if _, err := reader.NextChild(); err != nil {
		return data, err
	}
	others := &xmlscan.Element{Tag: reader.Tag}
	for {
		found, err := reader.NextChild()
		if err == nil && !found {
			break
		}
		if err == nil && reader.Tag.Local == "data" && !data.Exists() {
			attrs := slices.DeleteFunc(slices.Clone(reader.Tag.Attrs), netconf.IsTxid)
			if data, err = decode(reader); err == nil {
				data = data.WithRootAttrs(attrs)
			}
		} else if err == nil {
			var other *xmlscan.Element
			other, err = reader.Element()
			others.Children = append(others.Children, other)
		}
		if err != nil {
			return tree.Node{}, err
		}
	}
	if err := reader.Finish(); err != nil {
		return tree.Node{}, err
	}
	if err := errorsIn(data, others); err != nil {
		return tree.Node{}, err
	}
	return data, nil
}

// errorsIn also finds the errors of a device that failed half-way, and put them
// inside <data>.
func errorsIn(data tree.Node, others *xmlscan.Element) error {
	others.Children = append(others.Children, strayErrors(data)...)
	if err := refusalIn(others); err != nil {
		return err
	}
	if !data.Exists() || others.Child("data") != nil {
		return errors.New("the reply does not hold one <data>")
	}
	return nil
}

// strayErrors finds rpc-errors among the elements that the schema does not explain.
func strayErrors(node tree.Node) (found []*xmlscan.Element) {
	if node.Kind() == tree.Unmodelled && (strings.Contains(node.Value(), "rpc-error") || strings.Contains(node.Value(), "xnm:error")) {
		elements, _ := xmlscan.ParseFragment(node.Value())
		for _, top := range elements {
			top.Walk(func(element *xmlscan.Element) {
				// Configuration may use the name too, but not with this content.
				if element.Local == "rpc-error" && cmp.Or(element.Child("error-tag"), element.Child("error-severity"), element.Child("error-message")) != nil ||
					netconf.IsJunosError(element) {
					found = append(found, element)
				}
			})
		}
	}
	for member := range node.Members() {
		if member.Kind() == tree.Leaf {
			continue
		}
		for item := range member.Items() {
			found = append(found, strayErrors(item)...)
		}
	}
	return found
}
