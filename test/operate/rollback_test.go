package operate_test

import (
	"io"
	"os/user"
	"strings"
	"sync"
	"testing"

	"github.com/creack/pty"

	"ncgw/internal/control"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

var labOrder = lab.OrderOf("ace", "dns-server")

// transcript is what a command has written so far.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *transcript) Write(b []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(b)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

func (s *transcript) await(t *testing.T, text string) {
	t.Helper()
	lab.Eventually(t, text, func() bool { return strings.Contains(s.String(), text) })
}

// askedToRollBack runs a rollback on a terminal up to its question. Typing returns all of the screen.
func askedToRollBack(t *testing.T, gateway *rig.Gateway, env string, args ...string) (answer func(keys string) (screen string, code int)) {
	t.Helper()
	command := rig.Command(t, append([]string{"rollback", "--config", gateway.ConfigFile}, args...)...)
	command.Env = append(command.Env, "TERM=xterm", env)
	terminal, err := pty.Start(command)
	must(t, err)
	screen, ended := new(transcript), make(chan struct{})
	go func() {
		defer close(ended)
		_, _ = io.Copy(screen, terminal) // a terminal ends with an error
	}()
	screen.await(t, "[y/N]")
	return func(keys string) (string, int) {
		defer terminal.Close()
		_, err := terminal.WriteString(keys)
		must(t, err)
		_ = command.Wait() // the code is returned
		<-ended
		return screen.String(), command.ProcessState.ExitCode()
	}
}

func TestRollback(t *testing.T) {
	t.Parallel()
	device := startLabRouter(t)
	gateway := rig.Start(t, rig.Netconfd("r1", device, "secrets: [//banner]"))
	admin, direct := gateway.Dial(t, "admin"), device.Dial(t)
	onDevice := func() string { return direct.GetConfig("running").Canonical(labOrder) }
	isAs := func(what, want string) {
		t.Helper()
		lab.Equal(t, what, lab.Difference(want, onDevice()), "")
	}
	change := func(content string) string {
		commitEdit(admin, labRouter(content))
		return gateway.Status().Txid
	}
	first, original := gateway.Status().Txid, onDevice()
	renamed := change(`<settings><hostname>edge</hostname></settings>`)
	reordered := change(`<acls><acl nc:operation="replace"><name>edge</name><ace><name>c</name><action>deny</action></ace>` +
		`<ace><name>d</name><action>permit</action></ace><ace><name>a</name><action>permit</action></ace></acl></acls>`)
	again := change(`<settings><hostname>core</hostname><banner>second secret</banner><dns-server nc:operation="delete">192.0.2.1</dns-server></settings>` +
		`<ports><port nc:operation="delete"><name>ge-0/0/1</name></port><port><name>lo0</name><kind>loopback</kind></port></ports>`)
	latest := onDevice()

	lab.Contains(t, outputOf(t, gateway, "rollback", "--to", first, "--dry-run", "--yes"), "- core", "+ lab", "+ "+maskedValue)
	lab.Contains(t, failureOf(t, gateway, "rollback", "--to", first), "+ lab", "--yes")
	lab.Contains(t, failureOf(t, gateway, "rollback", "--change", renamed, "--yes"), "conflict /lab-router:router/settings/hostname", again+"  netconf  user admin")
	for _, keys := range []string{"\n", "\x03"} {
		screen, code := askedToRollBack(t, gateway, "NO_COLOR=1", "--to", first)(keys)
		lab.Contains(t, screen, "  + lab\r\n", "nothing was changed")
		lab.Equal(t, "the exit code after no", code, 1)
	}
	isAs("the device after refusals", latest)

	screen, code := askedToRollBack(t, gateway, "NO_COLOR=", "--to", first)("y\n")
	lab.Contains(t, screen, "\x1b[32m+ lab\x1b[0m", "Done")
	lab.Equal(t, "the exit code after yes", code, 0)
	isAs("the device after the rollback", original)
	record := gateway.Log("--limit", "1")[0]
	caller, err := user.Current()
	must(t, err)
	lab.Equal(t, "the record", string(record.Source)+" "+record.User+" "+string(record.Attribution), "rollback "+caller.Username+" exact")
	lab.Contains(t, record.ClientID, "--to "+first)
	lab.Contains(t, outputOf(t, gateway, "rollback", "--to", first), "Nothing to do")

	done := answerOf[control.RolledBack](t, gateway, "rollback", "--change", record.Txid, "--yes")
	isAs("the device after undoing the rollback", latest)
	lab.Equal(t, "the rollback's trace", gateway.Log("--trace-id", done.TraceID)[0].Txid, done.Txid)

	outputOf(t, gateway, "rollback", "--change", reordered, "--yes")
	running, order := direct.GetConfig("running"), ""
	for _, name := range running.Data().FindElements("//ace/name") {
		order += name.Text()
	}
	lab.Equal(t, "the order after undoing one change, and a later change", order+" "+running.Text("//hostname"), "abc core")

	enabled := change(`<settings><mpls-enabled>true</mpls-enabled></settings>`)
	labelled := change(`<ports><port><name>lo0</name><mpls><label>16</label></mpls></port></ports>`)
	lab.Contains(t, failureOf(t, gateway, "rollback", "--change", enabled, "--yes"), "port[name='lo0']/mpls (when-condition)", labelled+"  netconf")
	lab.Contains(t, outputOf(t, gateway, "log", "--path", "/router/settings/dns-server"), "dns-server: -<dns-server>192.0.2.1</dns-server>\n")

	answer := askedToRollBack(t, gateway, "NO_COLOR=1", "--to", first)
	commitEdit(direct, labRouter(`<settings><tag>meanwhile</tag></settings>`))
	overtaken := onDevice()
	screen, code = answer("y\n")
	lab.Contains(t, screen, "r1 has changed since")
	lab.Equal(t, "the exit code after a change meanwhile", code, 1)
	isAs("the device after a change meanwhile", overtaken)
	lab.Equal(t, "the refused rollback", gateway.Log("--only-refused")[0].Source, txidlog.Rollback)

	direct.MustOK(lab.EditConfig("candidate", labRouter(`<settings><tag>draft</tag></settings>`)))
	gateway.Stop()
	gateway.Configure(rig.Options{Devices: []rig.Device{rig.Netconfd("r1", device, "timeouts: {lock: 100ms}")}})
	gateway.Start()
	lab.Contains(t, failureOf(t, gateway, "rollback", "--to", first, "--yes"), "the rollback failed")
	isAs("the device with another's draft", overtaken)
	lab.Contains(t, direct.GetConfig("candidate").Raw, "draft")
}
