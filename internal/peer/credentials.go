package peer

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"math/big"
	"time"

	"golang.org/x/crypto/ssh"
)

// serverName is every node's in TLS.
const serverName = "node.ncgw.invalid"

// credentials are the same on all nodes, since they come from the secret alone.
type credentials struct {
	signer ssh.Signer
	tls    *tls.Config // for either side
}

func keyFor(secret, purpose string) ed25519.PrivateKey {
	seed, _ := hkdf.Key(sha256.New, []byte(secret), nil, purpose, ed25519.SeedSize) // fails only for a huge size
	return ed25519.NewKeyFromSeed(seed)
}

func newCredentials(secret string) (c credentials, err error) {
	if c.signer, err = ssh.NewSignerFromKey(keyFor(secret, "ncgw peer ssh")); err != nil {
		return c, err
	}
	// Nothing in it may differ between nodes or releases, for each trusts exactly its own.
	key, template := keyFor(secret, "ncgw peer tls"), &x509.Certificate{
		SerialNumber: big.NewInt(1), DNSNames: []string{serverName}, NotBefore: time.Unix(0, 0), NotAfter: time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC),
	}
	encoded, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return c, err
	}
	certificate, err := x509.ParseCertificate(encoded)
	if err != nil {
		return c, err
	}
	trusted := x509.NewCertPool()
	trusted.AddCert(certificate)
	c.tls = &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{{Certificate: [][]byte{encoded}, PrivateKey: key}},
		ServerName: serverName, RootCAs: trusted, ClientCAs: trusted, ClientAuth: tls.RequireAndVerifyClientCert,
	}
	return c, nil
}
