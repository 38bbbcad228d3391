package field_test

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/test/lab"
)

const getState = `<get><filter type="subtree"><state xmlns="urn:test"/></filter></get>`

func TestChunksAreCountedInBytes(t *testing.T) {
	t.Parallel()
	const banner = "<banner xmlns=\"urn:test\">caf\u00e9\r\n##\n#12\n\n##\n</banner>"
	d := &device{ChunkSize: 7, config: banner}
	f, client := front(t, d, "")
	lab.Contains(t, client.RPC("<get><filter><b xmlns=\"urn:test\"/></filter></get>").Raw, "<ok/>")
	lab.Contains(t, client.GetConfig("startup").Raw, banner)
	lab.Contains(t, client.RPC(readShadow).Raw, "caf\u00e9\n##\n#12\n\n##\n")

	// One client borrows the line feed of the message before, and adds blank lines.
	message := client.Envelope(vendorRPC)
	must(t, client.SendRaw(fmt.Appendf(nil, "#%d\n%s\n##\n\n\n\n#%[1]d\n%[2]s\n##\n", len(message), message)))
	for range 2 {
		lab.Contains(t, client.Receive().Raw, "<ok/>")
	}

	message = client.Envelope("<describe>\u00e9\u00e9\u00e9</describe>")
	client = f.Dial(t, "admin")
	must(t, client.SendRaw(fmt.Appendf(nil, "\n#%d\n%s\n##\n", len([]rune(message)), message)))
	lab.Contains(t, strings.Join(client.AwaitClose(), ""), "malformed-message")
	lab.Equal(t, "partial requests on the device", len(d.named("describe")), 0)
}

func TestNoDelimiterLiesAcrossTheBoundary(t *testing.T) {
	t.Parallel()
	d := &device{Capabilities: []string{lab.Base10}}
	// The replies end around the 16 KiB of the gateway's buffer.
	d.Answer = func(r request) string {
		if r.name != "echo" {
			return ""
		}
		empty := r.wrap("<data></data>")
		return r.wrap("<data>" + strings.Repeat(" ", 12288+len(strings.TrimSpace(r.raw))-len(empty)) + "</data>")
	}
	_, client := front(t, d, "profile: nxos")
	for size := 4088; size <= 4098; size++ {
		message := client.Envelope("<echo>%s</echo>")
		message = fmt.Sprintf(message, strings.Repeat("x", size-len(message)+2))
		lab.Equal(t, "the size of the reply", len(exchange(t, client, message)), 12288+size)
		got := d.named("echo")[size-4088].raw
		if end := len(got); strings.TrimRight(got, "\n") != message || end/4096 != (end+len(delimiter)-1)/4096 || size <= 4090 && end != size {
			t.Errorf("a request of %d bytes arrived with %d", size, end)
		}
	}
}

func TestEnvelopesAreMatchedByNameAndOrder(t *testing.T) {
	t.Parallel()
	d := withHostname(&device{Capabilities: []string{lab.Base10, writableRunning}})
	d.Answer = func(r request) string {
		// This device has prefixes everywhere, one of them undeclared, and no message-id.
		content := "<nc:ok/>"
		switch r.name {
		case "edit-config":
			d.configure(strings.Replace(hostname, "r1", "r2", 1))
		case "get-config":
			d.locked(func() { content = `<nc:data>` + d.config + `<x:note>hi</x:note></nc:data>` })
		}
		return `<nc:rpc-reply xmlns:nc="` + lab.BaseNS + `">` + content + "</nc:rpc-reply>"
	}
	f, client := front(t, d, "")
	edit := `<nc:rpc xmlns:nc="` + lab.BaseNS + `"><edit-config><target><running></running></target><config>` + hostname + "</config></edit-config></nc:rpc>"
	lab.Contains(t, exchange(t, f.Dial(t, "viewer"), edit), "access-denied")
	lab.Contains(t, exchange(t, client, edit), "<nc:ok/>")
	lab.Equal(t, "the request", d.named("edit-config")[0].raw, edit)
	f.expectChanges("r", "replace /*/system/hostname")
	lab.Contains(t, client.RPC(readShadow).Raw, "<hostname>r2</hostname>", "<x:note", ">hi<")

	own := d.named("get-config")[0].raw
	if !strings.HasPrefix(own, "<?xml ") || !strings.Contains(own, "<running/>") || !strings.Contains(own, ">\n<") {
		t.Errorf("the gateway's own request is %q", own)
	}
}

func TestAReplyToAnotherRequestIsNeverTakenForData(t *testing.T) {
	t.Parallel()
	d, confused := withHostname(&device{}), make(chan bool, 1)
	d.Answer = func(request) string {
		if len(confused) > 0 && <-confused {
			return `<rpc-reply message-id="stray"><data/></rpc-reply>`
		}
		return ""
	}
	f, client := front(t, d, "")
	confused <- true
	lab.Contains(t, client.RPC(readShadow).Raw, "rpc-error", "stray")
	f.AwaitSync()
	f.expectChanges("r")
}

func TestCapabilitiesAreNormalisedAndCarried(t *testing.T) {
	t.Parallel()
	const old = "urn:ietf:params:xml:ns:netconf:"
	j := newJunos(t, smallJunos)
	j.Hello = "<hello><capabilities><capability>" + old + "base:1.0</capability><capability>\n  " + old + "capability:candidate:1.0\n</capability>" +
		"<capability> " + junosCapability + "?a=1&amp;b=2 </capability></capabilities><session-id>7</session-id></hello>"
	f, _ := front(t, j.device, "")
	if !f.private("admin").Has(junosCapability + "?a=1&b=2") {
		t.Error("the capability was not passed on")
	}
	for _, own := range []string{"urn:nokia.com:nc:pc", "http://www.huawei.com/netconf/capability/exchange/1.0"} {
		f.Dial(t, "admin", lab.DialOptions{Bases: []string{old + "base:1.0"}, Capabilities: []string{own}}).MustOK(vendorRPC)
		sent := j.named("do-something")
		j.locked(func() {
			hello := j.hellos[sent[len(sent)-1].session-1]
			lab.Contains(t, hello, own, lab.Base10)
			lab.Equal(t, "sessions with that capability", strings.Count(strings.Join(j.hellos, ""), own), 1)
		})
	}
}

func TestPipelinedKeepalivesAreAnsweredInOrder(t *testing.T) {
	t.Parallel()
	d := withHostname(&device{})
	_, client := front(t, d, "sync: {max-staleness: 1h}")
	const keepalive = `<get-config><source><running/></source><filter type="subtree"/></get-config>`
	reads, batch := len(d.named("get-config")), []byte{}
	for i := range 20 {
		batch = append(batch, client.Frame(client.Envelope([]string{keepalive, getState}[i%2]))...)
	}
	must(t, client.SendRaw(batch))
	for i := range 20 {
		reply := client.Receive()
		lab.Equal(t, "the message-id", reply.Root.SelectAttrValue("message-id", ""), fmt.Sprint(i+1))
		if i%2 == 0 && len(reply.Data().Child) > 0 {
			t.Errorf("an empty filter gave %s", reply)
		}
	}
	lab.Equal(t, "reads on the device", len(d.named("get-config")), reads)
}
