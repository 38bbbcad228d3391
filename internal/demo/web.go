package demo

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"ncgw/txidlog"
)

// trusting returns a client that knows the gateway's certificate, whatever address it listens on.
func trusting(certFile string) (*http.Client, error) {
	certificate, err := os.ReadFile(certFile)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(certificate)
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, ServerName: "localhost"}}
	return &http.Client{Transport: transport, Timeout: patience}, err
}

func (t *tour) get(ctx context.Context, path string) string {
	return t.send(ctx, http.MethodGet, path, "")
}

func (t *tour) send(ctx context.Context, method, path, content string) string {
	request, err := http.NewRequestWithContext(ctx, method, t.url+path, strings.NewReader(content))
	if t.check(err); t.err != nil {
		return ""
	}
	request.SetBasicAuth("demo", t.password)
	if content != "" {
		request.Header.Set("Content-Type", "application/yang-data+json")
	}
	response, err := t.browser.Do(request)
	if t.check(err); err != nil {
		return ""
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if t.check(err); response.StatusCode >= http.StatusMultipleChoices {
		t.check(fmt.Errorf("%s %s: %s", method, path, response.Status))
	}
	return string(body)
}

func (t *tour) records(ctx context.Context, query string) []txidlog.Record {
	var page struct{ Records []txidlog.Record }
	t.check(json.Unmarshal([]byte(t.get(ctx, "/api/v1/log?"+query)), &page))
	return page.Records
}

func (t *tour) showRESTCONF(ctx context.Context) {
	t.heading("RESTCONF, on a router that has none")
	const patch = `{"sim-router:system":{"location":"hall 2, rack 14"}}`
	path := "/devices/" + edges[0] + "/restconf/data/sim-router:system"
	t.send(ctx, http.MethodPatch, path, patch)
	t.say("  PATCH %s %s", path, patch)
	t.say("  GET %s/location  ->  %s", path, strings.Join(strings.Fields(t.get(ctx, path+"/location")), " "))
}

func (t *tour) showWebPage(ctx context.Context) {
	t.heading("The web page: what changed, who did it, for which request, and how to undo it")
	records := t.records(ctx, "trace-id="+t.fleetTrace)
	if len(records) != len(edges) {
		t.check(fmt.Errorf("the log has %d changes of a request that made %d", len(records), len(edges)))
		return
	}
	last := records[len(records)-1]
	for _, page := range [][2]string{
		{"/", "in sync"},
		{"/changes", "night-shift"},
		{"/traces/" + t.fleetTrace, fmt.Sprintf("%d changes on %[1]d devices", len(edges))},
		{"/devices/" + last.Device + "/changes/" + last.Txid, "ncgw rollback --device " + last.Device + " --change " + last.Txid},
	} {
		if !strings.Contains(t.get(ctx, page[0]), page[1]) {
			t.check(fmt.Errorf("the page %s lacks %q", page[0], page[1]))
		}
		t.say("  %s%s  ->  %q", t.url, page[0], page[1])
	}
}
