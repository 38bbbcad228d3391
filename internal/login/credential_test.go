package login

import (
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/policy"
)

func TestAnExpiredCertificateLapsesOnlyWithItsAuthority(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, private, _ := ed25519.GenerateKey(nil)
		authority, _ := ssh.NewSignerFromKey(private)
		certificate := &ssh.Certificate{
			Key: authority.PublicKey(), CertType: ssh.UserCert, ValidPrincipals: []string{"ann"}, ValidBefore: uint64(time.Now().Add(time.Minute).Unix()),
		}
		if err := certificate.SignCert(rand.Reader, authority); err != nil {
			t.Fatal(err)
		}
		g, from := newGuard(t), netip.MustParseAddr("192.0.2.1")
		trust := func(authorities ...policy.Authority) {
			users := []policy.User{{Name: "ann", Role: policy.Viewer, Authorities: authorities}}
			p, _ := policy.New(users)
			rules, _ := NewRules(p, users, "")
			g.Enforce(rules)
		}
		trust(policy.Authority{Key: authority.PublicKey()})
		credential := g.Credential("ann", certificate, from)
		if err := g.Key("ann", certificate, from); err != nil {
			t.Fatal(err)
		}

		time.Sleep(time.Hour)
		trust(policy.Authority{Key: authority.PublicKey()})
		if login, session := g.Key("ann", certificate, from), g.Recheck(credential); login == nil || session != nil {
			t.Errorf("after the expiry, a login gets %v and the session %v", login, session)
		}
		trust(policy.Authority{Key: authority.PublicKey(), Principals: []string{"oncall"}})
		if err := g.Recheck(credential); !errors.Is(err, ErrLapsed) {
			t.Errorf("with other principals: %v", err)
		}
		trust()
		if err := g.Recheck(credential); !errors.Is(err, ErrLapsed) {
			t.Errorf("without the authority: %v", err)
		}
	})
}
