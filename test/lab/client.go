package lab

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
)

// The base protocol.
const (
	BaseNS = "urn:ietf:params:xml:ns:netconf:base:1.0"
	Base10 = "urn:ietf:params:netconf:base:1.0"
	Base11 = "urn:ietf:params:netconf:base:1.1"

	endOfMessage = "]]>]]>"
)

// ErrTimeout reports a wait that outlasted Patience. The session is closed.
var ErrTimeout = errors.New("the server did not respond in time")

// DialOptions shape the client's hello.
type DialOptions struct {
	Bases        []string // default: Base10 and Base11
	Capabilities []string // offered besides
	NoHello      bool     // only read the server's hello; the test sends its own
}

// Client is one NETCONF session, for one goroutine at a time. Methods that
// return no error fail the test instead.
type Client struct {
	Hello        *Message // the server's
	Capabilities []string
	SessionID    uint32
	Chunked      bool   // the framing in use
	Cipher       string // from the server
	// Patience, if set, takes the place of the package's.
	Patience time.Duration

	t             testing.TB
	conn          net.Conn
	in            *bufio.Reader
	out           io.Writer
	lastID        int
	notifications []*Message
}

// Dial opens a session, which is closed when the test ends. It accepts any host key.
func Dial(t testing.TB, addr, user string, auth ssh.AuthMethod, options ...DialOptions) *Client {
	t.Helper()
	c, err := TryDial(t, addr, user, auth, options...)
	if err != nil {
		t.Fatalf("session to %s as %s: %v", addr, user, err)
	}
	return c
}

