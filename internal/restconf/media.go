package restconf

import (
	"cmp"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"ncgw/internal/netconf"
)

// An encoding is named by its suffix in an ETag.
type encoding string

const (
	asJSON    encoding = "json"
	asXML     encoding = "xml"
	asXMLList encoding = "xml-list"
)

var encodings = []encoding{asJSON, asXML, asXMLList}

const yangType = "application/yang"

const acceptPatch = "application/yang-data+xml, application/yang-data+json, application/yang-patch+xml, application/yang-patch+json"

func (e encoding) mediaType() string { return "application/yang-data+" + string(e) }

// bodyType says how a body is written.
type bodyType struct {
	encoding
	isPatch bool
}

// bodyTypes has none that a form of another site can send.
var bodyTypes = map[string]bodyType{
	"application/yang-data+json":  {encoding: asJSON},
	"application/json":            {encoding: asJSON},
	"application/yang-data+xml":   {encoding: asXML},
	"application/xml":             {encoding: asXML},
	"application/yang-patch+json": {asJSON, true},
	"application/yang-patch+xml":  {asXML, true},
}

func bodyTypeOf(r *http.Request) (bodyType, error) {
	given := r.Header.Get("Content-Type")
	name, parameters, _ := mime.ParseMediaType(given) // a malformed one has no known name
	t, known := bodyTypes[name]
	switch charset := parameters["charset"]; {
	case !known || t.isPatch && r.Method != http.MethodPatch:
		return t, refuse(http.StatusUnsupportedMediaType, netconf.InvalidValue, "the Content-Type is %.80q; use %s or %s", given, asJSON.mediaType(), asXML.mediaType())
	case charset != "" && !strings.EqualFold(charset, "utf-8"), cmp.Or(r.Header.Get("Content-Encoding"), "identity") != "identity":
		return t, refuse(http.StatusUnsupportedMediaType, netconf.InvalidValue, "a body has to be plain UTF-8")
	}
	return t, nil
}

// acceptedBy ranks the encodings by the Accept header, and then by the request's own.
func acceptedBy(r *http.Request) []encoding {
	type rating struct {
		quality     float64
		specificity int
	}
	ratings := make(map[encoding]rating)
	for choice := range strings.SplitSeq(cmp.Or(strings.Join(r.Header.Values("Accept"), ","), "*/*"), ",") {
		name, parameters, _ := mime.ParseMediaType(choice)
		quality, err := strconv.ParseFloat(parameters["q"], 64)
		if err != nil {
			quality = 1
		}
		for _, e := range encodings {
			// Some clients accept a patch's type for its status.
			names := []string{"*/*", "application/*", "application/yang-patch+" + string(e), "application/" + string(e), e.mediaType()}
			if specificity := 1 + slices.Index(names, name); specificity > ratings[e].specificity {
				ratings[e] = rating{quality, specificity}
			}
		}
	}
	ranked := slices.Clone(encodings)
	if own, _ := bodyTypeOf(r); own.encoding == asXML {
		ranked = []encoding{asXML, asXMLList, asJSON}
	}
	slices.SortStableFunc(ranked, func(a, b encoding) int {
		return cmp.Or(cmp.Compare(ratings[b].quality, ratings[a].quality), cmp.Compare(ratings[b].specificity, ratings[a].specificity))
	})
	return slices.DeleteFunc(ranked, func(e encoding) bool { return ratings[e].quality <= 0 })
}

// prefersJSON chooses for a document that has to be sent whatever the client accepts.
func (x *exchange) prefersJSON() bool { return len(x.accepted) == 0 || x.accepted[0] == asJSON }

func (x *exchange) requireAcceptable() error {
	if len(x.accepted) == 0 {
		return refuse(http.StatusNotAcceptable, netconf.InvalidValue, "the reply can be %s or %s", asJSON.mediaType(), asXML.mediaType())
	}
	return nil
}
