package access_test

import (
	"strings"
	"testing"

	"ncgw/test/lab"
)

// forbidden are edits that the role ports may not make.
var forbidden = []string{
	settings("<hostname>mine</hostname>"),
	ports(port("covert0", "<mtu>1000</mtu>")),
	ports(with("create", port("covert0", ethernet))),
	ports(with("delete", port("covert0", ""))),
	ports(port(" covert0", "<mtu>900</mtu>")),
	ports(port("eth1", "<description>covert-b</description>")),
	ports(port("eth3", with("delete", "<description/>"))),
	ports(port("eth3", "<kind>lr:loopback</kind>")),
	ports(with("delete", port("eth2", ""))),
	ports(with("replace", port("eth2", ethernet))),
	router(with("replace", "<ports>"+port("eth3", ethernet)+"</ports>")),
	with("remove", router("")),
	ports(port("eth3", `<knob xmlns="urn:example:vendor"/>`)),
}

func TestRestrictedEdits(t *testing.T) {
	onBothKinds(t, func(t *testing.T, s site) {
		before := s.onDevice(t, "running") + s.onDevice(t, s.target) + s.onDevice(t, "startup")
		c, private := s.Dial(t, "ports"), s.private(t, "ports")
		for _, content := range forbidden {
			ask(t, c, lab.EditConfig(s.target, content), denied)
			ask(t, c, editData("startup", content), denied)
			ask(t, private, lab.EditConfig("candidate", content), denied)
		}
		target := "<target><" + s.target + "/></target>"
		inline := "<config>" + ports(port("eth3", ethernet)) + "</config>"
		for _, operation := range []string{
			"<edit-config>" + target + "<default-operation>replace</default-operation>" + inline + "</edit-config>",
			"<edit-config>" + target + "<url>file:///other.xml</url></edit-config>",
			"<edit-config>" + target + `<default-operation xmlns="urn:example:vendor">none</default-operation>` + inline + "</edit-config>",
			copyConfig(inline, "<"+s.target+"/>"), copyConfig(inline, "<startup/>"), copyConfig(inline, "<candidate/>"),
			copyConfig("<running/>", "<url>file:///leak.xml</url>"), copyConfig("<url>file:///other.xml</url>", "<startup/>"),
			"<delete-config><target><startup/></target></delete-config>",
			"<validate><source>" + inline + "</source></validate>",
			`<restart xmlns="urn:example:vendor"/>`, "<commit><synchronize/></commit>",
		} {
			ask(t, c, operation, denied, "!covert")
		}
		private.MustOK("<commit/>")
		if diff := lab.Difference(before, s.onDevice(t, "running")+s.onDevice(t, s.target)+s.onDevice(t, "startup")); diff != "" {
			t.Errorf("a denied write changed the device: %s", diff)
		}
		expect(t, "the gateway's log", s.Output(), "user=ports", "device=r1", "operation=edit-config", "may not update /lab-router:router/settings/hostname",
			"!mine", "!covert-b", "!hush")

		s.change(c, ports(port("eth1", "<mtu>1101</mtu>")+with("replace", port("eth3", ethernet))+port("eth4", ethernet)))
		private.MustOK(lab.EditConfig("candidate", ports(port("eth2", "<mtu>1201</mtu>"))))
		private.MustOK("<commit/>")
		expect(t, "running", s.onDevice(t, "running"), "1101", "1201", "eth4", "!1300", "covert-a", "covert-b", "covert0")
		ask(t, c, lab.EditConfig(s.target, ports(with("create", port("eth4", ethernet)))), ">data-exists<")

		s.change(s.Dial(t, "admin"), settings("<hostname>r2</hostname>"))
		ask(t, c, copyConfig("<startup/>", "<"+s.target+"/>"), denied)
		ask(t, private, copyConfig("<startup/>", "<candidate/>"), denied)
		c.MustOK(copyConfig("<running/>", "<startup/>"))

		// The device deletes the address for the choice, and the label for its when.
		s.change(s.Dial(t, "features"), router("<settings><mpls-enabled>false</mpls-enabled></settings><ports>"+port("eth1", "<dhcp/>")+"</ports>"))
		expect(t, "running", s.onDevice(t, "running"), "dhcp", "!192.0.2.1", "!label")
	})
}

func TestCandidates(t *testing.T) {
	onBothKinds(t, func(t *testing.T, s site) {
		t.Run("others' work", func(t *testing.T) { othersWorkInTheSharedCandidate(t, s) })
		t.Run("errors", func(t *testing.T) { errorsTellOfNothingHidden(t, s) })
	})
}