// TryDial is Dial for a session that may be refused.
func TryDial(t testing.TB, addr, user string, auth ssh.AuthMethod, options ...DialOptions) (*Client, error) {
	t.Helper()
	conn, err := net.DialTimeout("tcp", addr, Patience)
	if err != nil {
		return nil, err
	}
	c := &Client{t: t, conn: conn}
	t.Cleanup(c.Close)
	var chosen DialOptions
	if len(options) > 0 {
		chosen = options[0]
	}
	err = c.bounded(func() error { return c.openChannel(addr, user, auth) })
	if err == nil {
		err = c.readHello()
	}
	if err == nil && !chosen.NoHello {
		if err = c.sendHello(chosen); err == nil {
			awaitSession(t, addr, c.SessionID)
		}
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) openChannel(addr, user string, auth ssh.AuthMethod) error {
	config := &ssh.ClientConfig{User: user, Auth: []ssh.AuthMethod{auth}, HostKeyCallback: ssh.InsecureIgnoreHostKey()}
	conn, channels, requests, err := ssh.NewClientConn(c.conn, addr, config)
	if err != nil {
		return err
	}
	c.Cipher = conn.(ssh.AlgorithmsConnMetadata).Algorithms().Read.Cipher
	session, err := ssh.NewClient(conn, channels, requests).NewSession()
	if err != nil {
		return err
	}
	if c.out, err = session.StdinPipe(); err != nil {
		return err
	}
	in, err := session.StdoutPipe()
	if err != nil {
		return err
	}
	c.in = bufio.NewReader(in)
	return session.RequestSubsystem("netconf")
}

func (c *Client) readHello() (err error) {
	if c.Hello, err = c.TryReceive(); err != nil {
		return fmt.Errorf("reading the hello: %w", err)
	}
	for _, capability := range c.Hello.Root.FindElements("capabilities/capability") {
		c.Capabilities = append(c.Capabilities, strings.TrimSpace(capability.Text()))
	}
	id, err := strconv.ParseUint(c.Hello.Text("session-id"), 10, 32)
	if err != nil {
		return fmt.Errorf("no session id in %s", c.Hello)
	}
	c.SessionID = uint32(id)
	return nil
}

func (c *Client) sendHello(options DialOptions) error {
	if options.Bases == nil {
		options.Bases = []string{Base10, Base11}
	}
	hello := `<hello xmlns="` + BaseNS + `"><capabilities>`
	for _, capability := range slices.Concat(options.Bases, options.Capabilities) {
		hello += "<capability>" + Escape(capability) + "</capability>"
	}
	err := c.TrySend(hello + "</capabilities></hello>")
	c.Chunked = slices.Contains(options.Bases, Base11) && c.Has(Base11)
	return err
}

// Has reports whether the server offers a capability, with any parameters.
func (c *Client) Has(uri string) bool {
	return slices.ContainsFunc(c.Capabilities, func(offered string) bool {
		return offered == uri || strings.HasPrefix(offered, uri+"?")
	})
}

// Close drops the connection without a close-session.
func (c *Client) Close() { c.conn.Close() }

// bounded closes the connection under a step that takes too long: SSH channels have no deadlines.
func (c *Client) bounded(step func() error) error {
	var late atomic.Bool
	timer := time.AfterFunc(cmp.Or(c.Patience, Patience), func() {
		late.Store(true)
		c.Close()
	})
	defer timer.Stop()
	if err := step(); !late.Load() {
		return err
	}
	return ErrTimeout
}

// SendRaw writes bytes without framing. The server may hang up meanwhile.
func (c *Client) SendRaw(raw []byte) error {
	return c.bounded(func() error {
		_, err := c.out.Write(raw)
		return err
	})
}

// Frame returns a message in the session's framing.
func (c *Client) Frame(message string) []byte {
	if c.Chunked {
		return fmt.Appendf(nil, "\n#%d\n%s\n##\n", len(message), message)
	}
	return []byte(message + endOfMessage)
}

// TrySend frames and sends one message.
func (c *Client) TrySend(message string) error { return c.SendRaw(c.Frame(message)) }

// ReceiveRaw returns the bytes of the next message. It insists on exact framing.
func (c *Client) ReceiveRaw() (message []byte, err error) {
	read := c.readDelimited
	if c.Chunked {
		read = c.readChunks
	}
	err = c.bounded(func() error {
		message, err = read()
		return err
	})
	return message, err
}

// ReceiveWire appends the next chunked message with its framing, and looks only
// at its end, so that a benchmark times the server. Nothing may follow that message.
func (c *Client) ReceiveWire(wire []byte) ([]byte, error) {
	err := c.bounded(func() error {
		for from := len(wire); !bytes.HasSuffix(wire[from:], []byte("\n##\n")); {
			wire = slices.Grow(wire, c.in.Size())
			n, err := c.in.Read(wire[len(wire):cap(wire)])
			if wire = wire[:len(wire)+n]; err != nil {
				return err
			}
		}
		return nil
	})
	return wire, err
}

// AwaitBytes returns when a message has begun to arrive, and leaves it unread.
func (c *Client) AwaitBytes() {
	c.t.Helper()
	if err := c.bounded(func() error { _, err := c.in.Peek(1); return err }); err != nil {
		c.t.Fatal(err)
	}
}

func (c *Client) readDelimited() (message []byte, err error) {
	for !bytes.HasSuffix(message, []byte(endOfMessage)) {
		part, err := c.in.ReadBytes('>')
		if message = append(message, part...); err != nil {
			return message, err
		}
	}
	return bytes.TrimLeft(message[:len(message)-len(endOfMessage)], " \r\n"), nil
}

func (c *Client) readChunks() (message []byte, err error) {
	for {
		opening, err := c.in.ReadString('#')
		if err != nil {
			return message, err
		}
		line, err := c.in.ReadString('\n')
		if err != nil || opening == "\n#" && line == "#\n" {
			return message, err
		}
		size, err := strconv.ParseUint(strings.TrimSuffix(line, "\n"), 10, 31)
		if err != nil || size == 0 || opening != "\n#" {
			return message, fmt.Errorf("bad chunk header %.40q", opening+line)
		}
		chunk := make([]byte, size)
		n, err := io.ReadFull(c.in, chunk)
		if message = append(message, chunk[:n]...); err != nil {
			return message, err
		}
	}
}
