package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/peer"
	"ncgw/internal/throttle"
)

// A tunnel stands for one connection of a client. These are its global requests.
const (
	introductionRequest = "introduction@ncgw"
	farewellRequest     = "farewell@ncgw"
)

// An introduction comes first, and says who has logged in. Password is empty unless the device is to check it.
type introduction struct{ User, Device, Client, Version, Password string }

// A farewell has the owner end each session after its current RPC. Without a reason the node is stopping.
type farewell struct{ Reason string }

// A rebuff is the answer to an introduction that fails.
type rebuff struct {
	Elsewhere, WrongPassword bool
	ThrottledFor             uint64 // nanoseconds
	Text                     string
}

func rebuffFor(err error) rebuff {
	r := rebuff{Elsewhere: errors.As(err, new(datastore.Departure)), WrongPassword: errors.Is(err, device.ErrLoginRefused), Text: err.Error()}
	if throttled, ok := errors.AsType[*throttle.Error](err); ok {
		r.ThrottledFor = uint64(max(1, throttled.Wait))
	}
	return r
}

func (i introduction) send(tunnel *peer.Tunnel) error {
	var r rebuff
	welcome, answer, err := tunnel.SendRequest(introductionRequest, true, ssh.Marshal(i))
	if err == nil && !welcome {
		err = ssh.Unmarshal(answer, &r)
	}
	switch {
	case err != nil && i.Password == "":
		return peer.Missed(err)
	case err != nil || welcome:
		return err // a password that the device may have seen is not sent again
	case r.Elsewhere && i.Password == "":
		return peer.Missed(errors.New(r.Text))
	case r.WrongPassword:
		return device.ErrLoginRefused
	case r.ThrottledFor > 0:
		return &throttle.Error{Wait: time.Duration(r.ThrottledFor)}
	default:
		return errors.New(r.Text)
	}
}

// ServePeers serves the sessions that other nodes relay to this one, until Shutdown.
func (s *Server) ServePeers() { s.accept(s.options.Peers.SSHListener(), "", (*applicant).greetPeer) }

// greetPeer is a login for which another node vouches.
func (a *applicant) greetPeer(conn net.Conn) (ssh.Conn, <-chan ssh.NewChannel) {
	tunnel, err := a.server.options.Peers.AcceptTunnel(conn)
	if err != nil {
		a.fail(fmt.Errorf("on cluster.peer-listen: %w", err))
		return nil, nil
	}
	request := <-tunnel.Requests
	go func() {
		for request := range tunnel.Requests {
			var parting farewell
			if request.Type != farewellRequest || ssh.Unmarshal(request.Payload, &parting) != nil {
				_ = request.Reply(false, nil)
			} else if parting.Reason == "" {
				a.expel(errShutdown)
			} else {
				a.expel(errors.New(parting.Reason))
			}
		}
	}()
	if request == nil {
		return nil, nil
	}
	var hello introduction
	if err = ssh.Unmarshal(request.Payload, &hello); err == nil {
		err = a.receive(hello)
	}
	if err != nil {
		_ = request.Reply(false, ssh.Marshal(rebuffFor(err))) // the other node has gone
		return nil, nil
	}
	_ = request.Reply(true, nil)
	return tunnel.Conn, tunnel.Channels
}

func (a *applicant) receive(hello introduction) error {
	options := a.server.options
	if client, err := netip.ParseAddrPort(hello.Client); err == nil {
		a.address, a.from = net.TCPAddrFromAddrPort(client), client.Addr()
	}
	a.version = hello.Version
	err := options.Peers.AwaitOwn(a.ctx, hello.Device)
	r := route{user: hello.User, name: hello.Device, device: options.Fleet.Device(hello.Device), policy: options.Fleet.Policy()}
	if err != nil || r.device == nil {
		return datastore.Departure{Cause: cmp.Or(err, peer.ErrElsewhere)}
	}
	if passed := r.policy.PassesThrough(r.user, r.name); passed != (hello.Password != "") {
		return peer.ErrOtherLogin
	} else if passed {
		if err := a.passThrough(&r, hello.Password); err != nil {
			return err
		}
	}
	terms := &admission{route: r}
	a.admitted.Store(terms)
	if err := a.server.recheck(terms); err != nil {
		return datastore.Departure{Cause: err}
	}
	return context.Cause(a.ctx)
}
