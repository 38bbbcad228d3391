// Package restconf_test tries RESTCONF through the built binary.
package restconf_test

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"io"
	"net/http"
	"os"
	"os/exec"
	"reflect"
	"regexp"
	"strings"
	"sync"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "4") // the tests mostly wait for other processes
	rig.Main(m)
}

const (
	jsonType    = "application/yang-data+json"
	xmlType     = "application/yang-data+xml"
	xmlListType = "application/yang-data+xml-list"
	wantXML     = "Accept: " + xmlType
	wantJSON    = "Accept: " + jsonType
	wantXMLList = "Accept: " + xmlListType
	simNS       = ` xmlns="` + simrouter.Namespace + `"`
)

// A client talks to one root, as one user.
type client struct {
	t          testing.TB
	root, user string
	certFile   string
	http       *http.Client // nil: curl
}

func connect(t testing.TB, gateway *rig.Gateway, device string) client {
	return client{t, gateway.URL + "/devices/" + device + "/restconf", "admin", gateway.CertFile(), gateway.HTTPClient()}
}

func curl(t *testing.T, gateway *rig.Gateway, device string) client {
	lab.Require(t, "curl")
	return client{t, gateway.URL + "/devices/" + device + "/restconf", "admin", gateway.CertFile(), nil}
}

func (c client) as(user string) client {
	c.user = user
	return c
}

type reply struct {
	t testing.TB
	*http.Response
	request, body string
}

// withType tells a body's type by its looks, unless a header gives it.
func withType(body string, headers []string) []string {
	if body == "" || strings.Contains(strings.Join(headers, ""), "Content-Type") {
		return headers
	}
	kind := "data"
	if strings.Contains(body, "yang-patch") {
		kind = "patch"
	}
	if body[0] == '<' {
		return append(headers, "Content-Type: application/yang-"+kind+"+xml")
	}
	return append(headers, "Content-Type: application/yang-"+kind+"+json")
}

func (c client) request(ctx context.Context, method, path, body string, headers ...string) *http.Request {
	request, err := http.NewRequestWithContext(ctx, method, c.root+path, strings.NewReader(body))
	must(c.t, err)
	request.SetBasicAuth(c.user, rig.Password)
	for _, header := range withType(body, headers) {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Add(name, value)
	}
	return request
}

// do may be called from any goroutine.
func (c client) do(method, path, body string, headers ...string) reply {
	c.t.Helper()
	r := reply{t: c.t, request: method + " " + path + " " + strings.Join(headers, ", ")}
	var err error
	if c.http == nil {
		r.Response, err = c.viaCurl(method, path, body, headers)
	} else {
		r.Response, err = c.http.Do(c.request(c.t.Context(), method, path, body, headers...)) //nolint:bodyclose // it is, below
	}
	if err != nil {
		c.t.Errorf("%s: %v", r.request, err)
		r.Response = &http.Response{}
		return r
	}
	defer r.Body.Close()
	text, err := io.ReadAll(r.Body)
	if r.body = string(text); err != nil {
		c.t.Errorf("%s: %v", r.request, err)
	}
	return r
}

func (c client) viaCurl(method, path, body string, headers []string) (*http.Response, error) {
	args := []string{"-sSig", "--raw", "--http1.1", "--noproxy", "*", "--cacert", c.certFile, "-u", c.user + ":" + rig.Password, "-X", method, c.root + path}
	for _, header := range withType(body, headers) {
		args = append(args, "-H", header)
	}
	if body != "" {
		args = append(args, "--data-raw", body)
	}
	return http.ReadResponse(bufio.NewReader(strings.NewReader(run(c.t, "", nil, "curl", args...))), nil)
}

func (c client) get(path string, headers ...string) reply {
	c.t.Helper()
	return c.do("GET", path, "", headers...)
}

// is checks the status, and parts of the body.
func (r reply) is(status int, parts ...string) reply {
	r.t.Helper()
	if r.StatusCode != status {
		r.t.Errorf("%s: got %d, want %d: %.1500s", r.request, r.StatusCode, status, r.body)
		return r
	}
	for _, part := range parts {
		if !strings.Contains(r.body, part) {
			r.t.Errorf("%s: want %s in %.1500s", r.request, part, r.body)
		}
	}
	return r
}

func (r reply) lacks(parts ...string) reply {
	r.t.Helper()
	for _, part := range parts {
		if strings.Contains(r.body, part) {
			r.t.Errorf("%s: %s is in %.1500s", r.request, part, r.body)
		}
	}
	return r
}

func (r reply) isJSON(want string) reply {
	r.t.Helper()
	var got, wanted any
	must(r.t, json.Unmarshal([]byte(want), &wanted))
	if err := json.Unmarshal([]byte(r.body), &got); err != nil || r.StatusCode != http.StatusOK || !reflect.DeepEqual(got, wanted) {
		r.t.Errorf("%s: got %d %.1500s\nwant %s", r.request, r.StatusCode, r.body, want)
	}
	return r
}

func (r reply) etag() string { return r.Header.Get("ETag") }

func (r reply) find(pattern string) string {
	if found := regexp.MustCompile(pattern).FindStringSubmatch(r.body); found != nil {
		return found[1]
	}
	return ""
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run gives a program a home of its own and no proxy, and returns its standard output.
func run(t testing.TB, dir string, env []string, program string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 4*lab.Patience)
	defer cancel()
	command := exec.CommandContext(ctx, program, args...)
	command.Dir, command.Env = dir, append(append(os.Environ(), "HOME="+t.TempDir(), "LC_ALL=C.UTF-8", "no_proxy=*"), env...)
	var complaints strings.Builder
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%.6000s\n%s", program, err, output, &complaints)
	}
	return string(output)
}

// A wiretap keeps the requests that reach a simulated router, and can change their outcome.
type wiretap struct {
	mu    sync.Mutex
	calls []simrouter.Call
}

func tap(t testing.TB, router *simrouter.Router, fault func(simrouter.Call) simrouter.Fault) *wiretap {
	w := &wiretap{}
	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		w.mu.Lock()
		w.calls = append(w.calls, call)
		w.mu.Unlock()
		if fault == nil {
			return simrouter.Fault{}
		}
		return fault(call)
	})
	t.Cleanup(func() { router.SetHook(nil) })
	return w
}

// sessionsOf returns the session of each request of a name so far, or of any for "".
func (w *wiretap) sessionsOf(operation string) (ids []uint32) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, call := range w.calls {
		if call.Operation == cmp.Or(operation, call.Operation) {
			ids = append(ids, call.SessionID)
		}
	}
	return ids
}
