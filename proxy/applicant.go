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
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/device"
	"ncgw/internal/login"
	"ncgw/internal/metrics"
	"ncgw/internal/throttle"
)

// An applicant is a client's connection, from before its login.
type applicant struct {
	server *Server
	// fixed is the listener's device, if it has one.
	fixed   string
	address net.Addr
	from    netip.Addr
	version string // of the client's SSH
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
	wrong [][sha256.Size]byte
	// offered says that the client has tried a key or a password.
	offered, logged bool
	// account is set once a device has accepted the client's password.
	account *device.Account
	// owner is set once another node has taken the client on.
	owner *owner

	// admitted is nil until the login has succeeded.
	admitted atomic.Pointer[admission]
	// secured is nil until the connection may open sessions.
	secured atomic.Pointer[ssh.Conn]
	// welcome ends, by expel, when a reload has made the admission void.
	welcome context.Context
	expel   context.CancelCauseFunc
	// sessions is read-locked by each NETCONF session, so that the connection can outlast them.
	sessions sync.RWMutex
}

func (a *applicant) greetClient(conn net.Conn) (ssh.Conn, <-chan ssh.NewChannel) {
	login, channels, requests, err := ssh.NewServerConn(conn, a.sshConfig())
	if err != nil {
		a.fail(err)
		return nil, nil
	}
	go ssh.DiscardRequests(requests)
	return login, channels
}

func (a *applicant) sshConfig() *ssh.ServerConfig {
	config := &ssh.ServerConfig{
		ServerVersion:       "SSH-2.0-ncgw",
		PreAuthConnCallback: func(conn ssh.ServerPreAuthConn) { a.early = conn },
		AuthLogCallback:     func(conn ssh.ConnMetadata, _ string, _ error) { a.name = conn.User() },
		PublicKeyCallback: func(conn ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			return &ssh.Permissions{}, a.checkKey(a.route(conn), key)
		},
		// The callback above also answers someone who has only the public half.
		VerifiedPublicKeyCallback: func(conn ssh.ConnMetadata, key ssh.PublicKey, _ *ssh.Permissions, _ string) (*ssh.Permissions, error) {
			return a.logInByKey(a.route(conn), key)
		},
		PasswordCallback: func(conn ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
			return a.logInByPassword(a.route(conn), string(password))
		},
		KeyboardInteractiveCallback: func(conn ssh.ConnMetadata, ask ssh.KeyboardInteractiveChallenge) (*ssh.Permissions, error) {
			answers, err := ask("", "", []string{"Password: "}, []bool{false})
			if err != nil || len(answers) != 1 {
				return nil, login.ErrPassword
			}
			return a.logInByPassword(a.route(conn), answers[0])
		},
	}
	for _, key := range a.server.options.HostKeys {
		config.AddHostKey(key)
	}
	return config
}

// route begins an attempt.
func (a *applicant) route(conn ssh.ConnMetadata) route {
	a.offered, a.version = true, string(conn.ClientVersion())
	return a.server.route(conn.User(), a.fixed)
}

func (a *applicant) logInByKey(r route, key ssh.PublicKey) (*ssh.Permissions, error) {
	credential := a.server.options.Logins.Credential(r.user, key, a.from)
	if err := a.checkKey(r, key); err != nil {
		return nil, err
	}
	return a.conclude(&admission{r, &credential})
}

func (a *applicant) logInByPassword(r route, password string) (*ssh.Permissions, error) {
	terms := &admission{route: r}
	passed := r.policy.PassesThrough(r.user, r.name)
	if !passed {
		terms.credential = new(a.server.options.Logins.Credential(r.user, nil, a.from))
	}
	if err := a.checkPassword(&terms.route, password, passed); err != nil {
		return nil, err
	}
	return a.conclude(terms)
}

// conclude is the last step of a login whose credential is right.
func (a *applicant) conclude(terms *admission) (*ssh.Permissions, error) {
	if terms.err != nil {
		// Only someone with credentials learns which devices do not exist.
		a.tell(terms.err.Error())
		a.logFailure(terms.route, terms.err)
		return nil, terms.err
	}
	// Review sees the admission from here on, and this sees any reload before.
	a.admitted.Store(terms)
	if err := a.server.recheck(terms); err != nil {
		a.tell(err.Error())
		a.drop(err)
		return nil, err
	}
	return &ssh.Permissions{}, nil
}

// checkKey logs nothing yet, since clients offer one key after another.
func (a *applicant) checkKey(r route, key ssh.PublicKey) error {
	err := a.server.options.Logins.Key(r.user, key, a.from)
	if err != nil && (a.keyRefusal == nil || !errors.Is(err, login.ErrKey)) {
		a.keyRefusal = err
	}
	return err
}

func (a *applicant) checkPassword(r *route, password string, passed bool) (err error) {
	digest := sha256.Sum256(fmt.Appendf(nil, "%q%q%s", r.user, r.name, password))
	if password == "" || slices.Contains(a.wrong, digest) {
		return login.ErrPassword
	}
	if passed {
		err = a.passThrough(r, password)
	} else {
		err = a.server.options.Logins.Password(a.ctx, r.user, password, a.from)
	}
	if err == nil {
		return nil
	}
	a.logFailure(*r, err)
	if throttled, ok := errors.AsType[*throttle.Error](err); ok {
		a.tell("the password was not checked: " + throttled.Error())
	} else if errors.Is(err, login.ErrPassword) || errors.Is(err, device.ErrLoginRefused) {
		a.wrong = append(a.wrong, digest)
	} else if passed {
		// Hanging up keeps the client from asking for another password.
		a.tell("device " + r.name + " is unreachable or gave no session; this does not mean that the password is wrong")
		a.drop(err)
	}
	return err
}

func (a *applicant) passThrough(r *route, password string) (err error) {
	guard := a.server.options.Logins
	if err := guard.Throttled(r.user, a.from); err != nil {
		return err
	}
	// This ends ahead of the login itself, so that the client can still be told.
	limit := a.server.options.LoginTimeout
	ctx, cancel := context.WithDeadlineCause(a.ctx, a.began.Add(limit-limit/10), errors.New("the device took too long for limits.login-timeout"))
	defer cancel()
	if r.device == nil {
		if r.device, err = a.reach(ctx, *r, password); r.device == nil {
			return err
		}
	}
	a.account, err = r.device.LogIn(ctx, device.Login{
		Username: r.user, Password: password,
		Permit: func(ctx context.Context) (func(failed bool), error) { return guard.Begin(ctx, r.user, a.from) },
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
	a.logFailure(a.server.route(a.name, a.fixed), err)
}

func (a *applicant) logFailure(r route, reason error) {
	const maxReason = 1024
	attrs := []slog.Attr{slog.String("client", a.address.String())}
	if r.policy.Names(r.user, r.name) {
		attrs = append(attrs, slog.String("user", r.user))
	}
	if r.name != "" {
		attrs = append(attrs, slog.String("device", r.name))
	}
	// A load balancer's check of the port offers no credential, and is not counted.
	if a.offered {
		a.server.options.Metrics.CountFailedLogin(metrics.Netconf)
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
	a.welcome, a.expel = context.WithCancelCause(context.Background())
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
	if a.owner != nil {
		a.owner.Close()
	}
}
