package restconf

import (
	"errors"
	"net/http"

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
	case errors.As(err, &broken):
		x.fail(x.brokenBody(broken.Cause))
	case err != nil:
		x.fail(refuse(http.StatusServiceUnavailable, netconf.ResourceDenied, "nothing was done: %v", err))
	case isLocal:
		return false
	}
	return true
}
