package faults_test

import (
	"crypto/ed25519"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/control"
	"ncgw/shadow"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

var hostKey = sync.OnceValue(func() ssh.Signer {
	_, key, _ := ed25519.GenerateKey(nil)
	signer, _ := ssh.NewSignerFromKey(key)
	return signer
})

// A peer is a device as the checker sees it, never through the gateway.
type peer interface {
	// entry is a list entry with a mark as its key, inside the top-level node that resource names.
	entry(mark, leaves string) string
	resource() string
	editDirectly(content string) error
	running() string
	testify() testimony
}

// A lane is one device of a site, with all that clients have been told about it.
// One goroutine at a time uses it.
type lane struct {
	kind
	site   *site
	name   string
	device rig.Device
	peer   peer
	router *router // nil unless that is the peer

	// client is the session of the last write over NETCONF.
	client *lab.Client
	marks  int
	writes []*write
	// states has what each txid has stood for, and records how the log has listed it.
	states, records map[string]string
	violations      []violation
}

// A site is a gateway with its devices. They all meet a fault at the same moment.
type site struct {
	*rig.Gateway
	t       *testing.T
	options rig.Options
	lanes   []*lane
	http    *http.Client
	place   control.Place
}

func newSite(t *testing.T) *site {
	return &site{t: t, options: rig.Options{HTTP: true, NoWait: true}}
}

func (s *site) add(k kind, p peer, device func(name string) rig.Device) *lane {
	l := &lane{kind: k, site: s, name: fmt.Sprintf("%s-%d", k, len(s.lanes)), peer: p, states: map[string]string{}, records: map[string]string{}}
	l.device = device(l.name)
	s.lanes, s.options.Devices = append(s.lanes, l), append(s.options.Devices, l.device)
	return l
}

// addRouter is given further keys of the device, in YAML.
func (s *site) addRouter(k kind, keys ...string) *lane {
	r := startRouter(s.t, k)
	if k.signal == probe {
		keys = append(keys, probeProfile)
	}
	l := s.add(k, r, func(name string) rig.Device { return rig.Simulated(name, r.relay.Addr(), keys...) })
	l.router = r
	return l
}

func (s *site) start() *site {
	s.t.Helper()
	s.Gateway = rig.StartWith(s.t, s.options)
	s.http = s.HTTPClient()
	var err error
	s.place, err = control.Locate(s.ConfigFile)
	must(s.t, err)
	for _, l := range s.lanes {
		l.awaitSync()
		if l.router != nil {
			lab.Eventually(s.t, "the signal of "+l.name, func() bool { return l.status().Signal == string(l.signal) })
		}
	}
	return s
}

// oneRouter starts a site of one lane.
func oneRouter(t *testing.T, k kind, keys ...string) (*site, *lane) {
	s := newSite(t)
	l := s.addRouter(k, keys...)
	return s.start(), l
}

// each runs a function for all lanes at once, and stops the test if one has failed.
func (s *site) each(run func(*lane)) {
	s.t.Helper()
	var running sync.WaitGroup
	for _, l := range s.lanes {
		running.Go(func() { run(l) })
	}
	if running.Wait(); s.t.Failed() {
		s.t.FailNow()
	}
}

// check follows each fault.
func (s *site) check() { s.each((*lane).check) }

// verify has the gateway check its stores too, which takes longer.
func (s *site) verify() {
	s.t.Helper()
	s.check()
	s.succeed("verify")
}

func (s *site) succeed(args ...string) string {
	s.t.Helper()
	result := s.Run(args...)
	if result.Code != 0 {
		s.t.Fatalf("ncgw %v: %s%s", args, result.Stdout, result.Stderr)
	}
	return result.Stdout
}

// request is made as admin. The content type is XML.
func (s *site) request(method, path, body string, headers ...string) (*http.Response, string, error) {
	request, err := http.NewRequest(method, s.URL+path, strings.NewReader(body))
	if err != nil {
		return nil, "", err
	}
	request.SetBasicAuth("admin", rig.Password)
	request.Header.Set("Content-Type", "application/yang-data+xml")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := s.http.Do(request)
	if err != nil {
		return nil, "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return response, string(text), err
}

func (s *site) page(path string) string {
	s.t.Helper()
	response, text, err := s.request(http.MethodGet, path, "") //nolint:bodyclose // request has closed it
	must(s.t, err)
	lab.Equal(s.t, "the status of "+path, response.StatusCode, http.StatusOK)
	return text
}

// status is zero while the gateway does not answer.
func (l *lane) status() shadow.Status {
	status, _ := control.AwaitStatus(l.site.t.Context(), l.site.DataDir(), 0)
	for _, device := range status.Devices {
		if device.Name == l.name {
			return device
		}
	}
	return shadow.Status{}
}

func (l *lane) awaitSync() {
	lab.Eventually(l.site.t, l.name+" to be in sync", func() bool { return l.status().InSync })
}

func (l *lane) log() (records []txidlog.Record) {
	var filter control.LogFilter
	filter.Device = l.name
	must(l.site.t, control.ReadLog(l.site.t.Context(), l.site.place, filter, func(record txidlog.Record) error {
		records = append(records, record)
		return nil
	}))
	return records
}

func (l *lane) dial(user string, capabilities ...string) (*lab.Client, error) {
	return lab.TryDial(l.site.t, l.site.Addr, user+"@"+l.name, ssh.Password(rig.Password), lab.DialOptions{Capabilities: capabilities})
}

func (l *lane) nextMark() string {
	l.marks++
	return fmt.Sprintf("mark%05d", l.marks)
}

// editDirectly adds an entry behind the gateway's back.
func (l *lane) editDirectly() (mark string) {
	mark = l.nextMark()
	must(l.site.t, l.peer.editDirectly(l.peer.entry(mark, "")))
	return mark
}
