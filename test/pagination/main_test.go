// Package pagination tests pagination, XPath and the YANG library through the built binary.
package pagination

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/beevik/etree"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

const (
	yang             = "urn:ietf:params:xml:ns:yang:"
	capability       = "urn:ietf:params:netconf:capability:"
	privateCandidate = capability + "private-candidate:1.0"
	txidNS           = "urn:ietf:params:xml:ns:netconf:txid:1.0"
	snapshot         = `<snapshot xmlns="` + yang + `ietf-list-pagination-snapshot">true</snapshot>`
	absent           = "(absent)"

	notFound = "invalid-value ietf-list-pagination:cursor-not-found"

	// prefixes are bound for every XPath filter.
	prefixes = ` xmlns:lr="` + lab.Namespace + `" xmlns:sim="` + simrouter.Namespace + `" xmlns:h="urn:harbour"` +
		` xmlns:es="https://example.com/ns/example-social" xmlns:ncm="` + yang + `ietf-netconf-monitoring"` +
		` xmlns:lib="` + yang + `ietf-yang-library" xmlns:ext="` + yang + `ietf-external-transaction-id"`
)

// A reader makes the operation for a filter and further parameters. A filter is
// a subtree if it starts with "<", else XPath, and none if it is empty.
type reader func(filter string, parameters ...string) string

func oldFilter(filter string) string {
	switch {
	case filter == "":
		return ""
	case filter[0] == '<':
		return `<filter type="subtree">` + filter + "</filter>"
	}
	return `<filter type="xpath"` + prefixes + ` select="` + lab.Escape(filter) + `"/>`
}

func get(filter string, parameters ...string) string {
	return "<get>" + oldFilter(filter) + paging(parameters) + "</get>"
}

func getConfig(source string) reader {
	return func(filter string, parameters ...string) string {
		return "<get-config><source><" + source + "/></source>" + oldFilter(filter) + paging(parameters) + "</get-config>"
	}
}

func getData(datastore string) reader {
	return func(filter string, parameters ...string) string {
		if strings.HasPrefix(filter, "<") {
			filter = "<subtree-filter>" + filter + "</subtree-filter>"
		} else if filter != "" {
			filter = "<xpath-filter" + prefixes + ">" + lab.Escape(filter) + "</xpath-filter>"
		}
		return `<get-data xmlns="` + yang + `ietf-netconf-nmda"><datastore xmlns:ds="` + yang + `ietf-datastores">ds:` + datastore + "</datastore>" +
			filter + paging(parameters) + "</get-data>"
	}
}

// paging takes name=value for pagination, and XML for any other parameter.
func paging(parameters []string) string {
	var inside, beside string
	for _, parameter := range parameters {
		if name, value, _ := strings.Cut(parameter, "="); parameter[0] == '<' {
			beside += parameter
		} else {
			inside += fmt.Sprintf("<%s>%s</%[1]s>", name, lab.Escape(value))
		}
	}
	if inside == "" {
		return beside
	}
	return beside + `<list-pagination xmlns="` + yang + `ietf-list-pagination-nc"` + prefixes + ">" + inside + "</list-pagination>"
}

func withEtag(operation, etag string) string {
	end := strings.IndexAny(operation, " >")
	return operation[:end] + ` xmlns:txid="` + txidNS + `" txid:etag="` + etag + `"` + operation[end:]
}

// find returns the elements at a path below the reply's data, in document order.
func find(reply *lab.Message, path string) []*etree.Element { return reply.Data().FindElements(path) }

func texts(reply *lab.Message, path string) (values []string) {
	for _, element := range find(reply, path) {
		values = append(values, strings.TrimSpace(element.Text()))
	}
	return values
}

func joined(reply *lab.Message, path string) string { return strings.Join(texts(reply, path), " ") }

func annotationOf(element *etree.Element, name string) string {
	for _, attr := range element.Attr {
		if attr.Key == name && attr.NamespaceURI() == yang+"ietf-list-pagination" {
			return attr.Value
		}
	}
	return absent
}

// annotation returns one of the first entry of a list.
func annotation(reply *lab.Message, list, name string) string {
	if entries := find(reply, ".//"+list); len(entries) > 0 {
		return annotationOf(entries[0], name)
	}
	return absent
}

func failure(reply *lab.Message) string {
	return strings.TrimSpace(reply.ErrorTag() + " " + reply.Text("//error-app-tag"))
}

// walk follows the cursors to the end, and returns a leaf of each entry.
func walk(client *lab.Client, read reader, filter, list, leaf string, between func(), parameters ...string) (values []string) {
	for cursor := ""; ; between() {
		reply := client.RPC(read(filter, append(slices.Clip(parameters), "cursor="+cursor)...))
		values = append(values, texts(reply, ".//"+list+"/"+leaf)...)
		if cursor = annotation(reply, list, "next"); cursor == "" || cursor == absent {
			return values
		}
	}
}

func nothing() {}

// A wiretap keeps the requests that reach a simulated router.
type wiretap struct {
	mu       sync.Mutex
	requests []string
}

func tap(router *simrouter.Router) *wiretap {
	w := &wiretap{}
	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.requests = append(w.requests, string(call.Request.Raw))
		return simrouter.Fault{}
	})
	return w
}

// take returns the requests since the last call.
func (w *wiretap) take() (requests []string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	requests, w.requests = w.requests, nil
	return requests
}
