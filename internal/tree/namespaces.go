package tree

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"ncgw/internal/schema"
)

var declaration = regexp.MustCompile(` xmlns(?::[^\s=]+)?="([^"]*)"`)

func declaredIn(xml string) (spaces []string) {
	for _, match := range declaration.FindAllStringSubmatch(xml, -1) {
		spaces = append(spaces, match[1])
	}
	slices.Sort(spaces)
	return slices.Compact(spaces)
}

// Namespaces lists all that a tree uses, which costs a walk through it.
func Namespaces(root Node) []string { return declaredIn(root.XML()) }

// TopNamespaces lists those of a root's top-level tags.
func TopNamespaces(root Node) []string {
	var e Encoder
	for member := range root.Members() {
		for item := range member.Items() {
			if item.kind == Unmodelled || item.kind == Anydata {
				e.buffer = append(e.buffer, item.value[:strings.IndexByte(item.value, '>')+1]...)
			} else if e.WriteEmpty(item, nil); member.kind == List {
				break
			}
		}
	}
	return declaredIn(string(e.buffer))
}

// Renamed is Reinterpret that also gives each namespace the name that rename returns.
func Renamed(tree Node, root *schema.Node, rename func(string) string) (Node, error) {
	var saved bytes.Buffer
	if err := Save(&saved, tree); err != nil {
		return Node{}, err
	}
	return Load(strings.NewReader(declaration.ReplaceAllStringFunc(saved.String(), func(found string) string {
		start := strings.IndexByte(found, '"') + 1
		return found[:start] + rename(found[start:len(found)-1]) + `"`
	})), root)
}
