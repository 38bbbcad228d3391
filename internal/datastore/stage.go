package datastore

import (
	"context"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

var errOthersChanges = netconf.Errorf(netconf.Protocol, netconf.InUse, "the device's candidate holds someone's uncommitted changes")

// A stage is the device's candidate while the gateway passes its own edit through
// it. Under a pending confirmed commit the lock may not be had; it then looks at
// the candidate, so that others' changes are neither committed nor discarded.
type stage struct {
	client *Client
	locked bool

	running tree.Node
	reach   tree.Region
	edited  bool
	size    int64 // of the edits since begin
	// discarded is nil unless the shadow has an edit on record as staged.
	discarded func(bool)
}

// editCandidate leaves constraints to the commit.
func (c *Client) editCandidate(ctx context.Context, script string) error {
	parameters := ""
	if c.offer.has(netconf.CapValidate10, netconf.CapValidate11) {
		parameters = "<test-option>set</test-option>"
	}
	return c.upstream.Do(ctx, editConfig(Candidate, parameters, script))
}

// begin readies the candidate for edits within a region.
func (s *stage) begin(ctx context.Context, running tree.Node, reach tree.Region) error {
	s.running, s.reach, s.size = running, reach, 0
	// netconfd's candidate misbehaves after a commit until it is reset.
	if err := s.clear(ctx); err != nil {
		return err
	}
	return s.checkWithin(ctx, tree.Region{})
}

func (s *stage) edit(ctx context.Context, script string) error {
	if script == "" {
		return nil
	}
	if s.discarded == nil {
		var err error
		if s.discarded, err = s.client.device.Shadow.Stage(ctx, s.client.upstream, s.running, script, s.reach); err != nil {
			return err
		}
	}
	s.edited, s.size = true, s.size+int64(len(script))
	return s.client.editCandidate(ctx, script)
}

func (s *stage) checkOnlyOurs(ctx context.Context) error {
	if !s.edited {
		return nil
	}
	return s.checkWithin(ctx, s.reach)
}

// checkWithin makes sure that the candidate differs from running only in a region.
func (s *stage) checkWithin(ctx context.Context, region tree.Region) error {
	if s.locked {
		return nil
	}
	staged, ours, err := s.client.candidateUndoing(ctx, s.running, region).remains()
	if err != nil {
		return err
	}
	if rest := tree.Apply(staged, ours); !holds(s.running, s.running, rest) {
		return errOthersChanges
	}
	return nil
}

// committed says that the edits have left the candidate.
func (s *stage) committed() { s.discarded = nil }

// clear takes our edits out again.
func (s *stage) clear(ctx context.Context) (err error) {
	session := s.client.upstream
	if discarded := s.discarded; discarded != nil {
		s.discarded = nil
		defer func() { discarded(err == nil && session.Err() == nil) }()
	}
	if !s.edited || session.Err() != nil {
		return nil
	}
	if s.checkOnlyOurs(ctx) != nil {
		return s.client.candidateUndoing(ctx, s.running, s.reach).run(nil)
	}
	err = session.Do(ctx, "<discard-changes/>")
	if err != nil && s.locked {
		session.Close() // losing the lock discards them too, or else the shadow does
	}
	return err
}
