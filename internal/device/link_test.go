package device

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"
)

func TestTheHostKeyAskedForIsOneThatTheFileCanCheck(t *testing.T) {
	_, private, _ := ed25519.GenerateKey(nil)
	authority, _ := ssh.NewSignerFromKey(private)
	curved, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	second, _ := ssh.NewSignerFromKey(curved)
	certificate := &ssh.Certificate{Key: second.PublicKey(), CertType: ssh.HostCert, ValidPrincipals: []string{"127.0.0.1"}, ValidBefore: ssh.CertTimeInfinity}
	if err := certificate.SignCert(rand.Reader, authority); err != nil {
		t.Fatal(err)
	}
	certified, _ := ssh.NewCertSigner(certificate, second)
	d := startPasswordDevice(t, func(_ *passwordDevice, config *ssh.ServerConfig) {
		config.NoClientAuth = true
		config.AddHostKey(second)
		config.AddHostKey(certified)
	})
	ownKey, _ := os.ReadFile(d.target.KnownHostsFile)
	trust := func(host string) string {
		return "@cert-authority " + knownhosts.Line([]string{host}, authority.PublicKey()) + "\n"
	}
	d.target.PinHostKey = false
	for name, file := range map[string]string{
		"an authority for other hosts": trust("*.example.com") + string(ownKey),
		"an authority for this one":    "# routers\n\n" + trust(d.target.Address),
	} {
		if err := os.WriteFile(d.target.KnownHostsFile, []byte(file), 0o600); err != nil {
			t.Fatal(err)
		}
		if session, err := d.target.Open(t.Context(), SessionOptions{}); err != nil {
			t.Errorf("%s: %v", name, err)
		} else {
			<-d.hellos
			session.Close()
		}
	}
}

// fadingLink answers one request, and then none.
type fadingLink struct {
	ssh.Conn
	session  *Session
	answered bool
}

func (l *fadingLink) Close() error { return nil }

func (l *fadingLink) SendRequest(string, bool, []byte) (bool, []byte, error) {
	if l.answered {
		<-l.session.Done()
	}
	l.answered = true
	return false, nil, nil
}

func TestALinkThatFellSilentDuringARequestIsNoticedAfterIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		link := &fadingLink{}
		s := newSession(&Target{}, &ssh.Client{Conn: link}, nil, SessionOptions{})
		defer s.Close()
		link.session = s
		s.turn <- struct{}{}
		go s.keepAlive()
		if time.Sleep(10 * keepAliveTimeout); s.Err() != nil {
			t.Fatalf("during the request: %v", s.Err())
		}
		<-s.turn
		if time.Sleep(2 * keepAliveTimeout); s.Err() == nil {
			t.Error("the session is still open")
		}
	})
}
