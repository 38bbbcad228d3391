package peer

import (
	"bytes"
	"context"
	"errors"
	"net"
	"time"

	"golang.org/x/crypto/ssh"
)

const (
	pingRequest = "ping@ncgw"
	// pingsPerSilence lets a few be late.
	pingsPerSilence = 4
)

var errStranger = errors.New("the key is not the cluster's")

// A Tunnel is an SSH connection between two nodes. It closes by itself if the other falls silent.
type Tunnel struct {
	ssh.Conn
	Channels <-chan ssh.NewChannel
	Requests <-chan *ssh.Request
}

var algorithms = ssh.Config{
	KeyExchanges: []string{ssh.KeyExchangeMLKEM768X25519}, Ciphers: []string{ssh.CipherAES128GCM},
}

// DialTunnel gives errors that are Missed.
func (l *Link) DialTunnel(ctx context.Context, node Node) (*Tunnel, error) {
	conn, err := l.dial(ctx, l.addressOf(node))
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	signer := l.credentials.signer
	secured, channels, requests, err := ssh.NewClientConn(watchedConn{conn, l.options.Silence}, node.Name, &ssh.ClientConfig{
		Config: algorithms, User: l.options.Name, Auth: []ssh.AuthMethod{ssh.PublicKeys(signer)}, HostKeyCallback: ssh.FixedHostKey(signer.PublicKey()),
	})
	if err != nil {
		return nil, Missed(err)
	}
	go func() {
		for offer := range channels {
			_ = offer.Reject(ssh.Prohibited, "channels go the other way")
		}
	}()
	t := l.newTunnel(secured, nil, requests)
	go ssh.DiscardRequests(t.Requests)
	return t, nil
}

// AcceptTunnel takes a connection of SSHListener. The caller drains both of the tunnel's Go channels.
func (l *Link) AcceptTunnel(conn net.Conn) (*Tunnel, error) {
	signer := l.credentials.signer
	config := &ssh.ServerConfig{
		Config: algorithms, ServerVersion: "SSH-2.0-ncgw_peer", MaxAuthTries: 2,
		PublicKeyCallback: func(_ ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			if !bytes.Equal(key.Marshal(), signer.PublicKey().Marshal()) {
				return nil, errStranger
			}
			return &ssh.Permissions{}, nil
		},
	}
	config.AddHostKey(signer)
	secured, channels, requests, err := ssh.NewServerConn(watchedConn{conn, l.options.Silence}, config)
	if err != nil {
		return nil, err
	}
	return l.newTunnel(secured, channels, requests), nil
}

func (l *Link) newTunnel(conn ssh.Conn, channels <-chan ssh.NewChannel, requests <-chan *ssh.Request) *Tunnel {
	// The few requests of a connection fit, so that pings are taken while one is being answered.
	others, ended := make(chan *ssh.Request, 4), make(chan struct{})
	go func() {
		defer close(ended)
		defer close(others)
		for request := range requests {
			if request.Type != pingRequest {
				others <- request
			}
		}
	}()
	go func() {
		for due := time.Tick(l.options.Silence / pingsPerSilence); ; {
			select {
			case <-due:
				_, _, _ = conn.SendRequest(pingRequest, false, nil) // a failure ends the requests
			case <-ended:
				return
			}
		}
	}()
	return &Tunnel{conn, channels, others}
}

// A watchedConn fails a read that gets nothing for so long.
type watchedConn struct {
	net.Conn
	silence time.Duration
}

func (c watchedConn) Read(p []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(c.silence)); err != nil {
		return 0, err
	}
	return c.Conn.Read(p)
}
