package web_test

import (
	"bufio"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"os"
	"os/exec"
	"testing"
	"time"

	"ncgw/test/lab"
)

// A browser is one tab of headless Chromium, driven over its DevTools pipe.
type browser struct {
	t       *testing.T
	to      *os.File
	from    *bufio.Reader
	session string
	lastID  int

	// loads leaves out that of the blank page, which may be told at any time.
	loads    int
	hasPage  bool
	requests []string
	// complaints are the console's errors, such as those of the security policy.
	complaints []string
}

// newBrowser trusts one certificate, and can reach nothing but loopback.
func newBrowser(t *testing.T, certFile string) *browser {
	lab.Require(t, "chromium")
	text, err := os.ReadFile(certFile)
	must(t, err)
	block, _ := pem.Decode(text)
	certificate, err := x509.ParseCertificate(block.Bytes)
	must(t, err)
	pin := sha256.Sum256(certificate.RawSubjectPublicKeyInfo)
	// Its helpers may still write there after it has exited, which would fail a t.TempDir.
	profile, err := os.MkdirTemp("", "ncgw-chromium-")
	must(t, err)
	process := exec.Command("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--allow-pre-commit-input", // or a click before the first paint is dropped
		"--remote-debugging-pipe", "--user-data-dir="+profile, "--ignore-certificate-errors-spki-list="+base64.StdEncoding.EncodeToString(pin[:]))
	if os.Geteuid() == 0 {
		process.Args = append(process.Args, "--no-sandbox")
	}
	commands, to, err := os.Pipe()
	must(t, err)
	from, replies, err := os.Pipe()
	must(t, err)
	process.ExtraFiles = []*os.File{commands, replies}
	must(t, process.Start())
	commands.Close()
	replies.Close()
	must(t, from.SetReadDeadline(time.Now().Add(3*lab.Patience)))
	t.Cleanup(func() {
		to.Close() // which tells it to exit
		overdue := time.AfterFunc(lab.Patience, func() { _ = process.Process.Kill() })
		_ = process.Wait()
		overdue.Stop()
		from.Close()
		os.RemoveAll(profile)
	})
	b := &browser{t: t, to: to, from: bufio.NewReader(from)}
	target := b.call("Target.createTarget", `{"url":"about:blank"}`).TargetID
	b.session = b.call("Target.attachToTarget", `{"targetId":`+quote(target)+`,"flatten":true}`).SessionID
	for _, domain := range []string{"Page", "Network", "Log"} {
		b.call(domain+".enable", "{}")
	}
	return b
}

func quote(text string) string {
	quoted, _ := json.Marshal(text)
	return string(quoted)
}

type result struct {
	TargetID, SessionID, ErrorText string
	Result                         struct{ Value string }
	ExceptionDetails               json.RawMessage
}

type message struct {
	ID     int
	Method string
	Result result
	Error  json.RawMessage
	Params struct {
		Request, Frame struct{ URL string }
		Entry          struct{ Level, Text string }
	}
}

func (b *browser) receive() (m message) {
	b.t.Helper()
	raw, err := b.from.ReadBytes(0)
	must(b.t, err)
	must(b.t, json.Unmarshal(raw[:len(raw)-1], &m))
	switch {
	case m.Method == "Page.frameNavigated":
		b.hasPage = m.Params.Frame.URL != "about:blank"
	case m.Method == "Page.loadEventFired" && b.hasPage:
		b.loads++
	case m.Method == "Network.requestWillBeSent":
		b.requests = append(b.requests, m.Params.Request.URL)
	case m.Params.Entry.Level == "error":
		b.complaints = append(b.complaints, m.Params.Entry.Text)
	}
	return m
}

func (b *browser) call(method, params string) result {
	b.t.Helper()
	b.lastID++
	session := ""
	if b.session != "" {
		session = `,"sessionId":` + quote(b.session)
	}
	_, err := fmt.Fprintf(b.to, `{"id":%d,"method":%q,"params":%s%s}`+"\x00", b.lastID, method, params, session)
	must(b.t, err)
	for {
		if m := b.receive(); m.ID == b.lastID {
			if m.Error != nil || m.Result.ExceptionDetails != nil || m.Result.ErrorText != "" {
				b.t.Fatalf("%s %s: %s%s%s", method, params, m.Error, m.Result.ExceptionDetails, m.Result.ErrorText)
			}
			return m.Result
		}
	}
}

// eval runs beside the page, where its security policy does not apply.
func (b *browser) eval(expression string) string {
	b.t.Helper()
	return b.call("Runtime.evaluate", `{"expression":`+quote("String("+expression+")")+"}").Result.Value
}

func (b *browser) load(action func()) {
	b.t.Helper()
	before := b.loads
	for action(); b.loads == before; {
		b.receive()
	}
}

func (b *browser) open(url string) {
	b.t.Helper()
	b.load(func() { b.call("Page.navigate", `{"url":`+quote(url)+"}") })
}

// click presses the mouse on an element, and waits for the page that this leads to.
func (b *browser) click(selector string) {
	b.t.Helper()
	place := b.eval(`(e => { e.scrollIntoView({block: "center"}); const r = e.getClientRects()[0];
		return '"x":' + (r.x + r.width/2) + ',"y":' + (r.y + r.height/2) })(document.querySelector(` + quote(selector) + `))`)
	b.load(func() {
		for _, event := range []string{"mousePressed", "mouseReleased"} {
			b.call("Input.dispatchMouseEvent", `{"type":"`+event+`","button":"left","clickCount":1,`+place+"}")
		}
	})
}

func (b *browser) text() string { return b.eval("document.body.innerText") }
