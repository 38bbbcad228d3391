package restconf

import (
	"context"
	"errors"
	"net/http"
	"net/url"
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

const (
	restconfNS     = "urn:ietf:params:xml:ns:yang:ietf-restconf"
	patchNS        = "urn:ietf:params:xml:ns:yang:ietf-yang-patch"
	libraryVersion = "2019-01-04"
)

const patchEditLeaves = `
	leaf edit-id { type string; }
	leaf operation { type string; }
	leaf target { type string; }
	leaf point { type string; }
	leaf where { type string; }
	anydata value;
`

// ownModel declares the protocol's own documents, as far as JSON needs that.
var ownModel = schema.Compile(`module ietf-restconf {
	yang-version 1.1; namespace "`+restconfNS+`"; prefix rc;
	grouping errors { container errors { config false;
		list error {
			leaf error-type { type string; }
			leaf error-tag { type string; }
			leaf error-app-tag { type string; }
			leaf error-path { type instance-identifier { require-instance false; } }
			leaf error-message { type string; }
			anydata error-info;
		}
	} }
	uses errors;
	container restconf { container data; container operations; leaf yang-library-version { type string; } }
}`, `module ietf-yang-patch {
	yang-version 1.1; namespace "`+patchNS+`"; prefix ypatch;
	import ietf-restconf { prefix rc; }
	grouping outcome { leaf ok { type empty; } uses rc:errors; }
	container yang-patch {
		list edit { key edit-id; `+patchEditLeaves+` }
	}
	container yang-patch-status { config false;
		leaf patch-id { type string; }
		uses outcome;
		container edit-status { list edit { key edit-id; leaf edit-id { type string; } uses outcome; } }
	}
}`)

// sendDocument sends one of ownModel, in XML if the client prefers that.
func (x *exchange) sendDocument(status int, xml string) error {
	if !x.prefersJSON() {
		return x.reply.send(status, asXML.mediaType(), xml)
	}
	document, err := xmlscan.Parse([]byte(strings.ToValidUTF8(xml, "\uFFFD")), xmlscan.Options{Lenient: true})
	if err != nil {
		return err
	}
	// A device's error may have details that JSON has no form for.
	for _, dispensable := range []string{"", "error-info", "error-path"} {
		document.Walk(func(element *xmlscan.Element) {
			element.Children = slices.DeleteFunc(element.Children, func(child *xmlscan.Element) bool { return child.Local == dispensable })
		})
		var json strings.Builder
		encoder := x.codec.NewEncoder(&json, codec.JSON)
		if encoder.WriteElements(ownModel.Root, document); encoder.Finish() == nil {
			return x.reply.send(status, asJSON.mediaType(), json.String())
		}
	}
	return x.reply.send(status, asXML.mediaType(), xml)
}

// api sends the root resource, or its child of a name.
func (x *exchange) api(ctx context.Context, child string) error {
	root, err := tree.Parse(ownModel.Root, `<restconf xmlns="`+restconfNS+`"><data/><operations/>`+xmlscan.Leaf("yang-library-version", libraryVersion)+"</restconf>")
	if err != nil {
		return err
	}
	node := root.Member(ownModel.Root.Child(restconfNS, "restconf"))
	if child != "" {
		node = node.Member(node.Schema().Child(restconfNS, child))
	}
	var shape query.Shape
	if err = x.parameters.only("depth", "fields"); err == nil {
		shape, err = x.parameters.shape(ownModel, node.Schema())
	}
	if err == nil {
		node, err = shape.Of(ctx, node)
	}
	if err != nil {
		return err
	}
	return x.sendFound(query.Address{Path: tree.Path{tree.StepTo(node)}}, datastore.Found{Items: func(yield func(tree.Node, error) bool) { yield(node, nil) }})
}

// describe gives a client what RESTCONF says of itself in the operational datastore.
func (x *exchange) describe(client *datastore.Client) {
	const prefix = "urn:ietf:params:restconf:capability:"
	names, basicMode := []string{"depth", "fields", "yang-patch"}, "explicit"
	if mode := client.DefaultsMode(); mode != "" {
		names, basicMode = append(names, "with-defaults"), mode
	}
	if client.Adds().Pagination {
		names = append(names, pageParameters...)
	}
	capabilities := []string{prefix + "defaults:1.0?basic-mode=" + basicMode}
	for _, name := range names {
		capabilities = append(capabilities, prefix+name+":1.0")
	}
	if client.Adds().PrivateCandidate {
		capabilities = append(capabilities, netconf.CapPrivateCandidate)
	}
	texts := x.url("/yang/")
	uriOf := func(id uint32) string {
		if s := x.server.subscriptions.withID(x.device, x.user, id); s != nil {
			return s.uri
		}
		return ""
	}
	client.Describe(datastore.RestconfServer{Capabilities: capabilities, SubscriptionURI: uriOf, SchemaURL: func(name, revision string) string {
		return texts + url.PathEscape(strings.TrimSuffix(name+"@"+revision, "@"))
	}})
}

func (x *exchange) schemaText(escaped string) error {
	if err := x.parameters.only(); err != nil {
		return err
	}
	file, _ := url.PathUnescape(escaped) // no module has an empty name
	name, revision, _ := strings.Cut(file, "@")
	if !x.client.Adds().YANGLibrary {
		return notFound("the YANG library is switched off for device %s", x.device.Name)
	}
	x.describe(x.client)
	text, err := x.client.Schema(name, revision)
	if errors.Is(err, schema.ErrNotFound) {
		return notFound("the gateway has no text of %.80q", file)
	} else if err != nil {
		return err
	}
	return x.reply.send(http.StatusOK, yangType, text)
}
