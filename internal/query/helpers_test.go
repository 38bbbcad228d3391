package query

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
)

// history knows the versions from a sequence number on. An etag is "nc" and that number.
type history struct{ oldest uint64 }

func stampAt(seq uint64) tree.Stamp { return tree.Stamp{Seq: seq, Micros: int64(seq) * 1e6} }

func (history) Etag(stamp tree.Stamp) string { return fmt.Sprint("nc", stamp.Seq) }

func (history) LastModified(stamp tree.Stamp) string {
	return time.UnixMicro(stamp.Micros).UTC().Format(time.RFC3339)
}

func (h history) ResolveEtag(etag string) tree.Stamp {
	seq, err := strconv.ParseUint(strings.TrimPrefix(etag, "nc"), 10, 64)
	if err != nil || seq < h.oldest {
		return tree.Stamp{}
	}
	return stampAt(seq)
}

func (h history) ResolveLastModified(text string) tree.Stamp {
	at, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return tree.Stamp{}
	}
	return tree.Stamp{Seq: h.ResolveEtag(fmt.Sprint(at.Unix())).Seq, Micros: at.UnixMicro()}
}

func compileSchema(t testing.TB, texts ...string) *schema.Schema {
	t.Helper()
	compiled := schema.Compile(texts...)
	if len(compiled.Problems) > 0 {
		t.Fatal(compiled.Problems)
	}
	return compiled
}

func load(t testing.TB, model *schema.Schema, xml string) tree.Node {
	t.Helper()
	root, err := tree.Parse(model.Root, xml)
	if err != nil {
		t.Fatal(err)
	}
	return root
}

// compileRequest reads a get-config, in which the prefix txid is bound.
func compileRequest(t testing.TB, getConfig string, h History) *Filter {
	t.Helper()
	rpc, err := xmlscan.Parse([]byte(`<rpc xmlns="`+netconf.BaseNS+`"`+TxidBinding+`>`+getConfig+`</rpc>`), xmlscan.Options{})
	if err != nil {
		t.Fatalf("%v in %s", err, getConfig)
	}
	operation := rpc.Children[0]
	return Compile(operation, operation.Child("filter"), h)
}

func compileFilter(t testing.TB, filter string) *Filter {
	t.Helper()
	return compileRequest(t, `<get-config><filter type="subtree">`+filter+`</filter></get-config>`, history{})
}

// answer returns the <data> for a filter, and whether it is doubtful.
func answer(t testing.TB, filter *Filter, root tree.Node) (*lab.Message, bool) {
	t.Helper()
	selection, err := filter.Select(t.Context(), root)
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := selection.WriteData(&out, netconf.BaseNS); err != nil {
		t.Fatal(err)
	}
	if _, err := xmlscan.Parse([]byte(out.String()), xmlscan.Options{}); err != nil {
		t.Fatalf("%v in %s", err, &out)
	}
	return lab.Parse(t, out.String()), selection.Doubtful
}
