package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/datadir"
	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/internal/xmlscan"
)

const (
	txid  = ` xmlns:txid="` + netconf.TxidNS + `"`
	model = ` xmlns="` + simrouter.Namespace + `"`
)

var etagAttr = xmlscan.Name{Space: netconf.TxidNS, Local: "etag"}

// A tour prints what really came back. After its first failure, every further
// call does nothing, and run returns that failure.
type tour struct {
	out       io.Writer
	dir       string
	data      datadir.Dir
	password  string
	routers   map[string]*simrouter.Router
	collector *collector
	address   string
	signer    ssh.Signer
	url       string
	browser   *http.Client

	client *device.Session
	etag   string
	// fleetTrace is that of a request which changed every edge.
	fleetTrace string
	section    int
	err        error
}

func (t *tour) run(ctx context.Context) error {
	if t.client = t.connect(ctx); t.err != nil {
		return t.err
	}
	defer t.client.Close()
	for _, show := range []func(context.Context){
		t.showHello, t.showEtags, t.showTracedCommit, t.showOutOfBandChange, t.showConditionalEdit, t.showPrivateCandidates,
		t.showPagination, t.showFleetChanges, t.showRollback, t.showRESTCONF, t.showWebPage,
	} {
		if show(ctx); t.err != nil {
			return fmt.Errorf("part %d of the demo: %w", t.section, t.err)
		}
	}
	return nil
}

func (t *tour) say(format string, args ...any) {
	if t.err == nil {
		fmt.Fprintf(t.out, format+"\n", args...)
	}
}

func (t *tour) heading(title string) {
	t.section++
	t.say("\n%d. %s", t.section, title)
}

func (t *tour) check(err error) {
	if t.err == nil {
		t.err = err
	}
}

func (t *tour) target(login string) *device.Target {
	return &device.Target{
		Address: t.address, Username: login, Signer: t.signer, KnownHostsFile: t.file("known_hosts"), ConnectTimeout: patience, RPCTimeout: patience,
	}
}

func (t *tour) connect(ctx context.Context, capabilities ...string) *device.Session {
	session, err := t.target("demo@r1").Open(ctx, device.SessionOptions{Capabilities: capabilities})
	t.check(err)
	return session
}

func (t *tour) call(ctx context.Context, session *device.Session, operation string) *xmlscan.Element {
	if t.err != nil {
		return nil
	}
	reply, err := session.Call(ctx, operation)
	t.check(err)
	return reply
}

// refused makes a call that must fail, and returns its rpc-error.
func (t *tour) refused(ctx context.Context, session *device.Session, operation string) *xmlscan.Element {
	if t.err != nil {
		return nil
	}
	reply, err := session.Call(ctx, operation)
	if !errors.As(err, new(*device.Refusal)) {
		t.check(errors.Join(errors.New("the gateway should have refused"), err))
	}
	return reply.Child("rpc-error")
}

// measure reads running without keeping it, and returns the reply's size and root etag.
func (t *tour) measure(ctx context.Context, operation string) (size int64, etag string, took time.Duration) {
	if t.err != nil {
		return 0, "", 0
	}
	began := time.Now()
	reply, err := t.client.Send(ctx, "get-config", func(context.Context) []byte { return netconf.BuildRequest("demo", nil, operation) })
	if t.check(err); err != nil {
		return 0, "", 0
	}
	defer reply.Close()
	data, err := reply.FirstChild()
	if t.check(err); data.Local != "data" {
		t.check(errors.New("the reply holds no data"))
	}
	etag, _ = data.Attr(etagAttr)
	size, err = io.Copy(io.Discard, reply)
	t.check(err)
	return size, etag, time.Since(began).Round(10 * time.Microsecond)
}

func editCandidate(config string) string {
	return `<edit-config` + txid + `><target><candidate/></target><config>` + config + `</config></edit-config>`
}

func system(attrs, leaf, value string) string {
	return "<system" + model + attrs + "><" + leaf + ">" + value + "</" + leaf + "></system>"
}

// descend follows a path of local names.
func descend(element *xmlscan.Element, path string) *xmlscan.Element {
	for name := range strings.SplitSeq(path, "/") {
		element = element.Child(name)
	}
	return element
}

func etagOf(element *xmlscan.Element) (etag string) {
	if element != nil {
		etag, _ = element.Attr(etagAttr)
	}
	return etag
}
