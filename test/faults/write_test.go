package faults_test

import (
	"fmt"
	"net/http"
	"os/user"
	"slices"
	"strings"

	"ncgw/test/lab"
	"ncgw/txidlog"
)

const (
	privateCandidate = "urn:ietf:params:netconf:capability:private-candidate:1.0"
	txidPrefix       = ` xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0"`
	withEtag         = `<with-etag xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-txid">true</with-etag>`
	readShadow       = "<get-config" + txidPrefix + ` txid:etag="?"><source><running/></source></get-config>`
)

// A way to write. A conditional one is forwarded too, but under the gateway's lock.
type way string

const forwarded, conditional, private, restconf, rollback way = "forwarded", "conditional", "private", "restconf", "rollback"

var (
	ways = []way{forwarded, conditional, private, restconf, rollback}
	// stagingWays have the gateway put an edit of its own in the device's candidate.
	stagingWays = []way{private, restconf, rollback}
)

// An outcome is what the client was told.
type outcome string

const acknowledged, refused, unknown, unanswered outcome = "acknowledged", "refused", "unknown", "unanswered"

type write struct {
	effect
	way     way
	user    string
	source  txidlog.Source
	traceID string

	outcome outcome
	answer  string
	txid    string // if the answer has one
	// forgotten says that the store that had it is gone.
	forgotten bool
}

func (w *write) String() string {
	return fmt.Sprintf("%s %s, %s, %s (%.300s)", w.op, w.mark, w.way, w.outcome, w.answer)
}

// prepare does what comes ahead of a write, and returns the write itself. That
// needs no gateway to be running by then. The leaves go in the new entry.
func (l *lane) prepare(how way, leaves string) (run func() *write) {
	w := &write{effect: effect{"create", l.nextMark()}, way: how, user: "operator", source: txidlog.Netconf, outcome: unanswered}
	w.traceID = fmt.Sprintf("%032x", l.marks)
	var send func()
	switch content := l.peer.entry(w.mark, leaves); how {
	case restconf:
		w.user, w.source = "admin", txidlog.Restconf
		send = func() { l.patch(w, content) }
	case rollback:
		send = l.prepareRollback(w, content)
	default:
		send = l.prepareNETCONF(w, content)
	}
	return func() *write {
		l.writes = append(l.writes, w)
		if send(); w.txid != "" {
			// Nobody else writes to this lane's device.
			l.noteState(w.txid, l.peer.running())
		}
		return w
	}
}

// mustWrite is for a write that meets no fault.
func (l *lane) mustWrite(how way) *write {
	l.site.t.Helper()
	w := l.prepare(how, "")()
	if w.outcome != acknowledged {
		l.site.t.Fatalf("%s: %v", l.name, w)
	}
	return w
}

func (w *write) traceparent() string { return "00-" + w.traceID + "-00f067aa0ba902b7-01" }

func (w *write) fail(answer string) {
	if w.outcome, w.answer = refused, answer; strings.Contains(answer, "may or may not have been made") {
		w.outcome = unknown
	}
}

func (l *lane) prepareNETCONF(w *write, content string) (send func()) {
	var capabilities []string
	if w.way == private {
		capabilities = []string{privateCandidate}
	}
	client, err := l.dial(w.user, capabilities...)
	if err != nil {
		return func() { w.answer = err.Error() }
	}
	l.client = client
	edit := lab.EditConfig("candidate", content)
	if w.way == conditional {
		if read, err := client.TryRPC(readShadow); err == nil && read.ErrorTag() == "" {
			edit = strings.Replace(edit, "<config", "<config"+txidPrefix+` txid:etag="`+etagOf(read.Data())+`"`, 1)
		}
	}
	requests := []string{edit, "<commit>" + withEtag + "</commit>"}
	switch {
	case w.way == private:
	case l.writableRunning:
		requests = []string{strings.Replace(edit, "<candidate/></target>", "<running/></target>"+withEtag, 1)}
	default:
		requests = slices.Insert(requests, 0, "<lock><target><candidate/></target></lock>")
	}
	return func() {
		defer client.Close()
		var reply *lab.Message
		for _, request := range requests {
			if reply, err = client.TryRPC(request, `xmlns:w3ctc="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w3ctc:traceparent="`+w.traceparent()+`"`); err != nil {
				w.answer = err.Error()
				return
			}
			if !reply.OK() {
				w.fail(reply.Text("rpc-error/error-app-tag") + ": " + reply.Text("rpc-error/error-message"))
				return
			}
		}
		w.outcome, w.txid = acknowledged, etagOf(reply.Root.SelectElement("ok"))
		_, _ = client.TryRPC("<close-session/>") // so that its lock is gone
	}
}

func (l *lane) patch(w *write, content string) {
	path := "/devices/" + l.name + "/restconf/data/" + l.peer.resource()
	switch response, text, err := l.site.request(http.MethodPatch, path, content, "traceparent", w.traceparent()); { //nolint:bodyclose // request has closed it
	case err != nil:
		w.answer = err.Error()
	case response.StatusCode == http.StatusNoContent:
		w.outcome = acknowledged
	default:
		w.fail(text)
	}
}

// prepareRollback makes a change on the device, for the write to undo.
func (l *lane) prepareRollback(w *write, content string) (send func()) {
	t := l.site.t
	must(t, l.peer.editDirectly(content))
	caller, err := user.Current()
	must(t, err)
	w.op, w.user, w.source, w.traceID = "delete", caller.Username, txidlog.Rollback, ""
	var txid string
	lab.Eventually(t, "the record of "+w.mark, func() bool {
		// Without events, only a read finds the change.
		_, _, _ = l.site.request(http.MethodGet, "/devices/"+l.name+"/restconf/data", "") //nolint:bodyclose // request has closed it
		for _, record := range l.log() {
			if effectsOf(record)[effect{"create", w.mark}] {
				txid = record.Txid
			}
		}
		return txid != ""
	})
	return func() {
		switch result := l.site.Run("rollback", "--device", l.name, "--change", txid, "--yes"); {
		case result.Code == 0:
			w.outcome = acknowledged
		case strings.Contains(result.Stderr, "no answer came"):
			w.answer = result.Stderr
		default:
			w.fail(result.Stderr)
		}
	}
}
