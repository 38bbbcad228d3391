package device

import (
	"cmp"
	"context"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// loginSlack allows for a login-time in whole seconds, and for the way of a hello.
const loginSlack = 5 * time.Second

// A Ref names a session after it is gone. Its id alone does not: a device that
// has rebooted gives that out again. It is stored.
type Ref struct {
	ID uint32 `cbor:"1,keyasint"`
	// User is empty for the gateway's own account.
	User string `cbor:"2,keyasint,omitempty"`
	// Micros is when the hello came, by our clock.
	Micros int64 `cbor:"3,keyasint,omitempty"`
}

// Ref is the session's.
func (s *Session) Ref() Ref { return Ref{s.ID(), s.client.User(), s.greeted.UnixMicro()} }

// track notes the session as open until it ends, and then reports it if the device may not know.
func (s *Session) track() {
	s.greeted = time.Now()
	s.target.open.Store(s.ID(), s)
	context.AfterFunc(s.life, func() {
		s.target.open.CompareAndDelete(s.ID(), s)
		if !s.options.Control && s.unheard.Load() && s.target.Lost != nil {
			s.target.Lost(s.Ref())
		}
	})
}

// listing returns the entries of /netconf-state/sessions for a session that we
// no longer have, and for this one. Either may be nil.
func (s *Session) listing(ctx context.Context, lost Ref) (its, own *xmlscan.Element, err error) {
	if !s.Capabilities().Has(netconf.MonitoringNS) {
		return nil, nil, nil
	}
	state, err := s.state(ctx, `<netconf-state xmlns="`+netconf.MonitoringNS+`"><sessions/></netconf-state>`)
	for _, session := range state.Child("netconf-state").Child("sessions").All("session") {
		switch id, _ := netconf.ParseSessionID(session.Child("session-id").Value()); {
		case id == s.ID():
			own = session
		case id == lost.ID && session.Child("username").Value() == cmp.Or(lost.User, s.target.Username):
			its = session
		}
	}
	if live, ok := s.target.open.Load(lost.ID); ok && live.(*Session).Err() == nil {
		its = nil
	}
	return its, own, err
}

// Lists reports whether the device may still have a session that we have lost.
func (s *Session) Lists(ctx context.Context, lost Ref) (bool, error) {
	its, _, err := s.listing(ctx, lost)
	return its != nil, err
}

// Evict kills a lost session, if the device lists one with its id, user and time of login.
func (s *Session) Evict(ctx context.Context, lost Ref) (killed bool, err error) {
	its, own, err := s.listing(ctx, lost)
	if err != nil {
		return false, err
	}
	// The clocks may differ, so each side measures from the login of this session.
	itsLogin, itsErr := time.Parse(time.RFC3339, its.Child("login-time").Value())
	ownLogin, ownErr := time.Parse(time.RFC3339, own.Child("login-time").Value())
	if itsErr != nil || ownErr != nil || (ownLogin.Sub(itsLogin)-s.greeted.Sub(time.UnixMicro(lost.Micros))).Abs() > loginSlack {
		return false, nil
	}
	err = s.Do(ctx, "<kill-session><session-id>"+netconf.FormatSessionID(lost.ID)+"</session-id></kill-session>")
	return err == nil, err
}
