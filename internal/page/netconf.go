package page

import (
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

const (
	moduleNS   = "urn:ietf:params:xml:ns:yang:"
	netconfNS  = moduleNS + "ietf-list-pagination-nc"
	exampleNS  = moduleNS + "ietf-netconf-list-pagination" // of the example in revision 03
	snapshotNS = moduleNS + "ietf-list-pagination-snapshot"
)

var parameterNames = []string{"where", "sort-by", "locale", "direction", "offset", "cursor", "limit", "sublist-limit"}

// ParseNETCONF reads the parameters of a get, get-config or get-data, and says
// whether it has any element of pagination.
func ParseNETCONF(operation *xmlscan.Element) (params Params, found bool, err error) {
	own := Elements(operation)
	var seen []string
	for _, element := range own {
		leaves := []*xmlscan.Element{element}
		if isContainer(element) {
			if leaves = element.Children; element.Value() != "" && element.Value() != "true" {
				return Params{}, true, invalid("<list-pagination> holds parameters, and not the text %.40q", element.Value())
			}
		}
		for _, leaf := range leaves {
			if slices.Contains(seen, leaf.Local) {
				return Params{}, true, netconf.Errorf(netconf.Protocol, netconf.BadElement,
					"the parameter %.80s must be given once", leaf.Local).WithInfo("bad-element", leaf.Local)
			}
			if len(leaf.Children) > 0 {
				return Params{}, true, invalid("%.80s holds elements, and not a value", leaf.Local)
			}
			seen = append(seen, leaf.Local)
			if err := params.Set(leaf.Local, leaf.Value(), leaf.Scope); err != nil {
				return Params{}, true, err
			}
		}
	}
	return params, len(own) > 0, nil
}

// Elements returns the children of an operation that belong to pagination. Their
// Extent is what to cut from a request that goes to a device.
func Elements(operation *xmlscan.Element) (own []*xmlscan.Element) {
	// That example has the parameters beside the container, in the operation's namespace.
	hasContainer := slices.ContainsFunc(operation.Children, isContainer)
	for _, child := range operation.Children {
		beside := hasContainer && child.Space == operation.Space || isPagination(child.Space)
		if isContainer(child) || beside && slices.Contains(parameterNames, child.Local) ||
			child.Local == "snapshot" && (beside || child.Space == snapshotNS) {
			own = append(own, child)
		}
	}
	return own
}

func isPagination(space string) bool { return space == netconfNS || space == exampleNS }

func isContainer(element *xmlscan.Element) bool {
	return element.Local == "list-pagination" && isPagination(element.Space)
}
