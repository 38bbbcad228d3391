package push_test

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/test/lab"
)

// What a subscriber knows of the simulated router's model.
var (
	listKeys    = map[string][]string{"interface": {"name"}, "acl": {"name"}, "rule": {"name"}, "route": {"vrf", "prefix"}}
	mereHolders = []string{"system", "interfaces", "acls", "routes", "mpls"}
	userOrder   = lab.OrderOf("rule", "dns-server")
)

// A replica applies updates as RFC 8072 says, with none of the gateway's code.
type replica struct {
	t    testing.TB
	root *etree.Element
	// strict refuses to create what exists or delete what does not, which only dampening may ask for.
	strict  bool
	patches int
}

func (r *replica) take(message *lab.Message) {
	r.t.Helper()
	if contents := message.Root.FindElement("push-update/datastore-contents"); contents != nil {
		r.root, r.patches = contents.Copy(), 0
		return
	}
	patch := message.Root.FindElement("push-change-update/datastore-changes/yang-patch")
	if patch == nil || patch.SelectElement("edit") == nil || patch.SelectElement("patch-id").Text() != strconv.Itoa(r.patches) {
		r.t.Fatalf("want patch %d with edits, got %s", r.patches, message.Raw)
	}
	r.patches++
	for _, edit := range patch.SelectElements("edit") {
		if !r.apply(edit) {
			r.t.Fatalf("edit %s does not fit %s:\n%s", edit.SelectElement("edit-id").Text(), canonical(r.root), message.Raw)
		}
	}
}

func (r *replica) apply(edit *etree.Element) bool {
	operation := edit.SelectElement("operation").Text()
	parent, node := r.find(edit.SelectElement("target").Text())
	exists := node != nil && !isHollow(node)
	if r.strict && exists == (operation == "create" || operation == "insert") || operation == "move" && node == nil {
		return false
	}
	if parent == nil {
		return operation == "delete"
	}
	at := len(parent.Child)
	if node != nil {
		at = node.Index()
		parent.RemoveChild(node)
	}
	if operation == "delete" {
		return true
	}
	if operation != "move" {
		node = edit.SelectElement("value").ChildElements()[0].Copy()
	}
	if where := edit.SelectElement("where"); where != nil && where.Text() == "first" {
		at = 0
	} else if where != nil {
		_, point := r.find(edit.SelectElement("point").Text())
		if point == nil || where.Text() != "after" {
			return false
		}
		at = point.Index() + 1
	}
	parent.InsertChildAt(at, node)
	return true
}

// find makes the containers on the way, which exist whether or not they hold anything.
func (r *replica) find(target string) (parent, node *etree.Element) {
	node = r.root
	for step := range strings.SplitSeq(strings.TrimPrefix(target, "/sim-router:"), "/") {
		if parent = node; parent == nil {
			return nil, nil
		}
		name, keys, keyed := strings.Cut(step, "=")
		node = nil
		for _, child := range parent.SelectElements(name) {
			if !keyed || keysOf(child) == keys {
				node = child
			}
		}
		if node == nil && slices.Contains(mereHolders, name) {
			node = parent.CreateElement(name)
			node.CreateAttr("xmlns", "urn:ncgw:sim-router")
		}
	}
	return parent, node
}

func keysOf(element *etree.Element) string {
	if listKeys[element.Tag] == nil {
		return url.QueryEscape(element.Text())
	}
	var keys []string
	for _, key := range listKeys[element.Tag] {
		keys = append(keys, url.QueryEscape(element.SelectElement(key).Text()))
	}
	return strings.Join(keys, ",")
}

func isHollow(element *etree.Element) bool {
	return slices.Contains(mereHolders, element.Tag) && !slices.ContainsFunc(element.ChildElements(), func(child *etree.Element) bool { return !isHollow(child) })
}

func canonical(root *etree.Element) string {
	root = root.Copy()
	for _, element := range root.FindElements(".//*") {
		if isHollow(element) && element.Parent() != nil {
			element.Parent().RemoveChild(element)
		}
	}
	return lab.Canonical(root, userOrder)
}
