package replica

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"go.etcd.io/bbolt"
	"go.etcd.io/etcd/api/v3/mvccpb"

	"ncgw/internal/layout"
	"ncgw/internal/storefile"
)

// maxUploads bounds the attempts to replace a store that its owner keeps changing.
const maxUploads = 5

var errUnreadable = errors.New("the store cannot be read")

// A lineage is enough of a log to tell whether another is a beginning of it.
type lineage struct {
	epochs map[uint64]string // by their first sequence number
	head   uint64
}

func (l lineage) epochOf(seq uint64) (id string) {
	var latest uint64
	for first, epoch := range l.epochs {
		if first <= seq && first > latest {
			latest, id = first, epoch
		}
	}
	return id
}

// continues reports whether l has had every record of another. Epochs are random, so the last txid tells.
func (l lineage) continues(other lineage) bool {
	return other.head <= l.head && l.epochOf(other.head) == other.epochOf(other.head)
}

// A localFile has no version if a single node wrote it last.
type localFile struct {
	lineage
	version string
}

func inspect(path string) (local localFile, err error) {
	if err := storefile.CheckPages(path); err != nil {
		return local, err
	}
	db, err := storefile.OpenToRead(path)
	if err != nil {
		return local, err
	}
	defer db.Close()
	local.epochs = make(map[uint64]string)
	err = db.View(func(tx *bbolt.Tx) error {
		local.head = headIn(tx)
		if meta := tx.Bucket(layout.Meta); meta != nil {
			// A release that knows of no clusters leaves the mark when it adds records.
			if marked := string(meta.Get([]byte(layout.VersionKey))); strings.HasSuffix(marked, fmt.Sprint(" ", local.head)) {
				local.version = marked
			}
		}
		if tx.Bucket(layout.Epochs) == nil {
			return nil
		}
		return tx.Bucket(layout.Epochs).ForEach(func(first, id []byte) error {
			local.epochs[numberIn(first)] = string(id)
			return nil
		})
	})
	return local, err
}

func (s *Store) readLineage(ctx context.Context, device string, v version) (lineage, error) {
	l, shelf := lineage{make(map[uint64]string), v.head}, s.shelfOf(device, v.generation)
	err := s.Etcd.Scan(ctx, shelf.entryKey(entryName(layout.Epochs, nil)), func(page []*mvccpb.KeyValue) error {
		for _, entry := range page {
			_, first, _ := splitName(shelf.nameOf(entry)) // its name is a part of its seal
			id, err := shelf.valueOf(ctx, shelf.nameOf(entry), entry.Value)
			if err != nil {
				return err
			}
			l.epochs[numberIn(first)] = string(id)
		}
		return nil
	})
	return l, err
}

type reconciling struct {
	// owned says that this node is the device's owner.
	owned bool
	// insists makes an error of a single node's history that would have to be set aside.
	insists bool
}

// reconcile returns etcd's version of a store, of which the local file is then a copy, or else is gone.
// No record is dropped but a first reading, which holds no change.
func (s *Store) reconcile(ctx context.Context, device string, how reconciling) (version, error) {
	path := s.Dir.Store(device)
	local, err := inspect(path)
	if errors.Is(err, storefile.ErrDamaged) {
		if err := s.setAside(device, err); err != nil {
			return version{}, err
		}
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return version{}, fmt.Errorf("%w: %s: %w", errUnreadable, path, err)
	}
	if err != nil {
		return s.readVersion(ctx, device)
	}
	for uploads := 1; ; uploads++ {
		current, err := s.readVersion(ctx, device)
		if err != nil || local.version == current.String() {
			return current, err
		}
		remote, err := s.readLineage(ctx, device, current)
		if err != nil {
			return current, err
		}
		switch judge(local, remote) {
		case localIsOutdated:
			if local.version == "" && local.head > 1 {
				s.Logger.Warn("a store of a single node or a backup is removed, since the cluster's history goes on from it", "device", device, "file", path)
			}
			return current, s.remove(path)
		case localIsAhead:
			if current, err = s.upload(ctx, device, current, how.owned); !errors.Is(err, errOvertaken) || uploads == maxUploads {
				return current, err
			}
		default:
			cause := fmt.Errorf("%s has changes that the cluster's history of the device lacks, and lacks some of that", path)
			if how.insists && local.version == "" {
				return current, fmt.Errorf("%w; move the file away to go on with the cluster's, or see docs/cluster.md to put this one in its place", cause)
			}
			return current, s.setAside(device, cause)
		}
	}
}

type verdict int

const (
	localIsOutdated verdict = iota
	localIsAhead
	diverged
)

func judge(local localFile, remote lineage) verdict {
	// Of two that are as far, a single node's may have other refused writes, and its clients know its etags.
	single := local.version == ""
	switch {
	case local.head == 0:
		return localIsOutdated
	case single && (local.continues(remote) || remote.head <= 1 && !remote.continues(local.lineage)):
		return localIsAhead
	case remote.continues(local.lineage), local.head == 1 && remote.head > 0:
		return localIsOutdated
	case local.continues(remote), remote.head <= 1:
		return localIsAhead
	default:
		return diverged
	}
}

// remove leaves a directory that no single node may run with.
func (s *Store) remove(path string) error {
	if err := s.Dir.MarkInCluster(true); err != nil {
		return err
	}
	return os.Remove(path)
}

func (s *Store) setAside(device string, cause error) error {
	path, err := storefile.SetAside(s.Dir.Store(device))
	if err != nil {
		return fmt.Errorf("%w; it could not be set aside: %w", cause, err)
	}
	s.Logger.Error("a store was set aside, and the cluster's copy takes its place", "device", device, "file", path, "error", cause)
	return nil
}
