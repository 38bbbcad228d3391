// Package login_test runs the built gateway for what happens at its door: logins,
// limits, and the files that people write for it.
package login_test

import (
	"flag"
	"io"
	"net"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestMain(m *testing.M) {
	// The tests mostly wait for other processes. The command line can still override this.
	_ = flag.Set("test.parallel", "4")
	rig.Main(m)
}

const (
	sim        = ` xmlns="` + simrouter.Namespace + `"`
	txidPrefix = ` xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0"`
	commit     = "<commit/>"
	getAll     = "<get-config><source><running/></source></get-config>"
	subscribe  = `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`

	privateCandidate = "urn:ietf:params:netconf:capability:private-candidate:1.0"
)

var private = lab.DialOptions{Capabilities: []string{privateCandidate}}

func system(leaf, value string) string {
	return "<system" + sim + "><" + leaf + ">" + value + "</" + leaf + "></system>"
}

// limited starts a gateway with some keys of limits, in front of a simulated router.
func limited(t *testing.T, limits string, options simrouter.Options) (*simrouter.Router, *rig.Gateway) {
	router := rig.Simulator(t, options)
	return router, rig.StartWith(t, rig.Options{YAML: "limits: {" + limits + "}", Devices: []rig.Device{rig.Simulated("r1", router.Addr())}})
}

// connectFrom opens a connection from a loopback address.
func connectFrom(t *testing.T, from string, gateway *rig.Gateway) net.Conn {
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}).Dial("tcp", gateway.Addr)
	if err != nil {
		t.Error(err)
		conn, _ = net.Pipe()
		conn.Close()
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

// logIn returns "in", "refused", or what the gateway had to say.
func logIn(t *testing.T, gateway *rig.Gateway, from, user string, auth ...ssh.AuthMethod) (outcome string) {
	conn := connectFrom(t, from, gateway)
	defer conn.Close()
	_, _, _, err := ssh.NewClientConn(conn, gateway.Addr, &ssh.ClientConfig{
		User: user, Auth: auth, HostKeyCallback: ssh.InsecureIgnoreHostKey(),
		BannerCallback: func(text string) error { outcome = text; return nil },
	})
	switch {
	case err == nil:
		return "in"
	case outcome == "":
		return "refused"
	}
	return outcome
}

// typed offers a password by both methods, as clients do.
func typed(password string) []ssh.AuthMethod {
	return []ssh.AuthMethod{
		ssh.Password(password),
		ssh.KeyboardInteractive(func(string, string, []string, []bool) ([]string, error) { return []string{password}, nil }),
	}
}

func refused(t testing.TB, reply *lab.Message, tag string, parts ...string) {
	t.Helper()
	if reply.ErrorTag() != tag {
		t.Errorf("want the error %s, got %.1000s", tag, reply)
	}
	lab.Contains(t, reply.Raw, parts...)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// converse sends a hello and one operation on a channel, and returns all that comes back.
func converse(t *testing.T, session *ssh.Session, operation string) string {
	in, err := session.StdinPipe()
	must(t, err)
	out, err := session.StdoutPipe()
	must(t, err)
	complaints, err := session.StderrPipe()
	must(t, err)
	must(t, session.RequestSubsystem("netconf"))
	const xmlns, end = ` xmlns="` + lab.BaseNS + `"`, "]]>]]>"
	_, _ = io.WriteString(in, "<hello"+xmlns+"><capabilities><capability>"+lab.Base10+"</capability></capabilities></hello>"+end+
		`<rpc message-id="1"`+xmlns+">"+operation+"</rpc>"+end) // the gateway may have hung up
	in.Close()
	all, _ := io.ReadAll(io.MultiReader(out, complaints))
	return string(all)
}
