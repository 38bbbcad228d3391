package config

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"strings"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/hostsfile"
	"ncgw/internal/textfile"
)

const (
	maxPrivateKeySize = 64 << 10
	maxKeyListSize    = 16 << 20
)

func readPrivateKey(path string) (ssh.Signer, error) {
	text, err := textfile.Read(path, maxPrivateKeySize)
	if err != nil {
		return nil, err
	}
	// A pasted key is often indented, which PEM does not allow.
	var block []byte
	for line := range bytes.Lines(text) {
		block = append(append(block, bytes.TrimSpace(line)...), '\n')
	}
	signer, err := ssh.ParsePrivateKey(block)
	if err != nil {
		return nil, fmt.Errorf("%s %s", path, diagnosePrivateKey(block, err))
	}
	return signer, nil
}

func diagnosePrivateKey(text []byte, parseErr error) string {
	holds := func(marker string) bool { return bytes.Contains(text, []byte(marker)) }
	_, needsPassphrase := errors.AsType[*ssh.PassphraseMissingError](parseErr)
	_, _, _, _, notPublic := ssh.ParseAuthorizedKey(text)
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return "is empty"
	case needsPassphrase, holds("BEGIN ENCRYPTED PRIVATE KEY"):
		return "is encrypted; remove the passphrase from a copy with ssh-keygen -p -N '' -f COPY"
	case notPublic == nil, holds("PUBLIC KEY"):
		return "is a public key; name the private key, usually the same file without .pub"
	case holds("PuTTY-User-Key-File"):
		return "is a PuTTY key; convert it with puttygen KEY.ppk -O private-openssh -o KEY"
	}
	return "is not an Ed25519, ECDSA or RSA private key in OpenSSH or PEM format"
}

func readAuthorizedKeys(path string) (found authorizedKeys, err error) {
	text, err := textfile.Read(path, maxKeyListSize)
	if err != nil {
		return found, err
	}
	// Line by line, because the parser skips the lines that it cannot read.
	for number, line := range keyLines(text) {
		if err := found.addLine(line); err != nil {
			return found, fmt.Errorf("%s:%d: %w", path, number, err)
		}
	}
	if len(found.keys)+len(found.authorities) == 0 {
		return found, fmt.Errorf("%s holds no key", path)
	}
	return found, nil
}

// harmlessOptions govern features that the gateway never offers, or only
// loosen a check.
var harmlessOptions = []string{
	"restrict", "environment", "permitlisten", "permitopen", "tunnel", "no-touch-required",
	"agent-forwarding", "port-forwarding", "pty", "user-rc", "x11-forwarding",
	"no-agent-forwarding", "no-port-forwarding", "no-pty", "no-user-rc", "no-x11-forwarding",
}

var encodedKey = regexp.MustCompile(`\sAAAA[A-Za-z0-9+/]{60}`)

func (a *authorizedKeys) addLine(line string) error {
	key, comment, options, _, err := ssh.ParseAuthorizedKey([]byte(line))
	if err != nil {
		return errors.New(diagnosePublicKey(line))
	}
	if _, isCertificate := key.(*ssh.Certificate); isCertificate {
		return errors.New("this is a certificate; list its plain public key, or its authority's after cert-authority")
	}
	if encodedKey.MatchString(comment) {
		return errors.New("two keys on one line; give each its own")
	}
	return a.add(key, options)
}

func diagnosePublicKey(line string) string {
	switch {
	case strings.Contains(line, "PRIVATE KEY"), strings.HasPrefix(line, "PuTTY-User-Key-File"):
		return "this is a private key; list public keys, as in the .pub file"
	case strings.Contains(line, "BEGIN SSH2 PUBLIC KEY"):
		return "this key is in RFC 4716 format; convert it with ssh-keygen -i -f FILE"
	case strings.Contains(line, "ssh-dss "):
		return "ssh-dss keys are not supported"
	}
	return "expected a public key on one line, such as ssh-ed25519 AAAA… comment"
}

func checkKnownHostsFile(path string) (string, error) { return path, checkKnownHosts(path) }

func checkKnownHosts(path string) error {
	text, err := textfile.Read(path, maxKeyListSize)
	if err != nil {
		return err
	}
	// knownhosts skips what it cannot read, which could be a revocation. Only
	// the ssh-dss keys that linger in old files are safe to skip.
	lines, skipped := 0, 0
	for number, line := range keyLines(text) {
		if lines++; strings.Contains(line, "ssh-dss ") {
			skipped++
		} else if _, _, _, _, _, err := ssh.ParseKnownHosts([]byte(line)); err != nil {
			return fmt.Errorf("%s:%d: expected HOST KEY-TYPE KEY, as ssh-keyscan prints it", path, number)
		}
	}
	if skipped > 0 && skipped == lines {
		return fmt.Errorf("%s holds no usable host key; ssh-dss is not supported", path)
	}
	if _, _, err := hostsfile.Read(path); err != nil {
		return fmt.Errorf("%s holds no usable host key: %w", path, err)
	}
	return nil
}

// keyLines yields the lines that are neither blank nor comments, with their numbers.
func keyLines(text []byte) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for i, line := range strings.Split(string(text), "\n") {
			if line = strings.TrimSpace(line); line != "" && line[0] != '#' && !yield(i+1, line) {
				return
			}
		}
	}
}
