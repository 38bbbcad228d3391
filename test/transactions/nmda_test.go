package transactions_test

import (
	"strings"
	"testing"

	"ncgw/test/lab"
)

func subtree(filter string) string { return "<subtree-filter>" + filter + "</subtree-filter>" }

func onDatastore(operation, parameter, datastore string) string {
	return "<" + operation + bindings + "><" + parameter + `><datastore xmlns="` + moduleNS + `ietf-netconf-nmda">ds:` + datastore +
		"</datastore></" + parameter + "></" + operation + ">"
}

func compare(source, target, parameters string) string {
	return `<compare xmlns="` + moduleNS + `ietf-nmda-compare"` + bindings + "><source>ds:" + source + "</source><target>ds:" + target + "</target>" +
		parameters + "</compare>"
}

const (
	sessionsFilter = `<netconf-state xmlns="` + moduleNS + `ietf-netconf-monitoring"><sessions/></netconf-state>`
	reportAll      = `<with-defaults xmlns="` + moduleNS + `ietf-netconf-with-defaults">report-all</with-defaults>`
)

func (s session) getData(datastore, parameters string) *lab.Message {
	s.b.Helper()
	reply := s.RPC(nmda("get-data", datastore, parameters))
	s.b.same("the namespace of <data>", reply.Data().NamespaceURI(), moduleNS+"ietf-netconf-nmda")
	return reply
}

func TestNMDA(t *testing.T) {
	withStartup := []kind{netconfdCandidate, netconfdRunning}
	for i := range withStartup {
		withStartup[i].startup = true
	}
	play(t, withStartup, []scenario{
		{"each datastore", readsAndEditsEachDatastore},
		{"config-filter", filtersByConfig},
		{"max-depth, with-defaults and XPath", shapesEveryDatastoreAlike},
		{"bad requests", refusesBadNMDARequests},
		{"lock, unlock and validate", takesDatastoreIdentities},
		{"compare", comparesDatastores},
		{"compare with etags", comparesWithEtags},
		{"compare with reference points", comparesWithEarlierStates},
		{"compare with operational", comparesWithOperational},
		{"etags of startup", startupHasEtags},
	})
}

func readsAndEditsEachDatastore(b *bench) {
	legacy, private := b.legacy(), b.private()
	legacy.MustOK(editData("startup", hostname("startup")))
	legacy.MustOK(editData("candidate", hostname("shared")))
	private.MustOK(editData("candidate", hostname("private")))
	for datastore, want := range map[string]string{"running": "lab", "intended": "lab", "operational": "lab", "startup": "startup", "candidate": "shared"} {
		b.same("the hostname in "+datastore, legacy.getData(datastore, subtree(settings("<hostname/>"))).Text("//hostname"), want)
	}
	b.same("the private hostname", private.getData("candidate", "").Text("//hostname"), "private")
	b.direct.has("startup", "//hostname", "startup")
	b.direct.has("startup", "//ace/name", "a b c")
	legacy.refused("data-exists", editData("startup", banner("no")+port("eth0", ` nc:operation="create"`, "")))
	b.direct.has("startup", "//banner", "")

	private.MustOK(copyConfig("candidate", "startup"))
	b.direct.has("startup", "//hostname", "private")
	private.MustOK(deleteConfig)
	private.MustOK(copyConfig("startup", "candidate"))
	private.has("candidate", "//hostname", "private")

	if b.target == "running" {
		legacy.MustOK(nmda("edit-data", "running", "<default-operation>none</default-operation><config>"+
			settings(`<hostname>no</hostname><banner nc:operation="merge">yes</banner>`)+"</config>"))
		b.onDevice("//hostname", "lab")
		b.onDevice("//banner", "yes")
	} else {
		legacy.refused("invalid-value", editData("running", hostname("no")))
	}
}

func filtersByConfig(b *bench) {
	both := subtree(settings("<hostname/>") + sessionsFilter)
	for _, c := range []struct {
		datastore, filter string
		config, state     bool
	}{
		{"operational", "", true, true}, {"operational", "true", true, false}, {"operational", "false", false, true},
		{"running", "true", true, false}, {"running", "false", false, false}, {"startup", "false", false, false},
	} {
		parameters := both
		if c.filter != "" {
			parameters += "<config-filter>" + c.filter + "</config-filter>"
		}
		reply := b.observer.getData(c.datastore, parameters)
		if (reply.Text("//hostname") != "") != c.config || (reply.Text("//session-id") != "") != c.state {
			b.Errorf("%+v gives %s", c, reply)
		}
	}
}

func shapesEveryDatastoreAlike(b *bench) {
	private := b.private()
	private.MustOK(copyConfig("running", "startup"))
	private.edit(banner("private"))
	for _, read := range []struct {
		session
		datastore string
	}{{private, "candidate"}, {b.observer, "candidate"}, {private, "running"}, {private, "startup"}, {private, "operational"}} {
		shallow := read.getData(read.datastore, subtree(settings(""))+"<max-depth>2</max-depth>")
		b.same(read.datastore+" to depth 2", values(shallow, "//settings/hostname")+values(shallow, "//ssh/port"), "lab")
		defaults := read.getData(read.datastore, subtree(router("<ports/>"))+reportAll)
		b.same(read.datastore+" with defaults", values(defaults, "//mtu"), "9000 1500")
		selected := read.getData(read.datastore, "<xpath-filter>/lr:router/lr:ports/lr:port[lr:mtu > 2000]/lr:description</xpath-filter>")
		b.same(read.datastore+" by XPath", values(selected, "//port/name")+" "+values(selected, "//description"), "eth0 first")
	}
	get := func(parameters string) *lab.Message {
		return private.RPC("<get-config" + bindings + "><source><candidate/></source>" + parameters + "</get-config>")
	}
	b.same("get-config by XPath", values(get(`<filter type="xpath" select="//lr:banner"/>`), "//settings/*"), "private")
	b.same("get-config with defaults", values(get(reportAll), "//speed"), "auto auto")
}