func othersWorkInTheSharedCandidate(t *testing.T, s site) {
	c, admin := s.Dial(t, "ports"), s.Dial(t, "admin")
	admin.MustOK(lab.EditConfig("candidate", router("<acls><acl><name>covert-2</name></acl></acls>")))
	c.MustOK(lab.EditConfig("candidate", ports(port("eth1", "<mtu>1101</mtu>"))))
	for _, operation := range []string{"<commit/>", "<discard-changes/>", copyConfig("<running/>", "<candidate/>"), copyConfig("<candidate/>", "<startup/>")} {
		ask(t, c, operation, denied, "!covert", "!acl")
	}
	ask(t, c, compare("running", "candidate"), "1101", "!covert")
	ask(t, admin, getConfig("candidate", ""), "covert-2", "1101")
	admin.MustOK("<discard-changes/>")

	c.MustOK(lab.EditConfig("candidate", ports(port("eth1", "<mtu>1102</mtu>"))))
	c.MustOK("<discard-changes/>")
	if s.target == "candidate" {
		direct := s.device.Dial(t)
		direct.MustOK(lab.EditConfig("candidate", settings("<hostname>r2</hostname>")))
		ask(t, c, "<commit/>", denied, "hostname")
		direct.MustOK("<discard-changes/>")
	}
	expect(t, "running", s.onDevice(t, "running"), "!covert-2", "!1101", "!1102", "!r2")
}

func TestConfirmedCommits(t *testing.T) {
	t.Parallel()
	s := start(t, lab.Options{})
	c, admin := s.Dial(t, "ports"), s.Dial(t, "admin")
	const byID = "<persist-id>p</persist-id>"
	admin.MustOK(lab.EditConfig("candidate", settings("<hostname>r2</hostname>")))
	admin.MustOK("<commit><confirmed/><persist>p</persist></commit>")
	ask(t, c, "<cancel-commit>"+byID+"</cancel-commit>", denied)
	ask(t, c, "<commit>"+byID+"</commit>", denied)
	ask(t, s.private(t, "ports"), "<commit>"+byID+"</commit>", denied)
	admin.MustOK("<commit>" + byID + "</commit>")

	c.MustOK(lab.EditConfig("candidate", ports(port("eth1", "<mtu>1101</mtu>"))))
	c.MustOK("<commit><confirmed/></commit>")
	c.MustOK("<commit/>")
	c.MustOK(lab.EditConfig("candidate", ports(port("eth1", "<mtu>1102</mtu>"))))
	c.MustOK("<commit><confirmed/></commit>")
	c.MustOK("<cancel-commit/>")
	expect(t, "running", s.onDevice(t, "running"), "r2", "1101")
}

func errorsTellOfNothingHidden(t *testing.T, s site) {
	c, admin := s.private(t, "ports"), s.Dial(t, "admin")

	// The private candidate deletes a port, which then gets a description.
	c.MustOK(lab.EditConfig("candidate", ports(with("delete", port("eth3", "")))))
	s.change(admin, ports(port("eth3", "<description>covert-c</description>")))
	ask(t, c, "<commit/>", "list-entry", "!covert")
	c.MustOK(`<update xmlns="` + moduleNS + `ietf-netconf-private-candidate"><resolution-mode>prefer-candidate</resolution-mode></update>`)
	ask(t, c, "<commit/>", denied, "!covert")
	c.MustOK("<discard-changes/>")

	c.MustOK(lab.EditConfig("candidate", ports(port("eth1", "<ip-mtu>9000</ip-mtu>"))))
	for _, operation := range []string{"<validate><source><candidate/></source></validate>", "<commit/>"} {
		ask(t, c, operation, "ip-mtu-too-big", "withheld", "!exceeds")
	}

	shared := s.Dial(t, "ports")
	stale := strings.Replace(ports(port("covert0", "<mtu>900</mtu>")), "<port>", "<port"+txidBinding+` txid:etag="stale">`, 1)
	ask(t, shared, lab.EditConfig(s.target, stale), denied, "!mismatch")
	admin.MustOK(lab.EditConfig("candidate", strings.Replace(stale, "900", "1000", 1)))
	ask(t, shared, "<commit/>", "mismatch-path", "!covert")
	admin.MustOK("<discard-changes/>")

	if s.target == "candidate" {
		broken := strings.Replace(lab.EditConfig("candidate", ports(port("covert0", "<ip-mtu>9000</ip-mtu>"))), "<config", "<test-option>set</test-option><config", 1)
		admin.MustOK(broken)
		ask(t, admin, "<validate><source><candidate/></source></validate>", "covert0")
		ask(t, shared, "<validate><source><candidate/></source></validate>", "ip-mtu-too-big", "!covert")
	}
}
