package device

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"ncgw/internal/hostsfile"
)

// verifyHostKey makes the configuration check the device's key, and ask for a
// type of key that is on file.
func (t *Target) verifyHostKey(config *ssh.ClientConfig, remote net.Addr) error {
	if t.PinHostKey {
		if err := t.appendToKnownHosts(""); err != nil {
			return err
		}
	}
	text, known, err := hostsfile.Read(t.KnownHostsFile)
	if err != nil {
		return err
	}
	config.HostKeyCallback, config.HostKeyAlgorithms = t.checkHostKey, preferredAlgorithms(text, known, t.Address, remote)
	return nil
}

var certificateAlgorithms = []string{
	ssh.CertAlgoED25519v01, ssh.CertAlgoECDSA256v01, ssh.CertAlgoECDSA384v01, ssh.CertAlgoECDSA521v01,
	ssh.CertAlgoRSASHA512v01, ssh.CertAlgoRSASHA256v01, ssh.CertAlgoRSAv01,
}

// preferredAlgorithms asks for a certificate only if the text has an authority for this very address.
func preferredAlgorithms(text []byte, known ssh.HostKeyCallback, address string, remote net.Addr) (algorithms []string) {
	// The package tells which keys it has only by refusing another.
	stranger, _ := ssh.NewPublicKey(make(ed25519.PublicKey, ed25519.PublicKeySize))
	var refusal *knownhosts.KeyError
	if errors.As(known(address, remote, stranger), &refusal) {
		lines := bytes.Split(text, []byte("\n"))
		for _, wanted := range refusal.Want {
			// It lists authorities among the host's own keys. The file may have grown since the text was read.
			if wanted.Line <= len(lines) && bytes.HasPrefix(bytes.TrimSpace(lines[wanted.Line-1]), []byte("@cert-authority")) {
				algorithms = slices.Concat(certificateAlgorithms, algorithms)
				continue
			}
			if wanted.Key.Type() == ssh.KeyAlgoRSA {
				algorithms = append(algorithms, ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256)
			}
			algorithms = append(algorithms, wanted.Key.Type())
		}
	}
	for _, other := range []string{
		ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521,
		ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256, ssh.KeyAlgoRSA,
	} {
		if !slices.Contains(algorithms, other) {
			algorithms = append(algorithms, other)
		}
	}
	return algorithms
}

func (t *Target) checkHostKey(address string, remote net.Addr, key ssh.PublicKey) error {
	return t.judgeHostKey(address, remote, key, t.PinHostKey)
}

func (t *Target) judgeHostKey(address string, remote net.Addr, key ssh.PublicKey, mayPin bool) error {
	t.pinning.Lock()
	defer t.pinning.Unlock()
	_, known, err := hostsfile.Read(t.KnownHostsFile)
	if err != nil {
		return err
	}
	var refusal *knownhosts.KeyError
	if err = known(address, remote, key); !errors.As(err, &refusal) {
		return err
	}
	offered := key.Type() + " " + ssh.FingerprintSHA256(key)
	switch {
	case len(refusal.Want) > 0:
		return fmt.Errorf("the host key has changed: the device offers %s, unlike %s:%d; if that is expected, replace or remove that line",
			offered, t.KnownHostsFile, refusal.Want[0].Line)
	case mayPin:
		return t.appendToKnownHosts(knownhosts.Line([]string{address}, key) + "\n")
	default:
		return fmt.Errorf("the host key is unknown: %s has no line for %s, which offers %s", t.KnownHostsFile, knownhosts.Normalize(address), offered)
	}
}

func (t *Target) appendToKnownHosts(text string) error {
	file, err := os.OpenFile(t.KnownHostsFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	if text != "" {
		if _, err = file.WriteString(text); err == nil {
			err = file.Sync()
		}
	}
	return errors.Join(err, file.Close())
}
