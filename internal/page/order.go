package page

import (
	"strings"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// maxSortedText is how many bytes of a text decide its place. It keeps cursors short.
const maxSortedText = 1024

// An order is sort-by with its locale. Nil is the list's own order.
type order struct {
	path     []*schema.Node // from an entry; empty for a leaf-list
	leaf     *schema.Node
	locale   string
	collator *collate.Collator // nil sorts text by code point
	buffer   collate.Buffer
}

func compileOrder(params Params, model *schema.Schema, list *schema.Node) (*order, error) {
	if params.SortBy.Text == "" {
		return nil, nil
	}
	o := &order{leaf: list}
	for step := range strings.SplitSeq(params.SortBy.Text, "/") {
		if step == "." || list.Kind == schema.LeafList && step == list.Name {
			continue
		}
		if o.leaf != list && o.leaf.Kind != schema.Container {
			return nil, invalid("sort-by: %s is a %s, so it leads to no single value", o.leaf, o.leaf.Kind)
		}
		name, bound := resolveName(step, params.SortBy.Scope, model)
		next := childNamed(o.leaf, name)
		if next == nil || !bound {
			return nil, invalid("sort-by: there is no node %.80q in %s", step, o.leaf)
		}
		o.path, o.leaf = append(o.path, next), next
	}
	if o.leaf.Kind != schema.Leaf && list.Kind != schema.LeafList {
		return nil, invalid("sort-by: %s is a %s, and not a leaf", o.leaf, o.leaf.Kind)
	}
	if params.Locale != "" && list.UserOrdered {
		return nil, invalid("%s is ordered by the user, and so takes no locale", list)
	}
	return o, o.setLocale(params.Locale)
}

func resolveName(written string, scope *xmlscan.Scope, model *schema.Schema) (name xmlscan.Name, bound bool) {
	prefix, local, qualified := strings.Cut(written, ":")
	if !qualified {
		return xmlscan.Name{Local: written}, true
	}
	for _, resolve := range []schema.Resolver{scope.Resolve, model.ResolveModuleName, model.ResolveModulePrefix} {
		if space, ok := resolve(prefix); ok && prefix != "" {
			return xmlscan.Name{Space: space, Local: local}, true
		}
	}
	return xmlscan.Name{}, false
}

// childNamed takes a name without a namespace for the parent's module if it can,
// and else for the only other that fits.
func childNamed(parent *schema.Node, name xmlscan.Name) (sole *schema.Node) {
	if name.Space != "" {
		return parent.Child(name.Space, name.Local)
	}
	if own := parent.Child(parent.Namespace(), name.Local); own != nil {
		return own
	}
	for child := range parent.ChildrenNamed(name.Local) {
		if sole != nil {
			return nil
		}
		sole = child
	}
	return sole
}

func (o *order) setLocale(locale string) error {
	name, encoding, hasEncoding := strings.Cut(locale, ".")
	if hasEncoding && (name == "" || !strings.EqualFold(strings.ReplaceAll(encoding, "-", ""), "utf8")) {
		return localeUnavailable(locale)
	}
	if name == "" || name == "C" || name == "POSIX" {
		return nil
	}
	tag, err := language.Parse(name)
	if _, confidence := tag.Base(); err != nil || confidence != language.Exact {
		return localeUnavailable(locale)
	}
	o.locale, o.collator = tag.String(), collate.New(tag)
	return nil
}

func (o *order) identity() string {
	if o == nil {
		return ""
	}
	return pack(o.leaf.String(), o.locale)
}

// The first byte of a sort value. The first three keep the members of a union apart.
const (
	sortsAsInteger = iota
	sortsAsDecimal
	sortsAsOther
	sortsAsMissing
)

// appendValue appends bytes that sort as the entry does.
func (o *order) appendValue(dst []byte, entry tree.Node) []byte {
	if o == nil {
		return dst
	}
	leaf := o.leafIn(entry)
	if !leaf.Exists() {
		return append(dst, sortsAsMissing)
	}
	text, of := leaf.Value(), o.leaf.Type
	var resolve schema.Resolver
	if of.Qualified() {
		resolve = leaf.Resolve
	}
	if of.IsUnion() {
		if member := of.MemberFor(text, resolve); member.Base.IsNumeric() {
			of = member
		}
	}
	switch text = text[:min(len(text), maxSortedText)]; {
	case of.Base == schema.Decimal64:
		dst = append(dst, sortsAsDecimal)
	case of.Base.IsNumeric():
		dst = append(dst, sortsAsInteger)
	case o.collator != nil && resolve == nil && (of.IsString() || of.IsUnion()):
		o.buffer.Reset()
		return append(append(dst, sortsAsOther), o.collator.KeyFromString(&o.buffer, text)...)
	default:
		dst = append(dst, sortsAsOther)
	}
	return of.AppendKey(dst, text, resolve)
}

func (o *order) leafIn(node tree.Node) tree.Node {
	if node.Kind() == tree.Unmodelled {
		// An entry without keys is kept as XML, which the tree wrote and so can read.
		reader := xmlscan.NewBytesReader([]byte(node.Value()), xmlscan.Options{Lenient: true})
		if _, err := reader.NextChild(); err == nil {
			node, _ = tree.Decode(reader, o.path[0].Parent)
		}
	}
	for _, of := range o.path {
		node = node.Member(of)
	}
	return node
}
