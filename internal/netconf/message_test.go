package netconf

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/xmlscan"
)

func parse(t *testing.T, document []byte) *xmlscan.Element {
	t.Helper()
	root, err := xmlscan.Parse(document, xmlscan.Options{})
	if err != nil {
		t.Fatalf("%s: %v", document, err)
	}
	return root
}

func TestHello(t *testing.T) {
	want := Hello{Capabilities{Base11, "urn:a?module=a&revision=1"}, 7}
	for _, message := range []string{
		string(want.Marshal()),
		`<nc:hello xmlns:nc="` + BaseNS + `"><nc:capabilities><nc:capability> ` + Base11 + "\n</nc:capability>" +
			`<nc:capability>urn:a?module=a&amp;revision=1</nc:capability></nc:capabilities><nc:session-id> +7 </nc:session-id></nc:hello>`,
	} {
		got, err := ParseHello([]byte(message), xmlscan.Options{})
		if err != nil || got.SessionID != want.SessionID || !slices.Equal(got.Capabilities, want.Capabilities) {
			t.Errorf("%s: got %v, %v", message, got, err)
		}
	}
	if client := (Hello{Capabilities: Capabilities{Base10}}).Marshal(); bytes.Contains(client, []byte("session-id")) {
		t.Errorf("a client's hello: %s", client)
	}
}

func TestBadHello(t *testing.T) {
	const base = `<capabilities><capability>` + Base10 + `</capability></capabilities>`
	for message, want := range map[string]string{
		`<hello>` + base: "malformed XML",
		`<rpc/>`:         "expected <hello>",
		`<hello xmlns="urn:x">` + base + `</hello>`: "expected <hello>",
		`<hello/>`: "neither base",
		`<hello>` + base + `<session-id/></hello>`:                       "not a session id",
		`<hello>` + base + `<session-id>4294967296</session-id></hello>`: "not a session id",
	} {
		if _, err := ParseHello([]byte(message), xmlscan.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", message, err, want)
		}
	}
}

func TestCapabilities(t *testing.T) {
	const oldCandidate = "urn:ietf:params:xml:ns:netconf:capability:candidate:1.0"
	const defaults = CapWithDefaults + "?basic-mode=trim&amp;also-supported=a,b"
	offered := Capabilities{oldCandidate, defaults, BaseNS + "?module=ietf-netconf"}
	if !offered.Has(CapCandidate) || offered.Has(Base10) || !offered.With(BaseNS).Has(Base10) {
		t.Error("old spellings are capabilities, and the module of the same name is none")
	}
	found := offered.Find(CapWithDefaults)
	if Parameter(found, "basic-mode") != "trim" || Parameter(found, "also-supported") != "a,b" || Parameter(found, "mode") != "" {
		t.Errorf("wrong parameters of %q", found)
	}
	if got := offered.Without(CapCandidate, BaseNS).With(defaults, Base11); !slices.Equal(got, Capabilities{defaults, Base11}) || offered[0] != oldCandidate {
		t.Errorf("got %v, leaving %v", got, offered)
	}
}

func reply(t *testing.T, request *Request, body []byte) *xmlscan.Element {
	t.Helper()
	var out bytes.Buffer
	if err := request.WriteReply(&out, Content(body)); err != nil {
		t.Fatal(err)
	}
	return parse(t, out.Bytes())
}

var requests = map[string]ErrorTag{
	`<rpc message-id="1"><get/></rpc>`: "",
	`<nc:rpc xmlns:nc="` + BaseNS + `" xmlns="urn:x" xmlns:p="u" xmlns:q="v" message-id="1" p:a="&lt;&quot;&#10;q:b" xml:lang="en"><get/></nc:rpc>`: "",
	`<rpc message-id="1"/>`:                               MissingElement,
	`<rpc message-id="1"><get/><commit/></rpc>`:           UnknownElement,
	`<rpc message-id="1"><get></rpc>`:                     MalformedMessage,
	`<rpc message-id="1"><get/></rpc><rpc/>`:              MalformedMessage,
	`<rpc message-id="1"><a><b><c><d/></c></b></a></rpc>`: TooBig,
	`<rpc xmlns="urn:x"><get/></rpc>`:                     UnknownElement,
	`<!DOCTYPE rpc><rpc><get/></rpc>`:                     MalformedMessage,
}

