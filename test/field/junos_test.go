package field_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/beevik/etree"
	"go.etcd.io/bbolt"

	"ncgw/test/lab"
)

const (
	smallJunos = `<configuration xmlns="` + xnmNS + `"><version>15.1R7</version>
<system><host-name>edge</host-name><services><ssh>
</ssh></services>
<syslog><file><name>messages</name><contents><name>daemon</name><info/></contents></file></syslog></system>
<interfaces>
<interface><name>ge-0/0/0</name><description>core</description></interface>
<interface inactive="inactive"><name>ge-0/0/1</name></interface>
<interface><name>ge-0/0/2</name></interface>
</interfaces>
<policy-options><policy-statement><name>out</name>
<term><name>b</name><from><route-filter><address>10.0.0.0/8</address><exact/></route-filter></from></term>
<term><name>a</name><then><accept/></then></term>
<term><name>c</name><then><reject/></then></term>
</policy-statement><community><name>own</name><members>1:1</members></community></policy-options>
<class-of-service><code-points>be</code-points></class-of-service>
</configuration>`

	terms     = "policy-options/policy-statement/term/name"
	operation = ` xmlns:nc="` + lab.BaseNS + `" nc:operation=`
)

// editJunos leaves the namespace out, as most clients do.
func editJunos(content string) string {
	return lab.EditConfig("candidate", "<configuration>"+content+"</configuration>")
}

func inPolicy(content string) string {
	return editJunos("<policy-options><policy-statement><name>out</name>" + content + "</policy-statement></policy-options>")
}

func (f fleet) private(login string) *lab.Client {
	f.t.Helper()
	client := f.Dial(f.t, login, lab.DialOptions{Capabilities: []string{privateCandidate}})
	if !client.Has(privateCandidate) {
		f.t.Fatal("the hello offers no private candidate")
	}
	return client
}

func pageOf(filter, parameters string) string {
	return `<get-config><source><running/></source><filter type="subtree">` + filter + `</filter>` +
		`<list-pagination xmlns="urn:ietf:params:xml:ns:yang:ietf-list-pagination-nc">` + parameters + `</list-pagination></get-config>`
}

func names(reply *lab.Message, path string) string {
	var found []string
	for _, element := range reply.Data().FindElements(path) {
		found = append(found, element.Text())
	}
	return strings.Join(found, " ")
}

func TestJunosWithoutYANGHasEtagsAndPages(t *testing.T) {
	t.Parallel()
	j := newJunos(t, smallJunos)
	f, client := front(t, j.device, "")
	const first, last = "//interface[name='ge-0/0/0']", "//interface[name='ge-0/0/2']"
	before := client.RPC(readShadow)

	j.change(func(c *etree.Element) { c.FindElement("//description").SetText("uplink") })
	after := client.RPC(readShadow)
	if etagAt(before, first) == etagAt(after, first) || etagAt(before, last) != etagAt(after, last) || etagAt(after, last) == "" {
		t.Errorf("only one entry's etag should have moved, from\n%s\nto\n%s", before, after)
	}
	conditional := func(etag string) string {
		return editJunos(`<interfaces><interface` + txidPrefix + ` txid:etag="` + etag + `"><name>ge-0/0/2</name><mtu>9000</mtu></interface></interfaces>`)
	}
	client.MustOK(conditional(etagAt(before, last)))
	client.MustOK(commit)
	client.MustOK(conditional(etagAt(before, last)))
	lab.Contains(t, client.RPC(commit).Raw, "txid-value-mismatch")
	client.MustOK("<discard-changes/>")

	const interfaces = "<configuration><interfaces><interface/></interfaces></configuration>"
	lab.Equal(t, "a page", names(client.RPC(pageOf(interfaces, "<offset>1</offset><limit>1</limit>")), "//name"), "ge-0/0/1")
	lab.Equal(t, "where", names(client.RPC(pageOf(interfaces, "<where>mtu = 9000</where>")), "//name"), "ge-0/0/2")
	const inOrder = "<configuration><policy-options><policy-statement><name>out</name><term/></policy-statement></policy-options></configuration>"
	lab.Equal(t, "the user's order", names(client.RPC(pageOf(inOrder, "<limit>2</limit>")), "//term/name"), "b a")
	lab.Equal(t, "sorted", names(client.RPC(pageOf(inOrder, "<sort-by>name</sort-by>")), "//term/name"), "a b c")

	// An attribute can be configuration, and so can order.
	j.change(func(c *etree.Element) { c.FindElement("//interface[@inactive]").RemoveAttr("inactive") })
	client.RPC(readShadow)
	j.change(func(c *etree.Element) {
		term := c.FindElement("//term[name='b']")
		term.Parent().AddChild(term)
	})
	j.change(func(*etree.Element) {})
	want := served(t, client)
	f.expectChanges("r",
		"replace /configuration/interfaces/interface[name='ge-0/0/0']/description",
		"create /configuration/interfaces/interface[name='ge-0/0/2']/mtu",
		"replace /configuration/interfaces/interface[name='ge-0/0/1']",
		"move /configuration/policy-options/policy-statement[name='out']/term[name='b']")

	// The same etags come back from the records, and without those from the log.
	etags := strings.Join(etagAttr.FindAllString(client.RPC(readShadow).Raw, -1), "")
	for _, damaged := range []bool{false, true} {
		if f.Stop(); damaged {
			dropTree(t, f.DataDir().Store("r"))
		}
		f.Start()
		client = f.Dial(t, "admin")
		lab.Equal(t, "the data", served(t, client), want)
		lab.Equal(t, "the etags", strings.Join(etagAttr.FindAllString(client.RPC(readShadow).Raw, -1), ""), etags)
	}
	lab.Contains(t, f.Output(), "rebuilding the tree")
}

