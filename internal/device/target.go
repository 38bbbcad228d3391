// Package device is the NETCONF client towards routers.
package device

import (
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/netconf"
	"ncgw/internal/profile"
	"ncgw/tracing"
)

// Target says how to reach one device.
type Target struct {
	Address  string
	Username string
	Password string
	Signer   ssh.Signer
	Profile  profile.Choice

	// KnownHostsFile holds the device's host key. With PinHostKey, the key of a
	// device that is not in the file is trusted and added.
	KnownHostsFile string
	PinHostKey     bool

	// ConnectTimeout bounds dialling, login and hello together.
	ConnectTimeout time.Duration
	// RPCTimeout bounds each silence while a reply is due.
	RPCTimeout time.Duration
	// MaxDataSize bounds a reply that is loaded into a tree.
	MaxDataSize int64
	// Secrets are the operator's paths of secret data.
	Secrets []string

	// Overhear, if set before any client has a session, sees each notification
	// of one ahead of that client.
	Overhear func(message []byte)

	// Lost, if set as early, is told of each client's session that ends
	// without a word from the device, which may still hold it. It must not block.
	Lost func(Ref)

	// NotBefore, unless nil, holds up every Open until it is closed.
	NotBefore <-chan struct{}
	// Replied, if set, is told how long the device took to begin each reply.
	Replied func(operation string, waited time.Duration)

	// Steward is nil outside a cluster.
	Steward Steward

	// Budget bounds the sessions that Lease opens.
	Budget Budget

	logins  loginBackoff
	pinning sync.Mutex
	open    sync.Map // of *Session, by id
}

// A Steward decides for how long a gateway may talk to a device that others could take over.
type Steward interface {
	// Check is asked before each login and each request.
	Check() error
	// Admit is given each new session before its first request. Only a control session can take one here.
	Admit(ctx context.Context, session *Session, control bool) error
}

// Permitted says why the gateway may not talk to the device any more, or is nil.
func (t *Target) Permitted() error {
	if t.Steward == nil {
		return nil
	}
	return t.Steward.Check()
}

// SessionOptions shape one session.
type SessionOptions struct {
	// Capabilities go in the hello beside the base versions.
	Capabilities netconf.Capabilities
	// Notify gets each notification, in order with the replies: no later message
	// is read until it returns. Nil drops them.
	Notify func(message []byte)
	// Control marks a session of the gateway's own, which is not overheard.
	Control bool
	// Witness may be nil.
	Witness *Witness

	attempt *attempt // nil for the gateway's own account
}

