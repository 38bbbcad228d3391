package replica

import (
	"bytes"
	"compress/flate"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"io"
	"sync"

	"golang.org/x/crypto/chacha20poly1305"
)

// The first byte of what is encrypted.
const (
	plain byte = iota
	deflated

	deflateAbove = 1024
)

var deflaters = sync.Pool{New: func() any {
	out, _ := flate.NewWriter(nil, flate.BestSpeed)
	return out
}}

// A sealer compresses and encrypts, since configurations hold the devices' secrets.
type sealer struct{ aead cipher.AEAD }

func newSealer(secret string) sealer {
	// Neither fails for this size of key.
	key, _ := hkdf.Key(sha256.New, []byte(secret), nil, "ncgw etcd", chacha20poly1305.KeySize)
	aead, _ := chacha20poly1305.NewX(key)
	return sealer{aead}
}

func (s sealer) seal(name string, value []byte) []byte {
	nonce := make([]byte, s.aead.NonceSize())
	_, _ = rand.Read(nonce) // never fails
	return s.aead.Seal(nonce, nonce, compress(value), []byte(name))
}

func compress(value []byte) []byte {
	if len(value) > deflateAbove {
		buffer, out := bytes.NewBuffer([]byte{deflated}), deflaters.Get().(*flate.Writer)
		defer deflaters.Put(out)
		out.Reset(buffer)
		if _, err := out.Write(value); errors.Join(err, out.Close()) == nil && buffer.Len() < len(value) {
			return buffer.Bytes()
		}
	}
	return append([]byte{plain}, value...)
}

func (s sealer) open(name string, sealed []byte) ([]byte, error) {
	size := s.aead.NonceSize()
	if len(sealed) <= size+s.aead.Overhead() {
		return nil, errors.New("it is too short")
	}
	value, err := s.aead.Open(nil, sealed[:size], sealed[size:], []byte(name))
	switch {
	case err != nil:
		return nil, err
	case value[0] == deflated:
		return io.ReadAll(flate.NewReader(bytes.NewReader(value[1:])))
	default:
		return value[1:], nil
	}
}
