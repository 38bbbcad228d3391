package access

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ncgw/internal/namepath"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// openModel has one module, and list rules for /top.
func openModel(t *testing.T) *schema.Schema {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "m.yang"), []byte(`module m { namespace "urn:m"; prefix m; leaf a { type string; } }`), 0o600); err != nil {
		t.Fatal(err)
	}
	library, err := schema.NewLibrary(t.TempDir(), []string{dir})
	if err != nil {
		t.Fatal(err)
	}
	lists, _ := namepath.Parse("/top//*")
	open, _, err := library.LoadWithRules(t.Context(), []schema.Ref{{Name: "m"}}, nil, schema.Manifest{}, schema.Rules{
		Lists: []schema.ListRule{{Path: lists, Keys: []string{"name"}}},
	})
	if err != nil || len(open.Root.Children) != 1 {
		t.Fatal(err, open.Problems)
	}
	return open
}

func TestDataThatOnlyListRulesExplain(t *testing.T) {
	open := openModel(t)
	const data = `<top xmlns="urn:x"><login>local</login><user><name>ann</name><password>hush</password></user></top>`
	root, err := tree.Parse(open.Root, data)
	if err != nil {
		t.Fatal(err)
	}
	masking := Masking([]string{"//password"}, open)
	if got := masking.seen(root).XML(); got != strings.Replace(data, "hush", Placeholder, 1) {
		t.Errorf("masked: %s", got)
	}
	// So far, login has only been seen as a leaf.
	const other = `<top xmlns="urn:x"><login><password>hush</password></login></top>`
	if got := relayed(t, masking, "<r><data>"+other+"</data></r>", noValues); strings.Contains(got, "hush") {
		t.Errorf("relayed: %s", got)
	}
	if !masking.TestsSecrets(element(t, other).Children) {
		t.Error("a filter on the secret would be forwarded")
	}

	restricted, warnings := Compile(roleOf("-rcud /m:a", everything), nil, open)
	if got := restricted.seen(root).XML(); got != "" || warnings != nil {
		t.Errorf("beside a denial: %s, %q", got, warnings)
	}
	if err := restricted.CheckNames(element(t, data)); tagOf(err) != netconf.AccessDenied {
		t.Errorf("an edit: %v", err)
	}
}
