package shadow

import (
	"context"
	"time"
)

// maxProbeLosses is how many sessions in a row may end during a probe before it is given up.
const maxProbeLosses = 3

// probing is what the change probe has shown on the current link.
type probing struct {
	works bool
	// latest is the device's last token, which it has had at least since firstSeen.
	latest    string
	firstSeen time.Time
	// proven is a token that the device has only while it equals the tree, or empty.
	proven string
	// agreed is when the last probe that gave the proven token was sent.
	agreed time.Time
}

// hasProbe is for a device without events. No probe is trusted to show the end of a confirmed commit.
func (st *state) hasProbe() bool {
	return st.link.alive() && st.probe.works && st.trial.distrustUntil.IsZero()
}

// askToken returns the device's token, or "". The caller holds the turn.
func (s *Shadow) askToken(ctx context.Context, l *link) string {
	if l.events != nil || s.options.IgnoreProbe || l.control.Profile().Probe.Request == "" || s.probeLosses >= maxProbeLosses {
		return ""
	}
	token, err := l.control.ChangeToken(context.WithoutCancel(ctx))
	if l.control.Err() == nil {
		s.probeLosses = 0
	} else if s.probeLosses++; s.probeLosses == maxProbeLosses {
		s.options.Logger.WarnContext(ctx, "the change probe ends the device's sessions, so it is no longer sent", "error", err)
	}
	if before := s.view().probe; err != nil && (before.works || before.firstSeen.IsZero()) && l.alive() {
		s.options.Logger.WarnContext(ctx, "the change probe does not work, so reads go to the device", "error", err)
	}
	s.update(func(st *state) {
		if st.probe.works = err == nil; token != st.probe.latest || st.probe.firstSeen.IsZero() {
			st.probe = probing{works: err == nil, latest: token, firstSeen: time.Now()}
		}
	})
	return token
}

// betweenProbes calls a full read of running, and returns the token that the read proves, if any.
func (s *Shadow) betweenProbes(ctx context.Context, l *link, read func() error) (proven string, err error) {
	token := s.askToken(ctx, l)
	// Until a coarse token is that old, another change could still get the same one.
	ripe := time.Since(s.view().probe.firstSeen) >= l.control.Profile().Probe.Resolution
	if err := read(); err != nil || token == "" || !ripe || s.askToken(ctx, l) != token {
		return "", err
	}
	return token, nil
}

// probeAgrees reports whether the device shows, now, that the tree is as it is.
// Readers that are waiting for the turn share the answer.
func (s *Shadow) probeAgrees(ctx context.Context) bool {
	now, sent := s.view(), time.Now()
	if !now.hasProbe() || !now.settled() || len(now.overheard) > 0 || now.probe.proven == "" || s.askToken(ctx, now.link) != now.probe.proven {
		return false
	}
	s.update(func(st *state) { st.probe.agreed = sent })
	return true
}