// Open logs in and exchanges hellos. The context bounds only that.
func (t *Target) Open(ctx context.Context, options SessionOptions) (session *Session, err error) {
	if t.NotBefore != nil {
		select {
		case <-t.NotBefore:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	if err := t.Permitted(); err != nil {
		return nil, err
	}
	ctx, span := tracing.Start(ctx, "device connect")
	defer func(asked context.Context) {
		if tracing.End(span, err); asked.Err() == nil && !options.attempt.failedAlone() {
			t.logins.note(err, time.Now())
		}
	}(ctx)
	ctx, cancel := context.WithTimeoutCause(ctx, t.ConnectTimeout, fmt.Errorf("no NETCONF session within %v", t.ConnectTimeout))
	defer cancel()

	conn, err := new(net.Dialer).DialContext(ctx, "tcp", t.Address)
	if err != nil {
		return nil, err
	}
	interrupt := context.AfterFunc(ctx, func() { conn.Close() })
	session, err = t.handshake(conn, options)
	if !interrupt() {
		err = context.Cause(ctx)
	}
	if err != nil {
		if conn.Close(); session != nil {
			session.Close()
		}
		return nil, fmt.Errorf("%s: %w", t.Address, err)
	}
	if !options.attempt.defersHello() {
		go session.receive()
		go session.keepAlive()
	}
	if t.Steward != nil {
		if err := t.Steward.Admit(ctx, session, options.Control); err != nil {
			session.Close()
			return nil, err
		}
	}
	return session, nil
}

func (t *Target) handshake(conn net.Conn, options SessionOptions) (*Session, error) {
	config := &ssh.ClientConfig{User: t.Username, Auth: t.authMethods()}
	if err := t.verifyHostKey(config, conn.RemoteAddr()); err != nil {
		return nil, err
	}
	early := t.Profile.For(nil)
	chooseAlgorithms(config, early.SSH)
	conn = options.attempt.prepare(t, conn, config)
	sshConn, channels, requests, err := ssh.NewClientConn(options.Witness.watch(conn, config), t.Address, config)
	if err = options.attempt.conclude(err); err != nil {
		return nil, explainHandshake(err)
	}
	options.Witness.reach(Starting)
	client := ssh.NewClient(sshConn, channels, requests)
	channel, err := startNETCONF(client, early.Channel)
	if err != nil {
		return nil, err
	}
	options.Witness.reach(Greeting)
	session := newSession(t, client, channel, options)
	return session, session.exchangeHellos(options.Capabilities)
}

func (t *Target) authMethods() (methods []ssh.AuthMethod) {
	if t.Signer != nil {
		methods = append(methods, ssh.PublicKeys(t.Signer))
	}
	if t.Password == "" {
		return methods
	}
	// Some devices take a password only as the answer to a prompt.
	answer := func(_, _ string, questions []string, echoed []bool) ([]string, error) {
		answers := make([]string, len(questions))
		for i := range answers {
			if !echoed[i] || len(questions) == 1 {
				answers[i] = t.Password
			}
		}
		return answers, nil
	}
	return append(methods, ssh.Password(t.Password), ssh.KeyboardInteractive(answer))
}

func (s *Session) exchangeHellos(extra netconf.Capabilities) error {
	message, err := s.reader.ReadMessage(netconf.MaxHelloSize)
	if err != nil {
		return fmt.Errorf("waiting for the device's hello: %w", err)
	}
	if s.hello, err = parseDeviceHello(message); err != nil {
		return err
	}
	s.track()
	s.profile, s.takesTraces = s.target.Profile.For(s.hello.Capabilities), s.hello.Capabilities.Has(tracing.Capability)
	s.writer.PadAt(s.profile.Framing.PadBoundary)
	if s.options.attempt.defersHello() {
		return nil
	}
	return s.sendHello(extra)
}

func (s *Session) sendHello(extra netconf.Capabilities) error {
	own := ownBases(s.profile.Framing).With(extra.Without(netconf.Base10, netconf.Base11)...)
	if err := s.writer.WriteMessage(netconf.Hello{Capabilities: own}.Marshal()); err != nil {
		return fmt.Errorf("sending the hello: %w", err)
	}
	if s.hello.Capabilities.Has(netconf.Base11) && own.Has(netconf.Base11) {
		s.reader.UseChunksAfterEcho()
		s.writer.UseChunks()
	}
	if s.profile.Framing.SleepsAfterHello {
		return s.wake()
	}
	return nil
}

// wake sends empty reads, at growing intervals, until the device answers.
func (s *Session) wake() error {
	const emptyRead = `<get-config><source><running/></source><filter type="subtree"/></get-config>`
	answered, sent := make(chan struct{}), make(chan int, 1)
	go func() {
		count := 0
		defer func() { sent <- count }()
		for pause := 5 * time.Millisecond; s.writer.WriteMessage(netconf.BuildRequest("wake", nil, emptyRead)) == nil; pause *= 2 {
			count++
			select {
			case <-answered:
				return
			case <-time.After(pause):
			}
		}
	}()
	_, err := s.reader.ReadMessage(netconf.MaxHelloSize)
	close(answered)
	for due := <-sent; due > 1 && err == nil; due-- {
		_, err = s.reader.ReadMessage(netconf.MaxHelloSize)
	}
	if err != nil {
		return fmt.Errorf("waiting for the first reply: %w", err)
	}
	return nil
}
