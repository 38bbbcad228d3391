package demo

import (
	"context"
	"strings"
)

func (t *tour) showHello(context.Context) {
	t.heading("The hello is the router's, with more")
	for _, capability := range t.client.Capabilities() {
		if strings.Contains(capability, "txid:etag") || strings.Contains(capability, "private-candidate") || strings.Contains(capability, "w3ctc") {
			t.say("  + %s", capability)
		}
	}
}

func readSince(etag string) string {
	return `<get-config` + txid + ` txid:etag="` + etag + `"><source><running/></source></get-config>`
}

func (t *tour) showEtags(ctx context.Context) {
	t.heading("Etags: read once, then only what changed")
	size, etag, took := t.measure(ctx, readSince("?"))
	t.etag = etag
	t.say(`  get-config etag="?"  ->  etag="%s", %d bytes in %v`, etag, size, took)
	size, etag, took = t.measure(ctx, readSince(t.etag))
	t.say(`  the same with that etag  ->  etag="%s", %d bytes in %v`, etag, size, took)
	t.say("  Sessions open on the router: %d. Readers of the shadow cost it nothing.", t.routers["r1"].Sessions())
}
