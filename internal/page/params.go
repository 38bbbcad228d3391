// Package page is list pagination (draft-ietf-netconf-list-pagination and its
// snapshot draft) over a tree or an indexed Source. It does no I/O of its own,
// and its errors are *netconf.Error.
package page

import (
	"math"
	"strconv"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// Params are the pagination parameters of a request in any protocol. The zero
// value asks for everything.
type Params struct {
	Where, SortBy Prefixed
	Locale        string
	Backwards     bool
	// Offset and Cursor are nil unless given. An empty cursor is the first entry.
	Offset *int
	Cursor *string
	// Limit and SublistLimit are 0 for no limit.
	Limit, SublistLimit int
	Snapshot            bool
}

// Prefixed is text with the XML bindings of its prefixes, which may also be the
// names or own prefixes of modules.
type Prefixed struct {
	Text  string
	Scope *xmlscan.Scope
}

// Set reads a parameter as the drafts name and spell it.
func (p *Params) Set(name, value string, scope *xmlscan.Scope) (err error) {
	switch name {
	case "where":
		p.Where, err = parsePrefixed(name, value, "unfiltered", scope)
	case "sort-by":
		p.SortBy, err = parsePrefixed(name, value, "none", scope)
	case "locale":
		if p.Locale = value; value == "" {
			err = localeUnavailable(value)
		}
	case "direction":
		p.Backwards, err = parseEither(name, value, "forwards", "backwards")
	case "snapshot":
		p.Snapshot, err = parseEither(name, value, "false", "true")
	case "cursor":
		p.Cursor = &value
	case "offset":
		p.Offset = new(int)
		*p.Offset, err = parseCount(name, value, 0)
	case "limit":
		p.Limit, err = parseLimit(name, value)
	case "sublist-limit":
		p.SublistLimit, err = parseLimit(name, value)
	default:
		err = netconf.Errorf(netconf.Protocol, netconf.UnknownElement, "list pagination has no parameter %.80q", name).WithInfo("bad-element", name)
	}
	return err
}

// needsList is false if the parameters apply to any selection.
func (p *Params) needsList() bool {
	return p.Where.Text != "" || p.SortBy.Text != "" || p.Locale != "" || p.Backwards ||
		p.Offset != nil || p.Cursor != nil || p.Limit > 0 || p.Snapshot
}

func parsePrefixed(name, value, unset string, scope *xmlscan.Scope) (Prefixed, error) {
	switch value {
	case "":
		return Prefixed{}, invalid("%s is empty; leave it out or write %q", name, unset)
	case unset:
		return Prefixed{}, nil
	}
	return Prefixed{value, scope}, nil
}

func parseEither(name, value, no, yes string) (bool, error) {
	if value != no && value != yes {
		return false, invalid("%s is %.40q, and not %q or %q", name, value, no, yes)
	}
	return value == yes, nil
}

func parseLimit(name, value string) (int, error) {
	if value == "unbounded" {
		return 0, nil
	}
	return parseCount(name, value, 1)
}

func parseCount(name, value string, least int64) (int, error) {
	count, err := strconv.ParseInt(value, 10, 64)
	if err != nil || count < least || count > math.MaxUint32 {
		return 0, invalid("%s is %.40q, and not a number from %d to %d", name, value, least, uint32(math.MaxUint32))
	}
	return int(min(count, math.MaxInt)), nil
}
