package restconf

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"ncgw/internal/datastore"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/xmlscan"
)

// maxPatchEdits bounds the work that one patch does under the device's lock.
const maxPatchEdits = 10_000

var patchOperations = map[string]edit.Operation{
	"create": edit.Create, "delete": edit.Delete, "merge": edit.Merge, "replace": edit.Replace, "remove": edit.Remove,
	"insert": edit.Create, "move": edit.Merge,
}

// A yangPatch (RFC 8072) has its edits read one by one, so that an error can name its edit.
type yangPatch struct {
	id, comment string
	edits       []patchEdit
}

type patchEdit struct {
	id   string
	read func() (*xmlscan.Element, error)
}

func (x *exchange) yangPatch(ctx context.Context, target query.Address, b body) error {
	patch, err := x.parsePatch(target, b)
	if err != nil {
		x.client.NoteRefusal(x.origin, "edit running", err)
		return err
	}
	trace.SpanFromContext(ctx).SetAttributes(attribute.String("restconf.patch_id", shortened(patch.id)))
	edits := make([]datastore.AddressedEdit, len(patch.edits))
	for i, given := range patch.edits {
		element, err := given.read()
		if edits[i].ID = given.id; err == nil {
			err = x.readPatchEdit(&edits[i], target, element)
		}
		if err != nil {
			x.client.NoteRefusal(x.origin, "edit running", err)
			return x.sendPatchStatus(patch.id, &edits[i], err)
		}
	}
	result, err := x.patch(ctx, datastore.Patch{Target: target, Edits: edits, Result: target})
	if err == nil {
		x.server.options.Logger.Info("YANG Patch applied", "user", x.user, "device", x.device.Name,
			"patch-id", shortened(patch.id), "comment", shortened(patch.comment), "trace-id", x.origin.TraceID)
	}
	return x.sendPatchStatus(patch.id, result.Failed, err)
}

// sendPatchStatus returns the outcome that it has told.
func (x *exchange) sendPatchStatus(id string, failed *datastore.AddressedEdit, outcome error) error {
	status, content := http.StatusOK, "<ok/>"
	if outcome != nil {
		status, content = x.failing(outcome), "<errors>"+x.errorList(outcome)+"</errors>"
	}
	if outcome != nil && failed != nil {
		content = "<edit-status><edit>" + xmlscan.Leaf("edit-id", failed.ID) + content + "</edit></edit-status>"
	}
	err := x.sendDocument(status, `<yang-patch-status xmlns="`+patchNS+`">`+xmlscan.Leaf("patch-id", id)+content+"</yang-patch-status>")
	return cmp.Or(err, outcome)
}

func (x *exchange) parsePatch(target query.Address, b body) (patch yangPatch, err error) {
	switch {
	case target.Beyond != nil:
		err = errNoYANG(target.Beyond[0].Local)
	case b.encoding == asXML:
		patch, err = x.parseXMLPatch(b)
	default:
		patch, err = x.parseJSONPatch(b)
	}
	switch {
	case err != nil:
		return patch, err
	case patch.id == "":
		return patch, missing("patch-id")
	case len(patch.edits) > maxPatchEdits:
		return patch, netconf.Errorf(netconf.RPCLayer, netconf.TooBig, "a patch has at most %d edits", maxPatchEdits)
	}
	seen := make(map[string]bool)
	for _, e := range patch.edits {
		if e.id == "" {
			return patch, missing("edit-id")
		} else if seen[e.id] {
			return patch, invalid("two edits have the edit-id %.64q", e.id)
		}
		seen[e.id] = true
	}
	return patch, nil
}

func missing(name string) error {
	return netconf.Errorf(netconf.Protocol, netconf.MissingElement, "%s is missing", name).WithInfo("bad-element", name)
}

// checkChildren lets an element have each of some children once, and any number of edits.
func checkChildren(parent *xmlscan.Element, names ...string) error {
	for _, child := range parent.Children {
		if child.Space != patchNS || !slices.Contains(names, child.Local) || child.Local != "edit" && parent.Child(child.Local) != child {
			return netconf.Errorf(netconf.Protocol, netconf.UnknownElement, "<%.64s> is unknown or repeated in <%s>", child.Local, parent.Local).
				WithInfo("bad-element", child.Local)
		}
	}
	return nil
}

