package restconf

import (
	"cmp"
	"context"
	"net/http"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/push"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// subscriptionRPC answers an operation of RFC 8650.
func (x *exchange) subscriptionRPC(ctx context.Context, operation *schema.Operation, input *xmlscan.Element, given encoding) error {
	x.codec.Model = operationsModel() // for the hints in errors
	if input.Local == "establish-subscription" {
		return x.establish(ctx, operation, input, given)
	}
	id, err := push.ParseID(input)
	switch s := x.server.subscriptions.withID(x.device, x.user, id); {
	case err != nil:
	case input.Local == "kill-subscription":
		err = push.Kill(x.client, id)
	case s == nil || s.Ended():
		err = push.NoSuchSubscription(input.Local, id)
	case input.Local == "delete-subscription":
		err = s.delete(ctx)
	case input.Local == "resync-subscription":
		defer s.startIfFetched()
		err = s.Resync(ctx)
	default:
		var params push.Params
		if params, err = push.ParseModify(input, s.Params()); err == nil {
			defer s.startIfFetched()
			err = s.Modify(ctx, params)
		}
	}
	if err == nil {
		x.reply.empty(http.StatusOK) // as section 3.3 has it, although there is no output
	}
	return err
}

func (x *exchange) establish(ctx context.Context, operation *schema.Operation, input *xmlscan.Element, given encoding) error {
	params, err := push.ParseEstablish(input)
	if err != nil {
		return err
	}
	if given == asJSON {
		params.Encoding = cmp.Or(params.Encoding, push.JSON)
	} else {
		params.Encoding = cmp.Or(params.Encoding, push.XML)
	}
	all := x.server.subscriptions
	s, err := all.reserve(x.device, x.user)
	if err != nil {
		return err
	}
	var client *datastore.Client
	kept := false
	defer func() {
		if !kept {
			s.release(client)
		}
	}()
	if client, err = x.device.NewClient(ctx, datastore.ClientOptions{User: x.user, Lost: s.end}); err != nil {
		return err
	}
	s.uri = x.url("/subscriptions/" + s.token)
	uri := `<uri xmlns="` + netconf.RestconfPushNS + `">` + string(xmlscan.AppendText(nil, s.uri)) + "</uri>"
	s.Subscription, err = push.Establish(ctx, client, params, push.Receiver{
		Name: x.user + ", RESTCONF", Encodings: []push.Encoding{push.XML, push.JSON}, TellModified: true, AddedTerms: uri, Send: s.send,
	})
	if err != nil {
		return err
	}
	kept = true
	all.keep(s, client)
	output, err := xmlscan.ParseFragment(s.Output() + uri)
	if err != nil {
		return err
	}
	return x.sendOutput(operation, output)
}
