package cluster_test

import (
	"bufio"
	"crypto/tls"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// A pair is the owner of r1, and a node that relays to it.
type pair struct {
	owner, entry *rig.Gateway
	router       *simrouter.Router
}

func TestARelayedRequestMeansWhatADirectOneDoes(t *testing.T) {
	t.Parallel()
	etcd := rig.StartEtcd(t, rig.EtcdOptions{Members: 1})
	p := pair{router: rig.Simulator(t, simrouter.Options{WritableRunning: true, Config: system("<tag>a/b|c</tag><tag>kept</tag>")})}
	// Only the entry has an account for bob, as in a reload of one node after another.
	p.owner = rig.StartWith(t, nodeOptions("a", etcd.URLs(), []rig.Device{rig.Simulated("r1", p.router.Addr(), "pass-through: {role: operator, users: [bob]}")}, steady))
	p.owner.AwaitSync()
	options := nodeOptions("b", etcd.URLs(), []rig.Device{rig.Simulated("r1", p.router.Addr())}, steady)
	options.Users = []string{"{name: bob, role: viewer, password-file: password}"}
	p.entry = rig.StartWith(t, options)
	lab.Equal(t, "the owner", nameOf(rig.AwaitBalance(p.owner, p.entry)["r1"]), "a")

	t.Run("escapes in a key", p.escapes)
	t.Run("a broken body", p.brokenBody)
	t.Run("a login that is the device's to check", p.otherLogin)
	t.Run("a write at a drain", p.drain)
}

// raw sends a request as it is written, with a login after its first line.
func (p pair) raw(t *testing.T, line, rest string) (status int) {
	conn := must(tls.Dial("tcp", strings.TrimPrefix(p.entry.URL, "https://"), &tls.Config{InsecureSkipVerify: true}))
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(lab.Patience))
	login := newRequest(http.MethodGet, "/", "").Header.Get("Authorization")
	must(io.WriteString(conn, line+" HTTP/1.1\r\nHost: b\r\nAuthorization: "+login+"\r\n"+rest))
	response := must(http.ReadResponse(bufio.NewReader(conn), nil))
	defer response.Body.Close()
	return response.StatusCode
}

func (p pair) escapes(t *testing.T) {
	lab.Equal(t, "the status", p.raw(t, "DELETE "+systemOf("r1")+"/tag=a%2Fb|c", "\r\n"), http.StatusNoContent)
	lab.Lacks(t, p.router.Running().XML(), "a/b|c")
}

func (p pair) brokenBody(t *testing.T) {
	const rest = "Content-Type: application/yang-data+xml\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n<\r\nno size\r\n"
	lab.Equal(t, "the status", p.raw(t, "PATCH "+systemOf("r1"), rest), http.StatusBadRequest)
}

func (p pair) otherLogin(t *testing.T) {
	request := newRequest(http.MethodPatch, p.entry.URL+systemOf("r1"), location("by bob"))
	request.SetBasicAuth("bob", rig.Password)
	lab.Contains(t, must(try(p.entry.HTTPClient(), request)).body, "the nodes disagree")
	if _, err := lab.TryDial(t, p.entry.Addr, "bob@r1", ssh.Password(rig.Password)); err == nil {
		t.Error("bob has a session that the device has not agreed to")
	} else {
		lab.Contains(t, err.Error(), "the nodes disagree")
	}
}

func (p pair) drain(t *testing.T) {
	arrived, release := holdAt(t, p.router, "edit-config")
	var stopping sync.WaitGroup
	defer stopping.Wait()
	stopping.Go(func() {
		select {
		case <-arrived:
		case <-time.After(lab.Patience):
		}
		// The device is slow, and answers well after the entry has given up its lease.
		time.AfterFunc(2*time.Second, release)
		p.entry.Stop()
	})
	ask(t, p.entry, http.StatusNoContent, http.MethodPatch, systemOf("r1"), location("slow"))
}
