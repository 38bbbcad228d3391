package replica

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/fxamacker/cbor/v2"
	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"ncgw/internal/device"
)

// sessionsPrefix begins the keys of the sessions that any owner has with the device, and ownSessions those of this one.
func (d *Device) sessionsPrefix() string { return d.deviceKey(d.name, "sessions/") }
func (d *Device) ownSessions() string {
	return fmt.Sprintf("%s%d/", d.sessionsPrefix(), d.fence.Revision)
}

// NoteSession keeps a session on record while it is open, so that the next owner can end it.
// A host key that the login has pinned goes along.
func (d *Device) NoteSession(ctx context.Context, session *device.Session) error {
	key := d.ownSessions() + randomID()
	ref, err := cbor.Marshal(session.Ref())
	if err != nil {
		return err
	}
	ops := []clientv3.Op{clientv3.OpPut(key, string(d.seal(key, ref)))}
	d.pinning.Lock()
	defer d.pinning.Unlock()
	pinned, _ := os.ReadFile(d.Dir.PinnedKey(d.name)) // there is none beside a known-hosts-file
	if len(pinned) > 0 && !bytes.Equal(pinned, d.pinned) {
		ops = append(ops, d.putPinned(d.name, pinned))
	}
	if err := d.transact(ctx, []clientv3.Cmp{d.fence.Holds()}, ops...); err != nil {
		return err
	}
	d.pinned = pinned
	go func() {
		<-session.Done()
		_ = d.transact(d.life, nil, clientv3.OpDelete(key)) // the next owner finds the session gone
	}()
	return nil
}

// EndOrphans has a control session kill those of earlier owners. One that was frozen or lost its
// power has not closed them, and they may hold locks.
func (d *Device) EndOrphans(ctx context.Context, control *device.Session) error {
	return d.Etcd.Scan(ctx, d.sessionsPrefix(), func(page []*mvccpb.KeyValue) error {
		for _, entry := range page {
			key := string(entry.Key)
			if strings.HasPrefix(key, d.ownSessions()) {
				continue
			}
			var ref device.Ref
			if value, err := d.open(key, entry.Value); err == nil && cbor.Unmarshal(value, &ref) == nil {
				switch killed, err := control.Evict(ctx, ref); {
				case control.Err() != nil:
					return control.Err()
				case killed:
					d.Logger.Warn("ended a session of the device's last owner", "device", d.name, "session-id", ref.ID)
				case err != nil:
					d.Logger.Warn("a session of the device's last owner may still hold locks", "device", d.name, "session-id", ref.ID, "error", err)
				}
			}
			if err := d.transact(ctx, []clientv3.Cmp{d.fence.Holds()}, clientv3.OpDelete(key)); err != nil {
				return err
			}
		}
		return nil
	})
}
