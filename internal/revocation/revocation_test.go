package revocation

import (
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/test/lab"
)

func newSigner() ssh.Signer {
	_, key, _ := ed25519.GenerateKey(nil)
	signer, _ := ssh.NewSignerFromKey(key)
	return signer
}

func certify(t *testing.T, authority ssh.Signer, key ssh.PublicKey, serial uint64, id string) *ssh.Certificate {
	certificate := &ssh.Certificate{Key: key, Serial: serial, KeyId: id, CertType: ssh.UserCert, ValidPrincipals: []string{"ann"}}
	if err := certificate.SignCert(rand.Reader, authority); err != nil {
		t.Fatal(err)
	}
	return certificate
}

func line(key ssh.PublicKey) string { return string(ssh.MarshalAuthorizedKey(key)) }

func write(t *testing.T, path, content string) string {
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAKRLFromSSHKeygen(t *testing.T) {
	lab.Require(t, "ssh-keygen")
	dir, authority, other := t.TempDir(), newSigner(), newSigner()
	good, byKey, bySHA1, bySHA256 := newSigner().PublicKey(), newSigner().PublicKey(), newSigner().PublicKey(), newSigner().PublicKey()
	// ssh-keygen writes these as a bitmap, a range and a list.
	revoked := map[uint64]bool{3: true, 5: true, 6: true, 9: true, 12: true, 10_000: true, 15_000: true, 20_000: true, 1 << 40: true}
	spec := "serial: 3\nserial: 5-6\nserial: 9\nserial: 12\nserial: 10000-20000\nserial: 1099511627776\nid: stolen\n" +
		"key: " + line(byKey) + "sha1: " + line(bySHA1) + "sha256: " + line(bySHA256)
	path := filepath.Join(dir, "krl")
	command := exec.Command("ssh-keygen", "-k", "-f", path, "-s", write(t, dir+"/ca.pub", line(authority.PublicKey())), write(t, dir+"/spec", spec))
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	file, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	expect := func(what string, key ssh.PublicKey, want bool) {
		if err := file.Check(key); errors.Is(err, ErrRevoked) != want {
			t.Errorf("%s: got %v", what, err)
		}
	}
	for _, serial := range []uint64{0, 2, 3, 4, 5, 6, 7, 9, 11, 12, 13, 9_999, 10_000, 15_000, 20_000, 20_001, 1 << 40, 1<<40 + 1} {
		expect(fmt.Sprint("serial ", serial), certify(t, authority, good, serial, "fine"), revoked[serial])
		expect("another authority's", certify(t, other, good, serial, "stolen"), false)
	}
	expect("id", certify(t, authority, good, 1, "stolen"), true)
	expect("an unlisted key", good, false)
	for _, key := range []ssh.PublicKey{byKey, bySHA1, bySHA256} {
		expect("a listed key", key, true)
		expect("a listed key's certificate", certify(t, other, key, 1, "fine"), true)
	}

	raw, _ := os.ReadFile(path)
	for _, damaged := range []string{string(raw[:len(raw)-1]), string(raw) + "\x77\x00\x00\x00\x00", strings.ReplaceAll(string(raw), "\n", "\r\n")} {
		if _, err := parse([]byte(damaged)); !errors.Is(err, errDamaged) {
			t.Errorf("a damaged KRL gave %v", err)
		}
	}
}

func TestAListOfKeysIsFollowedAndFailsClosed(t *testing.T) {
	authority, key := newSigner(), newSigner().PublicKey()
	certificate := certify(t, authority, key, 1, "ann")
	path := write(t, filepath.Join(t.TempDir(), "revoked"), "")
	file, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct{ content, want string }{
		{"\uFEFF# lost\r\n" + strings.ReplaceAll(line(key), "\n", "\r\n"), "is revoked"},
		{"# none\n", "<nil>"},
		{line(authority.PublicKey()), "is revoked"},
		{line(certificate), "is revoked"},
		{"\nserial: 1\n", "line 2 is no public key"},
		{strings.TrimSpace(line(newSigner().PublicKey())) + " old" + line(key), "line 1 has two keys"},
	} {
		write(t, path, step.content)
		if got := fmt.Sprint(file.Check(certificate)); !strings.Contains(got, step.want) {
			t.Errorf("%q gave %s, want %s", step.content, got, step.want)
		}
	}
	os.Remove(path)
	if file.Check(certificate) == nil {
		t.Error("a key is accepted without the file")
	}
}
