package schema

import "strings"

// draft is a schema node that augments, refines and deviations may still
// change. Unlike Nodes, drafts include choices and cases.
type draft struct {
	keyword  string
	source   *statement // for an implied case, the node that it holds
	module   *module
	children []*draft
	whens    []*statement // its own, and those of the uses and augments that placed it

	typ      *statement
	defaults []*statement
	depth    uint16
	// absent marks a node that the device does not support, or an unwanted operation.
	// It stays in the tree so that paths that lead into it are not errors.
	absent                         bool
	stateOnly, mandatory, presence bool
	denyAll, denyWrite             bool
}

func (d *draft) name() string { return d.source.arg }

func (d *draft) takesChildren() bool {
	switch d.keyword {
	case "container", "list", "choice", "case", "input", "output", "notification":
		return true
	}
	return false
}

// setProperties takes on what a definition, a refine or a deviate says.
func (d *draft) setProperties(s *statement) {
	var defaults []*statement
	for _, property := range s.children {
		switch property.keyword {
		case "type":
			d.typ = property
		case "default":
			defaults = append(defaults, property)
		case "config":
			d.stateOnly = property.arg == "false"
		case "mandatory":
			d.mandatory = property.arg == "true"
		case "min-elements":
			d.mandatory = property.arg != "0"
		case "presence":
			d.presence = true
		}
	}
	if defaults != nil {
		d.defaults = defaults
	}
	d.denyAll, d.denyWrite = d.denyAll || denies(s, denyAllSuffix), d.denyWrite || denies(s, denyWriteSuffix)
}

func denies(s *statement, suffix string) bool {
	for _, child := range s.children {
		if prefix, ok := strings.CutSuffix(child.keyword, suffix); ok && prefix == s.file.nacmPrefix {
			return true
		}
	}
	return false
}

// expansion instantiates the definitions of one top-level statement.
type expansion struct {
	*compiler
	module *module // whose namespace the nodes get, and whose budget they use
}

func (c *compiler) expandModule(m *module) {
	m.tree = &draft{keyword: "module", source: m.file.top, module: m}
	e := expansion{c, m}
	for _, f := range m.files {
		for _, s := range f.top.children {
			e.atomically(m.tree, s, func() { e.define(m.tree, s) })
		}
	}
}

// atomically keeps the children that add gives parent only if they are complete.
func (e expansion) atomically(parent *draft, s *statement, add func()) {
	before := len(parent.children)
	add()
	if e.exhausted() && (len(parent.children) > before || s.keyword == "uses" || s.keyword == "augment") {
		clear(parent.children[before:])
		parent.children = parent.children[:before]
		e.fault(s, "left out, because the module or the schema has too many nodes")
	}
}

func (e expansion) exhausted() bool {
	return e.module.nodesSpent > e.budget.nodesPerModule || e.budget.nodes < 0
}

// spend charges for looking at a number of statements or siblings.
func (e expansion) spend(items int) {
	if !e.exhausted() {
		cost := 1 + items/8
		e.module.nodesSpent += cost
		e.budget.nodes -= cost
	}
}

// defineAll adds to parent the nodes that the substatements of s define.
func (e expansion) defineAll(parent *draft, s *statement) {
	e.spend(len(s.children))
	for _, child := range s.children {
		if e.exhausted() {
			return
		}
		e.define(parent, child)
	}
}

func (e expansion) define(parent *draft, s *statement) {
	switch s.keyword {
	case "uses":
		e.use(parent, s)
	case "container", "list", "leaf", "leaf-list", "anydata", "anyxml", "choice", "case", "rpc", "action", "notification":
		switch {
		case parent.depth >= maxDepth:
			e.fault(s, "is nested more than %d deep", maxDepth)
		case s.keyword == "case" && parent.keyword != "choice":
			e.fault(s, "is not in a choice")
		case s.keyword != "case" && parent.keyword == "choice":
			e.defineNode(e.addChild(parent, "case", s), s)
		default:
			e.defineNode(parent, s)
		}
	}
}

func (e expansion) addChild(parent *draft, keyword string, s *statement) *draft {
	d := &draft{keyword: keyword, source: s, module: e.module, depth: parent.depth + 1}
	parent.children = append(parent.children, d)
	return d
}

func (e expansion) defineNode(parent *draft, s *statement) {
	d := e.addChild(parent, s.keyword, s)
	d.setProperties(s)
	e.constrain(d, s)
	if isOperation(s.keyword) && !s.file.withOperations {
		d.absent, e.skippedOperations = true, true
	}
	switch {
	case d.takesChildren() && !d.absent:
		e.defineAll(d, s)
	case isOperation(s.keyword) && !d.absent:
		e.defineParameters(d)
	default:
		e.spend(len(s.children) + int(d.depth)/4)
	}
}

// constrain applies the if-feature and when of s, which defined or placed d.
func (e expansion) constrain(d *draft, s *statement) {
	d.absent = d.absent || !e.supported(s)
	if when := s.first("when"); when != nil {
		d.whens = append(d.whens, when)
	}
}

// place adds the nodes in body to parent, on the terms of a uses or an augment.
func (e expansion) place(parent *draft, body, terms *statement) []*draft {
	before := len(parent.children)
	e.defineAll(parent, body)
	placed := parent.children[before:]
	e.spend(len(placed) * (1 + len(terms.children)))
	if e.exhausted() {
		return nil
	}
	denyAll := denies(terms, denyAllSuffix) || denies(body, denyAllSuffix)
	denyWrite := denies(terms, denyWriteSuffix) || denies(body, denyWriteSuffix)
	for _, d := range placed {
		e.constrain(d, terms)
		d.denyAll, d.denyWrite = d.denyAll || denyAll, d.denyWrite || denyWrite
	}
	return placed
}

func (e expansion) use(parent *draft, uses *statement) {
	grouping := e.definition(uses, "grouping", uses.arg)
	if grouping == nil || !e.enter(grouping) {
		e.spend(0)
		return
	}
	placed := &draft{children: e.place(parent, grouping, uses)}
	// An augment below may use the same grouping again without being a cycle.
	delete(e.inProgress, grouping)
	defer e.leave(grouping)

	for _, augment := range shallowestFirst(uses.all("augment")) {
		e.augment(e.target(placed, augment), augment)
	}
	for refine := range uses.all("refine") {
		if d := e.target(placed, refine); d != nil {
			d.setProperties(refine)
			d.absent = d.absent || !e.supported(refine)
		}
	}
}
