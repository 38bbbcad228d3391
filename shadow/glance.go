package shadow

import (
	"context"
	"time"

	"ncgw/internal/device"
)

// glancing is what lets an audit do without the tree, on the current link.
type glancing struct {
	// digest is that of a full read which the tree has not changed since, or zero.
	digest device.Digest
	// futile says that the device has answered differently without a change.
	futile bool
}

// glance reads the whole device, and confirms the shadow if the bytes are those of the last full read.
// That costs a tenth of loading the tree and parsing the reply. The caller holds the turn.
func (s *Shadow) glance(ctx context.Context) (tried, same bool) {
	now, began := s.view(), time.Now()
	if now.glance.futile || now.glance.digest == (device.Digest{}) || !now.link.alive() ||
		!now.settled() || len(now.overheard) > 0 || now.fault != nil || !now.trial.distrustUntil.IsZero() {
		return false, false
	}
	// The control session serves everybody, so the caller must not cancel it.
	ctx = context.WithoutCancel(ctx)
	var digest device.Digest
	token, err := s.betweenProbes(ctx, now.link, func() (err error) {
		began = time.Now()
		digest, err = now.link.control.ReadDigest(ctx, device.GetConfig(running, ""))
		return err
	})
	if err != nil || digest != now.glance.digest {
		return true, false
	}
	s.update(func(st *state) { st.confirmed, st.probe.proven = began, token })
	return true, true
}
