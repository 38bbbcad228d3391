package access

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

func knownIn(t *testing.T, r *Rights, data string) Known {
	values := r.Values(parse(t, box(data)))
	return func() Values { return values }
}

func TestRelayChangesOnlySecrets(t *testing.T) {
	const message = "\ufeff<?xml version='1.0'?>\n<nc:rpc-reply xmlns:nc='urn:nc'  a = 'b'><!-- c -->\r\n<nc:data><b:box xmlns:b='urn:box'>" +
		"<b:name><![CDATA[a]]>&#65;\xff</b:name><b:pin x='y'%s</b:box></nc:data></nc:rpc-reply>\n"
	for _, pin := range []string{"/>", ">a<!-- b --><![CDATA[c]]></b:pin >"} {
		var out strings.Builder
		err := rightsOf(everything).Relay(&out, iotest.OneByteReader(strings.NewReader(strings.Replace(message, "%s", pin, 1))), noValues)
		if want := strings.Replace(message, "%s", ">"+Placeholder+"</b:pin>", 1); err != nil || out.String() != want {
			t.Errorf("%q, %v", out.String(), err)
		}
	}
}

type firstWrite struct {
	source *strings.Reader
	unread int
}

func (w *firstWrite) Write(p []byte) (int, error) {
	w.unread = max(w.unread, w.source.Len())
	return len(p), nil
}

func TestRelayStreams(t *testing.T) {
	for _, entry := range []string{"<step><id>1</id></step>", "<user><id>1</id></user>"} {
		source := strings.NewReader("<rpc-reply><data>" + box(strings.Repeat(entry, 20_000)) + "</data></rpc-reply>")
		out := &firstWrite{source: source}
		if err := rightsOf(everything).Relay(out, source, noValues); err != nil || int64(out.unread) < source.Size()/2 {
			t.Errorf("the first write came with %d of %d bytes unread: %v", out.unread, source.Size(), err)
		}
	}
}

func TestRelayOfOtherReplies(t *testing.T) {
	r := rightsOf(everything)
	known := knownIn(t, r, "<pin>s3cret&amp;</pin>")
	for reply, want := range map[string]string{
		"<output>" + box("<pin>new</pin>") + "</output>":                    "<output>" + box("<pin>#</pin>") + "</output>",
		"<text>set pin s3cret&amp;;</text>":                                 "<text>set pin #;</text>",
		"<data>" + box("<community><word>w</word></community>") + "</data>": "<data>" + box("") + "</data>",
		"<text>a <b></text>":                                                "<text>a <b></text>",
	} {
		if got := relayed(t, r, "<rpc-reply>"+reply+"</rpc-reply>", known); got != "<rpc-reply>"+strings.ReplaceAll(want, "#", Placeholder)+"</rpc-reply>" {
			t.Errorf("%s became %s", reply, got)
		}
	}
	for _, malformed := range []string{"<a></b><pin>hush</pin>", "<data>" + box("<pin>hush</oops>"), "<data>" + box("<user><id>a</id><password>hush")} {
		var out strings.Builder
		if err := r.Relay(&out, strings.NewReader("<rpc-reply>"+malformed), known); err == nil || strings.Contains(out.String(), "hush") {
			t.Errorf("%s gave %q, %v", malformed, out.String(), err)
		}
	}
}

func TestDeviceErrors(t *testing.T) {
	refusal := func(path, message string) string {
		return `<rpc-reply><rpc-error><error-tag>in-use</error-tag><error-path xmlns:b="urn:box">` + path + `</error-path><error-message>` + message +
			`</error-message><error-info><session-id>7</session-id></error-info></rpc-error></rpc-reply>`
	}
	operator, restricted := rightsOf(everything), rightsOf("-r /box:box/user[id='hush']", everything)
	plain := refusal("/b:box/b:name", "too long")
	if got := relayed(t, operator, plain, knownIn(t, operator, "<pin>hush</pin>")); got != plain {
		t.Errorf("an error without secrets became %s", got)
	}
	for _, c := range []struct {
		*Rights
		data, reply, path string
	}{
		{operator, "<pin>hush</pin>", refusal("/b:box/b:name", "must differ from 'hush'"), ">/b:box/b:name<"},
		{operator, "", refusal("/nc:rpc/nc:edit-config/nc:config/b:box/b:pin", "hush is weak"), ">/b:box/b:pin<"},
		{operator, "", refusal("/b:box/b:community[b:word='hush']/b:mode", "bad"), ">/b:box<"},
		{restricted, "", refusal("/b:box/b:user[b:id='hush']/b:shell", "bad"), ">/b:box<"},
		{restricted, "", refusal("/b:box/b:name", "clashes with user hush"), ">/b:box/b:name<"},
	} {
		got := relayed(t, c.Rights, c.reply, knownIn(t, c.Rights, c.data))
		if strings.Contains(got, "hush") || !strings.Contains(got, c.path) || !strings.Contains(got, ">in-use<") || !strings.Contains(got, ">7<") {
			t.Errorf("%s became %s", c.reply, got)
		}
	}
}

