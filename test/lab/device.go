package lab

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"
)

// Options describe a device. The zero value is an empty one with :candidate.
type Options struct {
	Entries         int      // start with Config(Entries)
	Config          string   // or with this <config> element
	WritableRunning bool     // instead of :candidate and :confirmed-commit
	Base10          bool     // offer only base:1.0
	Startup         bool     // offer :startup
	Modules         []string // module names or YANG files, instead of the default set; "lab-router" is known
	Args            []string // for netconfd; its log must stay on stdout, at level info or finer
}

// Device is a netconfd behind its own sshd on loopback.
type Device struct {
	Addr           string
	User           string
	KeyFile        string
	KnownHostsFile string
	Dir            string

	t testing.TB
}

// devices maps addresses to the devices that this process started.
var devices sync.Map

// Start returns a device that has sent its hello. It is stopped when the test ends.
func Start(t testing.TB, options Options) *Device {
	t.Helper()
	Require(t, "bash", "netconfd", "netconf-subsystem", "sshd", "ssh", "ssh-keygen")
	account, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	// The name from t.TempDir can be too long for a Unix socket, or hold characters that the script refuses.
	dir, err := os.MkdirTemp("", "lab")
	if err != nil {
		t.Fatal(err)
	}
	d := &Device{
		User: account.Username, Dir: dir, t: t,
		KeyFile: filepath.Join(dir, "client_key"), KnownHostsFile: filepath.Join(dir, "known_hosts"),
	}
	d.write("device", deviceScript)
	d.removeAtEnd()

	flags := d.flags(options)
	for attempt := 1; ; attempt++ {
		d.Addr = StableAddr(t)
		_, port, _ := net.SplitHostPort(d.Addr)
		err := d.run("start", append([]string{port}, flags...)...)
		if err == nil {
			break
		}
		if attempt == 3 || !strings.Contains(err.Error(), "Address already in use") {
			t.Fatal(err)
		}
	}
	devices.Store(d.Addr, d)
	return d
}

func (d *Device) flags(options Options) (flags []string) {
	modelFile := d.write("lab-router.yang", model)
	if options.Config == "" && options.Entries > 0 {
		options.Config = Config(d.t, options.Entries)
	}
	if options.Config != "" {
		flags = append(flags, "--startup", d.write("initial.xml", options.Config))
	}
	if options.WritableRunning {
		flags = append(flags, "--target", "running")
	}
	if options.Base10 {
		flags = append(flags, "--base10")
	}
	if options.Startup {
		flags = append(flags, "--with-startup")
	}
	for _, module := range options.Modules {
		if module == "lab-router" {
			module = modelFile
		}
		flags = append(flags, "--module", module)
	}
	return append(append(flags, "--"), options.Args...)
}

// removeAtEnd leaves the clean-up to a process that waits for its input to
// close, so that the daemons also go when the test binary is killed.
func (d *Device) removeAtEnd() {
	janitor := exec.Command("bash", "-c", `trap '' INT TERM; read -r; bash "$0/device" stop "$0"; rm -rf "$0"`, d.Dir)
	input, err := janitor.StdinPipe()
	if err == nil {
		err = janitor.Start()
	}
	if err != nil {
		d.t.Fatal(err)
	}
	d.t.Cleanup(func() {
		devices.CompareAndDelete(d.Addr, d)
		if d.t.Failed() {
			lines := strings.Split(d.Log(), "\n")
			d.t.Logf("end of the log of netconfd at %s:\n%s", d.Addr, strings.Join(lines[max(0, len(lines)-30):], "\n"))
		}
		input.Close()
		if err := janitor.Wait(); err != nil {
			d.t.Errorf("removing the device: %v", err)
		}
	})
}

func (d *Device) write(name, content string) string {
	path := filepath.Join(d.Dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		d.t.Fatal(err)
	}
	return path
}

func (d *Device) run(verb string, args ...string) error {
	command := exec.Command("bash", append([]string{filepath.Join(d.Dir, "device"), verb, d.Dir}, args...)...)
	if out, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("device %s: %w\n%s", verb, err, out)
	}
	return nil
}

// Stop ends the device and its sessions.
func (d *Device) Stop() {
	d.t.Helper()
	if err := d.run("stop"); err != nil {
		d.t.Fatal(err)
	}
}

// Restart boots the device again, also after Stop, with the same address, keys and saved configuration.
func (d *Device) Restart() {
	d.t.Helper()
	if err := d.run("restart"); err != nil {
		d.t.Fatal(err)
	}
}

// Log returns what netconfd has logged since it last booted.
func (d *Device) Log() string {
	log, _ := os.ReadFile(filepath.Join(d.Dir, "netconfd.log"))
	return string(log)
}

// Dial opens a session straight to the device.
func (d *Device) Dial(t testing.TB, options ...DialOptions) *Client {
	t.Helper()
	return Dial(t, d.Addr, d.User, KeyAuth(t, d.KeyFile), options...)
}

// KeyAuth logs in with a private key file.
func KeyAuth(t testing.TB, keyFile string) ssh.AuthMethod {
	t.Helper()
	pem, err := os.ReadFile(keyFile)
	if err != nil {
		t.Fatal(err)
	}
	signer, err := ssh.ParsePrivateKey(pem)
	if err != nil {
		t.Fatal(err)
	}
	return ssh.PublicKeys(signer)
}

// awaitSession returns once a lab device at addr has handled a client's hello.
// netconfd does not answer an RPC that it got in the same read, and no pause
// is long enough on a loaded machine.
func awaitSession(t testing.TB, addr string, sessionID uint32) {
	t.Helper()
	if d, ok := devices.Load(addr); ok {
		Eventually(t, "netconfd to accept the hello", func() bool {
			return strings.Contains(d.(*Device).Log(), fmt.Sprintf("Session %d for ", sessionID))
		})
	}
}
