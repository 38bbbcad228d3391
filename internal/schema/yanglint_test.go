package schema

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/goyang/pkg/yang"
)

func requireYanglint(t *testing.T) {
	t.Helper()
	if _, err := exec.LookPath("yanglint"); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatal(err)
		}
		t.Skip("yanglint is not installed")
	}
}

func yanglint(args ...string) (string, error) {
	var stderr bytes.Buffer
	command := exec.Command("yanglint", args...)
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("yanglint: %w: %s", err, stderr.String())
	}
	return string(out), nil
}

func TestTreeMatchesYanglint(t *testing.T) {
	requireYanglint(t)
	for name, dir := range map[string]string{"examples": "testdata", "RFC modules": "../../../shared/yang/rfc"} {
		t.Run(name, func(t *testing.T) {
			paths := yangFiles(t, dir)
			if len(paths) == 0 {
				t.Skipf("there are no modules in %s", dir)
			}
			texts := readTexts(t, paths)
			s := mustCompile(t, texts...)
			args := []string{"-f", "info", "-p", dir, "-i", "-i"}
			for i, path := range paths {
				if !strings.HasPrefix(texts[i], "submodule") {
					args = append(args, path)
				}
			}
			printed, err := yanglint(args...)
			if err != nil {
				t.Fatal(err)
			}
			modules, err := yang.Parse(printed, "yanglint")
			if err != nil || len(modules) != len(s.Modules()) {
				t.Fatalf("yanglint printed %d of %d modules: %v", len(modules), len(s.Modules()), err)
			}
			for _, module := range modules {
				top := slices.DeleteFunc(slices.Clone(s.Root.Children), func(n *Node) bool { return n.Module.Name != module.Argument })
				theirs, ours := outlinePrinted(module, "", ""), outline(top, "")
				if diff := cmp.Diff(withOpenOrderSettled(theirs), withOpenOrderSettled(ours)); diff != "" {
					t.Errorf("%s (-yanglint +ours):\n%s", module.Argument, diff)
				}
			}
		})
	}
}

// nodeFacts is what both compilers say about a node.
type nodeFacts struct {
	Path, Cases, Kind, Keys, Type                         string
	Config, UserOrdered, Presence, Mandatory, Conditional bool
	Defaults                                              []string
}

// joinKeys evens out that some versions of yanglint print keys without spaces.
func joinKeys(names string) string { return strings.ReplaceAll(names, " ", "") }

// withOpenOrderSettled moves last the one node whose place YANG leaves open:
// two nested uses augment its parent, and yanglint applies the outer one first.
func withOpenOrderSettled(all []nodeFacts) []nodeFacts {
	i := slices.IndexFunc(all, func(f nodeFacts) bool { return f.Path == "/subscriptions/subscription/configured-replay" })
	if i < 0 {
		return all
	}
	return slices.Concat(all[:i], all[i+1:], all[i:i+1])
}

func outline(nodes []*Node, above string) []nodeFacts {
	var all []nodeFacts
	for _, n := range nodes {
		facts := nodeFacts{
			Path: above + "/" + n.Name, Kind: n.Kind.String(), Keys: joinKeys(namesOf(n.Keys)), Config: n.Config,
			UserOrdered: n.UserOrdered && n.Config, Presence: n.Presence, Mandatory: n.Mandatory,
			Conditional: n.Conditional && n.Case == nil,
		}
		for within := n.Case; within != nil; within = within.Choice.Case {
			facts.Cases = "/" + within.Choice.Name + "/" + within.Name + facts.Cases
		}
		if n.Type != nil {
			facts.Type = n.Type.Base.String()
		}
		for _, value := range n.Defaults {
			_, local := splitName(value)
			facts.Defaults = append(facts.Defaults, local)
		}
		all = append(append(all, facts), outline(n.Children, facts.Path)...)
	}
	return all
}

func printedChildren(s *yang.Statement, keyword string) []*yang.Statement {
	return slices.DeleteFunc(slices.Clone(s.SubStatements()), func(child *yang.Statement) bool { return child.Keyword != keyword })
}

func printedArg(s *yang.Statement, keyword string) string {
	if children := printedChildren(s, keyword); len(children) > 0 {
		return children[0].Argument
	}
	return ""
}

func outlinePrinted(parent *yang.Statement, above, cases string) []nodeFacts {
	var all []nodeFacts
	for _, s := range parent.SubStatements() {
		if s.Keyword == "choice" || s.Keyword == "case" {
			all = append(all, outlinePrinted(s, above, cases+"/"+s.Argument)...)
		}
		kind, isData := kindsByKeyword[s.Keyword]
		if !isData {
			continue
		}
		facts := nodeFacts{
			Path: above + "/" + s.Argument, Cases: cases, Kind: kind.String(), Keys: joinKeys(printedArg(s, "key")),
			Config: printedArg(s, "config") == "true", Presence: printedArg(s, "presence") != "",
			Conditional: printedArg(s, "when") != "" && cases == "",
		}
		facts.UserOrdered = facts.Config && printedArg(s, "ordered-by") == "user"
		minElements := printedArg(s, "min-elements")
		facts.Mandatory = kind != Container && printedArg(s, "mandatory") == "true" || minElements != "" && minElements != "0"
		for types := printedChildren(s, "type"); len(types) > 0; types = printedChildren(types[0], "type") {
			if facts.Type = types[0].Argument; facts.Type != "leafref" {
				break
			}
		}
		for _, value := range printedChildren(s, "default") {
			_, local := splitName(value.Argument)
			facts.Defaults = append(facts.Defaults, local)
		}
		all = append(append(all, facts), outlinePrinted(s, facts.Path, "")...)
	}
	return all
}

func TestValuesMatchYanglint(t *testing.T) {
	requireYanglint(t)
	s := exampleSchema(t)
	file := filepath.Join(t.TempDir(), "data.xml")
	for _, c := range valueCases {
		document := fmt.Sprintf(`<values xmlns="urn:example:values" xmlns:p="urn:example:values" xmlns:q="urn:example:lib">`+
			`<%[1]s>%[2]s</%[1]s></values>`, c.leaf, c.text)
		if err := os.WriteFile(file, []byte(document), 0o600); err != nil {
			t.Fatal(err)
		}
		printed, theirError := yanglint("-t", "config", "-f", "json", "testdata/ex-lib.yang", "testdata/ex-values.yang", file)
		typ := valueType(t, s, c.leaf)
		ours, ourError := typ.Canonical(c.text, valueBindings)
		if (ourError == nil) != (theirError == nil) {
			t.Errorf("%s %q: we say %v, and yanglint %v", c.leaf, c.text, ourError, theirError)
		}
		if theirError != nil || ourError != nil || typ.Base == EmptyType || typ.Base == InstanceIdentifier {
			continue // JSON writes the last two in forms of its own
		}
		var data map[string]map[string]json.RawMessage
		if err := json.Unmarshal([]byte(printed), &data); err != nil {
			t.Fatal(err)
		}
		theirs := strings.Trim(string(data["ex-values:values"][c.leaf]), `"`)
		if theirs != ours && "ex-values:"+theirs != ours {
			t.Errorf("%s %q: we make %q of it, and yanglint %q", c.leaf, c.text, ours, theirs)
		}
	}
}
