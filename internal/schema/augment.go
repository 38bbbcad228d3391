package schema

import (
	"iter"
	"slices"
	"strings"
)

func pathSteps(s *statement) []string {
	return strings.FieldsFunc(s.arg, func(r rune) bool { return r == '/' || r <= ' ' })
}

// shallowestFirst orders augments so that each comes after any that defines
// its target, since that one's own target is higher up.
func shallowestFirst(augments iter.Seq[*statement]) []*statement {
	depth := func(s *statement) int { return strings.Count(s.arg, "/") }
	return slices.SortedStableFunc(augments, func(a, b *statement) int { return depth(a) - depth(b) })
}

// implemented yields top-level statements of the implemented modules.
func (c *compiler) implemented(keyword string) iter.Seq[*statement] {
	return func(yield func(*statement) bool) {
		for _, m := range c.modules {
			for s := range m.statements(keyword) {
				if m.Implemented && !yield(s) {
					return
				}
			}
		}
	}
}

// implementAugmented implements every module that an implemented one augments.
// The device must, even if it does not say so.
func (c *compiler) implementAugmented() {
	pending := slices.Collect(c.implemented("augment"))
	for ; len(pending) > 0; pending = pending[1:] {
		for _, step := range pathSteps(pending[0]) {
			prefix, _ := splitName(step)
			if m := c.principal(pending[0].file, prefix); m != nil && !m.Implemented && c.supported(pending[0]) {
				m.Implemented = true
				pending = slices.AppendSeq(pending, m.statements("augment"))
			}
		}
	}
}

func (c *compiler) applyAugments() {
	for _, augment := range shallowestFirst(c.implemented("augment")) {
		e := expansion{c, augment.file.module}
		if target := e.target(nil, augment); target != nil {
			e.atomically(target, augment, func() { e.augment(target, augment) })
		}
	}
}

func (e expansion) augment(target *draft, augment *statement) {
	switch {
	case target == nil:
	case target.takesChildren():
		e.place(target, augment, augment)
	default:
		e.fault(augment, "a %s cannot be augmented", target.keyword)
	}
}

// target follows the path of an augment, refine or deviation, from the nodes of
// a uses or else from the root. It returns nil if the path ends in nothing or
// leads through an absent node, and reports only the former.
func (e expansion) target(used *draft, s *statement) *draft {
	steps := pathSteps(s)
	if len(steps) == 0 {
		e.fault(s, "the path is empty")
		return nil
	}
	if used != nil {
		e.spend(len(s.arg)/8 + len(s.children))
		if e.exhausted() {
			return nil
		}
	}
	at := used
	for _, step := range steps {
		prefix, name := splitName(step)
		owner := e.module // all nodes of a uses are in one namespace
		if used == nil {
			if owner = e.principal(s.file, prefix); owner == nil {
				if _, declared := s.file.prefixes[prefix]; !declared {
					e.fault(s, "prefix %q is not declared", prefix) // a missing import is reported once
				}
				return nil
			}
		}
		if at == nil {
			at = owner.tree
		}
		if scanned := len(at.children); scanned > maxFreeScan {
			e.spend(scanned / 64)
			if e.exhausted() {
				e.fault(s, "left out, because the module or the schema has too many nodes")
				return nil
			}
		}
		if at = at.child(owner, name); at == nil {
			e.fault(s, "there is no node %q", step)
			return nil
		}
		if at.absent {
			return nil
		}
	}
	return at
}

// maxFreeScan is how many siblings a path step searches without being charged.
const maxFreeScan = 1024

// child prefers a node that is present, as vendors define some twice under
// different features.
func (d *draft) child(owner *module, name string) (found *draft) {
	for _, child := range d.children {
		if child.module == owner && child.name() == name {
			if found = child; !found.absent {
				break
			}
		}
	}
	return found
}

func (c *compiler) applyDeviations() {
	for deviation := range c.implemented("deviation") {
		if target := (expansion{c, deviation.file.module}).target(nil, deviation); target != nil {
			for deviate := range deviation.all("deviate") {
				c.deviate(target, deviate)
			}
		}
	}
}

func (c *compiler) deviate(d *draft, deviate *statement) {
	switch deviate.arg {
	case "not-supported":
		d.absent = true
	case "replace":
		d.setProperties(deviate)
	case "add":
		kept := d.defaults
		d.setProperties(deviate)
		if d.keyword == "leaf-list" && deviate.first("default") != nil {
			d.defaults = append(kept, d.defaults...)
		}
	case "delete":
		for deleted := range deviate.all("default") {
			d.defaults = slices.DeleteFunc(d.defaults, func(s *statement) bool { return s.arg == deleted.arg })
		}
	default:
		c.fault(deviate, "is no kind of deviation")
	}
}
