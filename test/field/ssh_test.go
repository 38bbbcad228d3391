package field_test

import (
	"crypto/rand"
	"crypto/rsa"
	"io"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

const hostname = `<system xmlns="urn:test"><hostname>r1</hostname></system>`

func withHostname(d *device) *device {
	d.config = hostname
	return d
}

func oldRouter(t *testing.T) *device {
	key, err := rsa.GenerateKey(rand.Reader, 1024)
	must(t, err)
	signer, err := ssh.NewSignerFromKey(key)
	must(t, err)
	sha1Only, err := ssh.NewSignerWithAlgorithms(signer.(ssh.AlgorithmSigner), []string{ssh.KeyAlgoRSA})
	must(t, err)
	return withHostname(&device{HostKey: sha1Only, Algorithms: ssh.Config{
		KeyExchanges: []string{"diffie-hellman-group1-sha1"}, Ciphers: []string{"aes128-cbc"}, MACs: []string{"hmac-sha1-96"},
	}})
}

func TestOddWaysToASession(t *testing.T) {
	t.Parallel()
	base10 := []string{lab.Base10}
	members := map[string]member{
		"legacy-ssh": {oldRouter(t),
			"profile: {ssh: {key-exchanges: [curve25519-sha256, diffie-hellman-group1-sha1], ciphers: [aes128-cbc], macs: [hmac-sha1-96], host-keys: [ssh-rsa]}}"},
		"prompts":      {device: withHostname(&device{OnlyPrompts: true})},
		"command":      {withHostname(&device{Command: "xml-mode netconf need-trailer"}), "profile: junos"},
		"own-command":  {withHostname(&device{Command: "netconf"}), "profile: {channel: {subsystem: none, command: netconf}}"},
		"echo-1.0":     {device: withHostname(&device{Echo: true, Capabilities: base10})},
		"echo-1.1":     {device: withHostname(&device{Echo: true})},
		"comments":     {device: withHostname(&device{Preamble: "<!-- No zombies were killed -->\n<!-- user ncgw -->\n", Gap: "\n<!-- session end -->\n", Capabilities: base10})},
		"banner":       {device: withHostname(&device{Preamble: "Authorised use only <call 555> & so on\r\n"})},
		"blank-lines":  {device: withHostname(&device{Gap: "\n\r\n\n"})},
		"single-bytes": {device: withHostname(&device{ChunkSize: 1})},
		"only-1.1":     {device: withHostname(&device{Capabilities: []string{lab.Base11}})},
		"not-chunked":  {withHostname(&device{}), "profile: {framing: {chunked: false}}"},
		"bare-hello":   {device: withHostname(&device{Hello: "<hello><capabilities><capability>\n urn:ietf:params:xml:ns:netconf:base:1.0\n</capability></capabilities></hello>"})},
	}
	f := startFleet(t, members)
	for name, m := range members {
		for _, base := range []string{lab.Base10, lab.Base11} {
			client := f.Dial(t, "admin@"+name, lab.DialOptions{Bases: []string{base}})
			client.MustOK(vendorRPC)
			expectServed(t, client, hostname)
		}
		m.locked(func() {
			if slices.Contains(m.asked, "pty-req") || name == "own-command" && slices.Contains(m.asked, "subsystem") {
				t.Errorf("%s was asked for %v", name, m.asked)
			}
			if !strings.Contains(m.hellos[0], lab.Base10) || strings.Contains(m.hellos[0], lab.Base11) == (name == "not-chunked") {
				t.Errorf("%s got %s", name, m.hellos[0])
			}
		})
	}
}

func TestAFailedConnectionSaysWhatToSet(t *testing.T) {
	t.Parallel()
	options := fleetOptions(t, map[string]member{
		"old":     {device: oldRouter(t)},
		"command": {device: &device{Command: "xml-mode netconf need-trailer"}},
		"full":    {&device{Silent: true}, "timeouts: {connect: 300ms}"},
	})
	options.NoWait = true
	g := rig.StartWith(t, options)
	for _, text := range []string{`peer offered: [\"diffie-hellman-group1-sha1\"`, "we offered: [", "under profile.ssh", "refuses the netconf subsystem", "no NETCONF session within 300ms"} {
		g.AwaitOutput(text)
	}
}

func TestOldClientsGetInButRunNoCommand(t *testing.T) {
	t.Parallel()
	d := withHostname(&device{Command: "xml-mode netconf need-trailer"})
	f, _ := front(t, d, "profile: junos")
	for _, algorithm := range []string{ssh.KeyAlgoECDSA256, ssh.KeyAlgoRSA, ssh.KeyAlgoED25519} {
		conn, err := ssh.Dial("tcp", f.Addr, &ssh.ClientConfig{
			User: "admin", Auth: []ssh.AuthMethod{ssh.Password(rig.Password)},
			HostKeyAlgorithms: []string{algorithm}, HostKeyCallback: ssh.InsecureIgnoreHostKey(),
		})
		must(t, err)
		defer conn.Close()
		session, err := conn.NewSession()
		must(t, err)
		in, _ := session.StdinPipe()
		out, _ := session.StdoutPipe()
		must(t, session.RequestPty("xterm", 24, 80, nil))
		if session.Start("request system reboot") == nil {
			t.Error("a command was accepted")
		}
		must(t, session.RequestSubsystem("netconf"))
		// The first request comes in one packet with the hello, and neither has a namespace.
		_, err = io.WriteString(in, "<hello><capabilities><capability>urn:ietf:params:xml:ns:netconf:base:1.0</capability></capabilities></hello>"+delimiter+
			`<rpc message-id="1"><get-config><source><running/></source></get-config></rpc>`+delimiter)
		must(t, err)
		must(t, in.Close())
		all, _ := io.ReadAll(out)
		if text := string(all); strings.Count(text, delimiter) != 2 || !strings.Contains(text, hostname) || strings.Contains(text, "\r") {
			t.Errorf("with a terminal, the client got %q", text)
		}
	}
	d.locked(func() { lab.Equal(t, "the device was asked for", strings.Join(d.asked, " "), "subsystem exec") })
}
