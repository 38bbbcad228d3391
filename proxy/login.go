package proxy

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/login"
	"ncgw/policy"
)

// A route is what a login name meant at one moment. A reload can change that,
// so each attempt is checked and admitted by one route.
type route struct {
	// user is the likeliest one even if there is no device.
	user string
	// name is the device's, and empty with err.
	name string
	// device is nil with err. In a cluster it is also nil at first, and stays so if another node has it.
	device *datastore.Device
	err    error
	policy *policy.Policy
}

// soleDevice is empty if there are several.
func (s *Server) soleDevice() string {
	if peers := s.options.Peers; peers != nil {
		if names := peers.Devices(); len(names) == 1 {
			return names[0]
		}
	} else if devices := s.options.Fleet.Devices(); len(devices) == 1 {
		return devices[0].Name
	}
	return ""
}

// route splits a login name.
func (s *Server) route(name, fixed string) route {
	fleet, peers := s.options.Fleet, s.options.Peers
	fixed = cmp.Or(fixed, s.soleDevice())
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
	if peers == nil {
		r.device = fleet.Device(named)
	}
	if r.device == nil && !peers.Has(named) {
		r.err = fmt.Errorf("there is no device %.64q", named)
	} else {
		r.name = named
	}
	return r
}

// An admission is the terms on which a connection has logged in.
type admission struct {
	route
	// credential is nil if the device or another node checked the login.
	credential *login.Credential
}

// recheck returns why a reload has made an admission void, or nil.
func (s *Server) recheck(a *admission) error {
	if !datastore.SameRights(a.policy, s.options.Fleet.Policy(), a.user, a.name) {
		return datastore.ErrRightsChanged
	}
	if a.credential != nil {
		if err := s.options.Logins.Recheck(*a.credential); err != nil {
			return fmt.Errorf("%w, and %w", datastore.ErrReloaded, err)
		}
	}
	if a.device != nil {
		return a.device.Retired()
	}
	if !s.options.Peers.Has(a.name) {
		return datastore.ErrDeviceRemoved
	}
	return nil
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
		go a.dropAfterSessions(cause)
	}
}

func (a *applicant) dropAfterSessions(cause error) {
	a.sessions.Lock()
	defer a.sessions.Unlock()
	if conn := a.secured.Load(); conn != nil {
		// A closed socket answers a client's next window with a reset, which takes the end of a
		// long reply with it. Any answer to this shows that all has arrived.
		defer time.AfterFunc(endingPatience, func() { a.drop(cause) }).Stop()
		_, _, _ = (*conn).SendRequest("keepalive@openssh.com", true, nil)
	}
	a.drop(cause)
}
