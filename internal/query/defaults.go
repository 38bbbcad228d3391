package query

import (
	"context"
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath"
)

var defaultTag = xmlscan.Attr{
	Name:   xmlscan.Name{Space: "urn:ietf:params:xml:ns:netconf:default:1.0", Local: "default"},
	Prefix: "wd",
	Value:  "true",
}

// WithDefaults returns configuration as a mode of RFC 6243 reports it, taking the
// tree to hold what was set explicitly. Nodes keep their stamps, and an added
// container has its parent's. But where a when decides on a default, the nodes
// above it are at least as new as what that reads. Errors are *netconf.Error.
func WithDefaults(ctx context.Context, model *schema.Schema, root tree.Node, mode string) (tree.Node, error) {
	d := defaulter{
		ctx: ctx, model: model, evaluator: xpath.NewEvaluator(ctx, xpath.Budget{}),
		values: map[*schema.Node]tree.Node{}, holders: map[*schema.Node][]*schema.Node{},
	}
	switch mode {
	case "explicit":
	case "trim":
		root = d.trim(root)
	case "report-all", "report-all-tagged":
		d.tagged = mode == "report-all-tagged"
		root = d.fill(root, &place{item: xpath.Root(root)})
	default:
		return tree.Node{}, netconf.Errorf(netconf.Protocol, netconf.InvalidValue,
			"with-defaults is %.40q, and not explicit, trim, report-all or report-all-tagged", mode).WithInfo("bad-element", "with-defaults")
	}
	if d.err != nil {
		return tree.Node{}, XPathError(d.err)
	}
	return root, nil
}

type defaulter struct {
	ctx       context.Context
	model     *schema.Schema
	evaluator *xpath.Evaluator
	tagged    bool
	values    map[*schema.Node]tree.Node
	holders   map[*schema.Node][]*schema.Node
	err       error
}

// place makes an XPath item only if a when statement needs it.
type place struct {
	parent *place
	step   tree.Step
	node   tree.Node
	item   *xpath.Item
}

func (p *place) resolve() *xpath.Item {
	if p.item == nil && p.step.Entry.Exists() {
		p.item = p.parent.resolve().Child(p.step)
	} else if p.item == nil {
		p.item = p.parent.resolve().Implied(p.step.Schema)
	}
	return p.item
}

// holdersIn returns the children that have a default, or one below them.
func (d *defaulter) holdersIn(parent *schema.Node) []*schema.Node {
	holders, known := d.holders[parent]
	if !known {
		for _, of := range parent.Children {
			if of.Config && !of.IsKey() && (len(of.Defaults) > 0 || len(d.holdersIn(of)) > 0) {
				holders = append(holders, of)
			}
		}
		d.holders[parent] = holders
	}
	return holders
}

// enters reports whether there is work to do in a node.
func (d *defaulter) enters(node tree.Node) bool {
	if d.err != nil || !node.Versioned() || len(d.holdersIn(node.Schema())) == 0 {
		return false
	}
	d.err = d.ctx.Err()
	return d.err == nil
}

// value returns the default Leaf or LeafList.
func (d *defaulter) value(of *schema.Node) tree.Node {
	if known := d.values[of]; known.Exists() {
		return known
	}
	var leaves []tree.Node
	for _, text := range of.Defaults {
		leaf := tree.NewLeaf(of, text, d.moduleScope(text))
		if d.tagged {
			leaf = leaf.WithAttr(defaultTag)
		}
		leaves = append(leaves, leaf)
	}
	if d.values[of] = leaves[0]; of.Kind == schema.LeafList {
		d.values[of] = tree.NewLeafList(of, leaves)
	}
	return d.values[of]
}

// moduleScope binds the module names that a canonical value has for prefixes.
func (d *defaulter) moduleScope(text string) (scope *xmlscan.Scope) {
	for _, module := range d.model.Modules() {
		if strings.Contains(text, module.Name+":") {
			scope = scope.With(xmlscan.Binding{Prefix: module.Name, URI: module.Namespace})
		}
	}
	return scope
}

