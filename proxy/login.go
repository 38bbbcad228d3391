package proxy

import (
	"errors"
	"fmt"
	"strings"

	"ncgw/internal/datastore"
	"ncgw/internal/login"
	"ncgw/policy"
)

// A route is what a login name meant at one moment. A reload can change that,
// so each attempt is checked and admitted by one route.
type route struct {
	// user is the likeliest one even if there is no device.
	user   string
	device *datastore.Device // nil with err
	err    error
	policy *policy.Policy
}

func (r route) deviceName() string {
	if r.device == nil {
		return ""
	}
	return r.device.Name
}

// route splits a login name.
func (s *Server) route(name, fixed string) route {
	fleet := s.options.Fleet
	if devices := fleet.Devices(); fixed == "" && len(devices) == 1 {
		fixed = devices[0].Name
	}
	r := route{user: name, policy: fleet.Policy()}
	at := strings.LastIndexByte(name, '@')
	named := name[at+1:]
	switch {
	case at >= 0 && (fixed == "" || fixed == named):
		r.user = name[:at]
	case fixed != "":
		named = fixed
	default:
		r.err = errors.New("there are several devices; log in as USER@DEVICE")
		return r
	}
	if r.device = fleet.Device(named); r.device == nil {
		r.err = fmt.Errorf("there is no device %.64q", named)
	}
	return r
}

// An admission is the terms on which a connection has logged in.
type admission struct {
	route
	// credential is nil if the device checked the password.
	credential *login.Credential
}

// recheck returns why a reload has made an admission void, or nil.
func (s *Server) recheck(a *admission) error {
	if !datastore.SameRights(a.policy, s.options.Fleet.Policy(), a.user, a.device.Name) {
		return datastore.ErrRightsChanged
	}
	if a.credential != nil {
		if err := s.options.Logins.Recheck(*a.credential); err != nil {
			return fmt.Errorf("%w, and %w", datastore.ErrReloaded, err)
		}
	}
	return a.device.Retired()
}

// Review closes the connections whose credential, rights or device are not as they
// were at the login, each once its current RPCs are answered. It does not wait for that.
func (s *Server) Review() {
	for _, a := range s.applicants() {
		a.review()
	}
}

func (a *applicant) review() {
	admitted := a.admitted.Load()
	if admitted == nil || a.welcome.Err() != nil {
		return // a login under way is reviewed when it ends
	}
	if cause := a.server.recheck(admitted); cause != nil {
		a.expel(cause)
		go func() {
			a.sessions.Lock()
			defer a.sessions.Unlock()
			a.drop(cause)
		}()
	}
}
