package shadow

import (
	"cmp"
	"context"
	"errors"
	"time"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// maxIntentPaths is where an intent stops listing paths and claims everything.
const maxIntentPaths = 4096

var errUnsettled = errors.New("the session of an earlier write, whose outcome is unknown, is still open on the device")

// An intent is stored before a write is sent, and removed with its record. One
// that is left says whose change the next reading may show. It is never sent again.
type intent struct {
	Author  txidlog.Author `cbor:"1,keyasint"`
	Session uint32         `cbor:"2,keyasint"`
	Paths   []string       `cbor:"3,keyasint"` // none: anywhere
	Source  txidlog.Source `cbor:"4,keyasint,omitempty"`
	// Ref is that of Session. Older stores lack it.
	Ref device.Ref `cbor:"5,keyasint"`

	answered bool // so the device is no longer working on it
	noticed  time.Time
}

func newIntent(author txidlog.Author, ref device.Ref, touched tree.Region) *intent {
	return &intent{Author: author, Session: ref.ID, Ref: ref, Paths: listPaths(touched)}
}

// listPaths returns none for a region that has too many.
func listPaths(region tree.Region) (paths []string) {
	for path := range region.Paths() {
		if paths = append(paths, path.String()); len(paths) > maxIntentPaths {
			return nil
		}
	}
	return paths
}

func (r *reader) regionAt(paths []string) (region tree.Region) {
	for _, path := range paths {
		region.Add(tree.Enclosing(r.model, path, nil))
	}
	return region
}

func (in *intent) record() txidlog.Record {
	return txidlog.Record{Source: cmp.Or(in.Source, txidlog.Netconf), Attribution: txidlog.Inferred, Author: in.Author}
}

// settle records what an open intent did, once the device cannot still be doing it.
func (r *reader) settle(ctx context.Context, root tree.Node, in *intent) (tree.Node, error) {
	s := r.shadow
	if !in.answered {
		unlock, err := r.outwait(ctx, in)
		if err != nil && (!errors.Is(err, errUnsettled) || time.Since(in.noticed) < s.options.Target.RPCTimeout) {
			return root, err
		}
		defer unlock()
	}
	now := s.view()
	region := r.regionAt(in.Paths)
	own := now.eventsOf(in.Session)
	region.Join(regionOf(own))
	if in.Paths == nil && own == nil {
		region = tree.Everything()
	}
	writer := *r
	writer.afterWrite = true
	found, err := writer.read(ctx, running, root, region)
	if err != nil {
		return root, err
	}
	if root, err = s.commit(ctx, root, found, in.record(), own, s.store.remove(intentKey)); err == nil {
		s.update(func(st *state) {
			st.intent = nil
			st.enqueue(audit())
		})
	}
	return root, err
}

// outwait returns errUnsettled while a session may still be writing.
func (r *reader) outwait(ctx context.Context, in *intent) (unlock func(), err error) {
	control, unlock, ref := r.link.control, func() {}, in.Ref
	ref.ID = in.Session
	if err := r.awaitEnd(ctx, ref, in.noticed); err != nil {
		return unlock, err
	}
	var refusal *device.Refusal
	switch err = control.Do(ctx, device.Lock(running)); {
	case err == nil:
		return func() {
			if control.Do(ctx, device.Unlock(running)) != nil {
				control.Close()
			}
		}, nil
	case !errors.As(err, &refusal):
		return unlock, err
	}
	// Another session's lock shuts ours out as well as our own would.
	holder := refusal.First.InfoValue("session-id")
	busy := device.RefusedWith(err, netconf.LockDenied, netconf.InUse, netconf.ResourceDenied)
	if holder == netconf.FormatSessionID(in.Session) || busy && holder == "" && !control.Capabilities().Has(netconf.MonitoringNS) {
		return unlock, errUnsettled
	}
	return unlock, nil
}
