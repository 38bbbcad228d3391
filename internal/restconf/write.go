package restconf

import (
	"context"
	"errors"
	"net/http"

	"ncgw/internal/datastore"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

var operationByMethod = map[string]edit.Operation{
	http.MethodPost: edit.Create, http.MethodPut: edit.Replace, http.MethodPatch: edit.Merge, http.MethodDelete: edit.Delete,
}

func (x *exchange) write(ctx context.Context, s store, a query.Address) error {
	method := x.request.Method
	x.codec.Base = a.Path
	b, err := x.bodyOfWrite()
	if err == nil && b.isPatch {
		return x.yangPatch(ctx, a, b)
	}
	var e datastore.AddressedEdit
	if err == nil {
		e, err = x.editFor(a, b)
	}
	var location string
	if err == nil && method == http.MethodPost {
		location, err = x.pathOf(e.Address)
	}
	if err != nil {
		x.client.NoteRefusal(x.origin, "edit running", err)
		return err
	}
	result, err := x.patch(ctx, datastore.Patch{Target: a, Creates: method == http.MethodPut, Edits: []datastore.AddressedEdit{e}, Result: e.Address})
	switch own, isOwn := errors.AsType[*netconf.Error](err); {
	case isOwn && own.Tag == netconf.DataExists && method == http.MethodPost:
		own.Tag = netconf.ResourceDenied // as section 4.4.1 has it
		return err
	case err != nil:
		return err
	case method == http.MethodPost:
		x.reply.header().Set("Location", x.url(s.path+location))
		x.reply.empty(http.StatusCreated)
	case method == http.MethodPut && !result.Existed:
		x.reply.empty(http.StatusCreated)
	default:
		x.reply.empty(http.StatusNoContent)
	}
	return nil
}

func (x *exchange) bodyOfWrite() (b body, err error) {
	method := x.request.Method
	var allowed []string
	if method == http.MethodPost || method == http.MethodPut {
		allowed = []string{"insert", "point"}
	}
	if err = x.client.Authorize(policy.Write); err == nil {
		err = x.parameters.only(allowed...)
	}
	if err != nil || method == http.MethodDelete {
		return b, err
	}
	if b, err = x.readBody(); err == nil && len(b.text) == 0 {
		err = invalid("%s needs a body", method)
	}
	return b, err
}

func (x *exchange) editFor(a query.Address, b body) (e datastore.AddressedEdit, err error) {
	e = datastore.AddressedEdit{Address: a, Operation: operationByMethod[x.request.Method]}
	switch {
	case a.Beyond != nil:
		return e, errNoYANG(a.Beyond[0].Local)
	case e.Operation == edit.Delete:
	case e.Operation == edit.Create:
		if e.Content, err = x.child(b, x.nodeAt(a)); err == nil {
			e.Address, err = x.addressOf(a, e.Content)
		}
	case a.IsRoot():
		e.Content, err = x.wholeDatastore(b)
	default:
		e.Content, err = x.child(b, a.Schema().Parent)
	}
	if err != nil {
		return e, err
	}
	if e.Insert, err = x.parameters.choice("insert", "first", "last", "before", "after"); err != nil {
		return e, err
	}
	point, given := x.parameters["point"]
	return e, x.setPoint(&e, query.Address{}, point, given)
}

func errNoYANG(name string) error {
	return netconf.Errorf(netconf.Application, netconf.UnknownElement, "the gateway has no YANG for %.64q here, so it cannot edit it", name).
		WithInfo("bad-element", name)
}

// addressOf returns that of the child which a POST creates.
func (x *exchange) addressOf(parent query.Address, element *xmlscan.Element) (a query.Address, err error) {
	of := x.nodeAt(parent).DeclaredChild(element.Space, element.Local)
	if of == nil {
		return a, errNoYANG(element.Local)
	}
	step := tree.StepOf(x.nodeAt(parent), element)
	switch step.Schema = of; {
	case of.Kind == schema.LeafList:
		a.Value = tree.NewLeaf(of, element.Text, element.Scope)
	case of.Config && of.Kind == schema.List && !step.Entry.Exists():
		return a, netconf.Errorf(netconf.Application, netconf.MissingElement, "a new %s needs all its keys", of.Name)
	}
	a.Path = parent.Path.To(step)
	return a, nil
}

// setPoint reads the path, from base, of the entry that an edit's Insert refers to.
func (x *exchange) setPoint(e *datastore.AddressedEdit, base query.Address, path string, given bool) error {
	if relative := e.Insert == "before" || e.Insert == "after"; relative != given {
		return invalid("a point is needed with before and after, and only with those")
	} else if !given {
		return nil
	}
	point, err := x.resolve(base, path)
	if err != nil {
		return invalid("the point: %s", datastore.FirstError(err).Message)
	}
	e.Point = &point
	return nil
}

// patch makes a write under the request's conditions, and sets the headers for the version of its result.
func (x *exchange) patch(ctx context.Context, p datastore.Patch) (result datastore.Patched, err error) {
	if c := conditions(x.request.Header); c.bindWrite() {
		p.Condition = func(exists bool, version datastore.Version) error {
			return c.permitWrite(p.Target.Schema(), exists, version)
		}
	}
	p.Origin, x.edits = x.origin, true
	err = x.onDevice(ctx, toWrite, func(client *datastore.Client) (err error) {
		result, err = client.Patch(ctx, p)
		return err
	})
	if x.prefersJSON() {
		x.setVersion(result.Version, asJSON)
	} else {
		x.setVersion(result.Version, asXML)
	}
	return result, err
}
