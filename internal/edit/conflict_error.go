package edit

import (
	"fmt"
	"strings"

	"github.com/beevik/etree"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

// MaxConflicts bounds the conflicts that one error lists.
const MaxConflicts = 100

const maxValueLength = 1024

// ConflictError reports conflicts to a client, and is nil for none. A side that
// lacks the node has no value element. The value is that of a leaf, the values of
// a leaf-list or the keys of a list, and empty for anything else.
func ConflictError(conflicts []Conflict) *netconf.Error {
	if len(conflicts) == 0 {
		return nil
	}
	err := netconf.Errorf(netconf.Application, netconf.OperationFailed, "the private candidate conflicts with running at %s", conflicts[0].Path)
	if len(conflicts) > 1 {
		err.Message += fmt.Sprintf(" and %d more", len(conflicts)-1)
	}
	if len(conflicts) > MaxConflicts {
		err.Message += fmt.Sprintf("; at most %d are listed, and %d left out", MaxConflicts, len(conflicts)-MaxConflicts)
	}
	for _, c := range conflicts[:min(len(conflicts), MaxConflicts)] {
		info := etree.NewElement("conflict")
		info.CreateAttr("xmlns", netconf.PrivateCandidateNS)
		info.CreateElement("xpath").SetText(c.Path.String())
		info.CreateElement("conflict-type").SetText(string(c.Type))
		if c.Running.Exists() {
			info.CreateElement("value-running").SetText(shownValue(c.Running))
		}
		if c.Candidate.Exists() {
			info.CreateElement("value-candidate").SetText(shownValue(c.Candidate))
		}
		err.Info = append(err.Info, info)
	}
	return err
}

func shownValue(node tree.Node) string {
	if kind := node.Kind(); kind != tree.Leaf && kind != tree.LeafList && kind != tree.List {
		return ""
	}
	var shown strings.Builder
	separator := ""
	for item := range node.Items() {
		leaves := []tree.Node{item}
		if item.Kind() == tree.Entry {
			leaves = item.Keys()
		}
		for _, leaf := range leaves {
			shown.WriteString(separator + leaf.Value())
			separator = " "
		}
		if separator = ", "; shown.Len() > maxValueLength {
			return strings.ToValidUTF8(shown.String()[:maxValueLength], "") + "..."
		}
	}
	return shown.String()
}
