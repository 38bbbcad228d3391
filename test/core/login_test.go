package core_test

import (
	"crypto/ed25519"
	"os"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func newKey(t *testing.T) ssh.Signer {
	_, key, _ := ed25519.GenerateKey(nil)
	signer, err := ssh.NewSignerFromKey(key)
	must(t, err)
	return signer
}

func answering(password string) ssh.AuthMethod {
	return ssh.KeyboardInteractive(func(string, string, []string, []bool) ([]string, error) { return []string{password}, nil })
}

func TestLoginsAndRouting(t *testing.T) {
	t.Parallel()
	first, second := startRouter(t, simrouter.Options{Config: hostname("one")}), startRouter(t, simrouter.Options{Config: hostname("two")})
	own := lab.StableAddr(t)
	gateway := rig.Start(t, rig.Simulated("r1", first.Addr()), rig.Simulated("r2", second.Addr(), "listen: "+own))
	password, key := ssh.Password(rig.Password), lab.KeyAuth(t, gateway.KeyFile)
	for _, login := range []struct {
		addr, user string
		auth       ssh.AuthMethod
		reaches    string
	}{
		{gateway.Addr, "admin@r1", password, "one"},
		{gateway.Addr, "admin@r2", key, "two"},
		{gateway.Addr, "viewer@r1", answering(rig.Password), "one"},
		{own, "viewer", key, "two"},
		{own, "viewer@r2", password, "two"},
		{own, "viewer@r1", password, ""},
		{gateway.Addr, "admin", password, ""},
		{gateway.Addr, "admin@r3", key, ""},
		{gateway.Addr, "nobody@r1", password, ""},
		{gateway.Addr, "admin@r1", ssh.Password("mistyped secret"), ""},
		{gateway.Addr, "admin@r1", ssh.Password(""), ""},
		{gateway.Addr, "admin@r1", answering("mistyped secret"), ""},
		{gateway.Addr, "admin@r1", ssh.PublicKeys(newKey(t)), ""},
	} {
		reached := ""
		if client, err := lab.TryDial(t, login.addr, login.user, login.auth); err == nil {
			reached = hostnameOf(client)
		}
		lab.Equal(t, login.user+" at "+login.addr, reached, login.reaches)
	}
	gateway.AwaitOutput("login failed")
	if output := gateway.Output(); strings.Contains(output, "mistyped") || strings.Contains(output, rig.Password) {
		t.Error("a password was logged")
	}

	// Only the owner of a key, not of its public half, is told which devices exist.
	for _, signs := range []bool{true, false} {
		pem, _ := os.ReadFile(gateway.KeyFile)
		signer, err := ssh.ParsePrivateKey(pem)
		if must(t, err); !signs {
			signer = impostor{newKey(t), signer.PublicKey()}
		}
		var banner string
		_, _ = ssh.Dial("tcp", gateway.Addr, &ssh.ClientConfig{
			User: "admin@r3", Auth: []ssh.AuthMethod{ssh.PublicKeys(signer)}, HostKeyCallback: ssh.InsecureIgnoreHostKey(),
			BannerCallback: func(text string) error { banner += text; return nil },
		})
		lab.Equal(t, "told of the unknown device", strings.Contains(banner, `no device "r3"`), signs)
	}
}

type impostor struct {
	ssh.Signer
	claimed ssh.PublicKey
}

func (i impostor) PublicKey() ssh.PublicKey { return i.claimed }

func TestHostKeysOfEachTypeOutliveARestart(t *testing.T) {
	t.Parallel()
	_, gateway := simulate(t, simrouter.Options{})
	keys := map[string]ssh.PublicKey{}
	for algorithm, file := range map[string]string{ssh.KeyAlgoED25519: "ed25519", ssh.KeyAlgoECDSA256: "ecdsa", ssh.KeyAlgoRSASHA256: "rsa"} {
		text, err := os.ReadFile(gateway.DataDir().HostKey(file) + ".pub")
		must(t, err)
		keys[algorithm], _, _, _, err = ssh.ParseAuthorizedKey(text)
		must(t, err)
	}
	gateway.Stop()
	gateway.Start()
	for algorithm, key := range keys {
		client, err := ssh.Dial("tcp", gateway.Addr, &ssh.ClientConfig{
			User: "admin", Auth: []ssh.AuthMethod{ssh.Password(rig.Password)}, HostKeyAlgorithms: []string{algorithm}, HostKeyCallback: ssh.FixedHostKey(key),
		})
		must(t, err)
		session, err := client.NewSession()
		must(t, err)
		if session.Shell() == nil || session.Start("id") == nil || session.RequestSubsystem("sftp") == nil {
			t.Error("something other than NETCONF is served")
		}
		if _, err := client.Dial("tcp", gateway.Addr); err == nil {
			t.Error("a connection is forwarded")
		}
		client.Close()
	}
}

func TestRolesKeepRequestsFromTheDevice(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{})
	edit := lab.EditConfig("candidate", hostname("forbidden"))
	administration := []string{
		kill(1), "<delete-config><target><startup/></target></delete-config>",
		`<kill-session xmlns="urn:odd"><session-id>1</session-id></kill-session>`,
		`<delete-config xmlns="urn:odd"><target><startup/></target></delete-config>`,
	}
	writes := []string{
		edit, commit, discard, "<cancel-commit/>", lock("running"), unlock("running"), "<validate><source><candidate/></source></validate>",
		"<copy-config><target><startup/></target><source><running/></source></copy-config>",
		"<get-config><source><url>file:///saved.xml</url></source></get-config>",
		`<partial-lock xmlns="urn:ietf:params:xml:ns:netconf:partial-lock:1.0"><select>/</select></partial-lock>`,
		`<edit-data xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-nmda" xmlns:ds="urn:ietf:params:xml:ns:yang:ietf-datastores">` +
			"<datastore>ds:candidate</datastore><config>" + hostname("forbidden") + "</config></edit-data>",
		`<reboot xmlns="urn:vendor"/>`, `<get xmlns="urn:vendor"/>`, `<commit xmlns=""/>`, `<commit xmlns="urn:odd"/>`,
		`<b:commit xmlns:b="` + lab.BaseNS + `"/>`, `<commit xmlns="` + monitoringNS + `"/>`,
	}
	before := len(router.seen(""))
	viewer, operator := gateway.Dial(t, "viewer"), gateway.Dial(t, "operator")
	for _, operation := range administration {
		refused(t, operator.RPC(operation), "access-denied")
	}
	for _, operation := range append(writes, administration...) {
		refused(t, viewer.RPC(operation), "access-denied")
	}
	refused(t, viewer.RPC("<get/>"+commit), "unknown-element")
	refused(t, viewer.RPC("<get-config><source><running/></source><source><url>file:///saved.xml</url></source></get-config>"), "bad-element")
	viewer.Send(viewer.Envelope("<get/>") + viewer.Envelope(commit))
	refused(t, viewer.Receive(), "malformed-message")
	lab.Equal(t, "requests at the device", len(router.seen("")), before)
	lab.Contains(t, gateway.Output(), "access denied", "user=viewer")

	viewer.RPC("<get/>").Data()
	viewer.MustOK(subscribe)
	operator.MustOK(edit)
	operator.MustOK(commit)
	lab.Equal(t, "the viewer's event", viewer.Notification().Text("//edit/operation"), "replace")
}
