package simrouter

import (
	"fmt"
	"strconv"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// commitStage is the confirm-event of RFC 6470.
type commitStage string

const (
	commitStart    commitStage = "start"
	commitExtend   commitStage = "extend"
	commitComplete commitStage = "complete"
	commitCancel   commitStage = "cancel"
	commitTimeout  commitStage = "timeout"
)

func appendLeaf(dst []byte, name, value string) []byte {
	return append(xmlscan.AppendText(append(dst, "<"+name+">"...), value), "</"+name+">"...)
}

func (a actor) appendTo(dst []byte) []byte {
	dst = appendLeaf(appendLeaf(dst, "username", a.user), "session-id", netconf.FormatSessionID(a.id))
	if a.host != "" {
		dst = appendLeaf(dst, "source-host", a.host)
	}
	return dst
}

func event(name string, content []byte) string {
	return fmt.Sprintf(`<%s xmlns="%s">%s</%[1]s>`, name, netconf.EventsNS, content)
}

func commitEvent(stage commitStage, by actor, seconds uint64) string {
	var content []byte
	if stage != commitTimeout {
		content = by.appendTo(content)
	}
	if content = appendLeaf(content, "confirm-event", string(stage)); seconds > 0 {
		content = appendLeaf(content, "timeout", strconv.FormatUint(seconds, 10))
	}
	return event("netconf-confirmed-commit", content)
}

// configChangeEvent is empty if nothing changed.
func configChangeEvent(by actor, changes []tree.Change) string {
	if len(changes) == 0 {
		return ""
	}
	content := append(by.appendTo([]byte("<changed-by>")), "</changed-by>"...)
	content = appendLeaf(content, "datastore", "running")
	for _, change := range changes {
		content = appendEdit(content, change)
	}
	return event("netconf-config-change", content)
}

func appendEdit(dst []byte, change tree.Change) []byte {
	path, operation := change.Path, string(change.Op)
	if change.Op == tree.Move {
		operation = "merge"
	}
	if path.Last().Schema == nil {
		path, operation = path.Parent(), "replace"
	}
	target, bindings := path.XPath()
	dst = append(dst, "<edit><target"...)
	for _, binding := range bindings {
		dst = xmlscan.AppendBinding(dst, binding)
	}
	dst = append(xmlscan.AppendText(append(dst, '>'), target), "</target>"...)
	return append(appendLeaf(dst, "operation", operation), "</edit>"...)
}