func dropTree(t testing.TB, store string) {
	t.Helper()
	db, err := bbolt.Open(store, os.ModePerm, nil)
	must(t, err)
	must(t, db.Update(func(tx *bbolt.Tx) error { return tx.DeleteBucket([]byte("tree")) }))
	must(t, db.Close())
}

func TestJunosWithoutYANGHasPrivateCandidates(t *testing.T) {
	t.Parallel()
	j := newJunos(t, smallJunos)
	f, _ := front(t, j.device, "")
	ann, bob := f.private("admin"), f.private("operator")

	ann.MustOK(editJunos(`<protocols><bgp><group><name>peers</name><export>z</export><export>y</export><neighbor><name>192.0.2.1</name></neighbor></group></bgp><lldp/></protocols>`))
	ann.MustOK(editJunos(`<system><services><ssh><root-login>deny</root-login></ssh></services>
		<syslog><file><name>messages</name><contents><name>any</name><notice/></contents></file></syslog></system>`))
	bob.MustOK(editJunos(`<interfaces><interface><name>ge-0/0/0</name><description` + operation + `"delete"/></interface>
		<interface` + operation + `"delete"><name>ge-0/0/2</name></interface></interfaces>
		<policy-options><community><name>own</name><members>1:2</members></community></policy-options>
		<snmp><location` + operation + `"remove"/></snmp>`))
	lab.Equal(t, "edits on the device", len(j.named("edit-config")), 0)
	lab.Equal(t, "Ann's view", names(ann.GetConfig("candidate", "<configuration><protocols/></configuration>"), "//export"), "z y")
	lab.Equal(t, "Bob's view", names(bob.GetConfig("candidate"), "//export"), "")
	ann.MustOK(commit)
	bob.MustOK(commit)
	for path, want := range map[string]string{
		"protocols/bgp/group/export": "z y", "//root-login": "deny", "//contents/name": "any daemon",
		"interfaces/interface/name": "ge-0/0/0 ge-0/0/1", "//description": "", "//members": "1:1 1:2", "//interface[@inactive]/name": "ge-0/0/1",
	} {
		lab.Equal(t, path, j.texts(path), want)
	}
	if raw := bob.RPC(readShadow).Raw; !strings.Contains(raw, "<lldp") || strings.Contains(raw, "<snmp") {
		t.Errorf("an empty element counts only if the edit gives it: %s", raw)
	}

	ann.MustOK(editJunos("<system><host-name>ann</host-name></system>"))
	bob.MustOK(editJunos("<system><host-name>bob</host-name></system>"))
	ann.MustOK(commit)
	lab.Contains(t, bob.RPC(commit).Raw, "value-change")
	lab.Equal(t, "the host name", j.texts("//host-name"), "ann")

	// Clients may move in either dialect, and the device is told in its own.
	for _, step := range [][2]string{
		{`<term insert="before" name="b"><name>c</name></term>`, "c b a"},
		{`<term xmlns:y="urn:ietf:params:xml:ns:yang:1" y:insert="after" y:key="[name='c']"><name>new</name><then><accept/></then></term>`, "c new b a"},
		{`<term xmlns:y="urn:ietf:params:xml:ns:yang:1" y:insert="last"><name>c</name></term><term><name>end</name></term>`, "new b a c end"},
	} {
		ann.MustOK(inPolicy(step[0]))
		ann.MustOK(commit)
		lab.Equal(t, "the terms", j.texts(terms), step[1])
	}
	for _, edit := range j.named("edit-config") {
		if edit.has(`"replace"`) || edit.has("yang:insert") {
			t.Errorf("this is no small edit in Junos's dialect: %s", edit.raw)
		}
	}
}