func TestNotifications(t *testing.T) {
	change := func(targets ...string) string {
		xml := `<notification><eventTime>t</eventTime><netconf-config-change xmlns="` + netconf.EventsNS + `" xmlns:b="urn:box">`
		for _, target := range targets {
			xml += "<edit><target>" + target + "</target><operation>merge</operation></edit>"
		}
		return xml + "</netconf-config-change></notification>"
	}
	const alarm = `<notification><eventTime>t</eventTime><alarm xmlns="urn:x">hush</alarm></notification>`
	const done = `<notification><eventTime>t</eventTime><replayComplete xmlns="` + netconf.StreamsNS + `"/></notification>`
	operator, restricted := rightsOf(everything), rightsOf("+r /box:box/user[id='ann']", "+r /box:box/step/verb")
	for _, c := range []struct {
		*Rights
		message, want string
	}{
		{operator, alarm, alarm},
		{operator, change("/b:box/b:pin", "/b:box/b:tag[.='a']"), change("/b:box/b:pin", "/b:box/b:tag[.='a']")},
		{restricted, alarm, ""},
		{restricted, done, done},
		{restricted, "<notification>", ""},
		{restricted, change("/b:box/b:name", "/b:box/b:step[b:id='hush']"), ""},
		{restricted, change("/b:box/b:user[b:id='hush']", "/b:box/b:user[b:id='ann']", "/b:box"), change("/b:box/b:user[b:id='ann']", "/b:box")},
	} {
		if got := string(c.Notification([]byte(c.message), noValues)); got != c.want {
			t.Errorf("%s became %s", c.message, got)
		}
	}
	for _, r := range []*Rights{operator, rightsOf("-r /box:other", everything)} {
		for _, target := range []string{"/b:box/b:community[b:word='hush']", "/b:box/b:code[.='hush']", "/b:box/b:community[b:word=hush]"} {
			if got := string(r.Notification([]byte(change(target, "/b:box/b:name")), noValues)); strings.Contains(got, "hush") || !strings.Contains(got, "b:name") {
				t.Errorf("%s became %s", target, got)
			}
		}
	}
}

func TestConflicts(t *testing.T) {
	version := func(suffix string) tree.Node {
		return parse(t, box("<name>n"+suffix+"</name><pin>hush"+suffix+"</pin><user><id>hush</id><shell>"+suffix+"</shell></user>"))
	}
	_, conflicts := edit.Rebase(version("0"), version("1"), version("2"), edit.RevertOnConflict)
	told := string(edit.ConflictError(rightsOf("-r /box:box/user", everything).Conflicts(conflicts)).Append(nil))
	if strings.Contains(told, "hush") || !strings.Contains(told, ">n2<") || strings.Count(told, "<conflict ") != 3 {
		t.Error(told)
	}
}

func BenchmarkRelay(b *testing.B) {
	r, message := rightsOf(everything), "<rpc-reply><data>"+manyUsers(b, 10_000).XML()+"</data></rpc-reply>"
	b.SetBytes(int64(len(message)))
	for b.Loop() {
		if err := r.Relay(io.Discard, strings.NewReader(message), noValues); err != nil {
			b.Fatal(err)
		}
	}
}

func TestWhatXPathDoesWithSecrets(t *testing.T) {
	r, scope := rightsOf(everything), element(t, "").Scope
	for expression, want := range map[string][3]bool{
		"/b:other/..":                    {true, true, true},
		"/b:box/b:step[b:verb='a']":      {false, false, false},
		"/b:box/b:user[b:id='a']":        {false, false, true},
		"/b:box/b:community":             {false, true, true},
		"/b:box/b:user[b:password='a']":  {true, true, true},
		"/b:box/b:step[../b:pin='a']":    {true, true, true},
		"/b:other[contains(b:size,'a')]": {false, false, false},
	} {
		if got := [3]bool{r.XPathTestsSecrets(expression, scope), r.XPathSelectsSecrets(expression, scope), r.XPathReachesSecrets(expression, scope)}; got != want {
			t.Errorf("%s: tests, selects, reaches: %v", expression, got)
		}
	}
}

func FuzzDeviceMessages(f *testing.F) {
	f.Add("<rpc-reply><data>" + box("<pin>1</pin><user><id>a</id><password>p</password></user><community><word>w</word></community>") + "</data></rpc-reply>")
	f.Add(`<r><rpc-error><error-path xmlns:b="urn:box">/b:box/b:user[b:id='a']</error-path></rpc-error></r>`)
	f.Add(`<n><netconf-config-change><edit><target xmlns:b="urn:box">/b:box/b:route[b:vrf='a']/b:hop</target></edit></netconf-config-change></n>`)
	roles := []*Rights{Masking([]string{"//password", "/box/user[id='a']"}, model), rightsOf("+r /box:box/user[id='a']")}
	open := rightsOf(everything, "secrets")
	f.Fuzz(func(t *testing.T, message string) {
		for _, r := range roles {
			r.Notification([]byte(message), noValues)
		}
		var out strings.Builder
		if err := open.Relay(&out, strings.NewReader(message), noValues); err == nil && out.String() != message {
			t.Errorf("with nothing to mask, it became %q", out.String())
		}
	})
}
