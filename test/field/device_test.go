package field_test

import (
	"bufio"
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

const delimiter = "]]>]]>"

// A device is an SSH server that sends whatever a test tells it to. It shares
// no code with the gateway. Its exported fields are set before start.
type device struct {
	// Capabilities default to both base versions. Hello, if set, is sent as it is.
	Capabilities []string
	Hello        string
	// Answer returns the reply to a request: a whole message, or what wrap takes. If
	// it is nil or returns "", get-config gives the configuration and all else <ok/>.
	Answer func(request) string

	Algorithms  ssh.Config
	HostKey     ssh.Signer
	OnlyPrompts bool   // it takes passwords by keyboard-interactive alone
	Command     string // it refuses the subsystem, and runs this
	Preamble    string // ahead of the hello
	Gap         string // after each message
	ChunkSize   int
	Echo        bool
	Silent      bool

	address  string
	mu       sync.Mutex
	config   string
	requests []request
	hellos   []string
	asked    []string // the types of channel requests
	conns    []net.Conn
	closed   []int // sessions
}

type request struct {
	session   int
	raw, name string
}

var (
	operationName = regexp.MustCompile(`(?s)<(?:\w+:)?rpc[\s>].*?<(?:\w+:)?([\w-]+)`)
	messageID     = regexp.MustCompile(`message-id="[^"]*"`)
)

// wrap makes a reply of its content, with further attributes.
func (r request) wrap(content string, attrs ...string) string {
	return `<rpc-reply xmlns="` + lab.BaseNS + `" ` + messageID.FindString(r.raw) + strings.Join(attrs, "") + ">" + content + "</rpc-reply>"
}

func (r request) has(text string) bool { return strings.Contains(r.raw, text) }

func (r request) isFullRead() bool {
	return r.name == "get-config" && r.has("<running/>") && !r.has("<filter")
}

func (d *device) start(t testing.TB) *device {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	d.address = listener.Addr().String()
	t.Cleanup(func() {
		listener.Close()
		d.reboot(nil)
	})
	config := d.serverConfig()
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			d.locked(func() { d.conns = append(d.conns, conn) })
			go d.serveConnection(conn, config)
		}
	}()
	return d
}

func (d *device) serverConfig() *ssh.ServerConfig {
	check := func(password string) (*ssh.Permissions, error) {
		if password != rig.Password {
			return nil, errors.New("wrong password")
		}
		return nil, nil
	}
	config := &ssh.ServerConfig{Config: d.Algorithms}
	if d.OnlyPrompts {
		config.KeyboardInteractiveCallback = func(_ ssh.ConnMetadata, ask ssh.KeyboardInteractiveChallenge) (*ssh.Permissions, error) {
			answers, _ := ask("", "", []string{"Password: "}, []bool{false})
			return check(strings.Join(answers, ""))
		}
	} else {
		config.PasswordCallback = func(_ ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) { return check(string(password)) }
	}
	if d.HostKey == nil {
		_, key, _ := ed25519.GenerateKey(nil)
		d.HostKey, _ = ssh.NewSignerFromKey(key)
	}
	config.AddHostKey(d.HostKey)
	return config
}

func (d *device) locked(do func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	do()
}

func (d *device) configure(config string) { d.locked(func() { d.config = config }) }

// reboot drops every connection, after a change that may be nil.
func (d *device) reboot(change func()) {
	d.locked(func() {
		if change != nil {
			change()
		}
		for _, conn := range d.conns {
			conn.Close()
		}
	})
}

// received returns the requests that meet a condition.
func (d *device) received(meets func(request) bool) (found []request) {
	d.locked(func() { found = slices.DeleteFunc(slices.Clone(d.requests), func(r request) bool { return !meets(r) }) })
	return found
}

func (d *device) named(name string) []request {
	return d.received(func(r request) bool { return r.name == name })
}

func (d *device) fullReads() int { return len(d.received(request.isFullRead)) }

