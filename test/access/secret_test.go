package access_test

import (
	"regexp"
	"strings"
	"testing"

	"ncgw/test/lab"
)

func secretsInReads(t *testing.T, s site) {
	viewer, backup, admin := s.Dial(t, "viewer"), s.Dial(t, "backup"), s.Dial(t, "admin")
	servers := subtree(`<system xmlns="` + moduleNS + `ietf-system"><radius><server/></radius></system>`)
	for _, read := range append(reads(""), getData("running", ""), getData("operational", "")) {
		ask(t, viewer, read, ">"+placeholder+"</banner>", ">"+placeholder+"</shared-secret>", "covert0", "!hush")
		ask(t, backup, read, "hush-banner", "hush-radius")
	}
	for _, read := range reads(servers + paging("<limit>1</limit>")) {
		ask(t, viewer, read, placeholder, "!hush")
	}
	ask(t, s.Dial(t, "features"), getConfig("running", ""), ">"+placeholder+"</banner>", "aaa", "!shared-secret")

	for _, guess := range []string{
		subtree(settings("<banner>hush-banner</banner>")), subtree(radius("<shared-secret>hush-radius</shared-secret>")),
		xpath("/lr:router/lr:settings[starts-with(lr:banner,'h')]"), xpath("//sys:udp[contains(.,'hush')]"),
		servers + paging("<where>udp/shared-secret='hush-radius'</where>"),
	} {
		for _, read := range reads(guess) {
			ask(t, admin, read, "hush")
			ask(t, viewer, read, "<data", "!"+placeholder, "!r1", "!192.0.2.9")
		}
	}
	ask(t, viewer, getConfig("running", subtree(settings("<banner>hush-banner</banner>"))+"<vendor-option/>"), denied)

	// A forwarded reply differs from the device's only in the secrets.
	read := getConfig("startup", "")
	data := func(c *lab.Client) string {
		_, rest, _ := strings.Cut(c.RPC(read).Raw, "<data")
		return rest
	}
	if got, want := data(viewer), regexp.MustCompile(`hush-\w+`).ReplaceAllString(data(s.device.Dial(t)), placeholder); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestSecretsInWrites(t *testing.T) {
	onBothKinds(t, func(t *testing.T, s site) {
		operator, private, admin := s.Dial(t, "operator"), s.private(t, "operator"), s.Dial(t, "admin")
		masked := with("replace", settings("<hostname>r2</hostname><banner>"+placeholder+"</banner>"))
		for _, c := range []*lab.Client{operator, admin} {
			for _, operation := range []string{
				lab.EditConfig(s.target, masked), editData("startup", masked), copyConfig("<config>"+settings("<banner>"+placeholder+"</banner>")+"</config>", "<startup/>"),
				`<load xmlns="urn:example:vendor">set banner ` + placeholder + "</load>",
			} {
				ask(t, c, operation, ">invalid-value<", "stands for a secret")
			}
		}
		ask(t, private, lab.EditConfig("candidate", masked), ">invalid-value<")
		ask(t, operator, copyConfig("<running/>", "<url>file:///leak.xml</url>"), denied)
		ask(t, operator, `<partial-lock xmlns="urn:ietf:params:xml:ns:netconf:partial-lock:1.0"><select xmlns:lr="`+lab.Namespace+
			`">/lr:router/lr:settings[lr:banner='a']</select></partial-lock>`, denied)
		push := func(filter, trigger string) string {
			return `<establish-subscription xmlns="` + moduleNS + `ietf-subscribed-notifications"><datastore>running</datastore><datastore-subtree-filter>` +
				filter + "</datastore-subtree-filter><" + trigger + "/></establish-subscription>"
		}
		ask(t, operator, push(settings(""), "on-change"), denied)
		ask(t, operator, push(settings("<banner>a</banner>"), "periodic"), denied)
		ask(t, s.Dial(t, "ports"), push(ports(""), "periodic"), denied)
		// netconfd has no such operation, and says so itself.
		ask(t, operator, push(ports(""), "on-change"), "rpc-error", "!"+denied)
		ask(t, operator, push(settings(""), "periodic"), "rpc-error", "!"+denied)
		expect(t, "running", s.onDevice(t, "running"), "hush-banner", "!"+placeholder)

		// Whether a guess changed the secret shows neither in a refusal nor in a txid.
		etag := func(guess string) string {
			private.MustOK(lab.EditConfig("candidate", settings("<banner>"+guess+"</banner>")))
			ask(t, s.Dial(t, "features"), lab.EditConfig(s.target, settings("<banner>"+guess+"</banner>")), denied)
			return private.RPC(`<get-config`+txidBinding+` txid:etag="?"><source><candidate/></source></get-config>`).Data().SelectAttrValue("txid:etag", "none")
		}
		if right, wrong := etag("hush-banner"), etag("hush-mine"); right != wrong || right == "none" {
			t.Errorf("a right guess gives the etag %s, and a wrong one %s", right, wrong)
		}

		operator.MustOK(subscribe(""))
		s.change(admin, settings("<banner>hush-new</banner>")+strings.Replace(radius("<address>192.0.2.8</address><shared-secret>hush-second</shared-secret>"), "aaa", "bbb", 1))
		expect(t, "a notification", operator.Notification().Raw, "!hush")
		ask(t, private, "<commit/>", "<value-running>"+placeholder, "!hush")
		ask(t, operator, compare("startup", "running"), "bbb", "!hush")

		// The name of a NACM group is a secret key.
		group := `<nacm xmlns="` + moduleNS + `ietf-netconf-acm"><groups><group><name>hush-group</name></group></groups></nacm>`
		s.change(admin, group)
		expect(t, "a notification", awaitEvent(operator, "nacm"), "!hush")
		for _, read := range reads("") {
			ask(t, operator, read, "!hush")
		}
		ask(t, operator, lab.EditConfig(s.target, with("remove", `<nacm xmlns="`+moduleNS+`ietf-netconf-acm"/>`)), denied, "!hush")
		ask(t, operator, lab.EditConfig(s.target, group), denied, "!hush")
		s.change(operator, settings("<banner>hush-last</banner>"))

		for _, running := range []bool{true, false} {
			if !running {
				s.Stop()
			}
			for _, format := range [][]string{{"log"}, {"log", "--json"}} {
				expect(t, "the change log", s.Run(format...).Stdout, "settings/banner", placeholder, "!hush")
			}
			expect(t, "the change log", s.Run("log", "--json", "--show-secrets").Stdout, "hush-banner", "hush-second", "hush-group", "hush-last", "!"+placeholder)
		}
		expect(t, "the gateway's log", s.Output(), "!hush")
	})
}

func awaitEvent(c *lab.Client, about string) string {
	for {
		if event := c.Notification().Raw; strings.Contains(event, about) {
			return event
		}
	}
}
