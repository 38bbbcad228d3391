package tracing

import (
	"strconv"
	"strings"
	"testing"

	"go.opentelemetry.io/otel/trace"
)

const (
	traceID = "4bf92f3577b34da6a3ce929d0e0e4736"
	spanID  = "00f067aa0ba902b7"
	ids     = "-" + traceID + "-" + spanID + "-"
	sampled = "00" + ids + "01"
)

func TestExtractThenInject(t *testing.T) {
	var members []string
	for i := range 40 {
		members = append(members, "vendor"+strconv.Itoa(i)+"=1")
	}
	tests := []struct{ name, parent, state, wantParent, wantState string }{
		{"sampled", sampled, "a=1,b=2", sampled, "a=1,b=2"},
		{"not sampled", "00" + ids + "00", "", "00" + ids + "00", ""},
		{"white space", "\n\t " + sampled + "\r\n", "\n a=1 , b=2\n", sampled, "a=1,b=2"},
		{"unknown flags", "00" + ids + "f1", "", sampled, ""},
		{"later version", "cc" + ids + "01-more", "a=1", sampled, "a=1"},
		{"many state members", sampled, strings.Join(members, ","), sampled, strings.Join(members[:32], ",")},
		{"blank state member", sampled, "a=1, \t,b=2", sampled, "a=1,b=2"},
		{"quotes in state", sampled, `a="x y",b=2`, sampled, `a="x y",b=2`},
		{"bad state", sampled, "a=1,SomeBadFormatHere", sampled, ""},
		{"repeated state key", sampled, "a=1,a=2", sampled, ""},
		{name: "missing", state: "a=1"},
		{name: "text", parent: "Bad Format"},
		{name: "upper case", parent: strings.ToUpper(sampled)},
		{name: "forbidden version", parent: "ff" + ids + "01"},
		{name: "version 00 with more", parent: sampled + "-"},
		{name: "later version without a dash", parent: "cc" + ids + "01x"},
		{name: "short", parent: sampled[:54]},
		{name: "zero trace id", parent: "00-" + strings.Repeat("0", 32) + "-" + spanID + "-01"},
		{name: "zero span id", parent: "00-" + traceID + "-" + strings.Repeat("0", 16) + "-01"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			ctx, ok := Extract(t.Context(), test.parent, test.state)
			if want := test.wantParent != ""; ok != want || trace.SpanContextFromContext(ctx).IsRemote() != want {
				t.Errorf("ok = %v, span context = %v", ok, trace.SpanContextFromContext(ctx))
			}
			if parent, state := Inject(ctx); parent != test.wantParent || state != test.wantState {
				t.Errorf("got %q, %q; want %q, %q", parent, state, test.wantParent, test.wantState)
			}
		})
	}
}

func TestStartAfterExtract(t *testing.T) {
	setEnvironment(t, nil)
	ctx, session := newProvider(t, Options{}).Tracer().Start(t.Context(), "session")

	joined, _ := Extract(ctx, sampled, "a=1")
	joined, _ = Start(joined, "rpc")
	if parent, state := Inject(joined); !strings.Contains(parent, traceID) || strings.Contains(parent, spanID) || state != "a=1" {
		t.Errorf("want a new span of the caller's trace, got %q, %q", parent, state)
	}

	restarted, _ := Extract(ctx, "malformed", "")
	_, span := Start(restarted, "rpc")
	if got := span.SpanContext(); !got.IsValid() || got.TraceID() == session.SpanContext().TraceID() {
		t.Errorf("want a new trace, got %v", got.TraceID())
	}
}
