package datastore

import (
	"context"
	"errors"
	"sync"
	"time"

	"ncgw/internal/device"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/shadow"
)

// readingLifetime is how long a reading is kept for others who were due at the same time.
const readingLifetime = 5 * time.Second

// A sampler makes all periodic reads of one account, on one device session, and
// each once. Roles share it, since it returns what the device said.
type sampler struct {
	users int // guarded by samplers.mu

	turn     chan struct{}
	client   *Client  // the turn guards it
	readings sync.Map // of *reading by question
}

type samplerKey struct {
	account  *device.Account
	identity *shadow.Identity
}

type samplers struct {
	mu    sync.Mutex
	inUse map[samplerKey]*sampler
}

type question struct {
	operation string
	root      *schema.Node
}

type reading struct {
	began time.Time
	root  tree.Node
	err   error
}

// Sampling is a viewer's repeated read of the same data, for one goroutine at a time.
type Sampling struct {
	viewer  *Viewer
	source  Name
	given   Filter
	filter  *query.Filter
	earlier query.Tracked
	sampler *sampler
}

// Sampling prepares reads of running or operational. The caller closes it.
func (v *Viewer) Sampling(ctx context.Context, source Name, f Filter) (*Sampling, error) {
	filter, err := v.Compile(ctx, source, f)
	if err != nil {
		return nil, err
	}
	all, key := &v.client.device.samplers, v.samplerKey()
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.inUse == nil {
		all.inUse = make(map[samplerKey]*sampler)
	}
	if all.inUse[key] == nil {
		all.inUse[key] = &sampler{turn: make(chan struct{}, 1), client: v.client.twin(ClientOptions{})}
	}
	all.inUse[key].users++
	return &Sampling{viewer: v, source: source, given: f, filter: filter, sampler: all.inUse[key]}, nil
}

func (v *Viewer) samplerKey() samplerKey {
	return samplerKey{v.client.Account, v.client.offer.Identity}
}

// Close must not be called during Read.
func (s *Sampling) Close() {
	all := &s.viewer.client.device.samplers
	all.mu.Lock()
	s.sampler.users--
	last := s.sampler.users == 0
	if last {
		delete(all.inUse, s.viewer.samplerKey())
	}
	all.mu.Unlock()
	if last {
		s.sampler.client.hangUp()
	}
}

// Read returns a root with the selected data as it was at a time or later.
func (s *Sampling) Read(ctx context.Context, due time.Time) (root tree.Node, err error) {
	// Writes would wait for a full read into the shadow.
	if s.source == Running && s.viewer.SeesLog() && !s.viewer.Device().Shadow.NeedsFullRead() {
		view, err := s.viewer.Running(ctx)
		if err == nil {
			s.earlier, err = s.filter.Track(ctx, view.Root, s.earlier)
		}
		return s.earlier.Selected, err
	}
	c := s.viewer.client.twin(ClientOptions{})
	c.fetchShared = func(ctx context.Context, operation string, how deviceRead) (tree.Node, error) {
		return s.sampler.fetch(ctx, operation, how, due)
	}
	read, needed := Read{Source: s.source, NMDA: true}, c.neededBy(s.given, s.filter)
	if s.source == Operational {
		root, err = c.operationalTree(ctx, read, s.filter, needed)
	} else {
		root, err = c.ask(ctx, read, deviceRead{subtree: needed, root: c.offer.Model.Root, inOrder: true})
	}
	if err != nil {
		return root, err
	}
	selection, err := s.filter.Select(ctx, root)
	if err != nil {
		return tree.Node{}, err
	}
	return selection.Tree(), nil
}

func (s *sampler) fetch(ctx context.Context, operation string, how deviceRead, due time.Time) (tree.Node, error) {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return tree.Node{}, context.Cause(ctx)
	}
	asked := question{operation, how.root}
	if kept, ok := s.readings.Load(asked); ok && !kept.(*reading).began.Before(due) {
		return kept.(*reading).root, kept.(*reading).err
	}
	if lease := s.client.lease.Load(); lease != nil && !lease.Revoked() && lease.Err() != nil {
		s.client.hangUp()
		s.client = s.client.twin(ClientOptions{})
	}
	made := &reading{began: time.Now()}
	made.root, made.err = s.client.fetchAs(ctx, operation, how)
	s.client.Rest()
	if ctx.Err() == nil || made.err == nil || errors.As(made.err, new(*device.Refusal)) {
		s.readings.Store(asked, made)
		// The timer must not keep a reading that a later one has replaced.
		began := made.began
		time.AfterFunc(readingLifetime, func() {
			if kept, ok := s.readings.Load(asked); ok && kept.(*reading).began.Equal(began) {
				s.readings.CompareAndDelete(asked, kept)
			}
		})
	}
	return made.root, made.err
}