func TestRequestsAreAnsweredByTheirMessageID(t *testing.T) {
	for raw, want := range requests {
		request, err := ParseRequest([]byte(raw), xmlscan.Options{MaxDepth: 4})
		if err == nil && (want != "" || request.Operation.Local != "get") || err != nil && err.Tag != want {
			t.Errorf("%s: got %v, want %q", raw, err, want)
		}
		if id, _ := reply(t, request, nil).Attr(MessageID); (id == "1") != strings.Contains(raw, "message-id") {
			t.Errorf("%s: the reply has message-id %q", raw, id)
		}
	}
}

func FuzzEveryRequestGetsAWellFormedReply(f *testing.F) {
	for raw := range requests {
		f.Add(raw)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		request, err := ParseRequest([]byte(raw), xmlscan.Options{})
		body := []byte("<ok/>")
		if err != nil {
			body = err.Append(nil)
		}
		got, sent := reply(t, request, body), request.Envelope
		echoed := slices.EqualFunc(got.Attrs, sent.Attrs, func(a, b xmlscan.Attr) bool {
			return a.Name == b.Name && a.Prefix == b.Prefix && got.Scope.Expand(a.Value) == sent.Scope.Expand(b.Value)
		})
		if !echoed || got.Children[0].Space != BaseNS {
			t.Errorf("got %s", xmlscan.AppendElement(nil, got))
		}
	})
}

func TestBuildRequestKeepsNamespacesApart(t *testing.T) {
	attrs := []xmlscan.Attr{
		{Name: xmlscan.Name{Space: "u", Local: "a"}, Prefix: "p", Value: "1"},
		{Name: xmlscan.Name{Space: "v", Local: "a"}, Prefix: "p", Value: "2"},
		{Name: xmlscan.Name{Space: "w", Local: "a"}, Value: "3"},
	}
	rpc := parse(t, BuildRequest(`"<`, attrs, "<get/>"))
	for _, want := range append(attrs, xmlscan.Attr{Name: MessageID, Value: `"<`}) {
		if got, _ := rpc.Attr(want.Name); got != want.Value {
			t.Errorf("%v is %q, want %q", want.Name, got, want.Value)
		}
	}
}

func TestHostileTextStaysText(t *testing.T) {
	const hostile = "</error-message><ok/>]]>]]>&amp;\"'\r<!--"
	sent := Errorf(Protocol, LockDenied, "%s\x00\xff", hostile).WithAppTag(hostile).WithInfo("session-id", hostile)
	sent.Path, sent.PathBindings = hostile, []xmlscan.Binding{{Prefix: "p", URI: `"><ok/>`}}
	wire := sent.Append(nil)
	element := parse(t, wire)
	got := FirstError(element)
	if got.Type != Protocol || got.Error() != "lock-denied: "+hostile+"\uFFFD\uFFFD" || got.AppTag != hostile || got.InfoValue("session-id") != hostile {
		t.Errorf("got %+v", got)
	}
	path := element.Child("error-path")
	if path.Text != hostile || !slices.Equal(path.Declared, sent.PathBindings) || bytes.Contains(wire, []byte(endOfMessage)) {
		t.Errorf("wrote %s", wire)
	}
}

func TestFirstError(t *testing.T) {
	const warning = `<rpc-error><error-severity> warning </error-severity><error-tag>w</error-tag></rpc-error>`
	for body, want := range map[string]ErrorTag{
		warning + `<ok/>`:           "",
		`<data><rpc-error/></data>`: "",
		`<commit-results>` + warning + `<rpc-error><error-tag>in-use</error-tag></rpc-error></commit-results>`: InUse,
		`<ok/><rpc-error/>`: OperationFailed,
	} {
		got := FirstError(parse(t, []byte("<rpc-reply>"+body+"</rpc-reply>")))
		if (got == nil) != (want == "") || got != nil && (got.Tag != want || got.Type != Application) {
			t.Errorf("%s: got %+v, want %q", body, got, want)
		}
	}
}
