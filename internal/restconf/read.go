package restconf

import (
	"context"
	"errors"
	"io"
	"iter"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"ncgw/internal/codec"
	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

var dataMethods = []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete}

// A store is /data, or a datastore resource of RFC 8527.
type store struct {
	datastore.Read
	path     string
	writable bool
}

func (x *exchange) storeNamed(escaped string) (store, error) {
	identity, _ := url.PathUnescape(escaped)
	name, standard := strings.CutPrefix(identity, "ietf-datastores:")
	source := datastore.Name(name)
	if !standard || !x.client.Has(source) {
		return store{}, notFound("device %s has no datastore %.64q; the YANG library lists those that it has", x.device.Name, identity)
	}
	return store{datastore.Read{Source: source, NMDA: true}, "/ds/" + identity, source == datastore.Running}, nil
}

func (x *exchange) data(ctx context.Context, s store, path string) error {
	a, err := x.resolve(query.Address{}, path)
	if err != nil {
		return err
	}
	if len(a.Beyond) == 1 && len(a.Path) > 0 && s.Source == datastore.Operational {
		if action, err := x.operationBelow(a.Path.Last().Schema, a.Beyond[0]); err != nil {
			return err
		} else if action != nil {
			return x.call(ctx, a.Path, action)
		}
	}
	method := x.request.Method
	reads := method == http.MethodGet || method == http.MethodHead
	// These two are 400, also where the method would be 405.
	if given, _ := bodyTypeOf(x.request); given.isPatch && method == http.MethodPatch && a.IsCollection() {
		return invalid("the target of a patch is one resource, and not all entries of %s", a.Schema())
	} else if !reads && slices.ContainsFunc(pageParameters, x.parameters.has) {
		return x.parameters.only("insert", "point")
	}
	if allowed, err := x.allow(s.methodsFor(a)...); !allowed {
		return err
	}
	if reads {
		return x.get(ctx, s, a)
	}
	return x.write(ctx, s, a)
}

func (s store) methodsFor(a query.Address) []string {
	of := a.Schema()
	return slices.DeleteFunc(slices.Clone(dataMethods), func(method string) bool {
		switch {
		case method == http.MethodGet || method == http.MethodHead:
			return false
		case !s.writable || a.IsState() || a.IsCollection() || of != nil && of.IsKey():
			return true
		}
		return method == http.MethodDelete && a.IsRoot() || method == http.MethodPost && of != nil && of.Kind != schema.Container && of.Kind != schema.List
	})
}

func (x *exchange) get(ctx context.Context, s store, a query.Address) error {
	lookup, err := x.lookupFor(s, a)
	if err != nil {
		return err
	}
	var found datastore.Found
	look := func(client *datastore.Client) (err error) {
		if lookup.Source == datastore.Operational {
			x.describe(client)
		}
		found, err = client.Lookup(ctx, lookup)
		return err
	}
	if x.client.NeedsDevice(lookup) {
		err = x.onDevice(ctx, toRead, look)
	} else {
		err = look(x.client)
	}
	switch x.forwarded = found.Fetched.Exists(); {
	case err != nil:
		return err
	case found.Items == nil && slices.ContainsFunc(a.Beyond, func(step query.NamedStep) bool { return step.Keys != nil }):
		return notFound("the resource does not exist, or has keys that no YANG or list rule tells; read its parent")
	case found.Items == nil:
		return notFound("the resource does not exist")
	case found.Fetched.Exists():
		// It stays in memory for as long as the client takes to read.
		if err := x.charge(int64(found.Fetched.Weight(math.MaxInt)) * tree.BytesPerElement); err != nil {
			return err
		}
	}
	return x.sendFound(a, found)
}

func (x *exchange) lookupFor(s store, a query.Address) (l datastore.Lookup, err error) {
	l.Read, l.Address = s.Read, a
	p, allowed := x.parameters, []string{"content", "depth", "fields", "with-defaults"}
	if paging := x.client.Adds().Pagination; paging && a.IsCollection() {
		allowed = append(allowed, pageParameters...)
	} else if paging {
		allowed = append(allowed, "sublist-limit")
	}
	if err = errors.Join(p.only(allowed...), x.requireAcceptable()); err != nil {
		return l, err
	}
	content, err := p.choice("content", "all", "config", "nonconfig")
	if err != nil {
		return l, err
	} else if content == "config" || content == "nonconfig" {
		l.Config = new(content == "config")
	}
	if l.Defaults, err = p.choice("with-defaults", "report-all", "report-all-tagged", "trim", "explicit"); err != nil {
		return l, err
	}
	if l.Shape, err = p.shape(x.codec.Model, x.nodeAt(a)); err != nil {
		return l, err
	}
	if l.Page, err = p.page(); l.Page != nil && !a.IsCollection() {
		l.Shape.SublistLimit, l.Page = l.Page.SublistLimit, nil
	}
	return l, err
}