func refusesBadNMDARequests(b *bench) {
	defer b.leftAlone()()
	for _, operation := range []string{
		editData("intended", banner("x")), editData("operational", banner("x")), editData("dynamic", banner("x")),
		nmda("get-data", "dynamic", ""), nmda("get-data", "running", "<max-depth>0</max-depth>"),
		nmda("get-data", "operational", "<with-origin/>"), onDatastore("lock", "target", "operational"),
		compare("running", "dynamic", ""), compare("running", "startup", "<reference-point>last-update</reference-point>"),
	} {
		b.observer.refused("invalid-value", operation)
	}
}

func takesDatastoreIdentities(b *bench) {
	s, other := b.legacy(), b.legacy()
	for _, datastore := range []string{"running", "candidate", "startup"} {
		s.MustOK(onDatastore("lock", "target", datastore))
		other.refused("lock-denied", lock(datastore))
		s.MustOK(onDatastore("unlock", "target", datastore))
		other.MustOK(lock(datastore))
		other.MustOK(unlock(datastore))
	}
	private := b.private()
	private.edit(tooBigIPMTU)
	private.MustOK(onDatastore("validate", "source", "intended"))
	private.refused("operation-failed", onDatastore("validate", "source", "candidate"))
}

// patch lists the edits of a comparison, a line each.
func (s session) patch(operation string) string {
	s.b.Helper()
	reply := s.RPC(operation)
	if reply.Root.FindElement("differences/yang-patch") == nil {
		s.b.Fatalf("want <differences>, got %s", reply)
	}
	var lines []string
	for _, edit := range reply.Root.FindElements("//yang-patch/edit") {
		text := (&lab.Message{Root: edit}).Text
		line := []string{text("operation"), strings.TrimPrefix(text("target"), "/lab-router:router/"), text("source-value/*"), text("value/*")}
		lines = append(lines, strings.Join(strings.Fields(strings.Join(line, " ")), " "))
	}
	return strings.Join(lines, "\n")
}

func comparesDatastores(b *bench) {
	for _, s := range []session{b.legacy(), b.private()} {
		b.same("equal datastores", s.patch(compare("intended", "candidate", "")), "")
		s.edit(hostname("new"), port("eth1", deleted, ""))
		b.same("the patch", s.patch(compare("running", "candidate", "")), "replace settings/hostname lab new\ndelete ports/port=eth1")
		b.same("the patch by subtree", s.patch(compare("candidate", "running", subtree(settings("")))), "replace settings/hostname new lab")
		b.same("the patch by XPath", s.patch(compare("candidate", "running", "<xpath-filter>//lr:port</xpath-filter>")), "create ports/port=eth1")
		if reply := s.RPC(compare("running", "candidate", subtree(port("eth9", "", "")))); reply.Root.SelectElement("no-matches") == nil {
			b.Errorf("want <no-matches>, got %s", reply)
		}
		s.MustOK(discard)
	}
}

func comparesWithEtags(b *bench) {
	b.change(describe("eth0", "", "newer than eth1"))
	b.change(banner("newer than the ports"))
	s := b.private()
	s.edit(hostname("new"), port("eth1", deleted, ""))
	b.same("the etags", values(s.RPC(compare("running", "candidate", withEtag)), "//etag-value"), s.etag("//settings")+" "+s.etag("//ports"))
	b.same("the etags unasked", values(s.RPC(compare("running", "candidate", "")), "//etag-value"), "")
}

func comparesWithEarlierStates(b *bench) {
	s := b.private()
	s.edit(describe("eth0", "", "ours"))
	b.change(hostname("merged"))
	s.MustOK(update(""))
	b.change(banner("not merged"))
	const ours = "replace ports/port=eth0/description first ours"
	at := func(point string) string {
		return `<reference-point xmlns="` + moduleNS + `ietf-netconf-private-candidate-compare">` + point + "</reference-point>"
	}
	b.same("since the last update", s.patch(compare("running", "candidate", at("last-update"))), ours)
	b.same("with itself", s.patch(compare("candidate", "candidate", "")), ours)
	b.same("since its creation", s.patch(compare("candidate", "candidate", at("creation-point"))), "replace settings/hostname lab merged\n"+ours)
	b.same("with running", s.patch(compare("running", "candidate", "")), "delete settings/banner not merged\n"+ours)
}

func comparesWithOperational(b *bench) {
	s := b.private()
	b.same("intended and operational", s.patch(compare("intended", "operational", "")), "")
	b.same("with all", s.patch(compare("intended", "operational", "<all/>"+subtree(sessionsFilter))), "create /ietf-netconf-monitoring:netconf-state")
	s.edit(hostname("new"))
	b.same("operational and the candidate", s.patch(compare("operational", "candidate", withEtag)), "replace settings/hostname lab new")
}

func startupHasEtags(b *bench) {
	s := b.observer
	since := func(etag string) string {
		return s.RPC("<get-config"+bindings+ifEtag(etag)+"><source><startup/></source></get-config>").Data().SelectAttrValue("etag", "")
	}
	etag := "?"
	for _, change := range []string{
		editData("startup", hostname("one")), editData("startup", hostname("two")), "<delete-config><target><startup/></target></delete-config>",
	} {
		s.MustOK(change)
		next := since(etag)
		if next == etag || next == "=" || next == "!" {
			b.Fatalf("after %s the etag went from %s to %s", change, etag, next)
		}
		etag = next
		b.same("the etag of an unchanged startup", since(etag), "=")
	}
	s.MustOK(copyConfig("running", "startup"))
}
