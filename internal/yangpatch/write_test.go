package yangpatch

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/test/lab"
)

func comparison(t *testing.T, source, target string) string {
	t.Helper()
	var out strings.Builder
	txid := func(tree.Path) (string, string) { return "e1", "2026-01-02T03:04:05.000006Z" }
	if err := WriteComparison(&out, shop(t, source), shop(t, target), Options{Model: model, PatchID: "a<b", Comment: "c", Txid: txid}); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestComparison(t *testing.T) {
	got := lab.Parse(t, comparison(t, `<name>a</name>`+each(rankValue, 1), `<name>b</name>`+each(rankValue, 2, 1, 3)))
	for path, want := range map[string]string{
		"//patch-id": "a<b", "//edit[1]/value/name": "b", "//edit[1]/source-value/name": "a", "//edit[1]/most-recent/etag-value": "e1",
		"//edit[2]/where": "first", "//edit[3]/where": "after", "//edit[3]/point": "/shop:shop/rank=1", "//edit[3]/value/rank": "3",
	} {
		if got.Text(path) != want {
			t.Errorf("%s is not %q in %s", path, want, got)
		}
	}
}

func TestEditsAloneHaveNothingOfCompare(t *testing.T) {
	var out strings.Builder
	err := WriteEdits(&out, Edits(model, shop(t, `<name>a</name>`), shop(t, `<name>b</name>`)))
	const want = `<edit><edit-id>1</edit-id><operation>replace</operation><target>/shop:shop/name</target><value><name xmlns="urn:shop">b</name></value></edit>`
	if err != nil || out.String() != want {
		t.Errorf("got %s, %v", &out, err)
	}
}

func TestYanglintAcceptsComparisons(t *testing.T) {
	lab.Require(t, "yanglint")
	modules, dir := lab.Shared(t, "yang"), t.TempDir()
	write := func(name, text string) string {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	request := write("request.xml", `<rpc xmlns="`+netconf.BaseNS+`" message-id="1"><compare xmlns="`+netconf.CompareNS+`" xmlns:ds="`+
		netconf.DatastoresNS+`"><source>ds:running</source><target>ds:candidate</target></compare></rpc>`)
	args := []string{"-p", modules + "/rfc", "-p", modules + "/latest", "-F", "ietf-netconf-txid:*", "-t", "nc-reply", "-R", request}
	for _, pattern := range []string{"rfc/ietf-datastores*", "rfc/ietf-nmda-compare*", "latest/ietf-netconf-txid@*", "latest/ietf-netconf-txid-nmda-compare*"} {
		found, _ := filepath.Glob(filepath.Join(modules, pattern))
		args = append(args, found...)
	}
	// The module's type for etags admits no value at all.
	etag := regexp.MustCompile(`<etag-value>.*?</etag-value>`)
	check := func(differences string) ([]byte, error) {
		reply := write("reply.xml", `<rpc-reply xmlns="`+netconf.BaseNS+`" message-id="1">`+etag.ReplaceAllString(differences, "")+`</rpc-reply>`)
		return exec.Command("yanglint", append(args, reply)...).CombinedOutput()
	}
	for name, c := range cases {
		if output, err := check(comparison(t, c.source, c.target)); err != nil {
			t.Errorf("%s: %v: %s", name, err, output)
		}
	}
	if _, err := check(strings.Replace(comparison(t, `<name>a</name>`, `<name>b</name>`), ">replace<", ">create<", 1)); err == nil {
		t.Error("yanglint accepts a source-value for create, so it checks too little")
	}
}
