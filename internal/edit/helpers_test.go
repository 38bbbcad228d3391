package edit_test

import (
	_ "embed"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

//go:embed testdata/edit-test.yang
var modelText string

// accessControl declares the one extension that the model needs.
const accessControl = `module ietf-netconf-acm { namespace "urn:test:acm"; prefix nacm; extension default-deny-all; }`

var model = schema.Compile(modelText, accessControl)

const bindings = ` xmlns="urn:t" xmlns:t="urn:t" xmlns:nc="` + netconf.BaseNS + `" xmlns:y="` + netconf.YANGNS +
	`" xmlns:txid="` + netconf.TxidNS + `"`

const (
	create  = ` nc:operation="create"`
	merge   = ` nc:operation="merge"`
	replace = ` nc:operation="replace"`
	del     = ` nc:operation="delete"`
	remove  = ` nc:operation="remove"`
)

func sys(content string) string { return "<sys>" + content + "</sys>" }

func acl(content string) string { return "<acl>" + content + "</acl>" }

func link(content string) string {
	return "<links><link><number>1</number>" + content + "</link></links>"
}

func rule(id, attrs string) string { return "<rule" + attrs + "><id>" + id + "</id></rule>" }

func each(words string, format func(word string) string) (xml string) {
	for word := range strings.FieldsSeq(words) {
		xml += format(word)
	}
	return xml
}

func rules(ids string) string { return each(ids, func(id string) string { return rule(id, "") }) }

func dns(values string) string {
	return each(values, func(value string) string { return "<dns>" + value + "</dns>" })
}

func parse(t testing.TB, content string) tree.Node {
	t.Helper()
	reader := xmlscan.NewBytesReader([]byte("<data"+bindings+">"+content+"</data>"), xmlscan.Options{})
	if _, err := reader.NextChild(); err != nil {
		t.Fatal(err)
	}
	root, err := tree.Decode(reader, model.Root)
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func parseConfig(t testing.TB, attrs, content string) *xmlscan.Element {
	t.Helper()
	element, err := xmlscan.Parse([]byte("<config"+attrs+">"+content+"</config>"), xmlscan.Options{})
	if err != nil {
		t.Fatalf("%v in\n%s", err, content)
	}
	return element
}

func apply(t testing.TB, root tree.Node, content string, options edit.Options) edit.Result {
	t.Helper()
	return edit.Apply(root, parseConfig(t, bindings, content), options)
}

func edited(t testing.TB, root tree.Node, content string) tree.Node {
	t.Helper()
	result := apply(t, root, content, edit.Options{})
	if len(result.Errors) > 0 {
		t.Fatal(result.Errors)
	}
	return result.Root
}

// facts is what a tree means, by path, written without the package's help. An
// entry or presence container has the value exists, and a user-ordered list the
// paths of its entries.
type facts map[string]string

const exists = "(exists)"

func factsOf(root tree.Node) facts {
	f := facts{}
	f.add(nil, root)
	return f
}

func (f facts) add(parent tree.Path, node tree.Node) {
	for member := range node.Members() {
		var items []string
		for item := range member.Items() {
			path := parent.To(tree.StepTo(item))
			switch f.add(path, item); item.Kind() {
			case tree.Entry:
				if f[path.String()] = exists; item.Schema().UserOrdered {
					items = append(items, path.String())
				}
			case tree.Container:
				if item.Schema().Presence {
					f[path.String()] = exists
				}
			case tree.Leaf:
				value, err := item.Schema().Type.Canonical(item.Value(), item.Resolve)
				items = append(items, fmt.Sprint(value, " ", err))
			default:
				items = append(items, item.Value())
			}
		}
		if items != nil {
			f[parent.To(tree.StepTo(member)).String()] = strings.Join(items, "\n")
		}
	}
}

func wantSame(t testing.TB, want, got tree.Node, context ...string) {
	t.Helper()
	if difference := cmp.Diff(factsOf(want), factsOf(got)); difference != "" {
		t.Fatalf("-want +got:\n%s\n%s", difference, strings.Join(context, "\n"))
	}
}

// manyRules is a user-ordered list of a given length, from "r0" on.
func manyRules(t testing.TB, count int) tree.Node {
	var content strings.Builder
	for i := range count {
		fmt.Fprintf(&content, "<rule><id>r%d</id><port>1</port></rule>", i)
	}
	return parse(t, acl(content.String()))
}
