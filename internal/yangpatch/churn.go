package yangpatch

import (
	"slices"
	"strings"

	"ncgw/internal/tree"
)

// Churn remembers what a series of patches touched, so that the one patch that
// stands for them all can show the changes that were undone (RFC 8641, section 3.3).
// The zero value is ready.
type Churn struct {
	latest []Edit
	ranks  map[touch]int // in latest
}

// A move says nothing of an entry's content, so it is kept apart.
type touch struct {
	target string
	move   bool
}

func (e Edit) touch() touch { return touch{e.Target, e.Operation == Move} }

// Len counts the nodes that were touched.
func (c *Churn) Len() int { return len(c.latest) }

// Note takes the next patch of the series.
func (c *Churn) Note(edits []Edit) {
	if c.ranks == nil {
		c.ranks = make(map[touch]int)
	}
	for _, edit := range edits {
		if rank, known := c.ranks[edit.touch()]; known {
			c.latest[rank] = edit
		} else {
			c.ranks[edit.touch()], c.latest = len(c.latest), append(c.latest, edit)
		}
	}
}

// Complete adds to the net edits, which lead to a root, the last change of each
// node that they do not tell of. Applying those changes nothing.
func (c *Churn) Complete(net []Edit, root tree.Node) []Edit {
	told := make(map[touch]bool, len(net))
	for _, edit := range net {
		told[edit.touch()] = true
	}
	covered := func(target string) bool {
		_, touched := c.ranks[touch{target: target}]
		return touched || told[touch{target: target}]
	}
	all := slices.Clip(net)
	for _, edit := range c.latest {
		if told[edit.touch()] || edit.Operation == Move && covered(edit.Target) || anyAncestor(edit.Target, covered) {
			continue
		}
		if edit, ok := edit.restated(root); ok {
			all = append(all, edit)
		}
	}
	return all
}

func anyAncestor(target string, meets func(string) bool) bool {
	for end := strings.LastIndexByte(target, '/'); end > 0; end = strings.LastIndexByte(target[:end], '/') {
		if meets(target[:end]) {
			return true
		}
	}
	return false
}

// restated gives an edit the value and the place that its target has in a root.
func (e Edit) restated(root tree.Node) (_ Edit, ok bool) {
	node, places := root.At(e.Path), e.Operation == Insert || e.Operation == Move
	switch {
	case e.Path.Last().Schema == nil, e.New.Kind() == tree.LeafList:
		return e, true
	case e.Old.Kind() == tree.Leaf && node.Kind() == tree.LeafList, e.New.Kind() == tree.Leaf && node.Kind() == tree.LeafList:
		return e.restatedValue(node, places)
	case isHollow(node):
		return Edit{Operation: Delete, Target: e.Target, Path: e.Path}, e.Operation != Move
	case e.Operation == Delete:
		e.Operation = Create // a container comes back with whatever is put into it
	}
	if e.Point = ""; places {
		if ahead := root.At(e.Path.Member()).Before(node.Key()); ahead.Exists() {
			e.Point = pathTarget(e.Path.Parent().To(tree.StepTo(ahead)))
		}
	}
	if e.Operation != Move {
		e.New = node
	}
	return e, true
}

func (e Edit) restatedValue(list tree.Node, places bool) (_ Edit, ok bool) {
	if !places {
		return e, true
	}
	e.Point = ""
	for value := range list.Items() {
		target := pathTarget(e.Path) + "=" + keyText(value)
		if target == e.Target {
			return e, true
		}
		e.Point = target
	}
	return e, false
}
