package gateway

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/pem"
	"fmt"
	"os"

	"golang.org/x/crypto/ssh"
)

// Old clients each lack some of these.
var hostKeyTypes = []struct {
	name     string
	generate func() (crypto.PrivateKey, error)
}{
	{"ed25519", func() (crypto.PrivateKey, error) {
		_, key, err := ed25519.GenerateKey(rand.Reader)
		return key, err
	}},
	{"ecdsa", func() (crypto.PrivateKey, error) { return ecdsa.GenerateKey(elliptic.P256(), rand.Reader) }},
	{"rsa", func() (crypto.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 3072) }},
}

// loadHostKeys makes the keys that are missing.
func (g *Gateway) loadHostKeys(ctx context.Context) (keys []ssh.Signer, err error) {
	for _, keyType := range hostKeyTypes {
		path := g.dir.HostKey(keyType.name)
		text, err := g.loadSecret(ctx, path, func() ([]byte, error) { return createKey(keyType.generate) })
		if err != nil {
			return nil, err
		}
		key, err := ssh.ParsePrivateKey(text)
		if err != nil {
			return nil, fmt.Errorf("host key %s: %w", path, err)
		}
		if err := os.WriteFile(path+".pub", ssh.MarshalAuthorizedKey(key.PublicKey()), 0o600); err != nil {
			return nil, err
		}
		keys = append(keys, key)
	}
	return keys, nil
}

func createKey(generate func() (crypto.PrivateKey, error)) ([]byte, error) {
	key, err := generate()
	if err != nil {
		return nil, err
	}
	block, err := ssh.MarshalPrivateKey(key, "ncgw")
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(block), nil
}