func (x *exchange) sendFound(a query.Address, found datastore.Found) error {
	if err := x.requireAcceptable(); err != nil {
		return err
	}
	c := conditions(x.request.Header)
	if err := c.requireUnchanged(true, found.Version); err != nil {
		return err
	}
	// This comes ahead of any look at the items, whose cost is their size.
	if e, cached := c.cached(found.Version, x.accepted); cached && found.Settled {
		x.setVersion(found.Version, e)
		x.reply.empty(http.StatusNotModified)
		return nil
	}
	e, err := x.encodingFor(a, found.Items)
	if err != nil {
		return err
	}
	if x.setVersion(found.Version, e); x.request.Method == http.MethodHead {
		x.reply.header().Set("Content-Type", e.mediaType())
		x.reply.empty(http.StatusOK)
		return nil
	}
	return x.reply.stream(http.StatusOK, e.mediaType(), func(out io.Writer) error {
		if e == asJSON {
			return writeJSON(x.codec.NewEncoder(out, codec.JSON), a, found.Items)
		}
		return writeXML(out, e, a, found.Items)
	})
}

// encodingFor returns the best encoding that can hold the items, or why the first cannot.
func (x *exchange) encodingFor(a query.Address, items iter.Seq2[tree.Node, error]) (_ encoding, refusal error) {
	for _, e := range x.accepted {
		err := x.checkEncoding(e, a, items)
		if !errors.As(err, new(*statusError)) {
			return e, err
		}
		if refusal == nil {
			refusal = err
		}
	}
	return "", refusal
}

func (x *exchange) checkEncoding(e encoding, a query.Address, items iter.Seq2[tree.Node, error]) error {
	switch {
	case e == asJSON:
		var err error = &codec.Unencodable{Path: "the resource", Cause: "the gateway has no YANG for it"}
		if a.Beyond == nil {
			err = writeJSON(x.codec.NewChecker(), a, items)
		}
		if errors.As(err, new(*codec.Unencodable)) {
			return refuse(http.StatusNotAcceptable, netconf.InvalidValue, "%v; ask for %s", err, asXML.mediaType())
		}
		return err
	case e == asXMLList && a.Beyond == nil && (a.IsRoot() || a.Schema().Kind != schema.List && a.Schema().Kind != schema.LeafList):
		return refuse(http.StatusNotAcceptable, netconf.InvalidValue, "%s is for lists and leaf-lists; ask for %s", e.mediaType(), asXML.mediaType())
	case e == asXMLList || a.Beyond == nil && !a.IsCollection():
		return nil
	}
	count := 0
	for _, err := range items {
		if count++; err != nil {
			return err
		} else if count > 1 {
			break
		}
	}
	if count != 1 {
		return refuse(http.StatusBadRequest, netconf.InvalidValue, "an XML document holds exactly one entry; ask for %s or %s", asXMLList.mediaType(), asJSON.mediaType())
	}
	return nil
}

func writeJSON(encoder *codec.Encoder, a query.Address, items iter.Seq2[tree.Node, error]) error {
	if a.IsCollection() {
		encoder.WriteItems(a.Schema(), items, nil)
		return encoder.Finish()
	}
	if a.IsRoot() {
		encoder.Open("ietf-restconf:data")
	}
	for item, err := range items {
		if err != nil {
			return err
		}
		encoder.Write(item)
	}
	return encoder.Finish()
}

func writeXML(out io.Writer, e encoding, a query.Address, items iter.Seq2[tree.Node, error]) error {
	var start, end string
	if a.IsRoot() {
		start, end = `<data xmlns="`+restconfNS+`">`, "</data>"
	} else if e == asXMLList {
		start, end = "<xml-list>", "</xml-list>"
	}
	if _, err := io.WriteString(out, start); err != nil {
		return err
	}
	encoder := tree.NewEncoder(out)
	for item, err := range items {
		if err != nil {
			return err
		}
		if encoder.Write(item); encoder.Failed() {
			break
		}
	}
	if err := encoder.Flush(); err != nil {
		return err
	}
	_, err := io.WriteString(out, end)
	return err
}
