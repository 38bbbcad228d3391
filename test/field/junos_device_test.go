package field_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/beevik/etree"

	"ncgw/test/lab"
)

const (
	junosCapability = "http://xml.juniper.net/netconf/junos/1.0"
	xnmNS           = "http://xml.juniper.net/xnm/1.1/xnm"
)

// A junos is a device with a candidate that takes edits as Junos's manual
// describes them. It knows a few lists that the gateway's profile does not.
type junos struct {
	*device
	// Fault, unless it is nil or returns "", answers in the place of the router.
	Fault func(request) string

	state              sync.Mutex
	running, candidate *etree.Element
	release            string
	commits            int
}

var (
	junosLeafLists = []string{"members", "export", "source-address", "destination-address", "application", "code-points"}
	junosKeys      = []string{"name", "from-zone-name", "to-zone-name"}
	// junosSorted are the lists that the router keeps in an order of its own.
	junosSorted = []string{"contents", "interface"}
)

func newJunos(t testing.TB, configuration string) *junos {
	j := &junos{device: &device{Capabilities: []string{lab.Base10, candidate, junosCapability}}, release: "15.1R7", commits: 1000}
	j.Answer = j.answer
	j.running = lab.Parse(t, configuration).Root
	j.running.Attr = slices.DeleteFunc(j.running.Attr, func(attr etree.Attr) bool { return attr.Space == "junos" })
	j.candidate = j.running.Copy()
	return j
}

// change commits something behind the gateway's back.
func (j *junos) change(do func(configuration *etree.Element)) {
	j.state.Lock()
	defer j.state.Unlock()
	do(j.running)
	j.candidate, j.commits = j.running.Copy(), j.commits+1
}

// texts returns the values at a path of running.
func (j *junos) texts(path string) string {
	j.state.Lock()
	defer j.state.Unlock()
	var texts []string
	for _, element := range j.running.FindElements(path) {
		texts = append(texts, element.Text())
	}
	return strings.Join(texts, " ")
}

func (j *junos) show(datastore *etree.Element) string {
	shown := datastore.Copy()
	shown.CreateAttr("xmlns:junos", "http://xml.juniper.net/junos/"+j.release+"/junos")
	if datastore == j.running {
		shown.CreateAttr("junos:commit-seconds", fmt.Sprint(j.commits))
	} else {
		shown.CreateAttr("junos:changed-seconds", fmt.Sprint(j.commits))
	}
	xml, _ := etree.NewDocumentWithRoot(shown).WriteToString()
	return xml
}

func (j *junos) answer(r request) string {
	j.state.Lock()
	defer j.state.Unlock()
	if j.Fault != nil {
		if reply := j.Fault(r); reply != "" {
			return reply
		}
	}
	switch r.name {
	case "get-config":
		if r.has("<candidate/>") {
			return r.wrap("<data>" + j.show(j.candidate) + "</data>")
		}
		return r.wrap("<data>" + j.show(j.running) + "</data>")
	case "edit-config":
		document := etree.NewDocument()
		if document.ReadFromString(r.raw) != nil || !load(j.candidate, document.FindElement("//config/configuration")) {
			return r.wrap("<load-configuration-results>" + rpcError("operation-failed") + "</load-configuration-results>")
		}
	case "commit":
		j.running, j.commits = j.candidate.Copy(), j.commits+1
	case "discard-changes":
		j.candidate = j.running.Copy()
	}
	return ""
}

func identity(element *etree.Element) string {
	id := element.Tag
	if slices.Contains(junosLeafLists, id) {
		return id + " " + element.Text()
	}
	keys := junosKeys
	if id == "route-filter" {
		keys = []string{"address"}
	}
	for _, key := range keys {
		if leaf := element.SelectElement(key); leaf != nil {
			id += " " + leaf.Text()
		}
	}
	return id
}

func childWith(parent *etree.Element, id string) *etree.Element {
	children := parent.ChildElements()
	if at := slices.IndexFunc(children, func(child *etree.Element) bool { return identity(child) == id }); at >= 0 {
		return children[at]
	}
	return nil
}

// load merges an edit into a node, and reports whether it was a valid one.
func load(node, edit *etree.Element) bool {
	for _, child := range edit.ChildElements() {
		held, operation := childWith(node, identity(child)), child.SelectAttrValue("operation", "merge")
		if insert := child.SelectAttr("insert"); insert != nil && (insert.Space != "" || held == nil) {
			return false
		}
		switch {
		case operation == "delete" && held == nil:
			return false
		case operation == "delete":
			node.RemoveChild(held)
			continue
		case held == nil:
			held = etree.NewElement(child.Tag)
			node.InsertChildAt(placeOf(node, child), held)
		case operation == "replace":
			held.Child = nil
		}
		if len(child.ChildElements()) == 0 {
			held.SetText(strings.TrimSpace(child.Text()))
		}
		if !load(held, child) || !move(node, held, child) {
			return false
		}
	}
	return true
}

func placeOf(node, added *etree.Element) int {
	at := len(node.Child)
	for _, namesake := range node.SelectElements(added.Tag) {
		if slices.Contains(junosSorted, added.Tag) && identity(namesake) > identity(added) {
			return namesake.Index()
		}
		at = namesake.Index() + 1
	}
	return at
}

func move(node, entry, edit *etree.Element) bool {
	insert := edit.SelectAttrValue("insert", "")
	anchor := childWith(node, entry.Tag+" "+edit.SelectAttrValue("name", ""))
	if insert == "first" {
		anchor = node.SelectElement(entry.Tag)
	}
	if insert == "" || anchor == nil || anchor == entry {
		return insert == "" || anchor != nil
	}
	node.RemoveChild(entry)
	if insert == "after" {
		node.InsertChildAt(anchor.Index()+1, entry)
	} else {
		node.InsertChildAt(anchor.Index(), entry)
	}
	return true
}
