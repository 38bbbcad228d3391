package restconf

import (
	"errors"
	"net/http"
	"os"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/peer"
	"ncgw/policy"
)

// relay reports whether it has answered, as it does for a device of another node. That node
// applies the limits, and has the request in its spans and metrics.
func (x *exchange) relay(device string) bool {
	options, r := x.server.options, x.request
	if !options.Peers.Has(device) || options.Fleet.Policy().Authorize(x.user, device, policy.Read) != nil {
		return false
	}
	call := peer.Call{Service: peer.Front, Device: device, User: x.user, Client: r.RemoteAddr, BodyWait: options.ReceiveTimeout}
	if x.root == ownRoot {
		call.Service = peer.DeviceFront
	}
	var broken peer.BodyError
	switch isLocal, err := options.Peers.Relay(x.reply.out, r, call); {
	case errors.Is(err, peer.ErrUnanswered):
		x.fail(netconf.Errorf(netconf.Application, netconf.OperationFailed,
			"the request may or may not have been carried out: %v; the change log will tell", err).WithAppTag(netconf.OutcomeUnknown))
	case errors.As(err, &broken) && errors.Is(broken.Cause, os.ErrDeadlineExceeded):
		x.fail(refuse(http.StatusRequestTimeout, netconf.MalformedMessage, "the body did not arrive within %v (limits.receive-timeout)", options.ReceiveTimeout))
	case broken.Cause != nil:
		x.fail(netconf.Errorf(netconf.RPCLayer, netconf.MalformedMessage, "the body did not arrive whole: %v", err))
	case err != nil:
		x.fail(refuse(http.StatusServiceUnavailable, netconf.ResourceDenied, "nothing was done: %v", err))
	case isLocal:
		return false
	}
	return true
}

// awaitBody gives a body, if there is one, its time from now.
func (x *exchange) awaitBody() {
	if x.request.ContentLength != 0 {
		// This fails only if the connection has.
		_ = http.NewResponseController(x.reply.out).SetReadDeadline(time.Now().Add(x.server.options.ReceiveTimeout))
	}
}
