package xpath

import (
	"strings"
	"unsafe"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// memo keeps what is costly to derive again. It is dropped only between evaluations.
type memo struct {
	bytes       int64
	elements    map[textIdentity]*xmlscan.Element
	patterns    map[string]*pattern
	prefixes    map[boundPrefix]string
	expressions map[expressionUse]*Expr
}

// textIdentity stands for a string without the cost of hashing all of it.
type textIdentity struct {
	data   *byte
	length int
}

type boundPrefix struct {
	names  *bindings
	prefix string
}

type expressionUse struct {
	written   *schema.Expression
	nodeSpace string
}

// reserve charges for making something that the memo will keep.
func (ev *Evaluator) reserve(bytes int) bool {
	ev.memo.bytes += int64(bytes)
	return ev.spend(bytes/bytesPerStep) && ev.hold(0)
}

func remember[K comparable, V any](table *map[K]V, key K, value V) V {
	if *table == nil {
		*table = map[K]V{}
	}
	(*table)[key] = value
	return value
}

// Estimates of memory.
const (
	bytesPerTag        = 112
	bytesPerMemoEntry  = 128
	bytesPerSourceByte = 64 // of a compiled expression
)

func (ev *Evaluator) element(verbatim tree.Node) *xmlscan.Element {
	xml := verbatim.Value()
	key := textIdentity{unsafe.StringData(xml), len(xml)}
	if element, ok := ev.memo.elements[key]; ok {
		return element
	}
	if !ev.reserve(bytesPerMemoEntry + len(xml) + bytesPerTag*strings.Count(xml, "<")) {
		return &xmlscan.Element{}
	}
	return remember(&ev.memo.elements, key, parseVerbatim(verbatim))
}

// parseVerbatim gives unmodelled text an element without a name to hold it.
func parseVerbatim(verbatim tree.Node) *xmlscan.Element {
	xml, isText := verbatim.Value(), verbatim.Name().Local == ""
	if isText {
		xml = "<text>" + xml + "</text>"
	}
	element, err := xmlscan.Parse([]byte(xml), xmlscan.Options{Lenient: true})
	switch {
	case err != nil: // the tree wrote this XML from what it had parsed
		return &xmlscan.Element{Tag: xmlscan.Tag{Name: verbatim.Name()}}
	case isText:
		return &xmlscan.Element{Text: element.Text}
	}
	return element
}

// namespace resolves a prefix that is met in a value. It is empty if unbound.
func (ev *Evaluator) namespace(names *bindings, prefix string) string {
	key := boundPrefix{names, prefix}
	space, ok := ev.memo.prefixes[key]
	if !ok && ev.reserve(bytesPerMemoEntry+len(prefix)) {
		space, _ = names.resolve(prefix)
		remember(&ev.memo.prefixes, key, space)
	}
	return space
}
