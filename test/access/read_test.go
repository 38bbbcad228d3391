package access_test

import (
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestReads(t *testing.T) {
	onBothKinds(t, func(t *testing.T, s site) {
		t.Run("secrets", func(t *testing.T) { secretsInReads(t, s) })
		t.Run("rules", func(t *testing.T) { restrictedReads(t, s) })
		t.Run("notifications", func(t *testing.T) { restrictedNotifications(t, s) })
	})
}

func restrictedReads(t *testing.T, s site) {
	c := s.Dial(t, "ports")
	reportAll := `<with-defaults xmlns="` + moduleNS + `ietf-netconf-with-defaults">report-all</with-defaults>`
	for _, read := range append(reads(""), getData("running", ""), getData("intended", ""), getData("operational", "")) {
		ask(t, c, read, "eth1", ">r1<", "!covert", "!hush", "!banner", "!netconf-state", "!nacm")
	}
	for _, read := range reads(reportAll) {
		ask(t, c, read, ">auto<", "!covert", "!mpls-enabled")
	}
	for _, filter := range []string{subtree(ports(port("eth1", ""))), subtree(ports("<port><mtu>1100</mtu></port>")), xpath("//lr:port[1]")} {
		for _, read := range reads(filter) {
			ask(t, c, read, "eth1", "!eth2", "!covert")
		}
	}
	for _, filter := range []string{
		subtree(ports("<port><description>covert-a</description></port>")), subtree(ports(port("covert0", ""))),
		xpath("/lr:router/lr:ports/lr:port[starts-with(lr:description,'c')]"), xpath("//lr:port[/lr:router/lr:acls]"),
		xpath("//lr:port[count(../lr:port)=4]"), xpath("//lr:port[contains(.,'covert')]"),
	} {
		for _, read := range reads(filter) {
			ask(t, c, read, "<data", "!eth", "!covert")
		}
	}

	list := subtree(ports("<port/>"))
	for _, read := range reads(list + paging("<limit>1</limit><sort-by>description</sort-by>")) {
		ask(t, c, read, "eth1", `remaining="2"`, "!covert")
	}
	ask(t, s.Dial(t, "admin"), getConfig("running", list+paging("<where>description='covert-a'</where>")), "eth2")
	for _, read := range reads(list + paging("<where>description='covert-a'</where>")) {
		ask(t, c, read, "<data", "!eth")
	}

	for _, operation := range []string{
		getConfig("running", "<vendor-option/>"), "<get-config><source><url>file:///backup.xml</url></source></get-config>",
		`<partial-lock xmlns="urn:ietf:params:xml:ns:netconf:partial-lock:1.0"><select xmlns:lr="` + lab.Namespace + `">/lr:router</select></partial-lock>`,
		`<get xmlns="urn:example:vendor"/>`,
	} {
		ask(t, c, operation, denied, "!covert")
	}

	s.change(s.Dial(t, "admin"), ports(port("eth1", "<description>covert-c</description>")))
	s.change(s.Dial(t, "admin"), ports(port("eth1", "<mtu>1101</mtu>")+port("covert0", "<mtu>1001</mtu>")))
	ask(t, c, compare("startup", "running"), "1101", "!1001", "!covert")
	ask(t, c, compare("running", "operational"), "differences", "!covert")
	records := s.Log()
	changes := subtree(`<external-transactions-id xmlns="` + moduleNS + `ietf-external-transaction-id"><configuration-change/></external-transactions-id>`)
	for _, parameters := range []string{changes, changes + paging("<limit>9</limit>")} {
		ask(t, c, "<get>"+parameters+"</get>", records[len(records)-1].Txid, "!"+records[len(records)-2].Txid)
	}
}

func TestReadsWithoutAChangeSignal(t *testing.T) {
	t.Parallel()
	s := start(t, lab.Options{}, "sync: {signal: none}", "profile: {secret-paths: [//label]}")
	restricted, viewer := s.Dial(t, "ports"), s.Dial(t, "viewer")
	ask(t, restricted, getConfig("running", subtree(ports(""))), "eth1", "!covert")
	ask(t, restricted, getConfig("running", subtree(ports("<port/>"))+paging("<where>description='covert-a'</where>")), "<data", "!eth")
	ask(t, viewer, getConfig("running", subtree(settings(""))), placeholder, "!hush")
	ask(t, viewer, getConfig("running", subtree(settings("<banner>hush-banner</banner>"))), "<data", "!r1")
	ask(t, viewer, getConfig("running", subtree(ports(""))), placeholder+"</label>")
	ask(t, restricted, lab.EditConfig("candidate", ports(with("delete", port("eth1", "")))), denied)

	// A session that its role does not allow ends before the hello.
	if _, err := lab.TryDial(t, s.Addr, "elsewhere", ssh.Password(rig.Password)); err == nil {
		t.Error("a role reached a device that none of its patterns matches")
	}
	s.AwaitOutput(`has no read permission on device`)
	for range 2 {
		ask(t, s.Dial(t, "misspelt"), getConfig("running", ""), "aaa", "!<router")
	}
	if count := strings.Count(s.Output(), "denies all of /lab-router:router"); count != 1 {
		t.Errorf("the misspelt rule was logged %d times", count)
	}
}

func restrictedNotifications(t *testing.T, s site) {
	c, admin := s.Dial(t, "ports"), s.Dial(t, "admin")
	change := `<netconf-config-change xmlns="` + moduleNS + `ietf-netconf-notifications">`
	ask(t, c, subscribe(subtree(change+"<edit><target>/lr:router/lr:acls</target></edit></netconf-config-change>")), denied)
	ask(t, c, subscribe(xpath("//*[contains(.,'covert')]")), denied)
	c.MustOK(subscribe(""))
	s.Dial(t, "operator").MustOK("<validate><source><running/></source></validate>") // a session starts on the device
	s.change(admin, ports(port("covert0", "<mtu>1002</mtu>")))
	s.change(admin, router("<acls><acl><name>covert-2</name></acl></acls>"))
	s.change(admin, ports(port("eth9", ethernet)))
	for last := false; !last; {
		event := c.Notification().Raw
		expect(t, "a notification", event, "netconf-config-change", "!covert", "!acl")
		last = strings.Contains(event, "eth9")
	}
}
