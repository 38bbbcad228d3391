package operate_test

import (
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func hostnameXML(name string) string {
	return `<system xmlns="` + simrouter.Namespace + `"><hostname>` + name + "</hostname></system>"
}

func renameTo(name string) string { return lab.EditConfig("running", hostnameXML(name)) }

// namedRouter starts a router that is written to directly.
func namedRouter(t *testing.T, hostname string) *simrouter.Router {
	return rig.Simulator(t, simrouter.Options{WritableRunning: true, Config: hostnameXML(hostname)})
}

func hostnameSeenBy(client *lab.Client) string {
	return client.GetConfig("running").Text("data/system/hostname")
}

// holdEdit stops a router's next edit-config. await returns once it has arrived.
func holdEdit(t *testing.T, router *simrouter.Router) (await, release func()) {
	arrived, released := make(chan struct{}), make(chan struct{})
	arrive, release := sync.OnceFunc(func() { close(arrived) }), sync.OnceFunc(func() { close(released) })
	t.Cleanup(release)
	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		if call.Operation == "edit-config" {
			arrive()
			<-released
		}
		return simrouter.Fault{}
	})
	return func() {
		t.Helper()
		select {
		case <-arrived:
		case <-time.After(lab.Patience):
			t.Fatal("no edit reached the router")
		}
	}, release
}

// reloadWith rewrites the configuration, and returns what ncgw reload printed.
func reloadWith(t testing.TB, gateway *rig.Gateway, options rig.Options) string {
	t.Helper()
	gateway.Configure(options)
	result := gateway.Run("reload")
	if result.Code != 0 {
		t.Fatalf("ncgw reload: %s", result.Stderr)
	}
	return result.Stdout
}

// visitor sends HTTP requests, with a login unless user is empty.
type visitor struct {
	client         *http.Client
	user, password string
}

func visitorOf(gateway *rig.Gateway, user string) visitor {
	return visitor{gateway.HTTPClient(), user, rig.Password}
}

func (v visitor) send(method, url, body string) (*http.Response, error) {
	request, err := http.NewRequest(method, url, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	if v.user != "" {
		request.SetBasicAuth(v.user, v.password)
	}
	if body != "" {
		request.Header.Set("Content-Type", "application/yang-data+xml")
	}
	return v.client.Do(request)
}

func (v visitor) get(t testing.TB, url string) (status int, body string) {
	t.Helper()
	response, err := v.send(http.MethodGet, url, "")
	must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	return response.StatusCode, string(text)
}

func (v visitor) expect(t testing.TB, url string, want int) string {
	t.Helper()
	status, body := v.get(t, url)
	if status != want {
		t.Errorf("GET %s as %q: status %d, want %d: %.500s", url, v.user, status, want, body)
	}
	return body
}

func userSigner(t *testing.T, gateway *rig.Gateway) ssh.Signer {
	t.Helper()
	text, err := os.ReadFile(gateway.KeyFile)
	must(t, err)
	signer, err := ssh.ParsePrivateKey(text)
	must(t, err)
	return signer
}

// bareConnection logs in, and opens no channel.
func bareConnection(t *testing.T, gateway *rig.Gateway, user string) *ssh.Client {
	t.Helper()
	config := &ssh.ClientConfig{User: user, Auth: []ssh.AuthMethod{ssh.Password(rig.Password)}, HostKeyCallback: ssh.InsecureIgnoreHostKey()}
	connection, err := ssh.Dial("tcp", gateway.Addr, config)
	must(t, err)
	t.Cleanup(func() { connection.Close() })
	return connection
}

func awaitHangUp(t *testing.T, connection *ssh.Client) {
	t.Helper()
	overdue := time.AfterFunc(lab.Patience, func() { connection.Close() })
	if _ = connection.Wait(); !overdue.Stop() {
		t.Error("the gateway kept the connection open")
	}
}

func cannotLogIn(t *testing.T, address, user string, auth ssh.AuthMethod) {
	t.Helper()
	if _, err := lab.TryDial(t, address, user, auth); err == nil {
		t.Errorf("%s got a session at %s", user, address)
	}
}
