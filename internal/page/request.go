package page

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/xpath"
)

// Pager holds what requests share. It is safe for concurrent use.
type Pager struct {
	cursors sealer
	views   *Views
}

// NewPager returns a Pager whose cursors are valid wherever the same AES key, of
// 16, 24 or 32 bytes, is used.
func NewPager(key []byte, views *Views) (*Pager, error) {
	cursors, err := newSealer(key)
	if err != nil {
		return nil, err
	}
	return &Pager{cursors, views}, nil
}

// Request is a read with pagination that has been checked against the schema. It
// is not safe for concurrent use.
type Request struct {
	pager  *Pager
	params Params
	filter *query.Filter
	target *query.Target // nil if only sublists are limited, in a selection that is no list
	where  *xpath.Expr
	order  *order
	// ordering identifies the list, where, sort-by and locale.
	ordering string
	scope    string
	cursor   *cursor // nil for the start
}

// Prepare checks a request, and sets the filter's sublist limit. Cursors are
// valid only within one scope, which should name the device and the datastore.
func (p *Pager) Prepare(params Params, filter *query.Filter, model *schema.Schema, scope string) (*Request, error) {
	switch {
	case params.Cursor != nil && params.Offset != nil:
		return nil, invalid("cursor and offset exclude each other")
	case params.Locale != "" && params.SortBy.Text == "":
		return nil, invalid("locale needs sort-by")
	}
	r := &Request{pager: p, params: params, filter: filter, scope: scope}
	filter.LimitSublists(params.SublistLimit)
	var err error
	if r.target, err = filter.Target(model); err != nil && params.needsList() {
		return nil, err
	}
	if r.target == nil {
		return r, nil
	}
	list := r.target.Schema()
	if params.Snapshot && list.Config {
		return nil, SnapshotNotSupported(list.String() + " is configuration")
	}
	if r.where, err = compileWhere(params.Where, model, list); err != nil {
		return nil, err
	}
	if r.order, err = compileOrder(params, model, list); err != nil {
		return nil, err
	}
	r.ordering = pack(r.target.Place(), params.Where.Text, fmt.Sprintf("%q", params.Where.Scope.UsedBy(params.Where.Text)), r.order.identity())
	if err := r.openCursor(); err != nil {
		return nil, err
	}
	return r, nil
}

func compileWhere(where Prefixed, model *schema.Schema, list *schema.Node) (*xpath.Expr, error) {
	if where.Text == "" {
		return nil, nil
	}
	// The draft's examples have this, although XPath 1.0 allows "." no predicate.
	if rest, ok := strings.CutPrefix(where.Text, ".["); ok {
		where.Text = "self::node()[" + rest
	}
	expression, err := xpath.Compile(where.Text, xpath.Names{Model: model, Scope: where.Scope})
	if err == nil {
		err = expression.Check(list)
	}
	if err != nil {
		return nil, whereError(err)
	}
	return expression, nil
}

func whereError(err error) error {
	failure := query.XPathError(err)
	failure.Message = "where: " + failure.Message
	return failure
}

func (r *Request) openCursor() error {
	if r.params.Cursor == nil {
		return nil
	}
	var err error
	if *r.params.Cursor != "" {
		var c cursor
		if c, err = r.pager.cursors.open(*r.params.Cursor, r.binding()); err == nil {
			r.cursor = &c
		}
	}
	switch {
	case r.List().Kind == schema.LeafList && !r.params.Snapshot && r.SnapshotID() == "":
		return netconf.Errorf(netconf.Application, netconf.OperationNotSupported,
			"a leaf-list has cursors only in a snapshot; page %s by offset", r.List())
	case r.SnapshotID() != "" && r.cursor.fetched != r.fetched():
		return CursorNotFound("its snapshot was taken for another filter")
	}
	return err
}

// binding leaves out the direction, since "previous" is there to be followed backwards.
func (r *Request) binding() string { return pack(r.scope, r.ordering) }

func (r *Request) fetched() string {
	digest := sha256.Sum256([]byte(r.DeviceFilter()))
	return string(digest[:8])
}

// List returns the list or leaf-list to page, or nil if the filter names none.
func (r *Request) List() *schema.Node {
	if r.target == nil {
		return nil
	}
	return r.target.Schema()
}

// SnapshotID returns the snapshot that the request's cursor is for, or "".
func (r *Request) SnapshotID() string {
	if r.cursor == nil {
		return ""
	}
	return r.cursor.snapshot
}

// DeviceFilter returns the content of a subtree filter for the data that FromTree
// needs, or "" if that may be all there is.
func (r *Request) DeviceFilter() string {
	if r.target == nil {
		return ""
	}
	var sorted *schema.Node
	if r.order != nil && len(r.order.path) > 0 {
		sorted = r.order.path[0]
	}
	return r.target.DeviceFilter(r.where, sorted)
}
