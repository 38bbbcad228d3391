// Package core_test runs the built gateway against real and simulated routers:
// the proxy, the shadow, etags, the change log and spans.
package core_test

import (
	"flag"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

func TestMain(m *testing.M) {
	// The tests mostly wait for other processes. The command line can still override this.
	_ = flag.Set("test.parallel", "5")
	rig.Main(m)
}

const (
	txidPrefix   = ` xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0"`
	txidModule   = ` xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-txid"`
	monitoringNS = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"

	commit    = "<commit/>"
	discard   = "<discard-changes/>"
	subscribe = `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`
	getAll    = "<get-config><source><running/></source></get-config>"
)

var userOrder = lab.OrderOf("ace", "rule", "dns-server")

func lock(target string) string   { return "<lock><target><" + target + "/></target></lock>" }
func unlock(target string) string { return "<unlock><target><" + target + "/></target></unlock>" }

func confirmedCommit(parameters string) string {
	return "<commit><confirmed/>" + parameters + "</commit>"
}

// since reads running with a txid on the operation, which only the shadow can answer.
func since(mechanism, txid string) string {
	return "<get-config" + txidPrefix + " txid:" + mechanism + `="` + txid + `"><source><running/></source></get-config>`
}

func readShadow(client *lab.Client) *lab.Message { return client.RPC(since("etag", "?")) }

func etagOf(element *etree.Element) string { return element.SelectAttrValue("txid:etag", "") }

// content is the canonical form of an element's children without their etags.
func content(element *etree.Element) string {
	return lab.Canonical(withoutEtags(element), userOrder)
}

// withoutEtags copies an element, with the namespace bindings that it inherits.
func withoutEtags(element *etree.Element) *etree.Element {
	bare := element.Copy()
	for above := element.Parent(); above != nil; above = above.Parent() {
		for _, attr := range above.Attr {
			if strings.HasPrefix(attr.FullKey(), "xmlns") && bare.SelectAttr(attr.FullKey()) == nil {
				bare.CreateAttr(attr.FullKey(), attr.Value)
			}
		}
	}
	var strip func(*etree.Element)
	strip = func(element *etree.Element) {
		element.RemoveAttr("txid:etag")
		for _, child := range element.ChildElements() {
			strip(child)
		}
	}
	strip(bare)
	return bare
}

func sameText(t testing.TB, what, want, got string) {
	t.Helper()
	if difference := lab.Difference(want, got); difference != "" {
		t.Fatalf("%s: %s", what, difference)
	}
}

// refused checks an rpc-error's tag, or its app-tag.
func refused(t testing.TB, reply *lab.Message, tag string) {
	t.Helper()
	if reply.ErrorTag() != tag && reply.Text("rpc-error/error-app-tag") != tag {
		t.Errorf("want the error %s, got %s", tag, reply)
	}
}

// authors has a line "source user attribution" for each record.
func authors(records []txidlog.Record) string {
	var lines []string
	for _, record := range records {
		lines = append(lines, strings.Join(strings.Fields(string(record.Source)+" "+record.User+" "+string(record.Attribution)), " "))
	}
	return strings.Join(lines, "\n")
}

func lastRecord(gateway *rig.Gateway) txidlog.Record {
	records := gateway.Log()
	return records[len(records)-1]
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
