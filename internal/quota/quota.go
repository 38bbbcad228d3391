// Package quota shares a bounded amount of something among users.
package quota

import (
	"errors"
	"sync"
)

// The reasons for which a Pool refuses.
var (
	ErrTotal   = errors.New("the total is used up")
	ErrPerUser = errors.New("the user's share is used up")
)

// A Pool never makes anyone wait. It is safe for concurrent use.
type Pool struct {
	total, perUser int64

	mu     sync.Mutex
	used   int64
	byUser map[string]int64
}

// NewPool returns a pool of total units, of which one user may hold perUser.
func NewPool(total, perUser int64) *Pool {
	return &Pool{total: total, perUser: min(total, perUser), byUser: make(map[string]int64)}
}

// NewMemory returns a pool that keeps a sixteenth from any one user.
func NewMemory(size int64) *Pool { return NewPool(size, size-size/16) }

// Total is the size of the pool.
func (p *Pool) Total() int64 { return p.total }

// PerUser is the most that one user can hold.
func (p *Pool) PerUser() int64 { return p.perUser }

// A Claim is one holder's part of a Pool. It starts empty.
type Claim struct {
	pool *Pool
	user string
	held int64 // guarded by the pool's mutex
}

// Claim returns an empty claim of a user's.
func (p *Pool) Claim(user string) *Claim { return &Claim{pool: p, user: user} }

// Resize makes the claim hold size units. If it cannot, the claim stays as it is.
func (c *Claim) Resize(size int64) error {
	c.pool.mu.Lock()
	defer c.pool.mu.Unlock()
	return c.resize(size)
}

// ResizeOrRelease empties a claim that cannot grow, in the same step. So of
// several that grow together, one always gets through.
func (c *Claim) ResizeOrRelease(size int64) error {
	c.pool.mu.Lock()
	defer c.pool.mu.Unlock()
	err := c.resize(size)
	if err != nil {
		_ = c.resize(0) // shrinking never fails
	}
	return err
}

// Release empties the claim, which can be used again.
func (c *Claim) Release() { _ = c.Resize(0) }

func (c *Claim) resize(size int64) error {
	p, growth := c.pool, size-c.held
	switch {
	case growth > p.total-p.used:
		return ErrTotal
	case growth > p.perUser-p.byUser[c.user]:
		return ErrPerUser
	}
	c.held, p.used = size, p.used+growth
	if p.byUser[c.user] += growth; p.byUser[c.user] == 0 {
		delete(p.byUser, c.user)
	}
	return nil
}
