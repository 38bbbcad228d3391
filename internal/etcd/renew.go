package etcd

import (
	"context"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
)

// A Renewer keeps one lease alive, and is safe for concurrent use. The library's KeepAlive
// does not tell when a renewal was sent, and its KeepAliveOnce logs in each time.
type Renewer struct {
	life   context.Context
	leases etcdserverpb.LeaseClient
	lease  clientv3.LeaseID
	idle   chan *renewals
}

type renewals struct {
	etcdserverpb.Lease_LeaseKeepAliveClient
	life  context.Context
	close context.CancelFunc
}

// NewRenewer returns one that holds a stream until life ends.
func (c *Client) NewRenewer(life context.Context, lease clientv3.LeaseID) *Renewer {
	return &Renewer{life, etcdserverpb.NewLeaseClient(c.ActiveConnection()), lease, make(chan *renewals, 1)}
}

// Renew takes another stream, and so mostly another member, while an earlier call is waiting.
func (r *Renewer) Renew(ctx context.Context) (err error) {
	stream := new(renewals)
	select {
	case stream = <-r.idle:
	default:
		stream.life, stream.close = context.WithCancel(r.life)
	}
	interrupt := context.AfterFunc(ctx, stream.close)
	if err = r.exchange(stream); interrupt() && err == nil {
		select {
		case r.idle <- stream:
			return nil
		default:
		}
	}
	stream.close()
	return err
}

func (r *Renewer) exchange(stream *renewals) (err error) {
	if stream.Lease_LeaseKeepAliveClient == nil {
		if stream.Lease_LeaseKeepAliveClient, err = r.leases.LeaseKeepAlive(stream.life, grpc.WaitForReady(true)); err != nil {
			return err
		}
	}
	if err := stream.Send(&etcdserverpb.LeaseKeepAliveRequest{ID: int64(r.lease)}); err != nil {
		return err
	}
	renewed, err := stream.Recv()
	if err == nil && renewed.TTL <= 0 {
		return rpctypes.ErrLeaseNotFound
	}
	return err
}
