package restconf_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"ncgw/internal/config"
	"ncgw/internal/datadir"
	"ncgw/internal/gateway"
	"ncgw/internal/simrouter"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Two users want more sessions than the budget has, for reads and writes at once.
func TestSessionsUnderContention(t *testing.T) {
	router, err := simrouter.Start(simrouter.Options{Username: "ncgw", Password: "secret", Config: simrouter.GenerateConfig(10)})
	must(t, err)
	defer router.Close()
	t.Setenv("PASSWORD", "secret")
	file := filepath.Join(t.TempDir(), "ncgw.yaml")
	must(t, os.WriteFile(file, []byte(`
netconf: {listen: "127.0.0.1:0"}
http: {listen: "127.0.0.1:0"}
users: [{name: ann, role: admin, password-env: PASSWORD}, {name: bob, role: operator, password-env: PASSWORD}]
devices: [{name: r1, address: "`+router.Addr()+`", username: ncgw, password-env: PASSWORD, max-sessions: 6, timeouts: {lock: 1m}}]
`), 0o600))
	cfg, err := config.Load(file)
	must(t, err)
	g, err := gateway.Start(cfg, slog.New(slog.DiscardHandler))
	must(t, err)
	certificate, err := os.ReadFile(datadir.Dir(cfg.DataDir).Certificate())
	must(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(certificate)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true}}

	send := func(user, method, path, body string, want int) {
		request, _ := http.NewRequestWithContext(t.Context(), method, "https://"+g.HTTPAddress+"/devices/r1/restconf"+path, strings.NewReader(body))
		request.SetBasicAuth(user, "secret")
		request.Header.Set("Content-Type", "application/yang-data+json")
		response, err := client.Do(request)
		if err != nil {
			t.Error(err)
			return
		}
		defer response.Body.Close()
		if text, _ := io.ReadAll(response.Body); response.StatusCode != want {
			t.Errorf("%s %s: %s %s", method, path, response.Status, text)
		}
	}
	const writers = 24
	var requests sync.WaitGroup
	for i := range writers {
		user := []string{"ann", "bob"}[i%2]
		requests.Go(func() { send(user, "GET", "/data", "", http.StatusOK) })
		requests.Go(func() {
			send(user, "POST", "/data/sim-router:system", fmt.Sprintf(`{"sim-router:tag":["t%d"]}`, i), http.StatusCreated)
			send(user, "GET", fmt.Sprint("/data/sim-router:system/tag=t", i), "", http.StatusOK)
		})
	}
	requests.Wait()
	if tags := strings.Count(router.Running().XML(), "<tag>"); tags != writers {
		t.Errorf("the device has %d of %d tags", tags, writers)
	}
	client.CloseIdleConnections()
	must(t, g.Close()) // which fails if an idle session stays
}
