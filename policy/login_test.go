package policy_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/policy"
)

func newAuthority() ssh.Signer {
	_, key, _ := ed25519.GenerateKey(nil)
	signer, _ := ssh.NewSignerFromKey(key)
	return signer
}

func TestCertificates(t *testing.T) {
	own, team := newAuthority(), newAuthority()
	p, err := policy.New([]policy.User{{Name: "ann", Role: policy.Viewer, Authorities: []policy.Authority{
		{Key: own.PublicKey()}, {Key: team.PublicKey(), Principals: []string{"noc"}},
	}}})
	if err != nil {
		t.Fatal(err)
	}
	option := func(name, value string) func(*ssh.Certificate) {
		return func(c *ssh.Certificate) { c.CriticalOptions = map[string]string{name: value} }
	}
	now, nothing := uint64(time.Now().Unix()), func(*ssh.Certificate) {}
	for _, test := range []struct {
		authority     ssh.Signer
		before, after func(*ssh.Certificate) // the signing
		want          string
	}{
		{own, nothing, nothing, "<nil>"},
		{team, nothing, nothing, `none of the principals ["noc"]`},
		{team, func(c *ssh.Certificate) { c.ValidPrincipals = []string{"x", "noc"} }, nothing, "<nil>"},
		{newAuthority(), nothing, nothing, "not trusted"},
		{newAuthority(), nothing, func(c *ssh.Certificate) { c.SignatureKey = own.PublicKey() }, "does not verify"},
		{own, nothing, func(c *ssh.Certificate) { c.ValidPrincipals = nil }, "none of the principals"},
		{own, nothing, func(c *ssh.Certificate) { c.Signature.Format = ssh.KeyAlgoRSA }, "SHA-1"},
		{own, func(c *ssh.Certificate) { c.CertType = ssh.HostCert }, nothing, "not a user certificate"},
		{own, func(c *ssh.Certificate) { c.ValidBefore = now - 1 }, nothing, "expired"},
		{own, func(c *ssh.Certificate) { c.ValidAfter = now + 3600 }, nothing, "not yet valid"},
		{own, option("force-command", "true"), nothing, "unsupported critical option"},
		{own, option("source-address", "2001:db8::/32,192.0.2.0/24"), nothing, "<nil>"},
		{own, option("source-address", "192.0.2.7"), nothing, "<nil>"},
		{own, option("source-address", "192.0.2.8"), nothing, "does not allow"},
		{own, option("source-address", "192.0.2.7,junk"), nothing, "does not allow"},
		{own, option("source-address", ""), nothing, "does not allow"},
	} {
		certificate := &ssh.Certificate{Key: newAuthority().PublicKey(), CertType: ssh.UserCert, ValidPrincipals: []string{"ann"}, ValidBefore: ssh.CertTimeInfinity}
		test.before(certificate)
		if err := certificate.SignCert(rand.Reader, test.authority); err != nil {
			t.Fatal(err)
		}
		test.after(certificate)
		from := netip.MustParseAddr("::ffff:192.0.2.7")
		if got := fmt.Sprint(p.CheckCertificate("ann", certificate, from)); !strings.Contains(got, test.want) {
			t.Errorf("got %s, want %s", got, test.want)
		}
		if p.CheckCertificate("bob", certificate, from) == nil || p.CheckKey("ann", test.authority.PublicKey()) {
			t.Error("an unknown user, or an authority's own key, can log in")
		}
	}
}

func TestWhoPassesThrough(t *testing.T) {
	base, _ := policy.New([]policy.User{{Name: "nms", Role: policy.Admin}})
	p, err := base.WithPassThrough(map[string]policy.PassThrough{
		"listed": {Role: policy.Viewer, Users: []string{"ann"}, ReadShadow: true},
		"open":   {Role: policy.Operator, AnyUser: true, Except: []string{"ncgw"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct{ user, device, want string }{
		{"ann", "listed", "passes named shadow read"},
		{"ann", "open", "passes read write"},
		{"ann", "other", ""},
		{"bob", "listed", ""},
		{"nms", "open", "named shadow read write"},
		{"NMS", "open", ""},
		{"Ncgw", "open", ""},
		{"nms@r9", "open", ""},
		{"nms2", "open", "passes read write"},
		{"ncgw ", "open", ""},
		{"ncgw\x00", "open", ""},
		{"", "open", ""},
	} {
		var got []string
		for i, holds := range []bool{
			p.PassesThrough(test.user, test.device), p.Names(test.user, test.device), p.ReadsShadow(test.user, test.device),
			p.Authorize(test.user, test.device, policy.Read) == nil, p.Authorize(test.user, test.device, policy.Write) == nil,
		} {
			if holds {
				got = append(got, []string{"passes", "named", "shadow", "read", "write"}[i])
			}
		}
		if strings.Join(got, " ") != test.want {
			t.Errorf("%+v: got %s", test, got)
		}
	}
	ports := policy.RoleDefinition{
		Name: "ports", Devices: []string{"*"}, Actions: []policy.Action{policy.Read, policy.Write},
		Rules: []policy.Rule{{Path: "/m:ports", Access: policy.AllData, Permit: true}},
	}
	withRules, _ := policy.New(nil, ports)
	for _, shadow := range []bool{false, true} {
		if _, err := withRules.WithPassThrough(map[string]policy.PassThrough{"r1": {Role: "ports", AnyUser: true, ReadShadow: shadow}}); (err == nil) != shadow {
			t.Errorf("a role that writes under rules, with ReadShadow %v: got %v", shadow, err)
		}
	}
	for _, bad := range []policy.PassThrough{{Role: "king", AnyUser: true}, {Role: policy.Viewer}, {Role: policy.Viewer, Users: []string{"nms"}}} {
		if _, err := base.WithPassThrough(map[string]policy.PassThrough{"r1": bad}); err == nil {
			t.Errorf("%+v is accepted", bad)
		}
	}
}
