package transactions_test

import (
	"fmt"
	"strings"

	"ncgw/test/lab"
)

const (
	capability   = "urn:ietf:params:netconf:capability:"
	capPrivate   = capability + "private-candidate:1.0"
	capCandidate = capability + "candidate:1.0"

	moduleNS = "urn:ietf:params:xml:ns:yang:"
	bindings = ` xmlns:nc="` + lab.BaseNS + `" xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0"` +
		` xmlns:yang="urn:ietf:params:xml:ns:yang:1" xmlns:ds="` + moduleNS + `ietf-datastores" xmlns:lr="` + lab.Namespace + `"`
	withEtag = `<with-etag xmlns="` + moduleNS + `ietf-netconf-txid">true</with-etag>`

	commit        = "<commit/>"
	discard       = "<discard-changes/>"
	validate      = "<validate><source><candidate/></source></validate>"
	deleteConfig  = "<delete-config><target><candidate/></target></delete-config>"
	deleted       = ` nc:operation="delete"`
	insertedFirst = ` yang:insert="first"`
)

func lock(datastore string) string { return "<lock><target><" + datastore + "/></target></lock>" }

func unlock(datastore string) string { return "<unlock><target><" + datastore + "/></target></unlock>" }

func editConfig(target, parameters, content string) string {
	return "<edit-config" + bindings + "><target><" + target + "/></target>" + parameters + "<config>" + content + "</config></edit-config>"
}

func copyConfig(source, target string) string {
	if !strings.HasPrefix(source, "<") {
		source = "<" + source + "/>"
	}
	return "<copy-config" + bindings + "><target><" + target + "/></target><source>" + source + "</source></copy-config>"
}

func nmda(operation, datastore, parameters string) string {
	return fmt.Sprintf(`<%s xmlns="%sietf-netconf-nmda"%s><datastore>ds:%s</datastore>%s</%[1]s>`, operation, moduleNS, bindings, datastore, parameters)
}

func editData(datastore, content string) string {
	return nmda("edit-data", datastore, "<config>"+content+"</config>")
}

func update(mode string) string {
	if mode != "" {
		mode = "<resolution-mode>" + mode + "</resolution-mode>"
	}
	return `<update xmlns="` + moduleNS + `ietf-netconf-private-candidate">` + mode + "</update>"
}

func router(content string) string {
	return `<router xmlns="` + lab.Namespace + `" xmlns:lr="` + lab.Namespace + `">` + content + "</router>"
}

func settings(content string) string { return router("<settings>" + content + "</settings>") }

func hostname(name string) string { return settings("<hostname>" + name + "</hostname>") }

func banner(text string) string { return settings("<banner>" + text + "</banner>") }

func port(name, attributes, content string) string {
	return router("<ports><port" + attributes + "><name>" + name + "</name>" + content + "</port></ports>")
}

func describe(name, attributes, text string) string {
	return port(name, attributes, "<description>"+text+"</description>")
}

func acl(content string) string {
	return router("<acls><acl><name>edge</name>" + content + "</acl></acls>")
}

func ace(name, attributes string) string {
	return "<ace" + attributes + "><name>" + name + "</name><action>permit</action></ace>"
}

func lsps(content string) string {
	return `<mpls xmlns="` + lab.Namespace + `"><lsps>` + content + "</lsps></mpls>"
}

func ifEtag(etag string) string { return ` txid:etag="` + etag + `"` }

// Paths into a reply, in the syntax of etree.
const (
	eth0 = "//port[name='eth0']"
	eth1 = "//port[name='eth1']"
)

// A session fails its bench's test when something is not as expected.
type session struct {
	*lab.Client
	b *bench
}

// edit makes one edit of the candidate for each content.
func (s session) edit(contents ...string) {
	s.b.Helper()
	for _, content := range contents {
		s.MustOK(editConfig("candidate", "", content))
	}
}

// commit makes edits, and commits them.
func (s session) commit(contents ...string) {
	s.b.Helper()
	s.edit(contents...)
	s.MustOK(commit)
}

func (s session) refused(tag, operation string) *lab.Message {
	s.b.Helper()
	reply := s.RPC(operation)
	if reply.ErrorTag() != tag {
		s.b.Fatalf("%.1000s: want %s, got %s", operation, tag, reply)
	}
	return reply
}

// config leaves out the empty containers that netconfd shows at its whim.
func (s session) config(source string) string {
	s.b.Helper()
	data := s.GetConfig(source).Data()
	for _, name := range []string{"nacm", "tcp", "udp", "lsps", "mpls", "settings", "ports", "acls", "routes", "router"} {
		for _, container := range data.FindElements("//" + name) {
			if len(container.ChildElements()) == 0 {
				container.Parent().RemoveChild(container)
			}
		}
	}
	return lab.Canonical(data, lab.OrderOf("ace", "dns-server"))
}

// values joins the texts at a path with spaces.
func values(reply *lab.Message, path string) string {
	var texts []string
	for _, element := range reply.Root.FindElements(path) {
		texts = append(texts, strings.TrimSpace(element.Text()))
	}
	return strings.Join(texts, " ")
}

func (s session) has(source, path, want string) {
	s.b.Helper()
	reply := s.GetConfig(source)
	reply.Data()
	s.b.same(path+" in "+source, values(reply, path), want)
}

// txid reads the etag or last-modified of a node.
func (s session) txid(mechanism, source, path string) string {
	s.b.Helper()
	reply := s.RPC("<get-config" + bindings + " txid:" + mechanism + `="?"><source><` + source + "/></source></get-config>")
	node := reply.Root.FindElement(path)
	if node == nil || node.SelectAttrValue(mechanism, "") == "" {
		s.b.Fatalf("no %s at %s in %s", mechanism, path, reply)
	}
	return node.SelectAttrValue(mechanism, "")
}

func (s session) etag(path string) string {
	s.b.Helper()
	return s.txid("etag", "running", path)
}

// mismatched expects an operation to fail a condition.
func (s session) mismatched(operation string) *lab.Message {
	s.b.Helper()
	reply := s.refused("operation-failed", operation)
	if reply.Text("//txid-value-mismatch-error-info/mismatch-path") == "" {
		s.b.Fatalf("want a txid mismatch, got %s", reply)
	}
	return reply
}
