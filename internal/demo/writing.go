package demo

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/otel/trace"
	otlp "go.opentelemetry.io/proto/otlp/trace/v1"

	"ncgw/internal/control"
	"ncgw/internal/device"
	"ncgw/internal/history"
	"ncgw/internal/netconf"
	"ncgw/internal/report"
	"ncgw/tracing"
	"ncgw/txidlog"
)

const (
	traceID  = "4bf92f3577b34da6a3ce929d0e0e4736"
	parentID = "00f067aa0ba902b7"

	commit = `<commit><with-etag xmlns="` + netconf.TxidModuleNS + `">true</with-etag></commit>`
)

// traced makes calls a part of a client's trace.
func traced(ctx context.Context, id, client string) context.Context {
	parent, _ := tracing.Extract(ctx, "00-"+id+"-"+parentID+"-01", "")
	return device.WithClientID(trace.ContextWithRemoteSpanContext(ctx, trace.SpanContextFromContext(parent)), client)
}

func (t *tour) showTracedCommit(ctx context.Context) {
	t.heading("A commit with a trace id is on record, and becomes spans")
	t.call(ctx, t.client, editCandidate(system("", "hostname", "edge-1")))
	reply := t.call(traced(ctx, traceID, "demo-nms"), t.client, commit)
	t.say(`  commit  ->  ok, etag="%s"`, etagOf(reply.Child("ok")))
	t.say("  $ ncgw log --trace-id %s", traceID)
	t.showLastRecord(ctx, control.LogFilter{Filter: history.Filter{TraceID: traceID}})
	if t.err != nil {
		return
	}
	spans, err := t.collector.await(ctx, traceID, "commit")
	if err != nil {
		t.say("  No spans reached the demo's collector; do OTEL_* variables turn the export off?")
		return
	}
	t.say("  Spans received over OTLP:")
	slices.SortFunc(spans, func(a, b *otlp.Span) int { return cmp.Compare(a.StartTimeUnixNano, b.StartTimeUnixNano) })
	parent, _ := hex.DecodeString(parentID)
	t.showSpans(spans, parent, "    ")
}

func (t *tour) showSpans(spans []*otlp.Span, parent []byte, indent string) {
	for _, span := range spans {
		if bytes.Equal(span.ParentSpanId, parent) {
			t.say("%s%s  %v", indent, span.Name, time.Duration(span.EndTimeUnixNano-span.StartTimeUnixNano).Round(10*time.Microsecond))
			t.showSpans(spans, span.SpanId, indent+"  ")
		}
	}
}

func (t *tour) lastRecord(ctx context.Context, filter control.LogFilter) (last txidlog.Record) {
	t.check(control.ReadLog(ctx, control.Place{Dir: t.data}, filter, func(record txidlog.Record) error {
		last = record
		return nil
	}))
	return last
}

func (t *tour) showLastRecord(ctx context.Context, filter control.LogFilter) {
	var text strings.Builder
	record := t.lastRecord(ctx, filter)
	if t.check(report.Terminal{Writer: &text}.Record(record, false)); record.Txid == "" {
		t.check(errors.New("the log has no such record"))
	}
	t.say("  %s", strings.ReplaceAll(strings.TrimSpace(text.String()), "\n", "\n  "))
}

func (t *tour) showOutOfBandChange(ctx context.Context) {
	t.heading("A change at the router's own command line is noticed")
	t.check(t.routers["r1"].Edit("night-shift", system("", "location", "rack 12")))
	for deadline := time.Now().Add(patience); t.err == nil && t.lastRecord(ctx, control.LogFilter{}).Source != txidlog.OutOfBand; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.check(errors.New("the change never reached the log"))
		}
	}
	t.showLastRecord(ctx, control.LogFilter{})
	size, etag, took := t.measure(ctx, readSince(t.etag))
	t.say(`  get-config with the first etag  ->  etag="%s", %d bytes in %v`, etag, size, took)
}

func (t *tour) showConditionalEdit(ctx context.Context) {
	t.heading("An edit with a stale etag is refused")
	t.call(ctx, t.client, editCandidate(system(` txid:etag="`+t.etag+`"`, "location", "rack 7")))
	refusal := t.refused(ctx, t.client, commit)
	t.say("  commit  ->  %s: %s", refusal.Child("error-tag").Value(), refusal.Child("error-message").Value())
	t.call(ctx, t.client, "<discard-changes/>")
}

func (t *tour) showPrivateCandidates(ctx context.Context) {
	t.heading("Private candidates: two writers, no locks, no lost update")
	a, b := t.connect(ctx, netconf.CapPrivateCandidate), t.connect(ctx, netconf.CapPrivateCandidate)
	if t.err != nil {
		return
	}
	defer a.Close()
	defer b.Close()
	t.call(ctx, a, editCandidate(system("", "contact", "team-a")))
	t.call(ctx, b, editCandidate(system("", "contact", "team-b")))
	t.call(ctx, b, editCandidate(system("", "location", "rack 9")))
	t.say(`  A sets contact and commits  ->  ok, etag="%s"`, etagOf(t.call(ctx, a, commit).Child("ok")))
	conflict := descend(t.refused(ctx, b, commit), "error-info/conflict")
	t.say("  B sets contact and location, and commits  ->  conflict at %s: running has %q, B has %q",
		conflict.Child("xpath").Value(), conflict.Child("value-running").Value(), conflict.Child("value-candidate").Value())
	t.call(ctx, b, `<update xmlns="`+netconf.PrivateCandidateNS+`"><resolution-mode>prefer-running</resolution-mode></update>`)
	patch := t.call(ctx, b, `<compare xmlns="`+netconf.CompareNS+`" xmlns:ds="`+netconf.DatastoresNS+`"><source>ds:running</source><target>ds:candidate</target></compare>`)
	for _, edit := range descend(patch, "differences/yang-patch").All("edit") {
		t.say("  B updates with prefer-running, and compares  ->  %s %s", edit.Child("operation").Value(), edit.Child("target").Value())
	}
	t.say(`  B commits  ->  ok, etag="%s"`, etagOf(t.call(ctx, b, commit).Child("ok")))
}
