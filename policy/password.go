package policy

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

// maxHashCost takes seconds. Every login attempt pays the highest cost in use.
const maxHashCost = 16

const maxHashedLength = 72

var bcryptSyntax = regexp.MustCompile(`^\$2[aby]\$[0-9]{2}\$[./A-Za-z0-9]{53}$`)

// storedPassword is a digest or a bcrypt hash. Its zero value matches nothing.
type storedPassword struct {
	digest [sha256.Size]byte // of fixed size, so comparing reveals no length
	hash   []byte
	cost   int
}

func storePassword(user User) (storedPassword, error) {
	switch {
	case user.Password != "" && user.PasswordHash != "":
		return storedPassword{}, errors.New("both a password and a password hash are set")
	case user.Password != "":
		return storedPassword{digest: sha256.Sum256([]byte(user.Password))}, nil
	case user.PasswordHash == "":
		return storedPassword{}, nil
	}
	hash := []byte(user.PasswordHash)
	cost, err := bcrypt.Cost(hash)
	if err != nil || !bcryptSyntax.Match(hash) {
		return storedPassword{}, errors.New("the password hash is not bcrypt, which has 60 characters and starts with $2a$, $2b$ or $2y$")
	}
	if cost > maxHashCost {
		return storedPassword{}, fmt.Errorf("the password hash has cost %d; above %d, logins take too long", cost, maxHashCost)
	}
	return storedPassword{hash: hash, cost: cost}, nil
}

// HashPassword returns a value for User.PasswordHash. Each step in cost, from 4
// to 16, doubles the time that a login takes.
func HashPassword(password string, cost int) (string, error) {
	switch {
	case cost < bcrypt.MinCost || cost > maxHashCost:
		return "", fmt.Errorf("the cost must be from %d to %d", bcrypt.MinCost, maxHashCost)
	case password == "":
		return "", errors.New("the password is empty")
	case len(password) > maxHashedLength:
		return "", fmt.Errorf("the password is longer than the %d bytes that bcrypt reads", maxHashedLength)
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), cost)
	return string(hash), err
}

// CheckPassword reports whether password is user's. It does the same work
// whether or not the user exists and however their password is stored. An
// empty password never matches.
func (p *Policy) CheckPassword(user, password string) bool {
	stored := p.accounts[user].password
	digest := sha256.Sum256([]byte(password))
	matches := subtle.ConstantTimeCompare(digest[:], stored.digest[:]) == 1
	if stored.hash != nil {
		matches = bcrypt.CompareHashAndPassword(stored.hash, []byte(password)) == nil
	}
	for _, decoy := range decoyHashes(stored.cost, p.highestCost) {
		_ = bcrypt.CompareHashAndPassword(decoy, []byte(password))
	}
	return matches && password != ""
}

// decoyHashes returns hashes whose checking raises the work from that of cost
// spent (0 for none) to that of cost target. Each step in cost doubles the
// work, so one hash of every cost in between makes up the difference.
func decoyHashes(spent, target int) [][]byte {
	if spent == 0 && target > 0 {
		return [][]byte{decoyHash(target)}
	}
	var decoys [][]byte
	for cost := spent; cost < target; cost++ {
		decoys = append(decoys, decoyHash(cost))
	}
	return decoys
}

func decoyHash(cost int) []byte {
	return fmt.Appendf(nil, "$2a$%02d$%s", cost, strings.Repeat(".", 53))
}