func (x *exchange) parseXMLPatch(b body) (patch yangPatch, err error) {
	top, err := x.parseXML(b)
	if err != nil {
		return patch, err
	}
	if top.Name != (xmlscan.Name{Space: patchNS, Local: "yang-patch"}) {
		return patch, invalid("the body has to be a <yang-patch xmlns=%q>", patchNS)
	}
	patch.id, patch.comment = top.Child("patch-id").Value(), top.Child("comment").Value()
	for _, element := range top.All("edit") {
		patch.edits = append(patch.edits, patchEdit{element.Child("edit-id").Value(), func() (*xmlscan.Element, error) { return element, nil }})
	}
	return patch, checkChildren(top, "patch-id", "comment", "edit")
}

func (x *exchange) parseJSONPatch(b body) (patch yangPatch, err error) {
	var content json.RawMessage
	var edits []json.RawMessage
	if !decodeMembers(b.text, members{"ietf-yang-patch:yang-patch": &content}) ||
		!decodeMembers(content, members{"patch-id": &patch.id, "comment": &patch.comment, "edit": &edits}) {
		return patch, netconf.Errorf(netconf.RPCLayer, netconf.MalformedMessage,
			`the body has to be JSON with one member, "ietf-yang-patch:yang-patch", that holds one patch-id, comment and array edit`)
	}
	parent := ownModel.Root.Child(patchNS, "yang-patch")
	for _, raw := range edits {
		var named struct {
			ID string `json:"edit-id"`
		}
		_ = json.Unmarshal(raw, &named) // then the id is missing
		patch.edits = append(patch.edits, patchEdit{named.ID, func() (*xmlscan.Element, error) {
			holder, err := x.decodeJSON(x.codec.Decode(parent, slices.Concat([]byte(`{"ietf-yang-patch:edit":[`), raw, []byte("]}"))))
			if err != nil {
				return nil, err
			}
			return onlyChild(holder)
		}})
	}
	return patch, nil
}

// members has a pointer for the value of each name.
type members map[string]any

// decodeMembers takes each member once. Package json alone would drop all but the last of
// a name, and with them a client's edits.
func decodeMembers(object []byte, into members) bool {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if start, _ := decoder.Token(); start != json.Delim('{') {
		return false
	}
	for decoder.More() {
		token, _ := decoder.Token()
		name, _ := token.(string)
		if into[name] == nil || decoder.Decode(into[name]) != nil {
			return false
		}
		delete(into, name)
	}
	_, err := decoder.Token()
	return err == nil && xmlscan.IsBlank(object[decoder.InputOffset():])
}

func (x *exchange) readPatchEdit(e *datastore.AddressedEdit, base query.Address, element *xmlscan.Element) (err error) {
	if err := checkChildren(element, "edit-id", "operation", "target", "point", "where", "value"); err != nil {
		return err
	}
	name, value, where := element.Child("operation").Value(), element.Child("value"), element.Child("where")
	places, takesValue := name == "insert" || name == "move", name != "delete" && name != "remove" && name != "move"
	switch e.Operation = patchOperations[name]; {
	case e.Operation == "":
		return invalid("the operation is %.40q, and not create, delete, insert, merge, move, replace or remove", name)
	case element.Child("target").Value() == "":
		return missing("target")
	case takesValue && value == nil:
		return missing("value")
	case !takesValue && value != nil, !places && where != nil:
		return invalid("a value goes with create, merge, replace and insert, and where with insert and move")
	case takesValue:
		if e.Content, err = onlyChild(value); err != nil {
			return err
		}
	}
	if e.Address, err = x.resolve(base, element.Child("target").Value()); err != nil {
		return err
	} else if e.Address.IsRoot() {
		return invalid("the target of an edit cannot be the datastore")
	}
	if places {
		e.Insert = cmp.Or(where.Value(), "last")
	}
	return x.setPoint(e, base, element.Child("point").Value(), element.Child("point") != nil)
}
