package restconf_test

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

const (
	subscribedOps = "/operations/ietf-subscribed-notifications:"
	establish     = subscribedOps + "establish-subscription"
	resync        = "/operations/ietf-yang-push:resync-subscription"
	subscriptions = "/data/ietf-subscribed-notifications:subscriptions"
	wantEvents    = "Accept: text/event-stream"
	running       = `"ietf-yang-push:datastore":"ietf-datastores:running",`
	onChange      = running + `"ietf-yang-push:on-change":{}`
)

func input(members string) string { return `{"ietf-subscribed-notifications:input":{` + members + "}}" }

func xpathFilter(path string) string {
	return `,"ietf-yang-push:datastore-xpath-filter":"` + path + `"`
}

// A subscription has the path of its uri below the root.
type subscription struct {
	client
	id, path string
	output   reply
}

func (c client) subscribe(body string) subscription {
	c.t.Helper()
	output := c.do("POST", establish, body).is(200)
	s := subscription{c, output.find(`id\b[^0-9]*?[:>](\d{10})`), strings.TrimPrefix(output.find(`(https://[^"<]*)`), c.root), output}
	if s.id == "" || len(s.path) < len("/subscriptions/")+26 {
		c.t.Fatalf("the output is %s", output.body)
	}
	return s
}

func (s subscription) call(user, operation, more string) reply {
	s.t.Helper()
	if operation == "resync" {
		return s.as(user).do("POST", resync, `{"ietf-yang-push:input":{"id":`+s.id+"}}")
	}
	return s.as(user).do("POST", subscribedOps+operation+"-subscription", input(`"id":`+s.id+more))
}

// A listener has the data of each event, and each comment with its colon.
type listener struct {
	t      testing.TB
	events chan string
	// wait returns how the stream ended.
	wait func() error
}

func listenTo(t testing.TB, stream io.Reader, wait func() error) listener {
	l := listener{t, make(chan string, 1024), wait}
	go func() {
		defer close(l.events)
		lines := bufio.NewScanner(stream)
		lines.Buffer(nil, 64<<20)
		for data := []string(nil); lines.Scan(); {
			if lines.Text() != "" {
				data = append(data, strings.TrimPrefix(lines.Text(), "data: "))
			} else {
				l.events <- strings.Join(data, "\n")
				data = nil
			}
		}
	}()
	return l
}

// runCurl is given curl's flag for a version of HTTP.
func (s subscription) runCurl(version string) (*exec.Cmd, io.Reader) {
	lab.Require(s.t, "curl")
	command := exec.CommandContext(s.t.Context(), "curl", "-qsfN", version, "--noproxy", "*", "--cacert", s.certFile, "-u", s.user+":"+rig.Password,
		"-H", wantEvents, "-w", ": HTTP/%{http_version}\n\n", s.root+s.path)
	out, err := command.StdoutPipe()
	must(s.t, err)
	must(s.t, command.Start())
	s.t.Cleanup(func() { _ = command.Wait() })
	return command, out
}

func (s subscription) listen(version string) (_ listener, hangUp func()) {
	command, out := s.runCurl(version)
	return listenTo(s.t, out, command.Wait), func() { must(s.t, command.Process.Kill()) }
}

// open returns a stream that nobody reads yet.
func (s subscription) open() *http.Response {
	response, err := s.http.Do(s.request(s.t.Context(), "GET", s.path, "", wantEvents))
	must(s.t, err)
	s.t.Cleanup(func() { response.Body.Close() })
	lab.Equal(s.t, "the stream", response.Status+", "+response.Header.Get("Content-Type"), "200 OK, text/event-stream")
	return response
}

// next passes over keep-alives unless it is to expect one, and has an empty body at the end.
func (l listener) next(parts ...string) reply {
	l.t.Helper()
	for patience := time.After(lab.Patience); ; {
		select {
		case event := <-l.events:
			if event != ": keep-alive" || slices.Contains(parts, event) {
				return reply{l.t, &http.Response{}, "the event", event}.is(0, parts...)
			}
		case <-patience:
			l.t.Fatalf("no event with %q", parts)
		}
	}
}

// ends expects curl's last word, and its success.
func (l listener) ends(version string) {
	l.t.Helper()
	l.next(": HTTP/" + version)
	lab.Equal(l.t, "what follows", l.next().body, "")
	must(l.t, l.wait())
}

// yanglint judges a document by the published modules and the device's.
func yanglint(t *testing.T, kind, document, module string) {
	t.Helper()
	lab.Require(t, "yanglint")
	dir, published := t.TempDir(), lab.Shared(t, "yang/rfc")
	args := []string{"-t", kind, "-p", published}
	for _, name := range []string{"subscribed-notifications", "yang-push", "restconf-subscribed-notifications", "datastores", "netconf-notifications", "nmda-compare"} {
		files, _ := filepath.Glob(filepath.Join(published, "ietf-"+name+"@*"))
		args = append(args, files...)
	}
	var members map[string]map[string]json.RawMessage
	must(t, json.Unmarshal([]byte(document), &members))
	switch kind {
	case "notif":
		event := members["ietf-restconf:notification"]
		lab.Equal(t, "there is an eventTime", event["eventTime"] != nil, true)
		delete(event, "eventTime")
		delete(event, "@")
		text, _ := json.Marshal(event)
		document = string(text)
	case "reply":
		document = strings.NewReplacer("notifications:output", "notifications:establish-subscription", "compare:output", "compare:compare").Replace(document)
	}
	must(t, os.WriteFile(filepath.Join(dir, "device.yang"), []byte(module), 0o600))
	must(t, os.WriteFile(filepath.Join(dir, "it.json"), []byte(document), 0o600))
	run(t, dir, nil, "yanglint", append(args, "device.yang", "it.json")...)
}
