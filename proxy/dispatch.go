package proxy

import (
	"context"
	"slices"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

// oldPrivateCandidateNS is the namespace of <update> in earlier drafts.
const oldPrivateCandidateNS = "urn:ietf:params:xml:ns:netconf:private-candidate:1.0"

type handler func(*call, context.Context) error

// operations are the RPCs that the gateway knows. Any other may be a write.
var operations = map[xmlscan.Name]handler{
	{Space: netconf.BaseNS, Local: "get"}:             (*call).get,
	{Space: netconf.BaseNS, Local: "get-config"}:      (*call).getConfig,
	{Space: netconf.BaseNS, Local: "edit-config"}:     (*call).editConfig,
	{Space: netconf.BaseNS, Local: "copy-config"}:     (*call).copyConfig,
	{Space: netconf.BaseNS, Local: "delete-config"}:   (*call).deleteConfig,
	{Space: netconf.BaseNS, Local: "lock"}:            (*call).lock,
	{Space: netconf.BaseNS, Local: "unlock"}:          (*call).unlock,
	{Space: netconf.BaseNS, Local: "commit"}:          (*call).commit,
	{Space: netconf.BaseNS, Local: "cancel-commit"}:   (*call).cancelCommit,
	{Space: netconf.BaseNS, Local: "discard-changes"}: (*call).discardChanges,
	{Space: netconf.BaseNS, Local: "validate"}:        (*call).validate,
	{Space: netconf.BaseNS, Local: "close-session"}:   (*call).closeSession,
	{Space: netconf.BaseNS, Local: "kill-session"}:    (*call).killSession,

	{Space: netconf.BaseNS, Local: "update"}:             (*call).update,
	{Space: netconf.PrivateCandidateNS, Local: "update"}: (*call).update,
	{Space: oldPrivateCandidateNS, Local: "update"}:      (*call).update,

	{Space: netconf.NMDANS, Local: "get-data"}:   (*call).getData,
	{Space: netconf.NMDANS, Local: "edit-data"}:  (*call).editData,
	{Space: netconf.CompareNS, Local: "compare"}: (*call).compare,

	{Space: netconf.PartialLockNS, Local: "partial-lock"}:   (*call).lockPart,
	{Space: netconf.PartialLockNS, Local: "partial-unlock"}: (*call).lockPart,

	{Space: netconf.MonitoringNS, Local: "get-schema"}:             (*call).getSchema,
	{Space: netconf.NotificationNS, Local: "create-subscription"}:  (*call).createSubscription,
	{Space: netconf.SubscribedNS, Local: "establish-subscription"}: (*call).establishSubscription,
	{Space: netconf.SubscribedNS, Local: "modify-subscription"}:    (*call).modifySubscription,
	{Space: netconf.SubscribedNS, Local: "delete-subscription"}:    (*call).deleteSubscription,
	{Space: netconf.SubscribedNS, Local: "kill-subscription"}:      (*call).killSubscription,
	{Space: netconf.PushNS, Local: "resync-subscription"}:          (*call).resyncSubscription,
}

func (c *call) dispatch(ctx context.Context) error {
	name := c.Operation.Name
	if name.Space == "" {
		name.Space = netconf.BaseNS
	}
	if handle := operations[name]; handle != nil {
		c.standard = true
		if err := c.checkParameters(); err != nil {
			if !slices.Contains([]string{"lock", "unlock", "validate"}, name.Local) {
				c.client.NoteRefusal(c.origin, name.Local, err)
			}
			return err
		}
		return handle(c, ctx)
	}
	// Some devices go by an operation's name, so a standard one is never a vendor's read.
	if name.Space = netconf.BaseNS; operations[name] == nil && c.client.OnlyReads(name.Local) {
		return c.client.Consult(ctx, name.Local, c.stream)
	}
	return c.invoke(ctx)
}

func (c *call) relayRead(ctx context.Context) error {
	return c.client.Relay(ctx, policy.Read, c.stream)
}

func (c *call) invoke(ctx context.Context) error {
	if err := c.refuseTxidsOutside(); err != nil {
		return err
	}
	// Some devices go by an operation's name, whatever its namespace.
	if name := c.Operation.Local; name == "kill-session" || name == "delete-config" {
		if err := c.client.Authorize(policy.Administer); err != nil {
			return err
		}
	}
	if err := datastore.RefusePlaceholder(c.Operation); err != nil {
		return err
	}
	return c.client.Invoke(ctx, c.origin, c.stream)
}

// refuseTxidsOutside keeps a condition from being dropped: a write may carry
// txids only on the given elements, and in those that are a <config>.
func (c *call) refuseTxidsOutside(allowed ...*xmlscan.Element) error {
	var check func(tag *xmlscan.Tag, element *xmlscan.Element, children []*xmlscan.Element) error
	check = func(tag *xmlscan.Tag, element *xmlscan.Element, children []*xmlscan.Element) error {
		permitted := element != nil && slices.Contains(allowed, element)
		if at := slices.IndexFunc(tag.Attrs, netconf.IsTxid); at >= 0 && !permitted {
			return netconf.Errorf(netconf.Protocol, netconf.UnknownAttribute, "a txid on <%s> cannot be judged, so nothing was done", tag.Local).
				WithInfo("bad-attribute", tag.Attrs[at].Local).WithInfo("bad-element", tag.Local)
		}
		if permitted && element != c.Operation {
			return nil
		}
		for _, child := range children {
			if err := check(&child.Tag, child, child.Children); err != nil {
				return err
			}
		}
		return nil
	}
	return check(&c.Envelope, nil, []*xmlscan.Element{c.Operation})
}
