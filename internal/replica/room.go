package replica

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"ncgw/internal/etcd"
)

// Parts of etcd's quota, in percent.
const (
	// Above hurryAbove, etcd's own history is compacted at each survey.
	hurryAbove = 40
	// Above pruneAbove, the logs are pruned until they take logsShare together.
	pruneAbove, logsShare = 70, 40
	// Above refuseAbove, no write is begun, so that those under way can be recorded.
	refuseAbove = 90
)

const (
	surveyInterval  = time.Second
	compactInterval = time.Minute
	// logSwelling is how many times its size in the local file a small record takes in etcd.
	logSwelling = 3
)

// Usage is that of all of etcd, in bytes. Used leaves out what Size has free.
type Usage struct {
	Used  int64 `json:"used"`
	Size  int64 `json:"size"`
	Quota int64 `json:"quota"`
}

func (u Usage) isAbove(percent int64) bool { return u.Used > u.Quota/100*percent }

type room struct {
	mu       sync.Mutex
	usage    Usage
	logLimit int64
	changed  chan struct{} // with logLimit
}

// Usage is that of the last survey.
func (s *Store) Usage() Usage {
	s.room.mu.Lock()
	defer s.room.mu.Unlock()
	return s.room.usage
}

// Reserve fails unless etcd has room for so many more bytes.
func (s *Store) Reserve(bytes int64) error {
	usage := s.Usage()
	if usage.Used += bytes; usage.isAbove(refuseAbove) {
		return fmt.Errorf("etcd would be more than %d%% full: %d of %d KiB are used, and %d more are needed; raise its quota and cluster.etcd-quota, or lower retention",
			refuseAbove, (usage.Used-bytes)>>10, usage.Quota>>10, bytes>>10)
	}
	return nil
}

// admit is Reserve with figures of now.
func (s *Store) admit(ctx context.Context, bytes int64) error {
	if _, err := s.survey(ctx); errors.Is(err, etcd.ErrUnavailable) {
		return err
	}
	return s.Reserve(bytes)
}

// LogLimit is the size that each log has to be pruned to, or 0 while there is room. The channel is closed when it changes.
func (s *Store) LogLimit() (int64, <-chan struct{}) {
	s.room.mu.Lock()
	defer s.room.mu.Unlock()
	return s.room.logLimit, s.room.changed
}

func (s *Store) survey(ctx context.Context) (revision int64, err error) {
	// The library's own Status would dial and log in each time.
	maintenance := etcdserverpb.NewMaintenanceClient(s.Etcd.ActiveConnection())
	status, err := etcd.Retry(ctx, s.Etcd, func(ctx context.Context) (*etcdserverpb.StatusResponse, error) {
		status, err := maintenance.Status(ctx, new(etcdserverpb.StatusRequest))
		return status, clientv3.ContextError(ctx, err)
	})
	if err != nil {
		return 0, err
	}
	s.room.mu.Lock()
	defer s.room.mu.Unlock()
	if s.room.usage = (Usage{status.DbSizeInUse, status.DbSize, s.Quota}); status.DbSizeQuota > 0 {
		s.room.usage.Quota = min(s.Quota, status.DbSizeQuota)
	}
	return status.Header.Revision, nil
}

// Tend follows etcd's size until ctx ends. Duty tells how many devices share it, and whether this node is the one to compact it.
func (s *Store) Tend(ctx context.Context, duty func() (devices int, compacts bool)) {
	var compacted time.Time
	var reported string
	// A node compacts only what it saw a round ago, so that the others' watches have had it.
	var seen, floor int64
	// crowded counts the surveys in a row above pruneAbove. Compaction gets a few to help before records go.
	for crowded, rounds := 0, time.Tick(surveyInterval); ctx.Err() == nil; {
		devices, compacts := duty()
		revision, err := s.survey(ctx)
		usage := s.Usage()
		if err == nil && compacts && seen > 0 && seen != floor && (usage.isAbove(hurryAbove) || time.Since(compacted) > compactInterval) {
			if err = s.compact(ctx, seen); err == nil {
				compacted, floor = time.Now(), seen
			}
		}
		if seen, crowded = revision, crowded+1; !usage.isAbove(pruneAbove) {
			crowded = 0
		}
		if crowded == 0 {
			s.limitLogs(0)
		} else if crowded > 3 {
			s.limitLogs(max(1, usage.Quota/100*logsShare/logSwelling/int64(max(1, devices))))
		}
		if err != nil && ctx.Err() == nil && !errors.Is(err, etcd.ErrUnavailable) && err.Error() != reported {
			reported = err.Error()
			s.Logger.Warn("etcd cannot be kept under its quota", "error", err)
		}
		select {
		case <-rounds:
		case <-ctx.Done():
		}
	}
}

func (s *Store) compact(ctx context.Context, revision int64) error {
	_, err := etcd.Retry(ctx, s.Etcd, func(ctx context.Context) (*clientv3.CompactResponse, error) { return s.Etcd.Compact(ctx, revision) })
	if errors.Is(err, rpctypes.ErrCompacted) {
		return nil
	}
	return err
}

func (s *Store) limitLogs(limit int64) {
	s.room.mu.Lock()
	defer s.room.mu.Unlock()
	if limit == s.room.logLimit {
		return
	}
	if limit > 0 {
		s.Logger.Warn("etcd is short of room, so the change logs are pruned beyond their retention", "used", s.room.usage.Used, "quota", s.room.usage.Quota, "bytes-per-device", limit)
	}
	close(s.room.changed)
	s.room.logLimit, s.room.changed = limit, make(chan struct{})
}
