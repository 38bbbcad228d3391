package core_test

import (
	"maps"
	"os"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

// with asks an operation for the txid of its result.
func with(mechanism, operation string) string {
	flag := "<with-" + mechanism + txidModule + ">true</with-" + mechanism + ">"
	if operation == commit {
		return "<commit>" + flag + "</commit>"
	}
	return strings.Replace(operation, "</edit-config>", flag+"</edit-config>", 1)
}

func TestATxidGetsOnlyWhatChangedSince(t *testing.T) {
	t.Parallel()
	for mechanism, writable := range map[string]bool{"etag": false, "last-modified": true} {
		_, gateway := simulate(t, simrouter.Options{WritableRunning: writable})
		client := gateway.Dial(t, "operator")
		txid := func(reply *lab.Message, path string) string {
			t.Helper()
			element := reply.Root.FindElement(path)
			if element == nil {
				t.Fatalf("no %s in %s", path, reply)
			}
			return element.SelectAttrValue("txid:"+mechanism, "")
		}
		write := func(edit string) string {
			if writable {
				return txid(client.MustOK(with(mechanism, lab.EditConfig("running", edit))), "ok")
			}
			client.MustOK(lab.EditConfig("candidate", edit))
			return txid(client.MustOK(with(mechanism, commit)), "ok")
		}
		first := txid(client.RPC(since(mechanism, "?")), "data")
		unchanged := client.RPC(since(mechanism, first))
		lab.Equal(t, "a match", txid(unchanged, "data"), "=")
		lab.Equal(t, "its children", len(unchanged.Data().ChildElements()), 0)

		second := write(route(3, "<metric>77</metric>"))
		lab.Equal(t, "a change has a new txid", second != first && second != "", true)
		lab.Equal(t, "a no-op", write(route(3, "<metric>77</metric>")), second)
		pruned := client.RPC(since(mechanism, first))
		for path, want := range map[string]string{
			"data": second, "//routes": second, "//route[metric='77']": second, "//system": "=", "//route[prefix='10.0.0.4/32']": "=",
		} {
			lab.Equal(t, path, txid(pruned, path), want)
		}
		lab.Equal(t, "metrics sent", len(pruned.Root.FindElements("//metric")), 1)

		// A later txid than a node's own covers it, and one that was never given out does not.
		onFilter := func(value string) *lab.Message {
			return client.GetConfig("running", "<system"+simXMLNS+txidPrefix+" txid:"+mechanism+`="`+value+`"/>`)
		}
		lab.Equal(t, "under a later txid", txid(onFilter(second), "//system"), "=")
		for _, unknown := range []string{"?", "000000000000-1", "2999-01-01T00:00:00Z"} {
			lab.Equal(t, "under "+unknown, txid(onFilter(unknown), "//system")+onFilter(unknown).Text("//hostname"), first+"sim")
		}
		lab.Equal(t, "records", len(gateway.Log()), 2)
	}
}

func TestRestartsKeepEveryEtag(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{WritableRunning: true})
	for i, stop := range []func(){gateway.Stop, gateway.Kill} {
		client := gateway.Dial(t, "admin")
		client.MustOK(lab.EditConfig("running", route(i, "<metric>77</metric>")))
		before, modified := readShadow(client).Raw, client.RPC(since("last-modified", "?")).Raw
		stop()
		gateway.Start()
		client = gateway.Dial(t, "admin")
		client.RPC(getAll) // for the same message ids
		sameText(t, "etags", before, readShadow(client).Raw)
		sameText(t, "times", modified, client.RPC(since("last-modified", "?")).Raw)
	}

	before := versions(readShadow(gateway.Dial(t, "admin")).Data())
	gateway.Stop()
	must(t, router.Edit("cli", hostname("meanwhile")))
	gateway.Start()
	moved := checkEtags(t, "a change while stopped", before, versions(readShadow(gateway.Dial(t, "admin")).Data()))
	lab.Equal(t, "its record", lastRecord(gateway).Txid, moved)
	sameText(t, "the log", "initial inferred\nnetconf admin\nnetconf admin\nout-of-band inferred",
		strings.NewReplacer("admin exact", "admin", "admin inferred", "admin").Replace(authors(gateway.Log())))
}

func TestARestoredBackupDoesNotKnowLaterEtags(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{WritableRunning: true})
	client, file := gateway.Dial(t, "admin"), gateway.DataDir().Store("r1")
	early := versions(readShadow(client).Data())
	backup, err := os.ReadFile(file)
	must(t, err)
	client.MustOK(lab.EditConfig("running", hostname("forgotten")))
	late := etagOf(readShadow(client).Data())
	gateway.Stop()
	must(t, os.WriteFile(file, backup, 0o600))
	must(t, router.Edit("cli", hostname("different")))
	gateway.Start()

	client = gateway.Dial(t, "admin")
	reply := client.RPC(since("etag", late))
	lab.Equal(t, "hostname", reply.Text("//hostname"), "different")
	lab.Equal(t, "everything is sent", maps.Equal(versions(reply.Data()), versions(readShadow(client).Data())), true)
	lab.Equal(t, "the etag recurs", etagOf(reply.Data()) == late, false)
	lab.Equal(t, "routes under the early etag", etagOf(client.RPC(since("etag", early[""].etag)).Data().SelectElement("routes")), "=")
}
