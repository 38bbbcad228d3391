// Package push serves subscriptions to a device (RFC 8639, RFC 8641, RFC 5277),
// whatever the transport.
//
// A subscription is Params, the rights of a datastore.Client, and a Receiver:
//
//	params, err := push.ParseEstablish(operation) // or fill in a Params
//	s, err := push.Establish(ctx, client, params, push.Receiver{Name: "...", Send: send})
//	reply(s.Output())
//	s.Start() // nothing is sent before, and nothing is lost meanwhile
//	<-s.Done()
//
// Modify and Resync hold messages back again until the next Start, so that a reply
// can go first. Nothing is sent once Delete has returned. Errors are *netconf.Error;
// Unserved tells those for which a device with its own YANG-Push should be asked.
//
// A subscription takes the client's rights and keeps no reference to it. The front
// leaves that client open, and calls Terminate when its Lost is called: so a reload
// ends the subscriptions that it affects. Find and Kill reach those of other sessions.
//
// Send may block: only that subscription waits, and is suspended once its queue is
// full. A Message writes itself as XML, JSON or CBOR, in the form of RFC 5277 or in the
// newer envelope if the device's settings say so.
//
// A configured subscription has a fixed id, begins with subscription-started, and
// belongs to no session. Keep runs one, and starts it again after each reload, upgrade
// or failed Send. /subscriptions lists both kinds.
//
// Inside, each device has a publisher. Equal on-change subscriptions share a watch,
// equal periodic ones a schedule, and each subscription to the event stream has a
// reader of the change log. Locks are taken in this order: a subscription's control,
// its source, the publisher, the subscription's queue.
package push
