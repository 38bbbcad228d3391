package simrouter

import (
	"crypto/ed25519"
	"crypto/subtle"
	"errors"
	"net"
	"time"

	"golang.org/x/crypto/ssh"
)

const (
	loginTimeout = 30 * time.Second
	acceptPause  = 50 * time.Millisecond
)

func generateHostKey() (ssh.Signer, error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	return ssh.NewSignerFromKey(key)
}

func (r *Router) accept() {
	config := &ssh.ServerConfig{ServerVersion: "SSH-2.0-ncgw_simulated_router", PasswordCallback: r.checkPassword}
	config.AddHostKey(r.options.HostKey)
	for {
		connection, err := r.listener.Accept()
		switch {
		case err == nil:
			go r.serveConnection(connection, config)
		case errors.Is(err, net.ErrClosed):
			return
		default:
			time.Sleep(acceptPause) // out of file descriptors, most likely
		}
	}
}

func (r *Router) checkPassword(login ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
	if judge := r.options.Authenticate; judge != nil && login.User() != r.options.Username && judge(login.User(), string(password)) {
		return &ssh.Permissions{}, nil
	}
	if subtle.ConstantTimeCompare(password, []byte(r.options.Password)) != 1 || login.User() != r.options.Username {
		return nil, errors.New("wrong user name or password")
	}
	return &ssh.Permissions{}, nil
}

func (r *Router) serveConnection(connection net.Conn, config *ssh.ServerConfig) {
	defer connection.Close()
	if !r.track(connection) {
		return
	}
	defer r.forget(connection)
	_ = connection.SetDeadline(time.Now().Add(loginTimeout))
	server, channels, requests, err := ssh.NewServerConn(connection, config)
	if err != nil {
		return
	}
	_ = connection.SetDeadline(time.Time{})
	go ssh.DiscardRequests(requests)
	for offered := range channels {
		if offered.ChannelType() != "session" {
			_ = offered.Reject(ssh.UnknownChannelType, "only session channels are supported")
		} else if channel, requests, err := offered.Accept(); err == nil {
			go r.serveChannel(server, channel, requests)
		}
	}
}

func (r *Router) track(connection net.Conn) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		r.connections[connection] = true
	}
	return !r.closed
}

func (r *Router) forget(connection net.Conn) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.connections, connection)
}

func (r *Router) serveChannel(connection ssh.Conn, channel ssh.Channel, requests <-chan *ssh.Request) {
	started := false
	for request := range requests {
		var subsystem struct{ Name string }
		starts := !started && request.Type == "subsystem" &&
			ssh.Unmarshal(request.Payload, &subsystem) == nil && subsystem.Name == "netconf"
		_ = request.Reply(starts, nil)
		if starts {
			started = true
			go r.serveSession(connection, channel)
		}
	}
}
