package proxy

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/quota"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath"
)

const (
	// freeCost is what each session may hold outside limits.request-memory, so
	// that small requests go on whatever others send.
	freeCost = 256 << 10
	// headSize is how much of a refused request is kept, to address the reply.
	headSize = 4 << 10
	// maxClientHello is kept for a session's life. A router's hello is a tenth of it.
	maxClientHello = 1 << 20
)

// intake reads a session's messages within the memory that all sessions share.
// Its claim lasts until release, and so covers the work on a request too.
type intake struct {
	reader  *netconf.Reader
	pool    *quota.Pool
	claim   *quota.Claim
	cost    int64
	timeout time.Duration
	// overdue ends the session of a client that holds memory and does not finish its message.
	overdue func(cause error)
}

// read returns the next message. With a *netconf.Error it returns only the head of
// one that found no room; the rest has been skipped, so the session can go on.
func (in *intake) read(limit int64) (message []byte, err error) {
	content, err := in.reader.Next(limit)
	if err != nil {
		return nil, err
	}
	var deadline *time.Timer
	for err == nil {
		from := len(message)
		if from == cap(message) {
			message = slices.Grow(message, 512)
		}
		var n int
		n, err = content.Read(message[from:cap(message)])
		message = message[:from+n]
		if refusal := in.charge(xmlscan.Cost(message, from)); refusal != nil {
			return in.skip(message, content, refusal)
		}
		if in.cost > freeCost && deadline == nil {
			deadline = time.AfterFunc(in.timeout, func() { in.overdue(fmt.Errorf("a large request did not arrive within %v", in.timeout)) })
			defer deadline.Stop()
		}
	}
	if !errors.Is(err, io.EOF) {
		in.release()
		return nil, err
	}
	return message, nil
}

func (in *intake) skip(message []byte, rest io.Reader, refusal error) (head []byte, err error) {
	head = bytes.Clone(message[:min(len(message), headSize)])
	if _, err := io.Copy(io.Discard, rest); err != nil {
		return nil, err
	}
	return head, refusal
}

// charge adds to the claim. If there is no room it gives all of it back.
func (in *intake) charge(cost int64) error {
	if in.cost += cost; in.cost <= freeCost {
		return nil
	}
	needed := in.cost - freeCost
	if in.claim.ResizeOrRelease(needed) == nil {
		return nil
	}
	in.cost = 0
	return in.refusal(needed)
}

// extend adds to the claim of a request that has been read, and is still held.
func (in *intake) extend(cost int64) error {
	needed := max(0, in.cost+cost-freeCost)
	if in.claim.Resize(needed) != nil {
		return in.refusal(needed)
	}
	in.cost += cost
	return nil
}

func (in *intake) refusal(needed int64) *netconf.Error {
	if needed > in.pool.PerUser() {
		return netconf.Errorf(netconf.RPCLayer, netconf.TooBig,
			"the request needs more memory than limits.request-memory (%d bytes) gives one user", in.pool.Total())
	}
	return netconf.Errorf(netconf.RPCLayer, netconf.ResourceDenied,
		"other large requests are using the gateway's limits.request-memory (%d bytes); nothing was done, try again", in.pool.Total())
}

func (in *intake) release() {
	in.cost = 0
	in.claim.Release()
}

func (in *intake) chargeNamespaces(operation *xmlscan.Element) error {
	return in.extend(xmlscan.NamespaceCost(operation))
}

// turnDown answers a request of which only the head was kept.
func (s *session) turnDown(ctx context.Context, head []byte, noRoom *netconf.Error) error {
	began := time.Now()
	request, _ := netconf.ParseRequest(head, s.xmlOptions()) // it ends in mid-air
	c := &call{session: s, Request: request}
	_, span := c.startTrace(ctx)
	err := s.sendError(request, noRoom)
	c.endTrace(span, noRoom)
	c.count(began, noRoom)
	return err
}

// withXPathBudget also charges an evaluation's memory to its request.
func (s *session) withXPathBudget(ctx context.Context) context.Context {
	return xpath.WithBudget(ctx, xpath.Budget{Steps: int64(s.server.options.MaxXPathSteps), Reserve: s.intake.extend})
}
