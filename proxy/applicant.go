package proxy

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/device"
	"ncgw/internal/login"
	"ncgw/internal/throttle"
)

// An applicant is a connection that is logging in.
type applicant struct {
	server *Server
	// fixed is the listener's device, if it has one.
	fixed   string
	address net.Addr
	from    netip.Addr
	began   time.Time
	// ctx ends with the connection, which drop closes.
	ctx  context.Context
	drop context.CancelCauseFunc
	// seated ends its place among the handshakes.
	seated func()

	early ssh.ServerPreAuthConn
	// name is the login name of the last attempt, and keyRefusal why its key did not do.
	name       string
	keyRefusal error
	// wrong holds digests of what was refused, since clients repeat a password by each method.
	wrong  [][sha256.Size]byte
	logged bool
	// account is set once a device has accepted the client's password.
	account *device.Account
}

func (a *applicant) sshConfig() *ssh.ServerConfig {
	config := &ssh.ServerConfig{
		ServerVersion:       "SSH-2.0-ncgw",
		PreAuthConnCallback: func(conn ssh.ServerPreAuthConn) { a.early = conn },
		AuthLogCallback:     func(conn ssh.ConnMetadata, _ string, _ error) { a.name = conn.User() },
		PublicKeyCallback: func(conn ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			return &ssh.Permissions{}, a.checkKey(conn.User(), key)
		},
		// The callback above also answers someone who has only the public half.
		VerifiedPublicKeyCallback: func(conn ssh.ConnMetadata, key ssh.PublicKey, _ *ssh.Permissions, _ string) (*ssh.Permissions, error) {
			return a.conclude(conn.User(), a.checkKey(conn.User(), key))
		},
		PasswordCallback: func(conn ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
			return a.conclude(conn.User(), a.checkPassword(conn.User(), string(password)))
		},
		KeyboardInteractiveCallback: func(conn ssh.ConnMetadata, ask ssh.KeyboardInteractiveChallenge) (*ssh.Permissions, error) {
			answers, err := ask("", "", []string{"Password: "}, []bool{false})
			if err != nil || len(answers) != 1 {
				return nil, login.ErrPassword
			}
			return a.conclude(conn.User(), a.checkPassword(conn.User(), answers[0]))
		},
	}
	for _, key := range a.server.options.HostKeys {
		config.AddHostKey(key)
	}
	return config
}

func (a *applicant) conclude(name string, refusal error) (*ssh.Permissions, error) {
	if refusal != nil {
		return nil, refusal
	}
	user, device, err := a.server.route(name, a.fixed)
	if err != nil {
		// Only someone with credentials learns which devices do not exist.
		a.tell(err.Error())
		a.logFailure(name, err)
		return nil, err
	}
	return &ssh.Permissions{Extensions: map[string]string{userKey: user, deviceKey: device}}, nil
}

// checkKey logs nothing yet, since clients offer one key after another.
func (a *applicant) checkKey(name string, key ssh.PublicKey) error {
	user, _, _ := a.server.route(name, a.fixed)
	err := a.server.options.Logins.Key(user, key, a.from)
	if err != nil && (a.keyRefusal == nil || !errors.Is(err, login.ErrKey)) {
		a.keyRefusal = err
	}
	return err
}

func (a *applicant) checkPassword(name, password string) (err error) {
	digest := sha256.Sum256(fmt.Appendf(nil, "%q%s", name, password))
	if password == "" || slices.Contains(a.wrong, digest) {
		return login.ErrPassword
	}
	user, target, _ := a.server.route(name, a.fixed)
	passed := a.server.options.Policy.PassesThrough(user, target)
	if passed {
		err = a.passThrough(user, target, password)
	} else {
		err = a.server.options.Logins.Password(a.ctx, user, password, a.from)
	}
	if err == nil {
		return nil
	}
	a.logFailure(name, err)
	if throttled, ok := errors.AsType[*throttle.Error](err); ok {
		a.tell("the password was not checked: " + throttled.Error())
	} else if errors.Is(err, login.ErrPassword) || errors.Is(err, device.ErrLoginRefused) {
		a.wrong = append(a.wrong, digest)
	} else if passed {
		// Hanging up keeps the client from asking for another password.
		a.tell("device " + target + " is unreachable or gave no session; this does not mean that the password is wrong")
		a.drop(err)
	}
	return err
}

func (a *applicant) passThrough(user, target, password string) (err error) {
	guard := a.server.options.Logins
	if err := guard.Throttled(user, a.from); err != nil {
		return err
	}
	// This ends ahead of the login itself, so that the client can still be told.
	limit := a.server.options.LoginTimeout
	ctx, cancel := context.WithDeadlineCause(a.ctx, a.began.Add(limit-limit/10), errors.New("the device took too long for limits.login-timeout"))
	defer cancel()
	a.account, err = a.server.options.Devices[target].LogIn(ctx, device.Login{
		Username: user, Password: password,
		Permit: func(ctx context.Context) (func(failed bool), error) { return guard.Begin(ctx, user, a.from) },
	})
	return err
}

// tell shows the client a line. One that is not reading finds out by the timeout.
func (a *applicant) tell(text string) { _ = a.early.SendAuthBanner("ncgw: " + text + "\n") }

// fail logs a connection that ended without a login, unless its passwords have been.
func (a *applicant) fail(err error) {
	switch {
	case a.keyRefusal != nil && (!a.logged || !errors.Is(a.keyRefusal, login.ErrKey)):
		err = a.keyRefusal
	case a.logged:
		return
	case context.Cause(a.ctx) != nil:
		err = context.Cause(a.ctx)
	}
	a.logFailure(a.name, err)
}

func (a *applicant) logFailure(name string, reason error) {
	const maxReason = 1024
	attrs := []slog.Attr{slog.String("client", a.address.String())}
	user, target, _ := a.server.route(name, a.fixed)
	if a.server.options.Policy.Names(user, target) {
		attrs = append(attrs, slog.String("user", user))
	}
	if target != "" {
		attrs = append(attrs, slog.String("device", target))
	}
	a.logged = true
	a.server.loginLog.Warn(login.Source(a.from), "login failed", append(attrs, slog.String("reason", fmt.Sprintf("%.*s", maxReason, reason)))...)
}

func (s *Server) newApplicant(conn net.Conn, fixed string) *applicant {
	a := &applicant{server: s, fixed: fixed, address: conn.RemoteAddr(), began: time.Now()}
	if tcp, ok := a.address.(*net.TCPAddr); ok {
		a.from = tcp.AddrPort().Addr()
	}
	a.ctx, a.drop = context.WithCancelCause(context.Background())
	context.AfterFunc(a.ctx, func() { conn.Close() })
	a.seated = s.handshakes.add(login.Source(a.from), a.drop)
	return a
}

// leave is the end of the connection, and of its password.
func (a *applicant) leave() {
	a.seated()
	a.drop(errClientGone)
	if a.account != nil {
		a.account.Close()
	}
}
