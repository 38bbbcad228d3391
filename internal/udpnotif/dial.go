package udpnotif

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/pion/dtls/v4"
	"github.com/pion/dtls/v4/pkg/protocol"
	"github.com/pion/logging"
)

const (
	handshakeTimeout = 10 * time.Second
	// probeTimeout leaves time for three retransmissions.
	probeTimeout = 10 * time.Second
)

// commonOptions hold both sides to DTLS 1.3.
func commonOptions() []dtls.Option {
	return []dtls.Option{
		dtls.WithMinVersion(protocol.Version1_3), dtls.WithMaxVersion(protocol.Version1_3), dtls.WithReceiveBufferSize(maxDatagramSize),
		dtls.WithLoggerFactory(&logging.DefaultLoggerFactory{Writer: io.Discard}),
	}
}

// withoutAddresses leaves out the local port, which is another each time.
func withoutAddresses(err error) error {
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		return failure.Err
	}
	return err
}

// serveSession returns why the session ended, or never began. Its socket is connected,
// so that an ICMP error tells when nobody is listening.
func (s *Sender) serveSession(ctx context.Context) error {
	dialer := net.Dialer{Timeout: handshakeTimeout}
	if local := s.target.Local; local.Addr().IsValid() || local.Port() != 0 {
		dialer.LocalAddr = net.UDPAddrFromAddrPort(local)
	}
	socket, err := dialer.DialContext(ctx, "udp", s.target.Remote)
	if err != nil {
		return err
	}
	defer socket.Close()
	session := &Session{sender: s}
	session.life, session.lose = context.WithCancelCause(ctx)
	defer session.lose(nil)

	conn, frame := socket, func(datagram []byte) []byte { return datagram }
	if s.target.DTLS != nil {
		secured, err := s.target.DTLS.handshake(session, socket)
		if err != nil {
			return err
		}
		defer secured.Close()
		s.logger.Info("a receiver has accepted a DTLS session", "address", s.target.Remote)
		go s.target.DTLS.probe(session, secured)
		conn, frame = secured, func(datagram []byte) []byte { return appendFrame(nil, datagram) }
	}
	session.write = func(datagram []byte) error {
		_, err := conn.Write(frame(datagram))
		return err
	}
	go func() { session.lose(awaitFailure(conn)) }()
	s.offer(session)
	<-session.life.Done()
	return context.Cause(session.life)
}

// awaitFailure discards whatever a receiver sends.
func awaitFailure(conn net.Conn) error {
	for buffer := make([]byte, maxDatagramSize); ; {
		if _, err := conn.Read(buffer); errors.Is(err, io.EOF) {
			return errors.New("it closed the DTLS session")
		} else if err != nil {
			return err
		}
	}
}

func (c *ClientDTLS) handshake(session *Session, socket net.Conn) (*dtls.Conn, error) {
	options := []dtls.ClientOption{dtls.WithRootCAs(c.Authorities), dtls.WithServerName(c.ServerName)}
	for _, option := range commonOptions() {
		options = append(options, option)
	}
	if c.Certificate != nil {
		options = append(options, dtls.WithCertificates(*c.Certificate))
	}
	conn, err := dtls.Client(connected{socket, session.lose}, socket.RemoteAddr(), options...)
	if err != nil {
		return nil, err
	}
	if err := shakeHands(session.life, conn); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

var errNoHandshake = fmt.Errorf("the peer did not complete it within %v", handshakeTimeout)

func shakeHands(ctx context.Context, conn *dtls.Conn) error {
	ctx, cancel := context.WithTimeoutCause(ctx, handshakeTimeout, errNoHandshake)
	defer cancel()
	err := conn.HandshakeContext(ctx)
	if err == nil {
		return nil
	}
	if errors.Is(err, context.Canceled) && ctx.Err() != nil || errors.Is(err, context.DeadlineExceeded) {
		err = context.Cause(ctx)
	}
	return fmt.Errorf("the DTLS 1.3 handshake failed: %w", err)
}

// probe finds a receiver that has lost its keys, and drops records without a word. A key
// update is the one message that it has to acknowledge.
func (c *ClientDTLS) probe(session *Session, conn *dtls.Conn) {
	for c.ProbeInterval > 0 && sleep(session.life, c.ProbeInterval) == nil {
		ctx, cancel := context.WithTimeout(session.life, min(probeTimeout, 4*c.ProbeInterval))
		if err := conn.UpdateKeys(ctx, dtls.KeyUpdateOptions{}); err != nil {
			session.lose(fmt.Errorf("it did not acknowledge a DTLS key update: %w", err))
		}
		cancel()
	}
}

// connected is a socket as the DTLS library wants it. The library would pass over ICMP errors.
type connected struct {
	net.Conn
	fail func(error)
}

func (c connected) ReadFrom(p []byte) (int, net.Addr, error) {
	n, err := c.Read(p)
	if err != nil && !errors.Is(err, net.ErrClosed) && !isTimeout(err) {
		c.fail(err)
	}
	return n, c.RemoteAddr(), err
}

func (c connected) WriteTo(p []byte, _ net.Addr) (int, error) { return c.Write(p) }

func isTimeout(err error) bool {
	failure, ok := errors.AsType[net.Error](err)
	return ok && failure.Timeout()
}
