package config

import (
	"crypto/rand"
	"encoding/pem"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"
)

func TestPasswordFileLosesOnlyItsLineEnds(t *testing.T) {
	enterSite(t)
	for content, want := range map[string]string{
		"pass":                         "pass",
		"pass\n   \n":                  "pass",
		"\uFEFF pa ss \r\n\r\n":        " pa ss ",
		"\xff\xfe\xe9\x00\r\x00\n\x00": "é",
	} {
		writeFile(t, "nms.secret", content)
		if got := mustLoad(t, minimal).Users[0].Password; got != want {
			t.Errorf("%q gave %q, want %q", content, got, want)
		}
	}
}

const withKeyLists = oneUser + "    authorized-keys-file: nms.pub\n" + oneDevice + "    known-hosts-file: known_hosts\n"

func TestKeyFilesAsPeopleSaveThem(t *testing.T) {
	enterSite(t)
	writeFile(t, "nms.pub", "\uFEFF# team\r\n\r\n  "+publicKey+`restrict,no-X11-forwarding,environment="A=b,from=c" `+publicKey)
	writeFile(t, "r1.key", "\uFEFF  "+strings.ReplaceAll(privateKey, "\n", " \r\n  "))
	writeFile(t, "known_hosts", "# routers\r\nold ssh-dss AAAAB3NzaC1kc3M=\r\nr1 "+strings.ReplaceAll(publicKey, "\n", "\r\n"))
	if keys := mustLoad(t, withKeyLists).Users[0].Keys; len(keys) != 2 {
		t.Errorf("got %d keys, want 2", len(keys))
	}
}

func TestBadCredentialFiles(t *testing.T) {
	encrypted := pem.EncodeToMemory(must(ssh.MarshalPrivateKeyWithPassphrase(testKey, "", []byte(secret))))
	signer := must(ssh.NewSignerFromKey(testKey))
	certificate := &ssh.Certificate{Key: signer.PublicKey(), CertType: ssh.UserCert, ValidPrincipals: []string{"nms"}}
	if err := certificate.SignCert(rand.Reader, signer); err != nil {
		t.Fatal(err)
	}
	positions := map[string]string{
		"nms.secret":  "ncgw.yaml:4: users[0].password-file: ",
		"nms.pub":     "ncgw.yaml:5: users[0].authorized-keys-file: ",
		"r1.key":      "ncgw.yaml:10: devices[0].key-file: ",
		"known_hosts": "ncgw.yaml:11: devices[0].known-hosts-file: ",
	}
	tests := []struct{ file, content, want string }{
		{"nms.secret", "\r\n", "is empty"},
		{"nms.secret", secret + "\xe9", "save the file as UTF-8"},
		{"nms.secret", strings.Repeat(secret, 1000), "larger than the limit"},
		{"nms.secret", secret + "\n\nmore\n", "several lines"},
		{"r1.key", "", "is empty"},
		{"r1.key", string(encrypted), "is encrypted"},
		{"r1.key", publicKey, "is a public key"},
		{"r1.key", "PuTTY-User-Key-File-3: ssh-ed25519\n", "is a PuTTY key"},
		{"r1.key", secret, "is not an Ed25519, ECDSA or RSA private key"},
		{"nms.pub", "# nobody\n", "holds no key"},
		{"nms.pub", publicKey + secret + "\n" + publicKey, "nms.pub:2: expected a public key"},
		{"nms.pub", privateKey, "nms.pub:1: this is a private key"},
		{"nms.pub", "---- BEGIN SSH2 PUBLIC KEY ----\n", "RFC 4716"},
		{"nms.pub", strings.TrimSpace(publicKey) + " ann" + publicKey, "two keys on one line"},
		{"nms.pub", string(ssh.MarshalAuthorizedKey(certificate)), "this is a certificate"},
		{"nms.pub", `no-pty,from="192.0.2.0/24" ` + publicKey, `not enforce the option "from"`},
		{"nms.pub", `command="login ` + secret + `" ` + publicKey, `not enforce the option "command"`},
		{"nms.pub", `cert-authority,from="192.0.2.1" ` + publicKey, `not enforce the option "from"`},
		{"nms.pub", `principals="ann" ` + publicKey, "principals needs cert-authority"},
		{"nms.pub", `cert-authority,principals="" ` + publicKey, "expected one option principals"},
		{"nms.pub", `expiry-time="20200101" ` + publicKey, `not enforce the option "expiry-time"`},
		{"known_hosts", "r1 " + publicKey + secret + "\n", "known_hosts:2: expected HOST KEY-TYPE KEY"},
		{"known_hosts", "r1 ssh-dss AAAAB3NzaC1kc3M=\n", "ssh-dss is not supported"},
		{"known_hosts", "# Z\xfcrich\nr1 " + publicKey, "line 1 is not UTF-8"},
	}
	for _, test := range tests {
		t.Run(test.file, func(t *testing.T) {
			enterSite(t)
			writeFile(t, test.file, test.content)
			_, err := load(t, withKeyLists)
			wantError(t, err, positions[test.file])
			wantError(t, err, test.want)
		})
	}
}