func TestAKeyIsNeverGuessed(t *testing.T) {
	t.Parallel()
	j := newJunos(t, smallJunos)
	f, _ := front(t, j.device, "")
	filter := func(term, attrs, address string) string {
		return fmt.Sprintf("<term><name>%s</name><from><route-filter%s><address>%s</address><exact/></route-filter></from></term>", term, attrs, address)
	}
	codePoint := func(attrs, value string) string {
		return editJunos("<class-of-service><code-points" + attrs + ">" + value + "</code-points></class-of-service>")
	}
	for name, c := range map[string]struct {
		edits []string
		cause string // of the last one's failure
	}{
		"another entry":            {[]string{inPolicy(filter("b", "", "192.0.2.0/24")), commit}, "no rule explains"},
		"another value":            {[]string{codePoint("", "ef"), commit}, "no rule explains"},
		"deleting another entry":   {[]string{inPolicy(filter("b", operation+`"delete"`, "192.0.2.0/24"))}, "has other values"},
		"deleting another value":   {[]string{codePoint(operation+`"delete"`, "ef")}, "has other values"},
		"two entries in one edit":  {[]string{inPolicy("<term><name>a</name><from><route-filter><address>1</address></route-filter><route-filter><address>2</address></route-filter></from></term>")}, "twice"},
		"two entries in two edits": {[]string{inPolicy(filter("a", "", "1")), inPolicy(filter("a", "", "2"))}, "cannot tell"},
		"an entry without its key": {[]string{editJunos("<interfaces><interface><mtu>1</mtu></interface></interfaces>")}, "missing-element"},
	} {
		client := f.private("admin")
		for _, edit := range c.edits[:len(c.edits)-1] {
			client.MustOK(edit)
		}
		if reply := client.RPC(c.edits[len(c.edits)-1]); !strings.Contains(reply.Raw, c.cause) {
			t.Errorf("%s: got %s", name, reply)
		}
	}
	lab.Equal(t, "commits", len(j.named("commit")), 0)

	// What repeats without a rule, or stands among comments, is kept in order and not edited.
	j.change(func(c *etree.Element) {
		c.FindElement("class-of-service").CreateElement("code-points").SetText("af11")
		comment := etree.NewElement("junos:comment")
		comment.SetText("/* spare */")
		c.FindElement("interfaces").InsertChildAt(c.FindElement("//interface[name='ge-0/0/2']").Index(), comment)
	})
	client := f.private("admin")
	shown := client.RPC(readShadow)
	lab.Equal(t, "the values", names(shown, "//code-points"), "be af11")
	lab.Equal(t, "what follows the comment", shown.Root.FindElement("//comment").NextSibling().SelectElement("name").Text(), "ge-0/0/2")
	lab.Contains(t, client.RPC(codePoint(operation+`"delete"`, "af11")).Raw, "neither YANG nor keys")
	lab.Contains(t, client.RPC(editJunos("<interfaces><interface><name>lo0</name></interface></interfaces>")).Raw, "among comments")

	// The operator's rules explain it, and no etag moves for that.
	f.Stop()
	f.Configure(fleetOptions(t, map[string]member{"r": {j.device,
		"profile: {leaf-lists: [/configuration//code-points], lists: [{path: /configuration//route-filter, keys: [address]}]}"}}))
	f.Start()
	client = f.private("admin")
	lab.Equal(t, "the etag", etagAt(client.RPC(readShadow), "data"), etagAt(shown, "data"))
	client.MustOK(codePoint(operation+`"delete"`, "af11"))
	client.MustOK(inPolicy(filter("b", "", "192.0.2.0/24")))
	client.MustOK(commit)
	lab.Equal(t, "the result", j.texts("//code-points")+" "+j.texts("//route-filter/address"), "be 10.0.0.0/8 192.0.2.0/24")
}