func (d *device) serveConnection(conn net.Conn, config *ssh.ServerConfig) {
	defer conn.Close()
	_, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return
	}
	go ssh.DiscardRequests(requests)
	for offer := range channels {
		channel, requests, err := offer.Accept()
		if err != nil {
			return
		}
		go func() {
			for r := range requests {
				d.locked(func() { d.asked = append(d.asked, r.Type) })
				wanted := "subsystem netconf"
				if d.Command != "" {
					wanted = "exec " + d.Command
				}
				starts := len(r.Payload) > 4 && r.Type+" "+string(r.Payload[4:]) == wanted
				if _ = r.Reply(starts, nil); starts && !d.Silent {
					go d.serveSession(channel)
				}
			}
		}()
	}
}

func (d *device) hello(session int) (hello string) {
	d.locked(func() {
		capabilities := d.Capabilities
		if capabilities == nil {
			capabilities = []string{lab.Base10, lab.Base11}
		}
		if hello = d.Hello; hello == "" {
			hello = helloOf(capabilities, session)
		}
	})
	return hello
}

func helloOf(capabilities []string, session int) string {
	hello := `<hello xmlns="` + lab.BaseNS + `"><capabilities>`
	for _, capability := range capabilities {
		hello += "<capability>" + lab.Escape(capability) + "</capability>"
	}
	return hello + fmt.Sprintf("</capabilities><session-id>%d</session-id></hello>", session)
}

func (d *device) serveSession(channel ssh.Channel) {
	defer channel.Close()
	var session int
	d.locked(func() { d.hellos, session = append(d.hellos, ""), len(d.hellos)+1 })
	defer d.locked(func() { d.closed = append(d.closed, session) })
	hello := d.hello(session)
	_, _ = io.WriteString(channel, d.Preamble+hello+delimiter)
	var source io.Reader = channel
	if d.Echo {
		source = io.TeeReader(channel, channel)
	}
	in := bufio.NewReader(source)
	theirs, err := readDelimited(in)
	d.locked(func() { d.hellos[session-1] = theirs })
	chunked, read := strings.Contains(hello, lab.Base11) && strings.Contains(theirs, lab.Base11), readDelimited
	if chunked {
		read = readChunks
	}
	for err == nil {
		r := request{session: session}
		if r.raw, err = read(in); err == nil {
			_, err = io.WriteString(channel, d.frame(d.answer(r), chunked)+d.Gap)
		}
	}
}

func (d *device) answer(r request) (reply string) {
	if match := operationName.FindStringSubmatch(r.raw); match != nil {
		r.name = match[1]
	}
	var config string
	d.locked(func() { d.requests, config = append(d.requests, r), d.config })
	if d.Answer != nil {
		reply = d.Answer(r)
	}
	switch {
	case reply != "":
		return reply
	case r.name == "get-config":
		return r.wrap("<data>" + config + "</data>")
	default:
		return r.wrap("<ok/>")
	}
}

func (d *device) frame(message string, chunked bool) string {
	if !chunked {
		return message + delimiter
	}
	var framed strings.Builder
	size := d.ChunkSize
	if size == 0 {
		size = 4096
	}
	for chunk := range slices.Chunk([]byte(message), size) {
		fmt.Fprintf(&framed, "\n#%d\n%s", len(chunk), chunk)
	}
	return framed.String() + "\n##\n"
}

func readDelimited(in *bufio.Reader) (string, error) {
	var message []byte
	for !bytes.HasSuffix(message, []byte(delimiter)) {
		part, err := in.ReadBytes('>')
		if message = append(message, part...); err != nil {
			return "", err
		}
	}
	return strings.TrimSuffix(string(message), delimiter), nil
}

// readChunks insists on exact framing.
func readChunks(in *bufio.Reader) (message string, err error) {
	for {
		opening, _ := in.ReadString('#')
		line, err := in.ReadString('\n')
		if err != nil || opening == "\n#" && line == "#\n" {
			return message, err
		}
		size, err := strconv.Atoi(strings.TrimSuffix(line, "\n"))
		if err != nil || opening != "\n#" {
			return "", fmt.Errorf("bad chunk header %q", opening+line)
		}
		chunk := make([]byte, size)
		if _, err := io.ReadFull(in, chunk); err != nil {
			return "", err
		}
		message += string(chunk)
	}
}
