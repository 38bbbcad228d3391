package core_test

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	scrapli "github.com/scrapli/scrapligo/driver/netconf"
	"github.com/scrapli/scrapligo/driver/opoptions"
	"github.com/scrapli/scrapligo/driver/options"
	"github.com/scrapli/scrapligo/response"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

// An endpoint is a device or a gateway, as a client sees it.
type endpoint struct {
	addr, user, keyFile string
	// settle waits until a session's hello has been taken, since netconfd
	// overlooks a request that comes with it.
	settle func(sessionID string)
}

func (e endpoint) hostAndPort() (host, port string) {
	host, port, _ = net.SplitHostPort(e.addr)
	return host, port
}

func gatewayEndpoint(gateway *rig.Gateway) endpoint {
	return endpoint{gateway.Addr, "admin", gateway.KeyFile, func(string) {}}
}

// checkClients runs other people's clients against the device, and then through the gateway.
func checkClients(t *testing.T, device *lab.Device, gateway *rig.Gateway, target string, reset func()) {
	direct := endpoint{device.Addr, device.User, device.KeyFile, func(id string) {
		lab.Eventually(t, "netconfd to take the hello", func() bool { return strings.Contains(device.Log(), "Session "+id+" for ") })
	}}
	for name, run := range map[string]func(*testing.T, endpoint, string) string{"ncclient": runNcclient, "scrapligo": runScrapligo, "OpenSSH": runOpenSSH} {
		t.Run(name, func(t *testing.T) {
			reset()
			want := run(t, direct, target)
			lab.Contains(t, want, name+" & é", "invalid-value")
			reset()
			sameText(t, "through the gateway", want, run(t, gatewayEndpoint(gateway), target))
		})
	}
}

// process is a client program with its pipes.
type process struct {
	*exec.Cmd
	in     io.WriteCloser
	out    *bufio.Reader
	stderr bytes.Buffer
}

func startProcess(t *testing.T, program string, args ...string) *process {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), lab.Patience)
	t.Cleanup(cancel)
	p := &process{Cmd: exec.CommandContext(ctx, program, args...)}
	p.Stderr = &p.stderr
	p.in, _ = p.StdinPipe()
	out, _ := p.StdoutPipe()
	p.out = bufio.NewReader(out)
	must(t, p.Start())
	return p
}

// finish closes the input after some last text, and returns the rest of the output.
func (p *process) finish(t *testing.T, input string) string {
	t.Helper()
	_, _ = io.WriteString(p.in, input) // the exit status tells
	p.in.Close()
	output, _ := io.ReadAll(p.out)
	if err := p.Wait(); err != nil {
		t.Fatalf("%s: %v\n%s\n%s", p.Path, err, output, &p.stderr)
	}
	return string(output)
}

func runNcclient(t *testing.T, e endpoint, target string) string {
	lab.Require(t, "ncclient")
	host, port := e.hostAndPort()
	p := startProcess(t, "/usr/bin/python3", "-X", "utf8", "testdata/session.py", host, port, e.user, e.keyFile, target)
	if id, err := p.out.ReadString('\n'); err == nil {
		e.settle(strings.TrimSpace(id))
	}
	return p.finish(t, "\n")
}

func runScrapligo(t *testing.T, e endpoint, target string) string {
	host, port := e.hostAndPort()
	number, _ := strconv.Atoi(port)
	driver, err := scrapli.NewDriver(host, options.WithPort(number), options.WithTransportType("standard"), options.WithTimeoutOps(lab.Patience),
		options.WithTimeoutSocket(lab.Patience), options.WithAuthUsername(e.user), options.WithAuthPrivateKey(e.keyFile, ""), options.WithAuthNoStrictKey())
	must(t, err)
	must(t, driver.Open())
	e.settle(fmt.Sprint(driver.SessionID()))
	var told strings.Builder
	note := func(reply *response.NetconfResponse, err error) {
		t.Helper()
		must(t, err)
		told.WriteString(lab.Canonical(lab.Parse(t, reply.Result).Root, userOrder))
	}
	note(driver.Lock(target))
	note(driver.EditConfig(target, "<config>"+settings("<banner>scrapligo &amp; é</banner>")+"</config>"))
	note(driver.EditConfig(target, "<config>"+settings("<vlan>0</vlan>")+"</config>"))
	if target == "candidate" {
		note(driver.Commit())
	}
	note(driver.Unlock(target))
	note(driver.GetConfig("running"))
	note(driver.GetConfig("running", opoptions.WithFilter(labRouter("<settings/>"))))
	note(driver.Get(labRouter("<ports/>")))
	must(t, driver.Close())
	return told.String()
}

const hello10 = `<hello xmlns="` + lab.BaseNS + `"><capabilities><capability>` + lab.Base10 + `</capability></capabilities></hello>]]>]]>`

func startOpenSSH(t *testing.T, e endpoint) *process {
	lab.Require(t, "ssh")
	host, port := e.hostAndPort()
	return startProcess(t, "ssh", "-F", "/dev/null", "-o", "BatchMode=yes", "-o", "IdentitiesOnly=yes", "-o", "StrictHostKeyChecking=no",
		"-o", "UserKnownHostsFile=/dev/null", "-o", "KexAlgorithms=curve25519-sha256", "-i", e.keyFile, "-l", e.user, "-p", port, "-s", host, "netconf")
}

func framed10(operations ...string) (text string) {
	for i, operation := range operations {
		text += fmt.Sprintf(`<rpc xmlns="%s" message-id="%d">%s</rpc>]]>]]>`, lab.BaseNS, i+1, operation)
	}
	return text
}

func (p *process) receive(t *testing.T) *lab.Message {
	t.Helper()
	var message string
	for !strings.HasSuffix(message, "]]>]]>") {
		part, err := p.out.ReadString('>')
		if message += part; err != nil {
			t.Fatalf("%v after %q", err, message)
		}
	}
	return lab.Parse(t, strings.TrimSpace(strings.TrimSuffix(message, "]]>]]>")))
}

func runOpenSSH(t *testing.T, e endpoint, target string) (told string) {
	p := startOpenSSH(t, e)
	id := p.receive(t).Text("session-id")
	_, _ = io.WriteString(p.in, hello10)
	e.settle(id)
	operations := []string{lab.EditConfig(target, settings("<banner>OpenSSH &amp; é</banner>")), lab.EditConfig(target, settings("<vlan>0</vlan>"))}
	if target == "candidate" {
		operations = append(operations, commit)
	}
	for _, operation := range append(operations, getAll, "<close-session/>") {
		_, _ = io.WriteString(p.in, framed10(operation))
		told += lab.Canonical(p.receive(t).Root, userOrder)
	}
	p.in.Close()
	_ = p.Wait() // netconfd's subsystem has no regular exit status
	return told
}
