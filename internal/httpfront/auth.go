package httpfront

import (
	"errors"
	"log/slog"
	"math"
	"net/http"
	"net/netip"
	"strconv"
	"sync"

	"ncgw/internal/datastore"
	"ncgw/internal/login"
	"ncgw/internal/peer"
	"ncgw/internal/throttle"
)

var errNoLogin = errors.New("log in with a user name and password")

// Auth checks HTTP Basic logins against the gateway's users.
type Auth struct {
	// Failed, if set, is called for each login that is refused.
	Failed func()

	guard    *login.Guard
	fleet    *datastore.Fleet
	failures *throttle.Log
	visits   sync.Map // with a *visit as each key
}

// NewAuth shares guard's limits on wrong passwords with SSH.
func NewAuth(guard *login.Guard, fleet *datastore.Fleet, logger *slog.Logger) *Auth {
	return &Auth{guard: guard, fleet: fleet, failures: throttle.NewLog(logger, "failed logins")}
}

// User returns who sent a request. The error is fit to show, and is for Challenge.
func (a *Auth) User(r *http.Request) (string, error) {
	if call, relayed := peer.CallOf(r); relayed && call.User != "" {
		if a.fleet.Policy().PassesThrough(call.User, call.Device) {
			return "", peer.ErrOtherLogin
		}
		return call.User, nil
	}
	user, password, given := r.BasicAuth()
	if !given {
		return "", errNoLogin
	}
	from, _ := netip.ParseAddrPort(r.RemoteAddr)
	credential := a.guard.Credential(user, nil, from.Addr())
	err := a.guard.Password(r.Context(), user, password, from.Addr())
	if err == nil {
		err = a.admit(r, credential)
	}
	if err == nil {
		holdConnection(r)
		return user, nil
	}
	if a.Failed != nil {
		a.Failed()
	}
	attrs := []slog.Attr{slog.String("client", r.RemoteAddr), slog.String("reason", err.Error())}
	if a.fleet.Policy().Names(user, "") {
		attrs = append(attrs, slog.String("user", user))
	}
	a.failures.Warn(login.Source(from.Addr()), "login failed", attrs...)
	return "", err
}

// Challenge sets the headers for an error of User, and returns the status to send.
func Challenge(header http.Header, err error) (status int) {
	if throttled, ok := errors.AsType[*throttle.Error](err); ok {
		header.Set("Retry-After", strconv.Itoa(int(math.Ceil(throttled.Wait.Seconds()))))
		return http.StatusTooManyRequests
	}
	header.Set("WWW-Authenticate", `Basic realm="ncgw", charset="UTF-8"`)
	return http.StatusUnauthorized
}
