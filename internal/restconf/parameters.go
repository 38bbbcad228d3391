package restconf

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/page"
	"ncgw/internal/query"
	"ncgw/internal/schema"
)

var pageParameters = []string{"limit", "offset", "cursor", "direction", "sort-by", "locale", "where", "sublist-limit", "snapshot"}

// parameters are those of a URL's query.
type parameters map[string]string

// parseParameters differs from url.ParseQuery in that a semicolon is text, as "fields" needs.
func parseParameters(raw string) (parameters, error) {
	all := make(parameters)
	for pair := range strings.SplitSeq(raw, "&") {
		escapedName, escaped, _ := strings.Cut(pair, "=")
		name, _ := url.QueryUnescape(escapedName)
		if name == "cursor" {
			escaped = strings.ReplaceAll(escaped, "+", "%2B") // base64 has no space
		}
		value, err := url.QueryUnescape(escaped)
		switch _, repeated := all[name]; {
		case pair == "":
			continue
		case err != nil || name == "":
			return nil, invalid("the query parameter %.40q is malformed", escapedName)
		case repeated:
			return nil, invalid("the query parameter %.40q is given twice", name)
		}
		all[name] = value
	}
	return all, nil
}

func (p parameters) has(name string) bool {
	_, given := p[name]
	return given
}

// only refuses all other parameters.
func (p parameters) only(allowed ...string) error {
	for _, name := range slices.Sorted(maps.Keys(p)) {
		switch {
		case slices.Contains(allowed, name):
		case slices.Contains(pageParameters, name):
			return refuse(http.StatusBadRequest, netconf.OperationNotSupported,
				"%s is for reading a list or leaf-list as a whole, on a device with pagination", name)
		default:
			return invalid("this method and resource take no query parameter %.40q", name)
		}
	}
	return nil
}

// choice returns "" for a parameter that is not given.
func (p parameters) choice(name string, values ...string) (string, error) {
	value, given := p[name]
	if given && !slices.Contains(values, value) {
		return "", invalid("%s is %.40q, and not one of %s", name, value, strings.Join(values, ", "))
	}
	return value, nil
}

// page returns nil without pagination.
func (p parameters) page() (params *page.Params, err error) {
	for _, name := range pageParameters {
		if value, given := p[name]; given && err == nil {
			if params == nil {
				params = &page.Params{}
			}
			err = params.Set(name, value, nil)
		}
	}
	return params, err
}

// shape reads depth and fields. The node is nil for data without YANG.
func (p parameters) shape(model *schema.Schema, of *schema.Node) (shape query.Shape, err error) {
	if depth, given := p["depth"]; given && depth != "unbounded" {
		levels, err := strconv.ParseUint(depth, 10, 16)
		if shape.Depth = int(levels); err != nil || levels == 0 {
			return shape, invalid("depth is %.40q, and not unbounded or from 1 to 65535", depth)
		}
	}
	text, given := p["fields"]
	switch {
	case !given:
		return shape, nil
	case of == nil:
		return shape, invalid("fields needs YANG, and the gateway has none for this resource")
	}
	parser := fieldsParser{model: model, rest: text}
	shape.Fields = make(query.Fields)
	if err = parser.list(of, shape.Fields); err == nil && parser.rest != "" {
		err = parser.unexpected()
	}
	return shape, err
}

type fieldsParser struct {
	model *schema.Schema
	rest  string
}

func (p *fieldsParser) skip(token string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, token)
	return found
}

func (p *fieldsParser) unexpected() error { return invalid("fields is malformed at %.20q", p.rest) }

func (p *fieldsParser) list(parent *schema.Node, into query.Fields) error {
	for {
		if err := p.field(parent, into); err != nil || !p.skip(";") {
			return err
		}
	}
}

func (p *fieldsParser) field(parent *schema.Node, into query.Fields) (err error) {
	name := p.rest[:strings.IndexAny(p.rest+";", "/;()")]
	of := childNamed(p.model, parent, name)
	if name == "" {
		return p.unexpected()
	} else if of == nil {
		return invalid("fields names %.64q, which the YANG at hand does not have in %s", name, parent)
	}
	p.rest = p.rest[len(name):]
	below, named := into[of]
	if below == nil {
		// If the node is already taken whole, what follows adds nothing.
		if below = make(query.Fields); !named {
			into[of] = below
		}
	}
	switch {
	case p.skip("/"):
		return p.field(of, below)
	case p.skip("("):
		if err = p.list(of, below); err == nil && !p.skip(")") {
			err = p.unexpected()
		}
		return err
	}
	into[of] = nil
	return nil
}
