// Package revocation reads the SSH keys and certificates that must not log in:
// an OpenSSH key revocation list (KRL), or public keys, one a line.
package revocation

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"sync"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/textfile"
)

const maxFileSize = 16 << 20

// ErrRevoked is the error for a key that is on the list.
var ErrRevoked = errors.New("the key is revoked")

// File is a list that is read again when it has changed. It is safe for concurrent use.
type File struct {
	path string

	mu   sync.Mutex
	read os.FileInfo
	list *list
}

// Open reads the list at path.
func Open(path string) (*File, error) {
	f := &File{path: path}
	_, err := f.current()
	return f, err
}

// Check returns ErrRevoked for a listed key or certificate, and for a certificate
// whose key or authority is listed. While the file cannot be read, every key gets an error.
func (f *File) Check(key ssh.PublicKey) error {
	l, err := f.current()
	if err != nil {
		return fmt.Errorf("no key is accepted while the revoked ones are unknown: %w", err)
	}
	if l.revokes(key) {
		return ErrRevoked
	}
	return nil
}

func (f *File) current() (*list, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	info, err := os.Stat(f.path)
	switch {
	case err != nil:
		return nil, err
	case f.read != nil && os.SameFile(info, f.read) && info.Size() == f.read.Size() && info.ModTime().Equal(f.read.ModTime()):
		return f.list, nil
	case info.Size() > maxFileSize:
		return nil, fmt.Errorf("%s: larger than the limit of %d bytes", f.path, maxFileSize)
	}
	raw, err := os.ReadFile(f.path)
	if err != nil {
		return nil, err
	}
	l, err := parse(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.path, err)
	}
	f.read, f.list = info, l
	return l, nil
}

var encodedKey = regexp.MustCompile(`\bAAAA[A-Za-z0-9+/]{60}`)

type list struct {
	// Plain keys, by their wire encoding or a digest of it.
	keys, sha1s, sha256s map[string]bool
	certificates         []certificates
}

func parse(raw []byte) (*list, error) {
	l := &list{keys: map[string]bool{}, sha1s: map[string]bool{}, sha256s: map[string]bool{}}
	if bytes.HasPrefix(raw, []byte("SSHKRL")) {
		return l, l.addKRL(raw)
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return nil, err
	}
	for i, line := range bytes.Split(text, []byte("\n")) {
		if line = bytes.TrimSpace(line); len(line) == 0 || line[0] == '#' {
			continue
		}
		key, comment, _, _, err := ssh.ParseAuthorizedKey(line)
		if err != nil {
			return nil, fmt.Errorf("line %d is no public key; to revoke by serial number or id, make a KRL with ssh-keygen -k", i+1)
		}
		// Joining files that lack a final line end would hide a key in a comment.
		if encodedKey.MatchString(comment) {
			return nil, fmt.Errorf("line %d has two keys; give each its own", i+1)
		}
		if certificate, ok := key.(*ssh.Certificate); ok {
			key = certificate.Key
		}
		l.keys[string(key.Marshal())] = true
	}
	return l, nil
}

func (l *list) revokes(key ssh.PublicKey) bool {
	if certificate, ok := key.(*ssh.Certificate); ok {
		return l.revokes(certificate.Key) || l.revokes(certificate.SignatureKey) ||
			slices.ContainsFunc(l.certificates, func(c certificates) bool { return c.revokes(certificate) })
	}
	wire := key.Marshal()
	short, long := sha1.Sum(wire), sha256.Sum256(wire)
	return l.keys[string(wire)] || l.sha1s[string(short[:])] || l.sha256s[string(long[:])]
}
