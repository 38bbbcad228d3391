package schema

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// moduleText wraps body in a module whose prefix is its name.
func moduleText(name, body string) string {
	return fmt.Sprintf("module %[1]s { yang-version 1.1; namespace urn:%[1]s; prefix %[1]s; %[2]s }", name, body)
}

func yangFiles(t testing.TB, dir string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*.yang"))
	if err != nil {
		t.Fatal(err)
	}
	return paths
}

func readTexts(t testing.TB, paths []string) []string {
	t.Helper()
	texts := make([]string, len(paths))
	for i, path := range paths {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[i] = string(content)
	}
	return texts
}

func mustCompile(t testing.TB, texts ...string) *Schema {
	t.Helper()
	s := Compile(texts...)
	wantProblems(t, s)
	return s
}

func exampleSchema(t testing.TB) *Schema {
	t.Helper()
	return mustCompile(t, readTexts(t, yangFiles(t, "testdata"))...)
}

// wantProblems checks that there is one problem for each fragment, in order.
func wantProblems(t testing.TB, s *Schema, fragments ...string) {
	t.Helper()
	matches := func(p Problem, fragment string) bool { return strings.Contains(p.String(), fragment) }
	if !slices.EqualFunc(s.Problems, fragments, matches) {
		t.Fatalf("problems are %q, want %q", s.Problems, fragments)
	}
}

func descendants(n *Node) []*Node {
	var nodes []*Node
	for _, child := range n.Children {
		nodes = append(append(nodes, child), descendants(child)...)
	}
	return nodes
}

func nodeAt(t testing.TB, s *Schema, path string) *Node {
	t.Helper()
	for _, n := range append(descendants(s.Root), s.Root) {
		if n.String() == path {
			return n
		}
	}
	t.Fatalf("there is no node %s", path)
	return nil
}

func namesOf(nodes []*Node) string {
	names := make([]string, len(nodes))
	for i, n := range nodes {
		names[i] = n.Name
	}
	return strings.Join(names, " ")
}

// wantNodes checks the names of all nodes, depth first.
func wantNodes(t testing.TB, s *Schema, names string) {
	t.Helper()
	if got := namesOf(descendants(s.Root)); got != names {
		t.Fatalf("nodes are %q, want %q", got, names)
	}
}

func bindings(pairs ...string) Resolver {
	return func(prefix string) (string, bool) {
		for i := 0; i < len(pairs); i += 2 {
			if pairs[i] == prefix {
				return pairs[i+1], true
			}
		}
		return "", false
	}
}
