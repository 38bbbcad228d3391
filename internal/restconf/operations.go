package restconf

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"ncgw/internal/codec"
	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// netconfOperations act on a NETCONF session, or are ones that the gateway judges
// there. They go by name alone, since some devices do.
var netconfOperations = []string{
	"get", "get-config", "edit-config", "copy-config", "delete-config", "lock", "unlock", "commit", "cancel-commit", "discard-changes",
	"validate", "close-session", "kill-session", "get-data", "edit-data", "partial-lock", "partial-unlock", "get-schema", "action",
	"create-subscription", "establish-subscription", "modify-subscription", "delete-subscription", "kill-subscription", "resync-subscription",
}

var netconfNamespaces = []string{netconf.BaseNS, netconf.CompareNS, netconf.PrivateCandidateNS}

func belongsToNETCONF(name xmlscan.Name) bool {
	return slices.Contains(netconfOperations, name.Local) || slices.Contains(netconfNamespaces, name.Space)
}

func nameOf(of *schema.Node) xmlscan.Name { return xmlscan.Name{Space: of.Namespace(), Local: of.Name} }

func (x *exchange) listOperations() error {
	if err := cmp.Or(x.parameters.only(), x.requireAcceptable()); err != nil {
		return err
	}
	all, err := x.codec.Model.Operations(x.codec.Model.Root)
	if err != nil {
		return err
	}
	own, err := x.ownOperations()
	if err != nil {
		return err
	}
	all = slices.DeleteFunc(all, func(o *schema.Operation) bool { return o.Kind != schema.RPC || belongsToNETCONF(nameOf(o.Node)) })
	members, xml := make(map[string][1]*struct{}), []byte(`<operations xmlns="`+restconfNS+`">`)
	for _, operation := range append(all, own...) {
		of := operation.Node
		members[of.Module.Name+":"+of.Name] = [1]*struct{}{} // the type empty is [null]
		xml = xmlscan.AppendElement(xml, &xmlscan.Element{Tag: xmlscan.Tag{Name: nameOf(of)}})
	}
	if !x.prefersJSON() {
		return x.reply.send(http.StatusOK, asXML.mediaType(), string(xml)+"</operations>")
	}
	text, err := json.Marshal(members)
	if err != nil {
		return err
	}
	return x.reply.send(http.StatusOK, asJSON.mediaType(), `{"ietf-restconf:operations":`+string(text)+"}")
}

// operationBelow returns the rpc or action that a step names, or nil.
func (x *exchange) operationBelow(parent *schema.Node, step query.NamedStep) (*schema.Operation, error) {
	operation, err := x.codec.Model.Operation(parent, cmp.Or(step.Space, parent.Namespace()), step.Local)
	if operation == nil || operation.Kind == schema.Notification || step.Keys != nil {
		return nil, err
	}
	return operation, nil
}

func (x *exchange) rpc(ctx context.Context, segment string) error {
	identifier, keys, err := parseSegment(segment)
	if err != nil {
		return err
	}
	module, local, _ := strings.Cut(identifier, ":")
	ownSpace, _ := operationsModel().ResolveModuleName(module)
	name := xmlscan.Name{Space: cmp.Or(ownSpace, x.namespaceOf(module)), Local: local}
	own, err := x.ownOperations()
	if err != nil {
		return err
	}
	if at := slices.IndexFunc(own, func(o *schema.Operation) bool { return nameOf(o.Node) == name }); at >= 0 && keys == nil {
		return x.ownRPC(ctx, own[at])
	}
	if operation, _ := operationsModel().Operation(operationsModel().Root, name.Space, local); operation != nil && keys == nil {
		return refuse(http.StatusNotImplemented, netconf.OperationNotSupported, "%s is switched off for device %s", local, x.device.Name)
	} else if belongsToNETCONF(name) {
		return refuse(http.StatusNotImplemented, netconf.OperationNotSupported, "%s is an operation of NETCONF sessions, which RESTCONF does not have", identifier)
	}
	operation, err := x.operationBelow(x.codec.Model.Root, query.NamedStep{Name: name, Keys: keys})
	if err != nil {
		return err
	} else if operation == nil {
		return notFound("the YANG at hand for device %s has no rpc %.80q; write MODULE:NAME", x.device.Name, identifier)
	}
	return x.call(ctx, nil, operation)
}

// admitCall is allow for an operation.
func (x *exchange) admitCall() (allowed bool, err error) {
	if allowed, err := x.allow(http.MethodPost); !allowed {
		return false, err
	}
	if err = cmp.Or(x.parameters.only(), x.requireAcceptable()); err == nil && conditions(x.request.Header).bindWrite() {
		err = failedCondition("an operation has no ETag or date to judge a condition by, so it was not called")
	}
	return err == nil, err
}

// call invokes an rpc, or an action of the node at a path.
func (x *exchange) call(ctx context.Context, path tree.Path, operation *schema.Operation) error {
	if allowed, err := x.admitCall(); !allowed {
		return err
	}
	x.codec.Base = path
	request, _, err := x.inputOf(operation)
	if err != nil {
		return err
	}
	var reply *xmlscan.Element
	err = x.onDevice(ctx, toCall, func(client *datastore.Client) (err error) {
		reply, err = client.Call(ctx, x.origin, path, request)
		return err
	})
	if err != nil {
		return err
	}
	return x.sendOutput(operation, slices.DeleteFunc(reply.Children, func(element *xmlscan.Element) bool {
		return netconf.IsBase(element.Name, "ok") || netconf.IsBase(element.Name, "rpc-error") // a mere warning
	}))
}

// inputOf returns the operation's element, as NETCONF has it, and how it was written.
func (x *exchange) inputOf(operation *schema.Operation) (*xmlscan.Element, encoding, error) {
	request := &xmlscan.Element{Tag: xmlscan.Tag{Name: nameOf(operation.Node)}}
	b, err := x.readBody()
	if err != nil || len(b.text) == 0 {
		return request, b.encoding, err
	}
	input, err := x.child(b, operation.Node)
	switch {
	case err != nil:
		return nil, "", err
	case input.Name != nameOf(operation.Input) || len(input.Attrs) > 0 || !xmlscan.IsBlank(input.Text):
		return nil, "", invalid("the parameters belong in a plain <input xmlns=%q>", request.Space)
	}
	for _, parameter := range input.Children {
		if operation.Input.DeclaredChild(parameter.Space, parameter.Local) == nil {
			return nil, "", netconf.Errorf(netconf.Protocol, netconf.UnknownElement, "%s has no parameter %.64q", request.Local, parameter.Local).
				WithInfo("bad-element", parameter.Local)
		}
	}
	request.Children = input.Children
	return request, b.encoding, nil
}

// sendOutput falls back on XML whatever the client accepts: the operation is done, and an error would lose its result.
func (x *exchange) sendOutput(operation *schema.Operation, output []*xmlscan.Element) error {
	if len(output) == 0 {
		x.reply.empty(http.StatusNoContent)
		return nil
	}
	if x.prefersJSON() {
		var text strings.Builder
		encoder := x.codec.NewEncoder(&text, codec.JSON)
		encoder.Open(operation.Node.Module.Name + ":output")
		if encoder.WriteElements(operation.Output, output...); encoder.Finish() == nil {
			return x.reply.send(http.StatusOK, asJSON.mediaType(), text.String())
		}
	}
	xml := xmlscan.AppendElement(nil, &xmlscan.Element{Tag: xmlscan.Tag{Name: nameOf(operation.Output)}, Children: output})
	return x.reply.send(http.StatusOK, asXML.mediaType(), string(xml))
}
