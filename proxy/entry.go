package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/datastore"
	"ncgw/internal/peer"
)

// An owner is the node of a cluster that has a connection's device, if that is another.
type owner struct {
	*peer.Tunnel
	name string
}

// reach finds a connection's device here, or introduces the client to the node that has it.
// That node then has the device check the password, unless it is empty.
func (a *applicant) reach(ctx context.Context, r route, password string) (local *datastore.Device, err error) {
	peers := a.server.options.Peers
	hello := introduction{User: r.user, Device: r.name, Client: a.address.String(), Version: a.version, Password: password}
	isLocal, err := peers.Reach(ctx, r.name, func(node peer.Node) error {
		tunnel, err := peers.DialTunnel(ctx, node)
		if err != nil {
			return err
		}
		defer context.AfterFunc(ctx, func() { tunnel.Close() })()
		if err := hello.send(tunnel); err != nil {
			tunnel.Close()
			return err
		}
		a.owner = &owner{tunnel, node.Name}
		return nil
	})
	if !isLocal {
		return nil, err
	}
	if local = a.server.options.Fleet.Device(r.name); local == nil {
		return nil, peer.ErrElsewhere
	}
	return local, nil
}

// settle follows a login in a cluster, whose admission has no device yet.
func (a *applicant) settle() (err error) {
	terms := *a.admitted.Load()
	if terms.device == nil && a.owner == nil {
		if terms.device, err = a.reach(a.ctx, terms.route, ""); err != nil {
			return err
		}
		a.admitted.Store(&terms)
	}
	if a.owner != nil {
		a.followOwner()
	}
	return a.server.recheck(&terms)
}

// followOwner has each of the two connections end after the other's sessions.
func (a *applicant) followOwner() {
	tunnel := a.owner.Tunnel
	context.AfterFunc(a.welcome, func() {
		var parting farewell
		if cause := context.Cause(a.welcome); !errors.Is(cause, errShutdown) {
			parting.Reason = cause.Error()
		}
		_, _, _ = tunnel.SendRequest(farewellRequest, false, ssh.Marshal(parting)) // otherwise its sessions are over
	})
	go func() {
		_ = tunnel.Wait() // each session tells of it
		a.dropAfterSessions(errClientGone)
	}()
}

// relaySession copies a session's bytes. The owner does all else.
func (s *Server) relaySession(ctx context.Context, login connection, channel ssh.Channel) {
	login.sessions.RLock()
	defer login.sessions.RUnlock()
	// A client that is not reading must not hold up the end of the owner's sessions, or of ours.
	out := newImpatientWriter(login.welcome, channel, s.options.SendTimeout, func() { login.Close() })
	status, err := login.owner.relay(ctx, channel, out)
	defer time.AfterFunc(s.options.SendTimeout, out.giveUp).Stop()
	if refusal, refused := errors.AsType[*ssh.OpenChannelError](err); refused {
		err = errors.New(refusal.Message) // the owner has logged it
	} else if err != nil && ctx.Err() == nil {
		terms := login.admitted.Load()
		if err = fmt.Errorf("node %s, which had the device, is gone; open a new session: %w", login.owner.name, err); s.refusalLog.Allow(terms.user) {
			s.options.Logger.Warn("session closed", "device", terms.name, "user", terms.user, "reason", err)
		}
	}
	closeChannel(channel, status, err)
}

func (o *owner) relay(ctx context.Context, client ssh.Channel, out io.Writer) (status exitStatus, err error) {
	channel, requests, err := o.OpenChannel("session", nil)
	if err != nil {
		return status, err
	}
	defer channel.Close()
	defer context.AfterFunc(ctx, func() { channel.Close() })()
	var copying sync.WaitGroup
	ending := errors.New("the link broke")
	copying.Go(func() {
		for request := range requests {
			if request.Type == exitRequest {
				ending = ssh.Unmarshal(request.Payload, &status)
			}
		}
	})
	if _, err = channel.SendRequest("subsystem", false, ssh.Marshal(subsystem{"netconf"})); err == nil {
		// A read from the client ends only with its channel, so nobody waits for this.
		go func() {
			if _, err := io.Copy(channel, client); err == nil {
				_ = channel.CloseWrite() // fails once the session is over
			}
		}()
		if _, err = io.Copy(out, channel); err == nil {
			_, err = io.Copy(client.Stderr(), channel.Stderr())
		}
	}
	if err != nil {
		channel.Close()
	}
	copying.Wait()
	return status, cmp.Or(err, ending)
}
