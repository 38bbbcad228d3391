package device

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"ncgw/internal/netconf"
)

// passwordDevice takes the password "right" by the methods that offer sets up.
type passwordDevice struct {
	target *Target
	tries  atomic.Int32
	hellos chan string
	conn   atomic.Pointer[net.Conn]
}

func (d *passwordDevice) judge(password string) (*ssh.Permissions, error) {
	if d.tries.Add(1); password == "hang up" {
		(*d.conn.Load()).Close()
	}
	if password != "right" {
		return nil, errors.New("wrong")
	}
	return nil, nil
}

func (d *passwordDevice) byPassword(_ ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
	return d.judge(string(password))
}

// byPrompt asks again after a wrong answer, as PAM does.
func (d *passwordDevice) byPrompt(_ ssh.ConnMetadata, ask ssh.KeyboardInteractiveChallenge) (granted *ssh.Permissions, err error) {
	for range 3 {
		answers, gone := ask("", "", []string{"Password: "}, []bool{false})
		if gone != nil {
			return nil, gone
		}
		if granted, err = d.judge(answers[0]); err == nil {
			break
		}
	}
	return granted, err
}

func startPasswordDevice(t *testing.T, offer func(*passwordDevice, *ssh.ServerConfig)) *passwordDevice {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	_, key, _ := ed25519.GenerateKey(nil)
	signer, _ := ssh.NewSignerFromKey(key)
	d := &passwordDevice{hellos: make(chan string, 1), target: &Target{
		Address: listener.Addr().String(), KnownHostsFile: filepath.Join(t.TempDir(), "known"), PinHostKey: true, ConnectTimeout: time.Minute, RPCTimeout: time.Minute,
	}}
	if err := d.target.appendToKnownHosts(knownhosts.Line([]string{d.target.Address}, signer.PublicKey()) + "\n"); err != nil {
		t.Fatal(err)
	}
	config := &ssh.ServerConfig{}
	config.AddHostKey(signer)
	offer(d, config)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			d.conn.Store(new(conn))
			go d.serve(conn, config)
		}
	}()
	return d
}

func (d *passwordDevice) serve(conn net.Conn, config *ssh.ServerConfig) {
	defer conn.Close()
	_, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return
	}
	go ssh.DiscardRequests(requests)
	for offered := range channels {
		if channel, requests, err := offered.Accept(); err == nil {
			_ = (<-requests).Reply(true, nil)
			_ = netconf.NewWriter(channel).WriteMessage(netconf.Hello{Capabilities: netconf.Capabilities{netconf.Base10}, SessionID: 1}.Marshal())
			hello, _ := netconf.NewReader(channel).ReadMessage(0)
			d.hellos <- string(hello)
		}
	}
}

func TestAClientsPasswordIsSentOnceAndItsHelloAfterwards(t *testing.T) {
	for name, offer := range map[string]func(*passwordDevice, *ssh.ServerConfig){
		"password": func(d *passwordDevice, c *ssh.ServerConfig) { c.PasswordCallback = d.byPassword },
		"prompt":   func(d *passwordDevice, c *ssh.ServerConfig) { c.KeyboardInteractiveCallback = d.byPrompt },
		"one try":  func(d *passwordDevice, c *ssh.ServerConfig) { c.PasswordCallback, c.MaxAuthTries = d.byPassword, 1 },
		"password in vain": func(d *passwordDevice, c *ssh.ServerConfig) {
			c.PasswordCallback = func(ssh.ConnMetadata, []byte) (*ssh.Permissions, error) { return d.judge("never") }
			c.KeyboardInteractiveCallback = d.byPrompt
		},
		"prompt in vain": func(d *passwordDevice, c *ssh.ServerConfig) {
			c.PasswordCallback = d.byPassword
			c.KeyboardInteractiveCallback = func(ssh.ConnMetadata, ssh.KeyboardInteractiveChallenge) (*ssh.Permissions, error) {
				return nil, errors.New("no prompt")
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := startPasswordDevice(t, offer)
			var failures []bool
			permit := func(context.Context) (func(bool), error) {
				return func(failed bool) { failures = append(failures, failed) }, nil
			}
			for password, want := range map[string]error{"wrong": ErrLoginRefused, "hang up": errNoVerdict} {
				if _, err := d.target.LogIn(t.Context(), Login{"ann", password, permit}); !errors.Is(err, want) {
					t.Errorf("%s: got %v", password, err)
				}
			}
			throttled := errors.New("throttled")
			if _, err := d.target.LogIn(t.Context(), Login{"ann", "right", func(context.Context) (func(bool), error) { return nil, throttled }}); !errors.Is(err, throttled) {
				t.Errorf("without a permit: got %v", err)
			}
			account, err := d.target.LogIn(t.Context(), Login{"ann", "right", permit})
			if err != nil {
				t.Fatal(err)
			}
			lease, err := account.Lease(t.Context(), SessionOptions{Capabilities: netconf.Capabilities{"urn:vendor:behaviour"}})
			if err != nil {
				t.Fatal(err)
			}
			defer lease.Close()
			if hello := <-d.hellos; !strings.Contains(hello, "urn:vendor:behaviour") {
				t.Errorf("the device got %s", hello)
			}
			account.Close()
			_, err = account.Lease(t.Context(), SessionOptions{})
			if got := fmt.Sprint(d.tries.Load(), failures); got != "3 [true true false]" || !errors.Is(err, ErrPasswordLapsed) {
				t.Errorf("tries and failures: %s; after Close: %v", got, err)
			}
		})
	}
}

func TestAClientsLoginPinsNoHostKey(t *testing.T) {
	d := startPasswordDevice(t, func(d *passwordDevice, c *ssh.ServerConfig) { c.PasswordCallback = d.byPassword })
	os.Remove(d.target.KnownHostsFile)
	_, err := d.target.LogIn(t.Context(), Login{Username: "ann", Password: "right"})
	if !strings.Contains(fmt.Sprint(err), "the host key is unknown") || d.tries.Load() != 0 {
		t.Errorf("got %v after %d passwords", err, d.tries.Load())
	}
}
