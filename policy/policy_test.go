package policy

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/crypto/ssh"
)

func must[T any](result T, err error) T {
	if err != nil {
		panic(err)
	}
	return result
}

func hashOf(password string, cost int) string {
	return string(must(bcrypt.GenerateFromPassword([]byte(password), cost)))
}

func publicKey(seed byte) ssh.PublicKey {
	return must(ssh.NewPublicKey(ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize)).Public()))
}

func TestCheckPassword(t *testing.T) {
	p := must(New([]User{
		{Name: "plain", Role: Admin, Password: "first"},
		{Name: "hashed", Role: Admin, PasswordHash: hashOf("second", 4)},
		{Name: "htpasswd", Role: Admin, PasswordHash: "$2y" + hashOf("third", 5)[3:]},
		{Name: "blank", Role: Admin, PasswordHash: hashOf("", 4)},
		{Name: "key-only", Role: Admin, Keys: []ssh.PublicKey{publicKey(1)}},
	}))
	right := map[string]string{"plain": "first", "hashed": "second", "htpasswd": "third"}
	for _, user := range []string{"plain", "hashed", "htpasswd", "blank", "key-only", "Plain", ""} {
		for _, password := range []string{"first", "second", "third", "first ", "firs", ""} {
			want := password != "" && right[user] == password
			if got := p.CheckPassword(user, password); got != want {
				t.Errorf("CheckPassword(%q, %q) = %v", user, password, got)
			}
		}
	}
	if p.highestCost != 5 {
		t.Errorf("checks are padded to cost %d, want 5", p.highestCost)
	}
}

func TestDecoysEvenOutTheWork(t *testing.T) {
	const target = 7
	for spent, rounds := range map[int]int{0: 0, 4: 1 << 4, 6: 1 << 6, target: 1 << target} {
		for _, decoy := range decoyHashes(spent, target) {
			// Any other error would mean that bcrypt gave up before doing the work.
			if err := bcrypt.CompareHashAndPassword(decoy, []byte("x")); !errors.Is(err, bcrypt.ErrMismatchedHashAndPassword) {
				t.Fatalf("decoy %s: %v", decoy, err)
			}
			rounds += 1 << must(bcrypt.Cost(decoy))
		}
		if rounds != 1<<target {
			t.Errorf("after cost %d: %d rounds in all, want %d", spent, rounds, 1<<target)
		}
	}
	if decoys := decoyHashes(0, 0); len(decoys) != 0 {
		t.Errorf("decoys although no user has a hash: %s", decoys)
	}
}

func TestCheckKey(t *testing.T) {
	p := must(New([]User{
		{Name: "ann", Role: Viewer, Keys: []ssh.PublicKey{publicKey(1), publicKey(2)}},
		{Name: "bob", Role: Viewer, Keys: []ssh.PublicKey{publicKey(3)}},
	}))
	tests := []struct {
		name, user string
		key        ssh.PublicKey
		want       bool
	}{
		{"first key", "ann", publicKey(1), true},
		{"second key", "ann", publicKey(2), true},
		{"another user's key", "ann", publicKey(3), false},
		{"unknown user", "eve", publicKey(1), false},
		{"no key", "ann", nil, false},
	}
	for _, test := range tests {
		if got := p.CheckKey(test.user, test.key); got != test.want {
			t.Errorf("%s: got %v", test.name, got)
		}
	}
}

func TestAuthorize(t *testing.T) {
	p := must(New([]User{{Name: "ann", Role: Admin}, {Name: "otto", Role: Operator}, {Name: "vic", Role: Viewer}}))
	allowed := map[Action][]string{
		Read:       {"ann", "otto", "vic"},
		Write:      {"ann", "otto"},
		Lock:       {"ann", "otto"},
		Invoke:     {"ann", "otto"},
		Administer: {"ann"},
		"reboot":   nil,
		"":         nil,
	}
	for action, users := range allowed {
		for _, user := range []string{"ann", "otto", "vic", "eve", ""} {
			if err := p.Authorize(user, "r1", action); (err == nil) != slices.Contains(users, user) {
				t.Errorf("Authorize(%q, r1, %q) = %v", user, action, err)
			}
			if p.Authorize(user, "", action) == nil {
				t.Errorf("%q may %q without a device", user, action)
			}
		}
	}
	const want = `user "vic" (role viewer) has no write permission on device "r1"`
	if got := fmt.Sprint(p.Authorize("vic", "r1", Write)); got != want {
		t.Errorf("denial = %s", got)
	}
}

func TestNewRefuses(t *testing.T) {
	hash := hashOf("hunter2", 4)
	tests := []struct {
		want  string
		users []User
	}{
		{"name is empty", []User{{Role: Admin}}},
		{"defined twice", []User{{Name: "a", Role: Admin}, {Name: "a", Role: Viewer}}},
		{"unknown role", []User{{Name: "a", Role: "root"}}},
		{"unknown role", []User{{Name: "a"}}},
		{"key is nil", []User{{Name: "a", Role: Admin, Keys: []ssh.PublicKey{nil}}}},
		{"both", []User{{Name: "a", Role: Admin, Password: "hunter2", PasswordHash: hash}}},
		{"not bcrypt", []User{{Name: "a", Role: Admin, PasswordHash: "hunter2"}}},
		{"not bcrypt", []User{{Name: "a", Role: Admin, PasswordHash: hash[:59]}}},
		{"cost 31", []User{{Name: "a", Role: Admin, PasswordHash: "$2a$31" + hash[6:]}}},
	}
	for _, test := range tests {
		_, err := New(test.users)
		if err == nil || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
}

func TestUserNeverPrintsItsPassword(t *testing.T) {
	user := User{Name: "ann", Role: Admin, Password: "hunter2", PasswordHash: "hunter3"}
	var out bytes.Buffer
	for _, format := range []string{"%v", "%+v", "%#v", "%s", "%q"} {
		fmt.Fprintf(&out, format+format+format+"\n", user, &user, []User{user})
	}
	for _, handler := range []slog.Handler{slog.NewTextHandler(&out, nil), slog.NewJSONHandler(&out, nil)} {
		slog.New(handler).Info("login", "user", user, "all", []User{user})
	}
	for line := range strings.Lines(out.String()) {
		if strings.Contains(line, "hunter") || !strings.Contains(line, "ann") {
			t.Errorf("printed %s", line)
		}
	}
}
