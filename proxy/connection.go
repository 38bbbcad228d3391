package proxy

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"
)

// endingPatience is how long a session that has been ended waits for a client that is not reading.
const endingPatience = 3 * time.Second

// A connection is one that has logged in.
type connection struct {
	ssh.Conn
	*applicant
}

// A greeting is a handshake and a login. It gives nil after a failure, which it has dealt with.
type greeting func(*applicant, net.Conn) (ssh.Conn, <-chan ssh.NewChannel)

func (s *Server) serveConnection(conn net.Conn, a *applicant, greet greeting) {
	defer a.leave()
	overdue := time.AfterFunc(s.options.LoginTimeout, func() { a.drop(fmt.Errorf("no login within %v", s.options.LoginTimeout)) })
	defer overdue.Stop()
	stranger := &strangerConn{Conn: conn}
	login, channels := greet(a, stranger)
	if login == nil {
		return
	}

	user := a.admitted.Load().user
	seats := &seats{pool: s.seats, claim: s.seats.Claim(user)}
	defer seats.claim.Release()
	logRefusal := func(reason error) {
		s.refusalLog.Warn(user, "session refused", slog.String("client", a.address.String()), slog.String("user", user), slog.Any("reason", reason))
	}
	err := seats.change(0)
	if err == nil && s.options.Peers != nil {
		err = a.settle()
	}
	if err != nil {
		// Refusing the login itself would look like a wrong password.
		logRefusal(err)
		turnAway(login, channels, err)
		return
	}
	overdue.Stop()
	stranger.admitted.Store(true)
	a.seated()
	a.secured.Store(&login)

	var open sync.WaitGroup
	defer open.Wait()
	for offer := range channels {
		if offer.ChannelType() != "session" {
			_ = offer.Reject(ssh.UnknownChannelType, "only NETCONF is served here")
		} else if err := seats.change(1); err != nil {
			logRefusal(err)
			_ = offer.Reject(ssh.ResourceShortage, err.Error())
		} else {
			open.Go(func() {
				defer func() { _ = seats.change(-1) }() // shrinking never fails
				if channel, requests, err := offer.Accept(); err == nil {
					s.serveChannel(connection{login, a}, channel, requests)
				}
			})
		}
	}
}

// turnAway gives the reason in answer to the first channel, and hangs up.
func turnAway(login ssh.Conn, channels <-chan ssh.NewChannel, reason error) {
	for offer := range channels {
		_ = offer.Reject(ssh.ResourceShortage, reason.Error())
		login.Close()
	}
}

// serveChannel starts a session when the client asks for the subsystem. Shells
// and commands are refused, and never reach a device.
func (s *Server) serveChannel(login connection, channel ssh.Channel, requests <-chan *ssh.Request) {
	ctx, abort := context.WithCancelCause(context.Background())
	var running sync.WaitGroup
	started := false
	for request := range requests {
		var asked subsystem
		start := !started && request.Type == "subsystem" && ssh.Unmarshal(request.Payload, &asked) == nil && asked.Name == "netconf"
		// Some clients insist on a terminal. Nothing is echoed or translated on it.
		_ = request.Reply(start || request.Type == "pty-req", nil)
		if started = started || start; start && login.owner != nil {
			running.Go(func() { s.relaySession(ctx, login, channel) })
		} else if start {
			running.Go(func() { s.serveSession(ctx, abort, login, channel) })
		}
	}
	abort(errClientGone)
	running.Wait()
}

const exitRequest = "exit-status"

// The payloads of requests on a channel.
type (
	subsystem  struct{ Name string }
	exitStatus struct{ Code uint32 }
)

// closeChannel tells the client of a failure, unless that is nil.
func closeChannel(channel ssh.Channel, status exitStatus, failure error) {
	if failure != nil {
		status.Code = 1
		_, _ = fmt.Fprintf(channel.Stderr(), "ncgw: %v\n", failure)
	}
	_, _ = channel.SendRequest(exitRequest, false, ssh.Marshal(status))
	channel.Close()
}

// impatientWriter closes the connection of a client that has stopped reading.
type impatientWriter struct {
	channel ssh.Channel
	giveUp  func()

	mu      sync.Mutex
	limit   time.Duration
	overdue *time.Timer // runs during a write
	due     time.Time   // zero between writes
}

// newImpatientWriter is less patient once open has ended, since a kill-session or a shutdown may be waiting.
func newImpatientWriter(open context.Context, channel ssh.Channel, limit time.Duration, giveUp func()) *impatientWriter {
	w := &impatientWriter{channel: channel, giveUp: giveUp, limit: limit, overdue: time.AfterFunc(time.Hour, giveUp)}
	w.overdue.Stop()
	context.AfterFunc(open, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.limit = min(limit, endingPatience); time.Until(w.due) > w.limit {
			w.overdue.Reset(w.limit)
		}
	})
	return w
}

func (w *impatientWriter) Write(p []byte) (int, error) {
	w.mu.Lock()
	w.due = time.Now().Add(w.limit)
	w.overdue.Reset(w.limit)
	w.mu.Unlock()
	defer func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.due = time.Time{}
		w.overdue.Stop()
	}()
	return w.channel.Write(p)
}
