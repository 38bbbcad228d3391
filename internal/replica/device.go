package replica

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"go.etcd.io/bbolt"
	clientv3 "go.etcd.io/etcd/client/v3"

	"ncgw/internal/etcd"
	"ncgw/internal/layout"
	"ncgw/internal/storefile"
)

// Device is a device's store in etcd, for its owner. It is the storefile.Mirror of the local file.
type Device struct {
	*Store
	name  string
	fence etcd.Fence
	// life ends when the node can no longer be sure that it is the owner.
	life context.Context
	// current belongs to the file's one writer.
	current version

	pinning sync.Mutex
	pinned  []byte // the known-hosts file that etcd has
}

// Device has to be adopted before its other uses.
func (s *Store) Device(life context.Context, name string, fence etcd.Fence) *Device {
	return &Device{Store: s, name: name, fence: fence, life: life}
}

// Adopt makes the local file a copy of what etcd has, or takes it away if that is nothing.
func (d *Device) Adopt(ctx context.Context) (err error) {
	if d.current, err = d.reconcile(ctx, d.name, reconciling{owned: true}); err != nil {
		return err
	}
	d.pinned, err = d.copyDown(ctx, d.name, d.current)
	return err
}

// Discard removes the closed local file of a device that goes to another node, unless it has more than etcd.
func (d *Device) Discard() error {
	path := d.Dir.Store(d.name)
	local, err := inspect(path)
	if err == nil && local.version == d.current.String() {
		err = os.Remove(path)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// Commit puts a transaction in etcd, if the node is still the owner. It is atomic unless it
// touches more than 40 keys, as only that of many refused writes does.
func (d *Device) Commit(tx *bbolt.Tx, touched []storefile.Touch) error {
	next := version{generation: d.current.generation, head: headIn(tx)}
	if next.generation == "" {
		next.generation = randomID()
	}
	shelf := d.shelfOf(d.name, next.generation)
	changes := make([]change, len(touched))
	for i, touch := range touched {
		changes[i] = shelf.changeFor(tx, touch)
		if bytes.Equal(touch.Bucket, layout.Meta) && string(touch.Key) == layout.IdentityKey {
			if err := d.shareModules(d.life); err != nil {
				return err
			}
		}
	}
	if err := d.putChunks(d.life, []clientv3.Cmp{d.fence.Holds(), d.isAt(d.name, d.current)}, changes); err != nil {
		return err
	}
	for _, ops := range pack(changes) {
		next.nonce = randomID()
		if err := d.advance(d.life, d.name, d.current, next, d.fence.Holds(), ops); err != nil {
			return err
		}
		d.current = next
	}
	return mark(tx, d.current)
}

func (s shelf) changeFor(tx *bbolt.Tx, touch storefile.Touch) change {
	name, bucket := entryName(touch.Bucket, touch.Key), tx.Bucket(touch.Bucket)
	if touch.Swept {
		return s.delete(entryName(touch.Bucket, []byte{0}), name)
	}
	if touch.Key == nil {
		return s.put(name, number(bucket.Sequence()))
	}
	if value := bucket.Get(touch.Key); value != nil {
		return s.put(name, value)
	}
	return s.delete(name, name)
}

// Copy makes the local file of a device that has no owner a copy of what etcd has. It reports whether that is anything.
func (s *Store) Copy(ctx context.Context, device string) (found bool, err error) {
	current, err := s.reconcile(ctx, device, reconciling{insists: true})
	if err == nil {
		_, err = s.copyDown(ctx, device, current)
	}
	return current != version{}, err
}

// HasCopy reports whether the local file, which is closed, is all that etcd has of a device.
func (s *Store) HasCopy(ctx context.Context, device string) bool {
	local, err := inspect(s.Dir.Store(device))
	if err != nil {
		return false
	}
	current, err := s.readVersion(ctx, device)
	return err == nil && local.version == current.String()
}

// Rejoin precedes each lease. It brings to etcd what the local files of the devices have and etcd lacks,
// and removes those that are out of date. If it insists, a single node's history that cannot be joined is an error.
func (s *Store) Rejoin(ctx context.Context, devices []string, insists bool) error {
	// Someone may have emptied etcd.
	s.forgetModules()
	if err := s.checkFormat(ctx); err != nil {
		return err
	}
	for name, secret := range s.secrets {
		if _, err := s.offerSecret(ctx, name, secret); err != nil {
			return err
		}
	}
	for _, device := range devices {
		if _, err := os.Lstat(s.Dir.Store(device)); err != nil {
			continue
		}
		switch _, err := s.reconcile(ctx, device, reconciling{insists: insists}); {
		case err == nil:
		case insists && !errors.Is(err, errUnreadable), errors.Is(err, etcd.ErrUnavailable), ctx.Err() != nil:
			return fmt.Errorf("device %s: %w", device, err)
		default:
			s.Logger.Error("the local store cannot be compared with the cluster's", "device", device, "error", err)
		}
	}
	return s.Dir.MarkInCluster(true)
}
