package codec

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
)

// yanglint validates a document of some type, and prints it in the other encoding.
func yanglint(t *testing.T, dataType, document string) string {
	t.Helper()
	from, to := "xml", "json"
	if strings.HasPrefix(document, "{") {
		from, to = to, from
	}
	file := filepath.Join(t.TempDir(), "data."+from)
	if err := os.WriteFile(file, []byte(document), 0o600); err != nil {
		t.Fatal(err)
	}
	var complaints strings.Builder
	command := exec.Command("yanglint", "-t", dataType, "-f", to, "testdata/zoo.yang", "testdata/annex.yang", file)
	command.Stderr = &complaints
	printed, err := command.Output()
	if err != nil || len(printed) == 0 {
		t.Fatalf("yanglint refuses %s: %v: %s", document, err, &complaints)
	}
	return string(printed)
}

func TestYanglintAgrees(t *testing.T) {
	lab.Require(t, "yanglint")
	c := zoo(t)
	t.Run("generated", func(t *testing.T) {
		for seed := range uint64(12) {
			// A first trip through yanglint drops what it does not keep, such as an empty container.
			xml := yanglint(t, "config", yanglint(t, "config", generate(c, seed)))
			checkSameMeaning(t, c.Model.Root, xml, yanglint(t, "config", must(treeJSON(c, xml))))
			theirs := yanglint(t, "config", xml)
			ours := xmlOf(must(c.Decode(c.Model.Root, []byte(theirs))))
			if again := yanglint(t, "config", ours); again != theirs {
				t.Fatalf("%s\nbecame\n%s", theirs, again)
			}
		}
	})
	t.Run("examples", func(t *testing.T) {
		for _, pair := range pairs {
			yanglint(t, "data", zooJSON(pair.json))
			yanglint(t, "data", xmlOf(must(c.Decode(c.Model.Root, []byte(zooJSON(pair.json))))))
		}
	})
	t.Run("notifications", func(t *testing.T) {
		c.Operations = true
		yanglint(t, "notif", must(encodeXML(c, JSON, openedXML)))
	})
	t.Run("rpc", func(t *testing.T) {
		feed := must(c.Model.Operation(c.Model.Root, "urn:zoo", "feed"))
		call := func(parameters *schema.Node, xml string) string {
			return must(encode(c, JSON, func(e *Encoder) {
				e.Open("zoo:feed")
				e.WriteElements(parameters, must(xmlscan.ParseFragment(xml))[0].Children...)
			}))
		}
		yanglint(t, "rpc", call(feed.Input, inZoo(`<kind>b:owl</kind><grams>5</grams><again>5</again>`)))
		yanglint(t, "reply", call(feed.Output, inZoo(`<meal><cage>1</cage></meal><meal/>`)))
	})
}
