// Package login checks clients' credentials, and bounds what guessing them can
// achieve and cost, whatever the protocol.
package login

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"
	"runtime"
	"strings"
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/crypto/ssh"

	"ncgw/internal/throttle"
	"ncgw/policy"
)

// maxFamiliar bounds the pairs of user and address that are remembered.
const maxFamiliar = 16 << 10

// Refusals that do not say whether the user exists.
var (
	ErrPassword = errors.New("unknown user or wrong password")
	ErrKey      = errors.New("unknown user or key")
)

// Options configure a Guard.
type Options struct {
	// Policy holds until Enforce, and may be nil if that comes before any login.
	Policy *policy.Policy
	// PerUser and PerAddress bound wrong passwords.
	PerUser, PerAddress throttle.Rate
}

// Guard is safe for concurrent use.
type Guard struct {
	rules atomic.Pointer[Rules]

	byUser, byAddress, byFamiliar *throttle.Failures
	// familiar holds the users and addresses from which the right password has come.
	familiar  *lru.Cache[string, accepted]
	digestKey []byte
	// hashing leaves half of the processors to those who are logged in.
	hashing chan struct{}
}

// accepted stands for a password that a policy found right, so that an HTTP
// client, which sends it with each request, pays for one hash only.
type accepted struct {
	policy *policy.Policy
	digest []byte
}

// New returns a guard that has seen no failure yet.
func New(options Options) (g *Guard, err error) {
	g = &Guard{
		digestKey: []byte(rand.Text()), hashing: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)),
		byUser: throttle.NewFailures(options.PerUser), byFamiliar: throttle.NewFailures(options.PerUser), byAddress: throttle.NewFailures(options.PerAddress),
	}
	g.familiar, err = lru.New[string, accepted](maxFamiliar)
	g.Enforce(&Rules{policy: options.Policy})
	return g, err
}

// Source names whoever has an address. One IPv6 host can use its whole subnet.
func Source(address netip.Addr) string {
	if address = address.Unmap(); address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().String()
	}
	return address.String()
}

// Key checks a public key or certificate. Keys cannot be guessed, so they are never
// throttled. The error is for the log, not for the client.
func (g *Guard) Key(user string, key ssh.PublicKey, from netip.Addr) (err error) {
	rules := g.rules.Load()
	if err = rules.trusts(user, key, from); errors.Is(err, ErrKey) {
		return err
	}
	if err == nil && rules.revoked != nil {
		err = rules.revoked.Check(key)
	}
	certificate, certified := key.(*ssh.Certificate)
	switch {
	case err == nil:
		return nil
	case certified:
		return fmt.Errorf("certificate %.64q, serial %d: %w", certificate.KeyId, certificate.Serial, err)
	default:
		return fmt.Errorf("key %s: %w", ssh.FingerprintSHA256(key), err)
	}
}

// Password checks the password of one of the gateway's users. A *throttle.Error
// means that it was not looked at.
func (g *Guard) Password(ctx context.Context, user, password string, from netip.Addr) error {
	pair := Source(from) + " " + user
	var end func(failed bool)
	var err error
	known, familiar := g.familiar.Get(pair)
	if familiar {
		// With an allowance of its own, guesses from elsewhere cannot lock it out.
		end, err = g.byFamiliar.Begin(ctx, pair)
	} else {
		end, err = g.Begin(ctx, user, from)
	}
	if err != nil {
		return err
	}
	mac := hmac.New(sha256.New, g.digestKey)
	mac.Write([]byte(password))
	given := accepted{g.rules.Load().policy, mac.Sum(nil)}
	if known.policy == given.policy && hmac.Equal(known.digest, given.digest) {
		end(false)
		return nil
	}
	select {
	case g.hashing <- struct{}{}:
	case <-ctx.Done():
		end(false)
		return context.Cause(ctx)
	}
	right := given.policy.CheckPassword(user, password)
	<-g.hashing
	if end(!right); !right {
		return ErrPassword
	}
	g.familiar.Add(pair, given)
	return nil
}

// Throttled returns the *throttle.Error with which Begin would refuse now, or nil.
func (g *Guard) Throttled(user string, from netip.Addr) error {
	if err := g.byAddress.Check(Source(from)); err != nil {
		return err
	}
	return g.byUser.Check(strings.ToLower(user))
}

// Begin admits one try of a password, whose outcome must be told to end. A name
// counts the same on every device and in every case, as it may for an AAA server.
func (g *Guard) Begin(ctx context.Context, user string, from netip.Addr) (end func(failed bool), err error) {
	endAddress, err := g.byAddress.Begin(ctx, Source(from))
	if err != nil {
		return nil, err
	}
	endUser, err := g.byUser.Begin(ctx, strings.ToLower(user))
	if err != nil {
		endAddress(false)
		return nil, err
	}
	return func(failed bool) {
		endUser(failed)
		endAddress(failed)
	}, nil
}
