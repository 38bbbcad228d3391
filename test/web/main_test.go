// Package web_test tries the web page and the JSON API of the built binary.
package web_test

import (
	"encoding/json"
	"html"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

func TestMain(m *testing.M) { rig.Main(m) }

const (
	model       = ` xmlns="` + simrouter.Namespace + `"`
	placeholder = "***ncgw-masked***"
	sharedTrace = "4bf92f3577b34da6a3ce929d0e0e4736"
	hiddenTrace = "11112222333344445555666677778888"
	// markup would run a script, or fetch something, wherever it were not text.
	markup = `"><script>document.title='ran'</script><img src=/planted onerror="document.title='ran'">`
)

// Hidden names and values hold "covert", and secrets "hush".
const roles = `
roles:
  - name: ports
    devices: [r1]
    operations: [read]
    rules:
      - {path: "/sim-router:interfaces/interface[name='covert0']", action: deny}
      - {path: /sim-router:interfaces/interface/description, action: deny}
      - {path: /sim-router:interfaces, action: permit}
  - name: nolog
    devices: ["*"]
    operations: [read]
    read-default: permit
    rules:
      - {path: /ietf-external-transaction-id:external-transactions-id, action: deny}
  - {name: elsewhere, devices: ["edge-*"], operations: [read], read-default: permit}
`

func optionsFor(devices ...rig.Device) rig.Options {
	return rig.Options{
		Devices: devices, YAML: roles, Roles: []string{"ports", "nolog", "elsewhere"},
		HTTP: true, HTTPKeys: []string{`trace-url: "https://jaeger.example/trace/{trace-id}?a=1&b=2"`},
	}
}

type site struct {
	*rig.Gateway
	client *http.Client
}

func start(t testing.TB, options rig.Options) site {
	gateway := rig.StartWith(t, options)
	return site{gateway, gateway.HTTPClient()}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s site) do(t testing.TB, method, user, path string) (*http.Response, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, s.URL+path, nil)
	must(t, err)
	if user != "" {
		request.SetBasicAuth(user, rig.Password)
	}
	response, err := s.client.Do(request)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return response, string(body)
}

func (s site) expect(t testing.TB, status int, user, path string) string {
	t.Helper()
	response, body := s.do(t, http.MethodGet, user, path)
	if response.StatusCode != status {
		t.Fatalf("%s as %s: %s\n%.2000s", path, user, response.Status, body)
	}
	return body
}

func (s site) get(t testing.TB, user, path string) string {
	t.Helper()
	return s.expect(t, http.StatusOK, user, path)
}

type record struct {
	txidlog.Record
	Truncated bool
}

func (r record) path() string { return "/devices/" + r.Device + "/changes/" + r.Txid }

type logPage struct {
	Records []record
	Next    string
}

func (s site) log(t testing.TB, user, query string) (page logPage) {
	t.Helper()
	must(t, json.Unmarshal([]byte(s.get(t, user, "/api/v1/log?"+query)), &page))
	return page
}

func port(name, content string) string {
	return "<interfaces" + model + "><interface><name>" + name + "</name>" + content + "</interface></interfaces>"
}

func commit(client *lab.Client, traceID, clientID, config string) {
	attributes := []string{
		`xmlns:w="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w:traceparent="00-` + traceID + `-00f067aa0ba902b7-01"`,
		`xmlns:x="urn:ietf:params:xml:ns:yang:ietf-external-transaction-id" x:client-id="` + lab.Escape(clientID) + `"`,
	}
	client.MustOK(lab.EditConfig("candidate", config), attributes...)
	client.MustOK("<commit/>", attributes...)
}

var tags, links = regexp.MustCompile(`<[^>]*>`), regexp.MustCompile(`href="(/[^"]*)"`)

func textOf(page string) string { return html.UnescapeString(tags.ReplaceAllString(page, "")) }

// crawl returns all that a user can reach by links, none of which may be broken.
func (s site) crawl(t testing.TB, user string) string {
	t.Helper()
	var all strings.Builder
	seen := map[string]bool{"/": true}
	for queue := []string{"/"}; len(queue) > 0; queue = queue[1:] {
		page := s.get(t, user, queue[0])
		all.WriteString(page)
		if strings.Contains(queue[0], "?") {
			continue // searches combine without end
		}
		for _, match := range links.FindAllStringSubmatch(page, -1) {
			if to := html.UnescapeString(match[1]); !seen[to] {
				seen[to], queue = true, append(queue, to)
			}
		}
	}
	return all.String()
}
