package proxy

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// judgedParameters are those that the gateway takes into account when it judges
// an operation. With any other, the device might do something else.
var judgedParameters = map[string][]string{
	"edit-config":     {"target", "default-operation", "test-option", "error-option", "config"},
	"edit-data":       {"datastore", "default-operation", "config"},
	"copy-config":     {"source", "target"},
	"commit":          {"confirmed", "confirm-timeout", "persist", "persist-id"},
	"cancel-commit":   {"persist-id"},
	"discard-changes": {},
	"validate":        {"source"},
	"lock":            {"target"},
	"unlock":          {"target"},
}

// showNoData are the other operations whose replies hold nothing that a rule could hide.
var showNoData = []string{"close-session", "kill-session", "partial-unlock", "get-schema", "delete-subscription", "kill-subscription", "resync-subscription"}

// checkParameters keeps a restricted role to the requests that the gateway understands in full.
func (c *call) checkParameters() error {
	known, judged := judgedParameters[c.Operation.Local]
	if !judged || !c.client.Restricted() {
		return nil
	}
	isOdd := func(element *xmlscan.Element) bool {
		return !slices.Contains([]string{"", netconf.BaseNS, netconf.NMDANS}, element.Space) ||
			slices.ContainsFunc(element.Attrs, func(attr xmlscan.Attr) bool { return !netconf.IsTxid(attr) })
	}
	if isOdd(c.Operation) {
		return c.client.Deny("give <%s> attributes, because their effect cannot be known beforehand", c.Operation.Local)
	}
	for _, p := range c.Operation.Children {
		if p.Local == "with-etag" || p.Local == "with-last-modified" {
			continue
		}
		if isOdd(p) || !slices.Contains(known, p.Local) || p.Local != "config" && slices.ContainsFunc(p.Children, isOdd) {
			return c.client.Deny("use <%s> in this form, because its effect cannot be known beforehand", p.Local)
		}
	}
	return nil
}

// checkForwarding is the last word on a request that goes to the device as it was
// written. One that it does not know counts as a read.
func (c *call) checkForwarding() error {
	name, known := c.Operation.Local, c.standard
	if _, judged := judgedParameters[name]; !c.client.Conceals() || known && (judged || slices.Contains(showNoData, name)) {
		return nil
	}
	check, needsFilter := c.client.CheckReadFilter, true
	switch {
	case !known:
	case name == "partial-lock":
		check = c.client.CheckLockFilter
	case !strings.HasSuffix(name, "-subscription"):
	case !slices.ContainsFunc(c.Operation.Children, isPushParameter):
		check, needsFilter = c.client.CheckEventFilter, false
	case c.Operation.Child("periodic") == nil || c.Operation.Child("on-change") != nil:
		check = c.client.CheckWatch
	}
	filters := datastore.FiltersIn(c.Operation)
	if !known && c.client.OnlyReads(name) {
		// Such an RPC may take a subtree filter without an element around it.
		filters = append(filters, datastore.Filter{Holder: c.Operation})
	}
	if filters == nil && needsFilter {
		return check(datastore.Filter{})
	}
	for _, filter := range filters {
		if err := check(filter); err != nil {
			return err
		}
	}
	return nil
}

// isPushParameter is true of those that make a subscription one to a datastore (RFC 8641).
func isPushParameter(p *xmlscan.Element) bool {
	return strings.HasPrefix(p.Local, "datastore") || slices.Contains([]string{"periodic", "on-change", "selection-filter-ref"}, p.Local)
}

// relayMasked is relay for a user who may not see all that the device says.
func (c *call) relayMasked(out io.Writer) error {
	if !c.client.Conceals() {
		return c.relay(out)
	}
	// Unlike a goroutine, this leaves a panic to the session.
	next, stop := iter.Pull2(func(yield func([]byte, error) bool) {
		if err := c.relay(yieldingWriter(yield)); !errors.Is(err, errUnwanted) {
			yield(nil, cmp.Or(err, io.EOF))
		}
	})
	defer stop()
	return c.client.Mask(out, &pullingReader{next: next})
}

var errUnwanted = errors.New("the reader has stopped")

type yieldingWriter func([]byte, error) bool

func (yield yieldingWriter) Write(p []byte) (int, error) {
	if !yield(p, nil) {
		return 0, errUnwanted
	}
	return len(p), nil
}

type pullingReader struct {
	next  func() ([]byte, error, bool)
	chunk []byte
	err   error
}

func (r *pullingReader) Read(p []byte) (int, error) {
	for len(r.chunk) == 0 && r.err == nil {
		r.chunk, r.err, _ = r.next()
	}
	n := copy(p, r.chunk)
	r.chunk = r.chunk[n:]
	return n, r.err
}
