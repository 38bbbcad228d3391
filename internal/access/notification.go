package access

import (
	"bytes"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const configChange = "netconf-config-change"

// Notification returns what the role gets of a device's notification, or nil. No
// schema says what data one quotes, so a role that Hides gets only those that are understood.
func (r *Rights) Notification(message []byte, known Known) []byte {
	root, err := xmlscan.Parse(message, xmlscan.Options{Lenient: true})
	if err != nil && r.hides {
		return nil
	}
	var splices []xmlscan.Splice
	for i := 0; err == nil && i < len(root.Children); i++ {
		switch event := root.Children[i]; {
		case event.Local == configChange:
			edits, left := r.screenEdits(event)
			if splices = append(splices, edits...); !left {
				return nil
			}
		case r.hides && event.Local != "eventTime" && !r.isHarmless(event.Name):
			return nil
		}
	}
	var masked bytes.Buffer
	if r.Relay(&masked, bytes.NewReader(xmlscan.ApplySplices(message, splices)), known) != nil {
		return nil
	}
	return masked.Bytes()
}

func (r *Rights) isHarmless(event xmlscan.Name) bool {
	switch event.Space {
	case netconf.StreamsNS, netconf.NotificationNS:
		return event.Local == "replayComplete" || event.Local == "notificationComplete"
	case netconf.SubscribedNS:
		return event.Local != "subscription-started" && event.Local != "subscription-modified"
	default:
		return event.Space == netconf.EventsNS && r.root.isReadable()
	}
}

// screenEdits drops the edits of hidden data, and shortens a target that is not
// wholly understood. It also reports whether anything is left to tell.
func (r *Rights) screenEdits(change *xmlscan.Element) (splices []xmlscan.Splice, left bool) {
	edits := change.All("edit")
	for _, one := range edits {
		target := one.Child("target")
		path, exact := r.locate(target)
		p, told := r.at(path), r.Tellable(path)
		switch {
		case p.isOpen(), target == nil, exact && p.isReadable():
		case r.isClosedAt(path) && r.hides, len(told) < len(path) && slices.ContainsFunc(path, isEntry) && r.hides:
			splices = append(splices, xmlscan.Splice{Span: one.Extent()})
			continue
		case p.keyless:
			splices = append(splices, xmlscan.Splice{Span: target.Extent(), Text: string(appendPath(nil, "target", target.Space, told))})
		case !exact && (r.hides || p.secret || len(path) > 0 && p.of.Keys != nil):
			splices = append(splices, xmlscan.Splice{Span: target.Extent(), Text: string(appendPath(nil, "target", target.Space, path))})
		}
		left = true
		for _, extra := range one.Children {
			if r.hides && extra != target && extra.Local != "operation" {
				splices = append(splices, xmlscan.Splice{Span: extra.Extent()})
			}
		}
	}
	for _, extra := range change.Children {
		if r.hides && !slices.Contains([]string{"changed-by", "datastore", "edit"}, extra.Local) {
			splices = append(splices, xmlscan.Splice{Span: extra.Extent()})
		}
	}
	return splices, left || len(edits) == 0
}

func isEntry(s tree.Step) bool { return s.Entry.Exists() }

// isClosedAt reports whether the role can see nothing at a path, which may lead to a whole list.
func (r *Rights) isClosedAt(path tree.Path) bool {
	if len(path) == 0 || path.Last().Schema == nil || isEntry(path.Last()) {
		return r.at(path).isClosed()
	}
	of := path.Last().Schema
	return r.at(path.Parent()).enter(of, of.Name, func(_ *step, grants bool) bool { return grants }).isClosed()
}

// MayFilterEvents reports whether a subscription's filter may be left to the
// device, which applies it before anything is concealed.
func (r *Rights) MayFilterEvents(holder *xmlscan.Element, expression *string) bool {
	if expression != nil {
		return selectsOnly(*expression)
	}
	allowed := true
	var walk func(element *xmlscan.Element, inEdit bool)
	walk = func(element *xmlscan.Element, inEdit bool) {
		inEdit = inEdit || element.Local == "edit"
		allowed = allowed && (!inEdit || element.Value() == "")
		for _, child := range element.Children {
			walk(child, inEdit)
		}
	}
	walk(holder, false)
	return allowed
}
