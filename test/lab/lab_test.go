package lab_test

import (
	"strings"
	"testing"

	"ncgw/test/lab"
)

const settings = `<router xmlns="` + lab.Namespace + `"><settings><hostname>edge</hostname></settings></router>`

func TestCandidateDeviceCommitsNotifiesAndRestarts(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{Entries: 20})
	client := device.Dial(t)
	if !client.Chunked {
		t.Error("base:1.1 was not chosen")
	}
	client.MustOK(`<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`)
	client.MustOK(lab.EditConfig("candidate", settings))
	if reply := client.MustOK("<commit/>", `note="a"`); reply.Root.SelectAttrValue("note", "") != "a" {
		t.Errorf("the attribute was not echoed: %s", reply)
	}
	if event := client.Notification(); event.Text("//username") != device.User {
		t.Errorf("got %s", event)
	}
	before := client.GetConfig("running").Canonical(lab.SameOrder)
	if routes := strings.Count(before, "}route\n"); routes != 19 {
		t.Errorf("got %d routes, want 19", routes)
	}

	device.Stop()
	client.AwaitClose()
	device.Restart()
	if diff := lab.Difference(before, device.Dial(t).GetConfig("running").Canonical(lab.SameOrder)); diff != "" {
		t.Error(diff)
	}
}

func TestBase10Device(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{WritableRunning: true, Base10: true, Startup: true, Modules: []string{"lab-router"}})
	client := device.Dial(t)
	if client.Chunked || !client.Has("urn:ietf:params:netconf:capability:startup:1.0") {
		t.Errorf("got %s", client.Hello)
	}
	client.MustOK(lab.EditConfig("running", settings))
	if got := client.GetConfig("running", settings).Text("//hostname"); got != "edge" {
		t.Errorf("hostname is %q", got)
	}
	if reply := client.RPC("<commit/>"); reply.OK() || reply.ErrorTag() == "" {
		t.Errorf("got %s", reply)
	}
}

func TestCanonical(t *testing.T) {
	const original = `<d xmlns="urn:a" xmlns:p="urn:p"><k p:at="1">p:id</k><l>1</l><l>2</l><e/></d>`
	for _, c := range []struct {
		other string
		order lab.Order
		same  bool
	}{
		{`<a:d xmlns:a="urn:a"> <a:e> </a:e><a:l>1</a:l><a:k xmlns:q="urn:p" q:at="1">q:id</a:k><a:l>2</a:l></a:d>`, lab.SameOrder, true},
		{strings.Replace(original, "1</l><l>2", "2</l><l>1", 1), lab.AnyOrder, true},
		{strings.Replace(original, "1</l><l>2", "2</l><l>1", 1), lab.OrderOf("l"), false},
		{strings.Replace(original, "urn:p", "urn:other", 1), lab.AnyOrder, false},
		{strings.Replace(original, "<e/>", `<e xmlns="urn:b"/>`, 1), lab.AnyOrder, false},
		{strings.Replace(original, `at="1"`, `at="2"`, 1), lab.AnyOrder, false},
		{strings.Replace(original, ">2<", "> 2<", 1), lab.AnyOrder, false},
	} {
		want, got := lab.Canonical(lab.Parse(t, original).Root, c.order), lab.Canonical(lab.Parse(t, c.other).Root, c.order)
		if (want == got) != c.same {
			t.Errorf("%s: same should be %v:\n%s\n%s", c.other, c.same, want, got)
		}
	}
}
