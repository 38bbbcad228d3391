package proxy

import (
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"
)

// maxChannels bounds the channels of one connection.
const maxChannels = 64

func (s *Server) serveConnection(conn net.Conn, config *ssh.ServerConfig) {
	overdue := time.AfterFunc(s.options.LoginTimeout, func() { conn.Close() })
	login, channels, requests, err := ssh.NewServerConn(conn, config)
	if !overdue.Stop() {
		err = fmt.Errorf("no login within %v", s.options.LoginTimeout)
	}
	if err != nil {
		// The name is left out: people type their password there.
		s.options.Logger.Info("login failed", "client", conn.RemoteAddr().String(), "error", err)
		return
	}
	go ssh.DiscardRequests(requests)

	var open sync.WaitGroup
	defer open.Wait()
	slots := make(chan struct{}, maxChannels)
	for offer := range channels {
		switch {
		case offer.ChannelType() != "session":
			_ = offer.Reject(ssh.UnknownChannelType, "only NETCONF is served here")
		case len(slots) == maxChannels:
			_ = offer.Reject(ssh.ResourceShortage, fmt.Sprintf("a connection has at most %d channels", maxChannels))
		default:
			channel, requests, err := offer.Accept()
			if err != nil {
				continue
			}
			slots <- struct{}{}
			open.Go(func() {
				defer func() { <-slots }()
				s.serveChannel(login, channel, requests)
			})
		}
	}
}

// serveChannel starts a session when the client asks for the subsystem. Shells
// and commands are refused, and never reach a device.
func (s *Server) serveChannel(login *ssh.ServerConn, channel ssh.Channel, requests <-chan *ssh.Request) {
	ctx, abort := context.WithCancelCause(context.Background())
	var running sync.WaitGroup
	started := false
	for request := range requests {
		var subsystem struct{ Name string }
		start := !started && request.Type == "subsystem" && ssh.Unmarshal(request.Payload, &subsystem) == nil && subsystem.Name == "netconf"
		// Some clients insist on a terminal. Nothing is echoed or translated on it.
		_ = request.Reply(start || request.Type == "pty-req", nil)
		if start {
			started = true
			running.Go(func() { s.serveSession(ctx, abort, login, channel) })
		}
	}
	abort(errClientGone)
	running.Wait()
}

// impatientWriter closes the connection of a client that has stopped reading.
type impatientWriter struct {
	channel ssh.Channel
	limit   time.Duration
	giveUp  func()
}

func (w impatientWriter) Write(p []byte) (int, error) {
	defer time.AfterFunc(w.limit, w.giveUp).Stop()
	return w.channel.Write(p)
}
