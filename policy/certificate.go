package policy

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"
)

const sourceAddressOption = "source-address"

// An Authority signs SSH certificates by which a user may log in.
type Authority struct {
	Key ssh.PublicKey
	// Principals are the names of which a certificate must list one. Without
	// any, it must list the user's name.
	Principals []string
}

// CheckCertificate returns nil if certificate lets user log in from an address
// now, and otherwise the reason, which is for the log. Proof that the client holds
// the private key is left to SSH.
func (p *Policy) CheckCertificate(user string, certificate *ssh.Certificate, from netip.Addr) error {
	principal, err := p.principalOf(user, certificate)
	switch {
	case err != nil:
		return err
	case certificate.CertType != ssh.UserCert:
		return errors.New("it is not a user certificate")
	case certificate.Signature.Format == ssh.KeyAlgoRSA:
		return errors.New("it is signed with SHA-1; sign it with ssh-keygen -t rsa-sha2-512")
	}
	checker := ssh.CertChecker{SupportedCriticalOptions: []string{sourceAddressOption}}
	if err := checker.CheckCert(principal, certificate); err != nil {
		return errors.New(strings.TrimPrefix(err.Error(), "ssh: "))
	}
	if allowed, restricted := certificate.CriticalOptions[sourceAddressOption]; restricted && !listsAddress(allowed, from) {
		return fmt.Errorf("its %s does not allow %s", sourceAddressOption, from)
	}
	return nil
}

func (p *Policy) principalOf(user string, certificate *ssh.Certificate) (string, error) {
	reason := errors.New("its authority is not trusted for this user")
	for _, authority := range p.accounts[user].authorities {
		if !slices.Equal(authority.Key.Marshal(), certificate.SignatureKey.Marshal()) {
			continue
		}
		wanted := authority.Principals
		if len(wanted) == 0 {
			wanted = []string{user}
		}
		for _, principal := range wanted {
			if slices.Contains(certificate.ValidPrincipals, principal) {
				return principal, nil
			}
		}
		reason = fmt.Errorf("it lists none of the principals %q", wanted)
	}
	return "", reason
}

// listsAddress is false for a list that it cannot read all of.
func listsAddress(list string, address netip.Addr) (listed bool) {
	address = address.Unmap().WithZone("")
	for item := range strings.SplitSeq(list, ",") {
		if single, err := netip.ParseAddr(item); err == nil {
			listed = listed || single == address
		} else if prefix, err := netip.ParsePrefix(item); err == nil {
			listed = listed || prefix.Contains(address)
		} else {
			return false
		}
	}
	return listed
}
