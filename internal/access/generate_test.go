package access

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/tree"
	"ncgw/policy"
)

// facts are a configuration as the values of leaves, by path. An entry exists if a leaf in it does.
type facts map[string]string

type generator struct{ *rand.Rand }

// forSeeds runs a property that is the same on every run.
func forSeeds(t *testing.T, count uint64, property func(t *testing.T, g generator)) {
	for seed := range count {
		if property(t, generator{rand.New(rand.NewPCG(seed, 8341))}); t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) value() string { return g.pick("a", "b", "c") }

// fill puts a random value in the place of each question mark.
func (g generator) fill(template string) string {
	for strings.Contains(template, "?") {
		template = strings.Replace(template, "?", g.value(), 1)
	}
	return template
}

func (g generator) leafPath() string {
	return g.fill(g.pick("/box:other/size", "/box:box/name", "/box:box/motto", "/box:box/pin", "/box:box/boot/image",
		"/box:box/user[id='?']/shell", "/box:box/user[id='?']/password", "/box:box/user[id='?']/limits/files",
		"/box:box/step[id='?']/verb", "/box:box/step[id='?']/note", "/box:box/route[vrf='?'][net='?']/hop", "/box:box/community[word='?']/mode"))
}

func (g generator) facts() facts {
	f := facts{}
	for range g.IntN(40) {
		f[g.leafPath()] = g.value()
	}
	return f
}

func (g generator) role() policy.RoleDefinition {
	lines := []string{g.pick("read", ""), g.pick("write", ""), g.pick("secrets", "", "")}
	for range g.IntN(5) {
		steps := strings.Split(g.leafPath(), "/")
		path := strings.Join(steps[:max(2, len(steps)-g.IntN(3))], "/")
		for _, key := range []string{"id", "vrf", "net", "word"} {
			if at := strings.Index(path, "["+key+"="); at >= 0 && g.IntN(2) == 0 {
				path = path[:at] + path[at+len(key)+len("[='a']"):]
			}
		}
		lines = append(lines, g.pick("+", "-")+g.pick("r", "r", "rcud", "cud", "u", "cd")+" "+path)
	}
	return roleOf(append(lines, g.pick(everything, ""))...)
}

func (f facts) tree() tree.Node {
	root := tree.New(model.Root)
	for _, text := range slices.Sorted(maps.Keys(f)) {
		path := tree.Enclosing(model, text, nil)
		root = root.With(path, tree.NewLeaf(path.Last().Schema, f[text], nil))
	}
	return root
}

// permitted is RFC 8341's procedure for one leaf, on the text of paths.
func permitted(role policy.RoleDefinition, access policy.Access, leaf string) bool {
	steps := strings.Split(leaf, "/")
	for _, rule := range role.Rules {
		ruled := strings.Split(strings.TrimSuffix(rule.Path, "/"), "/")
		matches := rule.Access&access != 0 && len(ruled) <= len(steps)
		for i := 0; matches && i < len(ruled); i++ {
			wanted, own := strings.Split(ruled[i], "["), strings.Split(steps[i], "[")
			matches = !slices.ContainsFunc(wanted, func(part string) bool { return !slices.Contains(own, part) })
		}
		if matches {
			return rule.Permit
		}
	}
	if access == policy.ReadData {
		return role.ReadByDefault && (role.ShowSecrets || leaf != "/box:box/pin")
	}
	return role.WriteByDefault && leaf != "/box:box/pin" && leaf != "/box:box/boot/image"
}

func isVisible(role policy.RoleDefinition, leaf string) bool {
	return permitted(role, policy.ReadData, leaf) && (role.ShowSecrets || !strings.Contains(leaf, "community"))
}

func isMasked(role policy.RoleDefinition, leaf string) bool {
	return !role.ShowSecrets && (strings.HasSuffix(leaf, "/pin") || strings.HasSuffix(leaf, "/password"))
}

// twin differs only in what the role cannot see.
func (g generator) twin(f facts, role policy.RoleDefinition) facts {
	showsEntry := func(leaf string) bool {
		entry := leaf[:strings.LastIndex(leaf, "]")+1]
		return entry != "" && isVisible(role, entry)
	}
	twin := maps.Clone(f)
	for range 60 {
		leaf := g.leafPath()
		switch _, exists := twin[leaf]; {
		case isVisible(role, leaf) && !isMasked(role, leaf):
		case isVisible(role, leaf) || showsEntry(leaf):
			if exists {
				twin[leaf] = g.value()
			}
		case g.IntN(2) == 0:
			twin[leaf] = g.value()
		default:
			delete(twin, leaf)
		}
	}
	return twin
}

func (g generator) some(parts ...string) (xml string) {
	for range 1 + g.IntN(2) {
		xml += g.pick(parts...)
	}
	return g.fill(xml)
}

func (g generator) subtreeFilter() string {
	return box(g.some("<name/>", "<name>?</name>", "<pin>?</pin>", "<pin/>", "<boot><image>?</image></boot>", "<user/>",
		"<user>"+g.some("<id>?</id>", "<id/>", "<password>?</password>", "<shell>?</shell>", "<shell/>", "<limits><files/></limits>")+"</user>",
		"<step>"+g.some("<id>?</id>", "<verb>?</verb>", "<note/>")+"</step>",
		"<route>"+g.some("<vrf>?</vrf>", "<vrf>?</vrf><net>?</net>", "<hop/>", "<hop>?</hop>")+"</route>",
		"<community>"+g.some("<word>?</word>", "<mode>?</mode>")+"</community>")) + g.pick("", `<other xmlns="urn:box"/>`)
}

func (g generator) condition() string {
	return g.fill(g.pick("b:password='?'", "b:shell='?'", "b:id='?'", "../b:pin='?'", "contains(., '?')", "2", "last()", "not(b:limits)", "b:limits/b:files='?'",
		"/b:other/b:size='?'", "count(../b:community)>1", "*='?'", "string-length()>2", "following-sibling::b:user/b:password='?'", "//b:word='?'", "b:password/text()='?'"))
}

func (g generator) xpath() string {
	return g.fill(g.pick("/b:box/b:user[%s]", "//b:user[%s]/b:shell", "/b:box/*[%s]", "/b:box/b:step[%s]", "/b:box[b:user[%s]]/b:name", "/b:other | (//b:user)[%s]",
		"/b:box/b:user[%s]/b:password[.='?']", "/b:box/b:community[b:word='?'] | /b:box/b:user[%s]"))
}

func (g generator) expression() string { return fmt.Sprintf(g.xpath(), g.condition()) }

func (g generator) edit() string {
	operation := func() string {
		return g.pick("", "", ` nc:operation="`+g.pick("replace", "create", "delete", "remove")+`"`)
	}
	leaf := func(name string) string { return "<" + name + operation() + ">?</" + name + ">" }
	return `<box xmlns="urn:box"` + g.pick("", "", operation()) + ">" + g.some(leaf("name"), leaf("pin"), "<boot"+operation()+">"+leaf("image")+"</boot>",
		"<user"+operation()+"><id>?</id>"+g.pick("", leaf("shell"), leaf("password"))+"</user>",
		"<step"+g.pick(operation(), ` y:insert="first"`, ` y:insert="after" y:key="[b:id='?']"`)+"><id>?</id>"+g.pick("", leaf("verb"), leaf("note"))+"</step>",
		"<route"+operation()+"><vrf>?</vrf><net>?</net>"+leaf("hop")+"</route>") + "</box>"
}
