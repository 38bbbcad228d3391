package datastore

import (
	"math"

	"ncgw/internal/netconf"
	"ncgw/internal/quota"
	"ncgw/internal/tree"
)

// What a change and a txid cost in a draft, beside the data itself.
const (
	bytesPerChange    = 128
	bytesPerCondition = 256
)

// CandidateLimits bound the candidates that the gateway holds, over all devices.
type CandidateLimits struct{ count, memory *quota.Pool }

// NewCandidateLimits gives each user so many private candidates, and so many
// bytes for their changes. A shared candidate has as many bytes to itself.
func NewCandidateLimits(count int, memory int64) *CandidateLimits {
	return &CandidateLimits{quota.NewPool(math.MaxInt64, int64(count)), quota.NewPool(math.MaxInt64, memory)}
}

func (l *CandidateLimits) newPrivate(user string) *privateCandidate {
	return &privateCandidate{seat: l.count.Claim(user), room: l.memory.Claim(user)}
}

// admitPrivate is for the first use, from which on a candidate keeps a version of running in memory.
func (c *Client) admitPrivate() error {
	if c.private.seat.Resize(1) != nil {
		return netconf.Errorf(netconf.Application, netconf.ResourceDenied,
			"the user has the limit of %d private candidates (limits.max-candidates-per-user); close a session", c.device.Candidates.count.PerUser())
	}
	return nil
}

// A bulk estimates the memory of a draft's changes.
type bulk struct {
	// estimate adds up each step, so it is too high when steps overlap. measured
	// is what it was when the whole draft was last compared with its base.
	estimate, measured int64
}

func bytesBetween(from, to tree.Node) (size int64) {
	for _, change := range tree.Diff(from, to) {
		if size += bytesPerChange; change.New.Exists() {
			size += sizeOf(change.New)
		}
	}
	return size
}

func (d draft) size() int64 { return d.bulk.estimate + int64(len(d.conditions))*bytesPerCondition }

// makeRoom returns next with its bulk, or an error if that is too much. The whole
// draft is measured only when its estimate has doubled, so an edit's cost stays its own.
func (c *Client) makeRoom(old, next draft) (draft, error) {
	limit := c.device.Candidates.memory.PerUser()
	fits := func() bool {
		if c.private != nil {
			return c.private.room.Resize(next.size()) == nil
		}
		return next.size() <= limit
	}
	if next.base == old.base && next.tree != next.base {
		next.bulk = bulk{old.bulk.estimate + bytesBetween(old.tree, next.tree), old.bulk.measured}
		if old.tree == old.base {
			next.bulk.measured = next.bulk.estimate
		}
		if next.bulk.estimate <= 2*next.bulk.measured && fits() {
			return next, nil
		}
	}
	size := bytesBetween(next.base, next.tree)
	if next.bulk = (bulk{size, size}); fits() {
		return next, nil
	}
	return old, netconf.Errorf(netconf.Application, netconf.ResourceDenied,
		"uncommitted changes would take more than %d bytes (limits.candidate-memory), so nothing was changed; commit or discard some", limit)
}

// settle gives back the room that the draft no longer needs.
func (p *privateCandidate) settle() {
	_ = p.room.Resize(p.size()) // an unlock may return to more than is free now, and is not refused
}

// release may be called on nil.
func (p *privateCandidate) release() {
	if p != nil {
		p.seat.Release()
		p.room.Release()
	}
}