func TestCommitStampsAndReleasesAreNoChange(t *testing.T) {
	t.Parallel()
	const namespace = "http://yang.juniper.net/yang/1.1/jc/configuration/junos/"
	members, routers := map[string]member{}, map[string]*junos{}
	for name, keys := range map[string]string{"keyed": "", "opaque": "profile: {lists: [], leaf-lists: []}"} {
		routers[name] = newJunos(t, strings.Replace(smallJunos, xnmNS, namespace+"15.1R7", 1))
		members[name] = member{routers[name].device, keys}
	}
	f := startFleet(t, members)
	for name, j := range routers {
		client := f.Dial(t, "admin@"+name)
		before := client.RPC(readShadow)
		j.change(func(*etree.Element) {})
		after := client.RPC(readShadow)
		lab.Contains(t, after.Raw, `commit-seconds="1001"`)
		lab.Equal(t, "the etag after an empty commit", etagAt(after, "data"), etagAt(before, "data"))

		j.change(func(c *etree.Element) {
			j.release = "18.4R3-S1"
			c.CreateAttr("xmlns", namespace+"18.4R3.3")
			c.FindElement("version").SetText("18.4R3.3")
		})
		after = client.RPC(readShadow)
		if strings.Contains(after.Raw, "15.1R7") || name == "keyed" && etagAt(after, "//system") != etagAt(before, "//system") {
			t.Errorf("after the upgrade: %s", after)
		}
	}
	f.Stop()
	lab.Equal(t, "what verify finds", f.Run("verify").Stderr, "")
	dropTree(t, f.DataDir().Store("keyed"))
	f.Start()
	f.expectChanges("keyed", "replace /configuration/version")
	f.expectChanges("opaque", "replace /*/configuration/version")
}

func TestAPlaceholderIsNeverWrittenBack(t *testing.T) {
	t.Parallel()
	const secret = "<authentication-key>/* SECRET-DATA */</authentication-key>"
	group := func(attrs, content string) string {
		return "<protocols><bgp><group" + attrs + "><name>g</name>" + content + "</group></bgp></protocols>"
	}
	j := newJunos(t, `<configuration xmlns="`+xnmNS+`">`+group("", secret+"<export>a</export><export>b</export>")+"</configuration>")
	f, plain := front(t, j.device, "")
	lab.Contains(t, plain.RPC(editJunos(group("", secret))).Raw, "in place of a secret")
	lab.Contains(t, plain.RPC("<copy-config><target><candidate/></target><source><config><configuration>"+group("", secret)+"</configuration></config></source></copy-config>").Raw, "in place of a secret")

	// A new order of values takes a replace of their parent.
	client := f.private("admin")
	client.MustOK(editJunos(group(operation+`"replace"`, secret+"<export>b</export><export>a</export>")))
	lab.Contains(t, client.RPC(commit).Raw, "in place of a secret")
	client.MustOK(editJunos(group(operation+`"replace"`, secret+"<export>a</export><export>b</export><type>internal</type>")))
	client.MustOK(commit)
	lab.Equal(t, "the type", j.texts("//type"), "internal")
	lab.Equal(t, "requests with the placeholder", len(j.received(func(r request) bool { return r.has("SECRET-DATA") })), 0)

	client.MustOK(editJunos(group(operation+`"replace"`, "<export>b</export><export>a</export>")))
	client.MustOK(commit)
	lab.Equal(t, "the order, without the secret", j.texts("//export")+j.texts("//authentication-key"), "b a")
}

