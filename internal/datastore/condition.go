package datastore

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/shadow"
)

const (
	// maxConditions bounds the txids that wait for one commit.
	maxConditions = 1_000_000
	// conditionsNote holds the conditions on the device's shared candidate. Its
	// edits outlive the gateway, so these must too.
	conditionsNote = "shared-candidate-conditions"
)

// A condition is a client's txid on a node. Only given ones are kept: a node's
// txid is never older than its descendants', so inherited ones decide nothing.
type condition struct {
	Path      string          `json:"path"`
	Mechanism query.Mechanism `json:"mechanism"`
	Txid      string          `json:"txid"`
	// Part tells apart the elements that share a path: a leaf-list's values, and data without YANG.
	Part string `json:"part,omitempty"`

	path tree.Path
	root *schema.Node // that path belongs to; nil for a stored condition
}

type conditions []condition

// conditionsIn gathers the txids on an operation and in its payload, which may be nil.
func (c *Client) conditionsIn(operation, config *xmlscan.Element) (found conditions, err error) {
	root := c.offer.Model.Root
	add := func(element *xmlscan.Element, path tree.Path, part string) {
		for _, attr := range element.Attrs {
			switch mechanism := query.Mechanism(attr.Local); {
			case attr.Space != netconf.TxidNS:
			case !c.offer.Txid:
				err = notSupported("transaction ids are switched off for device %s, so the edit was not made", c.device.Name)
			case mechanism != query.Etag && mechanism != query.LastModified:
				err = netconf.Errorf(netconf.Protocol, netconf.UnknownAttribute, "%s is no txid mechanism", attr.Local).
					WithInfo("bad-attribute", attr.Local).WithInfo("bad-element", element.Local)
			default:
				found = append(found, condition{path.String(), mechanism, attr.Value, part, path, root})
			}
		}
	}
	var walk func(element *xmlscan.Element, path tree.Path, of *schema.Node)
	walk = func(element *xmlscan.Element, path tree.Path, of *schema.Node) {
		add(element, path, "")
		for _, child := range element.Children {
			if step := tree.StepOf(of, child); isParent(step) {
				walk(child, path.To(step), step.Schema)
			} else if holdsTxid(child) {
				single := step.Schema != nil && (step.Schema.Kind == schema.Leaf || step.Schema.Kind == schema.Anydata)
				walkParts(child, "", single, func(below *xmlscan.Element, part string) { add(below, path.To(step), part) })
			}
		}
	}
	if operation != nil {
		add(operation, nil, "")
	}
	if config != nil {
		walk(config, nil, root)
	}
	return found, err
}

func holdsTxid(element *xmlscan.Element) bool {
	return slices.ContainsFunc(element.Attrs, func(attr xmlscan.Attr) bool { return attr.Space == netconf.TxidNS }) ||
		slices.ContainsFunc(element.Children, holdsTxid)
}

// walkParts names an element and each below it, unless it is the single one at its path. Any
// leaf may be a key, so all go into the name: a txid kept too long only refuses a commit.
func walkParts(element *xmlscan.Element, outer string, single bool, visit func(element *xmlscan.Element, part string)) {
	var part string
	if !single {
		digest := sha256.New()
		fmt.Fprintf(digest, "%q%q%q", outer, element.Name, element.Value())
		for _, child := range element.Children {
			if len(child.Children) == 0 {
				fmt.Fprintf(digest, "%q%q", child.Name, child.Value())
			}
		}
		part = hex.EncodeToString(digest.Sum(nil)[:12])
	}
	visit(element, part)
	for _, child := range element.Children {
		walkParts(child, part, false, visit)
	}
}

// isParent reports whether a step leads to a container or an entry.
func isParent(step tree.Step) bool {
	return step.Entry.Exists() || step.Schema != nil && step.Schema.Kind == schema.Container
}

// with lets the later txid for a node win.
func (cs conditions) with(later conditions) (conditions, error) {
	if len(later) == 0 {
		return cs, nil
	}
	replaced := make(map[[2]string]bool, len(later))
	for _, c := range later {
		replaced[[2]string{c.Path, c.Part}] = true
	}
	all := append(slices.DeleteFunc(slices.Clone(cs), func(c condition) bool { return replaced[[2]string{c.Path, c.Part}] }), later...)
	if len(all) > maxConditions {
		return nil, netconf.Errorf(netconf.Application, netconf.ResourceDenied, "a candidate holds at most %d txids", maxConditions)
	}
	return all, nil
}

// in resolves the path. Where it cannot be followed, an ancestor's txid decides, which is stricter.
func (c condition) in(model *schema.Schema) tree.Path {
	if c.root == model.Root {
		return c.path
	}
	return tree.Enclosing(model, c.Path, nil)
}

func (cs conditions) region(model *schema.Schema) (region tree.Region) {
	for _, c := range cs {
		region.Add(c.in(model))
	}
	return region
}

// judge returns the error for the deepest node that has changed since its txid.
func (c *Client) judge(cs conditions, running tree.Node) error {
	var failed *condition
	var failedPath tree.Path
	for i, cond := range cs {
		path := cond.in(c.offer.Model)
		tag := xmlscan.Tag{Attrs: []xmlscan.Attr{{Name: xmlscan.Name{Space: netconf.TxidNS, Local: string(cond.Mechanism)}, Value: cond.Txid}}}
		if !query.ClaimOf(&tag, c.History()).Covers(stampAt(running, path)) && (failed == nil || len(path) > len(failedPath)) {
			failed, failedPath = &cs[i], path
		}
	}
	if failed == nil {
		return nil
	}
	if c.ownReads {
		return errOthersCondition()
	}
	failedPath = c.lens.Tellable(failedPath)
	return mismatch(failedPath, failed.Mechanism, failed.Mechanism.Txid(c.History(), stampAt(running, failedPath)))
}

// stampAt is the stamp of the node at a path, or of its nearest versioned
// ancestor that exists: deleting the node changed that one.
func stampAt(root tree.Node, path tree.Path) tree.Stamp {
	stamp := root.Stamp()
	for _, step := range path {
		if root = root.Child(step); root.Versioned() {
			stamp = root.Stamp()
		}
	}
	return stamp
}

func mismatch(path tree.Path, mechanism query.Mechanism, txid string) *netconf.Error {
	if len(path) > 0 && path.Last().Schema == nil {
		path = path.Parent()
	}
	info := etree.NewElement("txid-value-mismatch-error-info")
	info.CreateAttr("xmlns", netconf.TxidModuleNS)
	text, bindings := path.XPath()
	location := info.CreateElement("mismatch-path")
	for _, binding := range bindings {
		location.CreateAttr("xmlns:"+binding.Prefix, binding.URI)
	}
	location.SetText(text)
	info.CreateElement("mismatch-" + string(mechanism) + "-value").SetText(txid)
	err := netconf.Errorf(netconf.Protocol, netconf.OperationFailed, "%s has changed since the given %s; it is now %s", path, mechanism, txid)
	err.Info = append(err.Info, info)
	return err
}

func loadConditions(store *shadow.Shadow) (cs conditions, err error) {
	note, err := store.Note(conditionsNote)
	if err == nil && note != nil {
		if err = json.Unmarshal(note, &cs); err != nil {
			err = fmt.Errorf("the stored conditions are damaged: %w", err)
		}
	}
	return cs, err
}

func (cs conditions) save(store *shadow.Shadow) (err error) {
	var note []byte
	if len(cs) > 0 {
		if note, err = json.Marshal(cs); err != nil {
			return err
		}
	}
	return store.SetNote(conditionsNote, note)
}