func (d *defaulter) trim(node tree.Node) tree.Node {
	if !d.enters(node) {
		return node
	}
	atDefault := map[*schema.Node]bool{}
	for member := range node.Members() {
		if of := member.Schema(); of != nil && of.Config && len(of.Defaults) > 0 && member.Len() == len(of.Defaults) {
			atDefault[of] = slices.Equal(valueKeys(member), valueKeys(d.value(of)))
		}
	}
	return node.Rewrite(func(item tree.Node) tree.Node {
		if atDefault[item.Schema()] {
			return tree.Node{}
		}
		trimmed := d.trim(item)
		if trimmed != item && trimmed.Kind() == tree.Container && !trimmed.Schema().Presence && trimmed.IsBare() {
			return tree.Node{}
		}
		return trimmed
	})
}

func valueKeys(member tree.Node) (keys []string) {
	for value := range member.Items() {
		keys = append(keys, value.Key())
	}
	if !member.Schema().UserOrdered {
		slices.Sort(keys)
	}
	return keys
}

func (d *defaulter) fill(node tree.Node, at *place) tree.Node {
	if !d.enters(node) {
		return node
	}
	at.node = node
	stamp := node.Stamp()
	filled := node.Rewrite(func(item tree.Node) tree.Node {
		if !item.Versioned() {
			return item
		}
		item = d.fill(item, &place{parent: at, step: tree.StepTo(item)})
		stamp = latest(stamp, item.Stamp())
		return item
	})
	for _, of := range d.holdersIn(node.Schema()) {
		if !isImplied(of) || node.Member(of).Exists() || !caseInUse(node, of.Case) {
			continue
		}
		if stamp = d.withInputs(stamp, at, of); !d.allowed(at, of) {
			continue
		}
		if of.Kind != schema.Container {
			filled = filled.WithMember(of, d.value(of))
			continue
		}
		added := d.fill(tree.New(of).WithStamp(d.withInputs(node.Stamp(), at, of)), &place{parent: at, step: tree.Step{Schema: of}})
		if stamp = latest(stamp, added.Stamp()); !added.IsBare() {
			filled = filled.WithMember(of, added)
		}
	}
	return filled.WithStamp(stamp)
}

// withInputs moves a stamp on to those of the nodes that hold what a child's when reads.
func (d *defaulter) withInputs(stamp tree.Stamp, parent *place, of *schema.Node) tree.Stamp {
	for _, input := range d.model.Inputs(of) {
		anchor := parent
		for anchor.parent != nil && anchor.node.Schema() != input.Anchor {
			anchor = anchor.parent
		}
		holder, _ := descend(anchor.node, input.Node)
		stamp = latest(stamp, holder.Stamp())
	}
	return stamp
}

// descend goes towards a schema node as far as there are containers.
func descend(from tree.Node, to *schema.Node) (last tree.Node, arrived bool) {
	if to == from.Schema() || to.Parent == nil {
		return from, to == from.Schema()
	}
	if last, arrived = descend(from, to.Parent); arrived && last.Member(to).Kind() == tree.Container {
		return last.Member(to), true
	}
	return last, false
}

// latest takes no stamp for the newest, since that is a candidate's change.
func latest(a, b tree.Stamp) tree.Stamp {
	if a.Seq == 0 || b.Seq != 0 && b.Seq < a.Seq {
		return a
	}
	return b
}

func (d *defaulter) allowed(parent *place, of *schema.Node) (holds bool) {
	if of.Conditional && d.err == nil {
		holds, d.err = xpath.When(d.evaluator, d.model, parent.resolve(), of)
		return holds
	}
	return d.err == nil
}

// caseInUse reports whether a case has data, or stands in for a choice that has none.
func caseInUse(parent tree.Node, branch *schema.Case) bool {
	hasData := func(branch *schema.Case) bool {
		return slices.ContainsFunc(branch.Nodes, func(of *schema.Node) bool { return parent.Member(of).Exists() })
	}
	if branch == nil || hasData(branch) {
		return true
	}
	choice := branch.Choice
	return branch == choice.Default && !slices.ContainsFunc(choice.Cases, hasData) && caseInUse(parent, choice.Case)
}
