package login

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/revocation"
	"ncgw/policy"
)

// ErrLapsed says that a Credential would not let its user in any more.
var ErrLapsed = errors.New("the credential of this login is no longer valid")

// Rules say who may log in. They are immutable.
type Rules struct {
	policy  *policy.Policy
	revoked *revocation.File // nil if no key is
	// passwords has a digest of what each user's entry says of the password, to tell when that changes.
	passwords map[string][sha256.Size]byte
}

// NewRules takes the users that p was made of. It returns an error if the revoked keys cannot be read.
func NewRules(p *policy.Policy, users []policy.User, revokedKeysFile string) (r *Rules, err error) {
	r = &Rules{policy: p, passwords: make(map[string][sha256.Size]byte, len(users))}
	for _, user := range users {
		r.passwords[user.Name] = sha256.Sum256(fmt.Appendf(nil, "%q%q", user.Password, user.PasswordHash))
	}
	if revokedKeysFile != "" {
		r.revoked, err = revocation.Open(revokedKeysFile)
	}
	return r, err
}

// trusts leaves revocation aside.
func (r *Rules) trusts(user string, key ssh.PublicKey, from netip.Addr) error {
	if certificate, certified := key.(*ssh.Certificate); certified {
		return r.policy.CheckCertificate(user, certificate, from)
	}
	if !r.policy.CheckKey(user, key) {
		return ErrKey
	}
	return nil
}

// A Credential is what a user showed. It holds no password.
type Credential struct {
	// under are rules that were in force no later than the check.
	under *Rules
	user  string
	from  netip.Addr
	key   ssh.PublicKey // nil for a password
}

// Credential describes a login by a key, or with nil by a password. It is to be
// called before the check, so that a reload during that is noticed.
func (g *Guard) Credential(user string, key ssh.PublicKey, from netip.Addr) Credential {
	return Credential{g.rules.Load(), user, from, key}
}

// Enforce applies other rules to the logins that begin afterwards. Counts of failures stay.
func (g *Guard) Enforce(rules *Rules) { g.rules.Store(rules) }

// Recheck returns ErrLapsed if the rules in force have dropped a credential that was accepted.
func (g *Guard) Recheck(c Credential) error {
	if now := g.rules.Load(); now != c.under && !c.holdsUnder(now) {
		return ErrLapsed
	}
	return nil
}

func (c Credential) holdsUnder(now *Rules) bool {
	if c.key == nil {
		return now.passwords[c.user] == c.under.passwords[c.user]
	}
	if now.revoked != nil && errors.Is(now.revoked.Check(c.key), revocation.ErrRevoked) {
		return false
	}
	refusal := now.trusts(c.user, c.key, c.from)
	if _, certified := c.key.(*ssh.Certificate); refusal == nil || !certified {
		return refusal == nil
	}
	// A certificate's expiry ends no session, and the old rules would refuse it for that too.
	earlier := c.under.trusts(c.user, c.key, c.from)
	return earlier != nil && earlier.Error() == refusal.Error()
}
