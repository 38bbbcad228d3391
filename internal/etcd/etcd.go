// Package etcd is the client of a cluster's etcd, with the retries and the errors that all its users want.
package etcd

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	// Patience bounds all attempts at one request.
	Patience = 20 * time.Second
	// firstAttempt is short, since a request that meets an election is never answered. Each gets half more.
	firstAttempt = time.Second
	retryPause   = 100 * time.Millisecond
	pageKeys     = 1024
	// etcd hangs up on a client that pings more often.
	pingInterval = 10 * time.Second
)

// ErrUnavailable is wrapped by errors for a request that got no verdict. It may have been carried out.
var ErrUnavailable = errors.New("etcd is unreachable or has no quorum")

// Options say how to reach etcd.
type Options struct {
	Endpoints []string
	// TLS may be nil.
	TLS                *tls.Config
	Username, Password string
	// Prefix begins every key, and ends with a slash.
	Prefix string
}

// Client is safe for concurrent use.
type Client struct {
	*clientv3.Client
	Prefix string
	// trouble is gRPC's word on the last request that failed, which the library replaces by "deadline exceeded".
	trouble atomic.Pointer[string]
}

// Dial waits for etcd only if it has to log in.
func Dial(options Options) (*Client, error) {
	c := &Client{Prefix: options.Prefix}
	reconnect := backoff.Config{BaseDelay: retryPause, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second}
	var err error
	c.Client, err = clientv3.New(clientv3.Config{
		Endpoints: options.Endpoints, TLS: options.TLS, Username: options.Username, Password: options.Password, Logger: zap.NewNop(),
		DialTimeout: Patience, DialKeepAliveTime: pingInterval, DialKeepAliveTimeout: 3 * time.Second,
		DialOptions: []grpc.DialOption{
			grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: 5 * time.Second}),
			grpc.WithChainUnaryInterceptor(c.noteTrouble),
		},
	})
	if err != nil {
		return nil, c.explain(err)
	}
	return c, nil
}

func (c *Client) noteTrouble(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	err := invoke(ctx, method, request, reply, conn, options...)
	if err == nil {
		c.trouble.Store(nil)
	} else if said := status.Convert(err).Message(); said != context.DeadlineExceeded.Error() && said != context.Canceled.Error() {
		c.trouble.Store(&said)
	}
	return err
}

// isVerdict is true of an error that another attempt would get too.
func isVerdict(err error) bool {
	refusal, ok := errors.AsType[rpctypes.EtcdError](err)
	return ok && refusal.Code() != codes.Unavailable && refusal.Code() != codes.DeadlineExceeded && !errors.Is(err, rpctypes.ErrTooManyRequests)
}

func (c *Client) explain(err error) error {
	switch said := c.trouble.Load(); {
	case errors.Is(err, rpctypes.ErrNoSpace):
		return fmt.Errorf("etcd is full; raise its quota or compact and defragment it, then disarm its alarm: %w", err)
	case isVerdict(err):
		return fmt.Errorf("etcd refuses: %w", err)
	case said != nil:
		return fmt.Errorf("%w (%s)", ErrUnavailable, *said)
	default:
		return ErrUnavailable
	}
}

// Retry makes a request until etcd gives a verdict, ctx ends or Patience does. The request
// must be safe to repeat, also if an earlier attempt is carried out later.
func Retry[T any](ctx context.Context, c *Client, request func(context.Context) (T, error)) (result T, err error) {
	patient, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	for limit := firstAttempt; patient.Err() == nil; limit += limit / 2 {
		attempt, cancel := context.WithTimeout(patient, limit)
		result, err = request(attempt)
		if cancel(); err == nil {
			return result, nil
		} else if isVerdict(err) {
			break
		}
		select {
		case <-time.After(retryPause):
		case <-patient.Done():
		}
	}
	if cause := context.Cause(ctx); cause != nil && !isVerdict(err) && !errors.Is(cause, context.DeadlineExceeded) {
		return result, cause
	}
	return result, c.explain(err)
}

// Transact is a transaction under Retry.
func (c *Client) Transact(ctx context.Context, conditions []clientv3.Cmp, then []clientv3.Op, otherwise ...clientv3.Op) (*clientv3.TxnResponse, error) {
	return Retry(ctx, c, func(ctx context.Context) (*clientv3.TxnResponse, error) {
		return c.Txn(clientv3.WithRequireLeader(ctx)).If(conditions...).Then(then...).Else(otherwise...).Commit()
	})
}

func (c *Client) get(ctx context.Context, key string, options ...clientv3.OpOption) (*clientv3.GetResponse, error) {
	return Retry(ctx, c, func(ctx context.Context) (*clientv3.GetResponse, error) {
		return c.Get(clientv3.WithRequireLeader(ctx), key, options...)
	})
}

// Value is nil for a key that does not exist.
func (c *Client) Value(ctx context.Context, key string) ([]byte, error) {
	found, err := c.get(ctx, key)
	if err != nil || len(found.Kvs) == 0 {
		return nil, err
	}
	return found.Kvs[0].Value, nil
}

// PutOnce puts a key unless it exists, and returns what it has then.
func (c *Client) PutOnce(ctx context.Context, key, value string, options ...clientv3.OpOption) (*mvccpb.KeyValue, error) {
	get := clientv3.OpGet(key)
	done, err := c.Transact(ctx, []clientv3.Cmp{Absent(key)}, []clientv3.Op{clientv3.OpPut(key, value, options...), get}, get)
	if err != nil {
		return nil, err
	}
	return done.Responses[len(done.Responses)-1].GetResponseRange().Kvs[0], nil
}

// Absent is the condition that a key does not exist.
func Absent(key string) clientv3.Cmp { return clientv3.Compare(clientv3.CreateRevision(key), "=", 0) }

// Scan visits the keys with a prefix in order, a page at a time.
func (c *Client) Scan(ctx context.Context, prefix string, visit func([]*mvccpb.KeyValue) error, options ...clientv3.OpOption) error {
	options = append(options, clientv3.WithRange(clientv3.GetPrefixRangeEnd(prefix)), clientv3.WithLimit(pageKeys))
	for from := prefix; ; {
		page, err := c.get(ctx, from, options...)
		if err != nil {
			return err
		}
		if err := visit(page.Kvs); err != nil || !page.More {
			return err
		}
		from = string(page.Kvs[len(page.Kvs)-1].Key) + "\x00"
	}
}

// A Fence is a key as it was when a node became a device's owner.
type Fence struct {
	Key      string
	Revision int64
}

// Holds is the condition that the node still is.
func (f Fence) Holds() clientv3.Cmp {
	return clientv3.Compare(clientv3.ModRevision(f.Key), "=", f.Revision)
}

// Members begins the keys that hang on the leases of nodes.
func (c *Client) Members() string { return c.Prefix + "members/" }

// NodeKey says that a node is alive.
func (c *Client) NodeKey(node string) string { return c.Members() + "nodes/" + node }

// OwnerKey names a device's owner.
func (c *Client) OwnerKey(device string) string { return c.Members() + "owners/" + device }
