package login

import (
	"context"
	"errors"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"ncgw/internal/throttle"
	"ncgw/policy"
)

func newGuard(t *testing.T) *Guard {
	users, err := policy.New([]policy.User{{Name: "ann", Role: policy.Viewer, Password: "right"}, {Name: "bob", Role: policy.Viewer, Password: "right"}})
	if err != nil {
		t.Fatal(err)
	}
	g, _ := New(Options{Policy: users, PerUser: throttle.Rate{Count: 2, Period: time.Hour}, PerAddress: throttle.Rate{Count: 3, Period: time.Hour}})
	return g
}

func TestGuessesAreThrottledByUserAndByAddress(t *testing.T) {
	g := newGuard(t)
	for i, step := range []struct{ user, password, from, want string }{
		{"ann", "right", "192.0.2.1", "in"},
		{"ann", "guess", "192.0.2.2", "wrong"},
		{"ANN", "guess", "192.0.2.3", "wrong"},
		{"ann", "right", "192.0.2.4", "throttled"},
		{"ann", "right", "::ffff:192.0.2.1", "in"},
		{"ann", "guess", "192.0.2.1", "wrong"},
		{"ann", "guess", "192.0.2.1", "wrong"},
		{"ann", "right", "192.0.2.1", "throttled"},
		{"a", "guess", "2001:db8::1", "wrong"},
		{"b", "guess", "2001:db8::2", "wrong"},
		{"c", "guess", "2001:db8::3", "wrong"},
		{"bob", "right", "2001:db8::4", "throttled"},
		{"bob", "right", "2001:db8:0:1::4", "in"},
	} {
		got, err := "in", g.Password(t.Context(), step.user, step.password, netip.MustParseAddr(step.from))
		if errors.Is(err, ErrPassword) {
			got = "wrong"
		} else if errors.As(err, new(*throttle.Error)) {
			got = "throttled"
		}
		if got != step.want {
			t.Errorf("step %d, %+v: got %s", i, step, got)
		}
	}
}

func TestAPasswordWaitsWhileOthersAreHashed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, from := newGuard(t), netip.MustParseAddr("192.0.2.1")
		for range cap(g.hashing) {
			g.hashing <- struct{}{}
		}
		for range 5 {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			if err := g.Password(ctx, "ann", "right", from); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v", err)
			}
			cancel()
		}
		<-g.hashing
		if err := g.Password(t.Context(), "ann", "right", from); err != nil {
			t.Error(err)
		}
	})
}