func TestJunosErrorsAreJudgedBySeverityAtAnyDepth(t *testing.T) {
	t.Parallel()
	const xnm = ` xmlns="` + xnmNS + `" xmlns:xnm="` + xnmNS + `"`
	warning := strings.Replace(rpcError("operation-failed"), ">error<", ">\nwarning\n<", 1)
	j, verdicts := newJunos(t, smallJunos), make(chan string, 1)
	j.Fault = func(r request) string {
		if r.name != "commit" {
			return ""
		}
		verdict := <-verdicts
		if strings.Contains(verdict, "<ok/>") {
			j.running, j.commits = j.candidate.Copy(), j.commits+1
		}
		return r.wrap(verdict)
	}
	f, _ := front(t, j.device, "")
	for i, c := range []struct{ verdict, cause string }{
		{"<commit-results>" + rpcError("in-use") + "</commit-results>", "in-use"},
		{warning + rpcError("data-missing"), "data-missing"},
		{"<commit-results><xnm:error" + xnm + "><edit-path>[edit system]</edit-path><message>\nno good\n</message></xnm:error></commit-results>", "[edit system]: no good"},
		{warning + "<ok/>", ""},
		{"<commit-results><xnm:warning" + xnm + "><message>mind</message></xnm:warning><ok/></commit-results>", ""},
	} {
		client, name, discards := f.private("admin"), fmt.Sprint("host", i), len(j.named("discard-changes"))
		client.MustOK(editJunos("<system><host-name>" + name + "</host-name></system>"))
		verdicts <- c.verdict
		reply := client.RPC(commit)
		lab.Contains(t, reply.Raw, c.cause)
		lab.Equal(t, "success of "+c.verdict, reply.OK(), c.cause == "")
		lab.Equal(t, "the change", j.texts("//host-name") == name, c.cause == "")
		if c.cause != "" && len(j.named("discard-changes")) == discards {
			t.Errorf("the shared candidate is left dirty after %s", c.verdict)
		}
	}
}

func TestALockIsWaitedForAndNeverForced(t *testing.T) {
	t.Parallel()
	j, refusals := newJunos(t, smallJunos), make(chan string, 4)
	j.Fault = func(r request) string {
		if r.name == "lock" && len(refusals) > 0 {
			return r.wrap(<-refusals)
		}
		return ""
	}
	f, _ := front(t, j.device, "")
	refusals <- rpcError("lock-denied")
	refusals <- rpcError("in-use")
	refusals <- rpcError("resource-denied")
	// Junos gives no tag at all for a candidate with someone's changes.
	refusals <- "<rpc-error><error-severity>error</error-severity><error-message>configuration database modified</error-message></rpc-error>"
	client := f.private("admin")
	client.MustOK(editJunos("<system><host-name>new</host-name></system>"))
	client.MustOK(commit)
	var sequence []string
	sent := j.received(func(r request) bool { return r.name != "get-config" })
	for _, r := range sent {
		sequence = append(sequence, r.name)
	}
	lab.Equal(t, "the requests", strings.Join(sequence, " "), "lock lock lock lock lock lock edit-config commit unlock unlock")

	client.Close()
	lab.Eventually(t, "the device session to end", func() (ended bool) {
		j.locked(func() { ended = len(j.closed) == 1 && j.closed[0] == sent[0].session })
		return ended
	})
}

func TestVendorRPCsThatOnlyReadSkipTheWritePath(t *testing.T) {
	t.Parallel()
	j := newJunos(t, smallJunos)
	j.Fault = func(r request) string {
		if r.name == "commit-configuration" {
			j.running.FindElement("//host-name").SetText("loaded")
		}
		return ""
	}
	f, admin := front(t, j.device, "")
	viewer, reads := f.Dial(t, "viewer"), j.fullReads()
	admin.MustOK(`<get-configuration xmlns=""/>`)
	viewer.MustOK("<get-software-information/>")
	lab.Equal(t, "a viewer's get-configuration", viewer.RPC("<get-configuration/>").ErrorTag(), "access-denied")
	lab.Equal(t, "a viewer's commit", viewer.RPC("<commit-configuration/>").ErrorTag(), "access-denied")
	lab.Equal(t, "full reads", j.fullReads(), reads)

	admin.MustOK("<commit-configuration/>")
	f.expectChanges("r", "replace /configuration/system/host-name")
	lab.Equal(t, "the author", f.Log()[1].User, "admin")
}
