// Package policy decides who may log in to the gateway and what they may do
// there. Whatever it does not know of is denied.
package policy

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"golang.org/x/crypto/ssh"
)

// A User is someone who may log in, by any of Keys, by a certificate from one of
// Authorities, or by a password. At most one of Password and PasswordHash is set.
// Printing, logging or marshalling a User shows neither.
type User struct {
	Name         string
	Role         Role
	Keys         []ssh.PublicKey
	Authorities  []Authority
	Password     string `json:"-"`
	PasswordHash string `json:"-"` // bcrypt, of cost 16 at most
}

// String returns the user's name and role.
func (u User) String() string { return fmt.Sprintf("%s (%s)", u.Name, u.Role) }

// GoString keeps the password out of the %#v format.
func (u User) GoString() string { return fmt.Sprintf("policy.User{Name:%q, Role:%q}", u.Name, u.Role) }

// LogValue returns the user's name and role.
func (u User) LogValue() slog.Value {
	return slog.GroupValue(slog.String("name", u.Name), slog.String("role", string(u.Role)))
}

// A Policy is immutable, and safe for concurrent use.
type Policy struct {
	accounts    map[string]account
	roles       map[Role]RoleDefinition
	passThrough map[string]PassThrough // by device
	highestCost int                    // among the accounts' bcrypt hashes; 0 if there are none
}

type account struct {
	role     Role
	keys     map[string]bool // by wire encoding
	password storedPassword

	authorities []Authority
}

// New returns the policy for users, with roles beside the built-in ones. It refuses
// an empty or repeated name, an unknown or invalid role and a malformed credential.
func New(users []User, roles ...RoleDefinition) (*Policy, error) {
	p := &Policy{accounts: make(map[string]account, len(users))}
	if err := p.define(roles); err != nil {
		return nil, err
	}
	for _, user := range users {
		if _, taken := p.accounts[user.Name]; taken {
			return nil, fmt.Errorf("user %q: defined twice", user.Name)
		}
		account, err := p.newAccount(user)
		if err != nil {
			return nil, fmt.Errorf("user %q: %w", user.Name, err)
		}
		p.accounts[user.Name] = account
		p.highestCost = max(p.highestCost, account.password.cost)
	}
	return p, nil
}

func (p *Policy) newAccount(user User) (account, error) {
	if user.Name == "" {
		return account{}, errors.New("the name is empty")
	}
	if _, known := p.roles[user.Role]; !known {
		return account{}, fmt.Errorf("unknown role %q", user.Role)
	}
	keys := make(map[string]bool, len(user.Keys))
	for _, key := range user.Keys {
		if key == nil {
			return account{}, errors.New("a key is nil")
		}
		keys[string(key.Marshal())] = true
	}
	if slices.ContainsFunc(user.Authorities, func(authority Authority) bool { return authority.Key == nil }) {
		return account{}, errors.New("an authority's key is nil")
	}
	password, err := storePassword(user)
	return account{role: user.Role, keys: keys, password: password, authorities: slices.Clone(user.Authorities)}, err
}

// CheckKey reports whether key is one of user's. Proof that the client holds
// the private half is left to SSH.
func (p *Policy) CheckKey(user string, key ssh.PublicKey) bool {
	return key != nil && p.accounts[user].keys[string(key.Marshal())]
}
