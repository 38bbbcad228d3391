package restconf

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"
	"slices"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

const (
	// costPerJSONValue is what a value comes to as parsed JSON, and again as an element.
	costPerJSONValue = 384
	// bytesPerElement turns limits.max-request-size into a limit on elements.
	bytesPerElement = 16
)

type body struct {
	bodyType
	text []byte
}

// readBody returns one without text for a request that has none.
func (x *exchange) readBody() (b body, err error) {
	r, options := x.request, x.server.options
	b.bodyType, err = bodyTypeOf(r)
	// An empty form of another site has a type, so that is refused too.
	if err != nil && r.Header.Get("Content-Type") != "" {
		return b, x.unsupported(err)
	}
	tooBig := netconf.Errorf(netconf.RPCLayer, netconf.TooBig, "the body is larger than limits.max-request-size (%d bytes)", options.MaxRequestSize)
	if r.ContentLength > options.MaxRequestSize {
		return b, tooBig
	}
	if r.ContentLength != 0 {
		// This fails only if the connection has.
		_ = http.NewResponseController(x.reply.out).SetReadDeadline(time.Now().Add(options.ReceiveTimeout))
	}
	for untyped := err; ; {
		from := len(b.text)
		b.text = slices.Grow(b.text, 4096)
		n, err := r.Body.Read(b.text[from:cap(b.text)])
		switch b.text = b.text[:from+n]; {
		case n > 0 && untyped != nil:
			return b, x.unsupported(untyped)
		case int64(len(b.text)) > options.MaxRequestSize:
			return b, tooBig
		case err != nil && !errors.Is(err, io.EOF):
			return b, x.brokenBody(err)
		}
		if refusal := x.charge(b.costSince(from)); refusal != nil || err != nil {
			return b, refusal
		}
	}
}

func (x *exchange) brokenBody(cause error) error {
	if errors.Is(cause, os.ErrDeadlineExceeded) {
		return refuse(http.StatusRequestTimeout, netconf.MalformedMessage, "the body did not arrive within %v (limits.receive-timeout)", x.server.options.ReceiveTimeout)
	}
	return netconf.Errorf(netconf.RPCLayer, netconf.MalformedMessage, "the body did not arrive whole: %v", cause)
}

func (x *exchange) unsupported(err error) error {
	if x.request.Method == http.MethodPatch {
		x.reply.header().Set("Accept-Patch", acceptPatch)
	}
	return err
}

func (b body) costSince(from int) int64 {
	cost, added := xmlscan.Cost(b.text, from), b.text[from:]
	if b.encoding == asJSON {
		cost += costPerJSONValue * int64(bytes.Count(added, []byte(","))+bytes.Count(added, []byte("{"))+bytes.Count(added, []byte("[")))
	}
	return cost
}

func (x *exchange) parseXML(b body) (*xmlscan.Element, error) {
	options := x.server.options
	top, err := xmlscan.Parse(b.text, xmlscan.Options{MaxDepth: options.MaxDepth, MaxElements: options.MaxRequestSize / bytesPerElement})
	if err != nil {
		return nil, netconf.Unreadable(err)
	}
	return top, x.charge(xmlscan.NamespaceCost(top))
}

// decodeJSON holds what a decoder returns to the limits of XML.
func (x *exchange) decodeJSON(elements []*xmlscan.Element, err error) (*xmlscan.Element, error) {
	holder := &xmlscan.Element{Children: elements}
	if limit := x.server.options.MaxDepth; err == nil && isDeeper(holder, limit) {
		return nil, netconf.Errorf(netconf.RPCLayer, netconf.TooBig, "the body is nested deeper than limits.max-depth (%d)", limit)
	}
	return holder, err
}

func isDeeper(element *xmlscan.Element, levels int) bool {
	return levels < 0 || slices.ContainsFunc(element.Children, func(child *xmlscan.Element) bool { return isDeeper(child, levels-1) })
}

// child reads a body that holds one child of a node.
func (x *exchange) child(b body, parent *schema.Node) (*xmlscan.Element, error) {
	if b.encoding == asXML {
		return x.parseXML(b)
	}
	holder, err := x.decodeJSON(x.codec.Decode(parent, b.text))
	if err != nil {
		return nil, err
	}
	return onlyChild(holder)
}

func onlyChild(holder *xmlscan.Element) (*xmlscan.Element, error) {
	if len(holder.Children) != 1 {
		return nil, invalid("the content has to be exactly one node or entry, and is %d", len(holder.Children))
	}
	return holder.Children[0], nil
}

// wholeDatastore reads a body that holds top-level nodes.
func (x *exchange) wholeDatastore(b body) (*xmlscan.Element, error) {
	if b.encoding == asJSON {
		return x.decodeJSON(x.codec.DecodeWrapped("ietf-restconf:data", x.codec.Model.Root, b.text))
	}
	data, err := x.parseXML(b)
	if err == nil && data.Name != (xmlscan.Name{Space: restconfNS, Local: "data"}) {
		return nil, invalid("the content of a datastore belongs in <data xmlns=%q>", restconfNS)
	}
	return data, err
}
