package device

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync/atomic"

	"golang.org/x/crypto/ssh"
)

// ErrLoginRefused says that the device saw a client's password, and did not let it in.
var ErrLoginRefused = errors.New("the device refused the name or the password")

// errNoVerdict leaves out the device's words, which might repeat what it was sent.
var errNoVerdict = errors.New("the device did not answer the password")

// Login is a client's own account on a device. Printing one shows nothing of it.
type Login struct {
	Username, Password string
	// Permit, if set, is asked just before the password is sent, which is after
	// the host key has been verified. It is then told the outcome.
	Permit func(context.Context) (end func(failed bool), err error)
}

func (Login) String() string { return "a client's login" }

// GoString keeps the password out of the %#v format.
func (l Login) GoString() string { return l.String() }

// An attempt sends a client's password at most once, so that one guess at the
// gateway is one failure at the device.
type attempt struct {
	Login
	ctx context.Context
	// checking leaves the session before the gateway's hello, which has to wait for the client's.
	checking bool

	link           *loginConn
	sent, accepted bool
	denial         error // from Permit
	end            func(failed bool)
}

func (a *attempt) configure(config *ssh.ClientConfig) {
	// Some devices offer both methods and take only this one. Where it is offered
	// in vain there is no prompt, and the password is still unsent.
	config.User, config.Auth = a.Username, []ssh.AuthMethod{ssh.KeyboardInteractive(a.answer), ssh.PasswordCallback(a.password)}
	config.AuthCallback = func(*ssh.ClientAuthContext) (ssh.AuthMethod, error) {
		if a.sent {
			return nil, ErrLoginRefused
		}
		return nil, a.denial
	}
}

func (a *attempt) password() (string, error) {
	if a.sent {
		return "", ErrLoginRefused
	}
	if a.Permit != nil {
		if a.end, a.denial = a.Permit(a.ctx); a.denial != nil {
			return "", a.denial
		}
	}
	a.sent = true
	return a.Password, nil
}

// answer gives the password to the first hidden prompt. Another one asks for it
// again, or for something that the gateway does not have.
func (a *attempt) answer(_, _ string, questions []string, echoed []bool) (answers []string, err error) {
	answers = make([]string, len(questions))
	for i := range questions {
		if !echoed[i] || len(questions) == 1 {
			if answers[i], err = a.password(); err != nil {
				return nil, err
			}
		}
	}
	return answers, nil
}

// conclude takes the outcome of the SSH handshake, and returns it as it may be logged.
// It may be called on nil.
func (a *attempt) conclude(err error) error {
	if a == nil {
		return err
	}
	if a.end != nil {
		a.end(err != nil)
	}
	// The session keeps the attempt for as long as it lasts.
	a.Login, a.end = Login{}, nil
	switch a.accepted = err == nil; {
	case a.denial != nil:
		return a.denial
	case a.accepted || !a.sent:
		return err
	case a.link.broken.Load() && !strings.Contains(err.Error(), "ssh: disconnect"):
		return errNoVerdict
	default: // also a device that said goodbye after the password
		return ErrLoginRefused
	}
}

// loginConn tells a link that failed from a login that did, which the SSH library does not.
type loginConn struct {
	net.Conn
	broken, closed atomic.Bool
}

func (c *loginConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if err != nil && !c.closed.Load() {
		c.broken.Store(true)
	}
	return n, err
}

func (c *loginConn) Close() error {
	c.closed.Store(true)
	return c.Conn.Close()
}

// prepare makes a handshake that of the attempt. It may be called on nil.
func (a *attempt) prepare(t *Target, conn net.Conn, config *ssh.ClientConfig) net.Conn {
	if a == nil {
		return conn
	}
	a.configure(config)
	// Only the gateway's own login may trust a key on first use.
	config.HostKeyCallback = func(address string, remote net.Addr, key ssh.PublicKey) error {
		return t.judgeHostKey(address, remote, key, false)
	}
	a.link = &loginConn{Conn: conn}
	return a.link
}

// failedAlone reports whether the failure says nothing of the device's health. It may be called on nil.
func (a *attempt) failedAlone() bool { return a != nil && (a.sent && !a.accepted || a.denial != nil) }

// defersHello may be called on nil.
func (a *attempt) defersHello() bool { return a != nil && a.checking }
