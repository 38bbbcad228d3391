package access

import (
	"regexp"
	"strings"

	"ncgw/internal/access/rulepath"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// withheld takes the place of a device's own words.
const withheld = "the device's message is withheld, because it may quote data that this role cannot see"

// scrub returns a device's rpc-error without what may tell of concealed data.
// For a role that Hides, that is all free text.
func (r *Rights) scrub(rpcError *xmlscan.Element, known Known) (xml string, changed bool) {
	errorPath := rpcError.Child("error-path")
	path, exact := r.locate(errorPath)
	if !r.hides && !r.mayTellSecrets(rpcError, path, exact, known) {
		return "", false
	}
	out := []byte(`<rpc-error xmlns="` + netconf.BaseNS + `">`)
	for _, name := range []string{"error-type", "error-tag", "error-severity", "error-app-tag"} {
		if value := rpcError.Child(name).Value(); value != "" {
			out = append(xmlscan.AppendText(append(out, "<"+name+">"...), value), "</"+name+">"...)
		}
	}
	if path = r.Tellable(path); len(path) > 0 {
		out = appendPath(out, "error-path", "", path)
	}
	out = append(out, `<error-message xml:lang="en">`+withheld+"</error-message>"...)
	if id, err := netconf.ParseSessionID(rpcError.Child("error-info").Child("session-id").Value()); err == nil {
		out = append(out, "<error-info><session-id>"+netconf.FormatSessionID(id)+"</session-id></error-info>"...)
	}
	return string(out) + "</rpc-error>", true
}

func (r *Rights) mayTellSecrets(rpcError *xmlscan.Element, path tree.Path, exact bool, known Known) (may bool) {
	if p := r.at(path); p.secret || p.keyless || !exact && len(path) > 0 && !p.isClean() && known().Any {
		return true
	}
	for _, part := range rpcError.Children {
		if part.Local != "error-type" && part.Local != "error-tag" && part.Local != "error-severity" {
			part.Walk(func(element *xmlscan.Element) { may = may || known().areQuotedBy(element.Text) })
		}
	}
	return may
}

// requestPrefix is the way through the request, with which some devices begin an error's path.
var requestPrefix = regexp.MustCompile(`^/(?:[\w.-]+:)?rpc/(?:[^/\[]+/)+?(?:[\w.-]+:)?config/`)

// locate reads an instance-identifier that a device wrote, as far as it can.
func (r *Rights) locate(identifier *xmlscan.Element) (path tree.Path, exact bool) {
	if identifier == nil {
		return nil, false
	}
	text := requestPrefix.ReplaceAllString(identifier.Value(), "/")
	path = tree.Enclosing(r.model, text, identifier.Scope)
	steps, err := rulepath.ParsePattern(text)
	return path, err == nil && len(steps) == len(path) && (steps[len(steps)-1].Keys == nil || path.Last().Entry.Exists())
}

func appendPath(out []byte, name, space string, path tree.Path) []byte {
	text, bindings := path.XPath()
	if out = append(out, "<"+name...); space != "" {
		out = xmlscan.AppendBinding(out, xmlscan.Binding{URI: space})
	}
	for _, binding := range bindings {
		out = xmlscan.AppendBinding(out, binding)
	}
	return append(xmlscan.AppendText(append(out, '>'), text), "</"+name+">"...)
}

// Error returns an error of the gateway's own as the role may be told of it.
// Its message may end with a device's, which begins with the given words.
func (r *Rights) Error(own netconf.Error, deviceWords string, known Known) netconf.Error {
	if before, quoted, found := strings.Cut(own.Message, deviceWords); found && (r.hides || known().areQuotedBy(quoted)) {
		own.Message = before + withheld
	}
	return own
}

// Conflicts returns conflicts as the role may be told of them. One in hidden
// data becomes one at the nearest node that the role can read.
func (r *Rights) Conflicts(conflicts []edit.Conflict) (told []edit.Conflict) {
	reported := make(map[string]bool)
	for _, c := range conflicts {
		running, candidate := r.ViewAt(c.Path, c.Running), r.ViewAt(c.Path, c.Candidate)
		if running.Len()+candidate.Len() > 0 {
			told = append(told, edit.Conflict{Path: c.Path, Type: c.Type, Running: running, Candidate: candidate})
		} else if path := r.Tellable(c.Path); !reported[path.String()] {
			told, reported[path.String()] = append(told, edit.Conflict{Path: path, Type: edit.ValueChange}), true
		}
	}
	return told
}
