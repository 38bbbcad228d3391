package access

import (
	"context"
	"fmt"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xpath"
	"ncgw/policy"
)

// maxDenial bounds, in characters, a message that goes into the log and may hold a client's keys.
const maxDenial = 1024

var verbs = map[policy.Access]string{policy.CreateData: "create", policy.UpdateData: "update", policy.DeleteData: "delete"}

// Deny returns the access-denied error for something that the role may not do. It must quote no value.
func (r *Rights) Deny(format string, args ...any) *netconf.Error {
	return netconf.Errorf(netconf.Application, netconf.AccessDenied, "role %s may not %.*s", r.role.Name, maxDenial, fmt.Sprintf(format, args...))
}

func (r *Rights) denyAt(path tree.Path, what string) *netconf.Error {
	err := r.Deny("%s %s", what, path)
	if len(path) > 0 {
		err.Path, err.PathBindings = path.XPath()
	}
	return err
}

// Judge returns nil if the role may turn one root into the other. It may change
// only what it can read. As in RFC 8341, a node that goes because of a choice or
// a when needs no right.
func (r *Rights) Judge(ctx context.Context, before, after tree.Node) error {
	j := judge{Rights: r, before: before, after: after, evaluator: xpath.NewEvaluator(ctx, xpath.Budget{})}
	if err := j.parent(r.root, nil, before, after); err != nil {
		return err
	}
	return nil
}

type judge struct {
	*Rights
	before, after tree.Node
	evaluator     *xpath.Evaluator
}

// isFree is true where the role may do anything.
func (p place) isFree() bool { return p.isClean() && p.permitsAll(policy.AllData) }

func (j *judge) require(p place, path tree.Path, access policy.Access) *netconf.Error {
	switch {
	case !p.isReadable():
		return j.denyAt(j.Tellable(path), "change data that it cannot see, below")
	case !p.permits(access):
		return j.denyAt(path, verbs[access])
	}
	return nil
}

func accessFor(old, current tree.Node) policy.Access {
	switch {
	case !old.Exists():
		return policy.CreateData
	case !current.Exists():
		return policy.DeleteData
	default:
		return policy.UpdateData
	}
}

// parent judges two versions of a root, container or entry, either of which may be absent.
func (j *judge) parent(p place, path tree.Path, old, current tree.Node) *netconf.Error {
	if old == current || p.isFree() {
		return nil
	}
	comesOrGoes := old.Exists() != current.Exists()
	if comesOrGoes && !isImplicit(p.of) || !comesOrGoes && !haveSameAttrs(old, current) {
		if err := j.require(p, path, accessFor(old, current)); err != nil {
			return err
		}
	}
	for was, is := range tree.ChangedMembers(old, current) {
		if !is.Exists() && j.isSideEffect(path, old, current, was.Schema()) {
			continue
		}
		if err := j.member(p, path, was, is); err != nil {
			return err
		}
	}
	return nil
}

func haveSameAttrs(a, b tree.Node) bool {
	return len(a.Attrs())+len(b.Attrs()) == 0 || tree.Equal(a.WithOnly(nil), b.WithOnly(nil))
}

func (j *judge) member(p place, parent tree.Path, old, current tree.Node) *netconf.Error {
	some := current
	if !some.Exists() {
		some = old
	}
	path := parent.To(tree.Step{Schema: some.Schema()})
	switch c := p.to(path.Last()); {
	case some.Kind() == tree.List:
		return j.list(p, parent, old, current)
	case some.Kind() == tree.Container:
		return j.parent(c, path, old, current)
	case tree.Equal(old, current):
		return nil
	case some.Kind() == tree.Opaque && (p.keyless || !p.permitsAll(policy.AllData)):
		return j.denyAt(j.Tellable(parent), "change data without a schema, below")
	case some.Kind() == tree.LeafList:
		return j.leafList(c, path, old, current)
	default:
		return j.require(c, path, accessFor(old, current))
	}
}

func (j *judge) list(p place, parent tree.Path, old, current tree.Node) *netconf.Error {
	for was, is := range tree.ChangedEntries(old, current) {
		s := tree.StepTo(is)
		if !is.Exists() {
			s = tree.StepTo(was)
		}
		if err := j.parent(p.to(s), parent.To(s), was, is); err != nil {
			return err
		}
	}
	// Which entries moved is a matter of view. Those that the role may not update must keep their order.
	isFixed := func(entry tree.Node) bool {
		c := p.to(tree.StepTo(entry))
		return old.Entry(entry.Key()).Exists() && current.Entry(entry.Key()).Exists() && (!c.isReadable() || !c.permits(policy.UpdateData))
	}
	placed := tree.Placed(old, current)
	if at := slices.IndexFunc(placed, isFixed); at >= 0 && !slices.Equal(keysOf(old, isFixed), keysOf(current, isFixed)) {
		s := tree.StepTo(placed[at])
		return j.require(p.to(s), parent.To(s), policy.UpdateData)
	}
	return nil
}

func keysOf(member tree.Node, keep func(tree.Node) bool) (keys []string) {
	for item := range member.Items() {
		if keep(item) {
			keys = append(keys, item.Key())
		}
	}
	return keys
}

func (j *judge) leafList(p place, path tree.Path, old, current tree.Node) *netconf.Error {
	alsoIn := func(other tree.Node) func(tree.Node) bool {
		held := make(map[string]bool, other.Len())
		for value := range other.Items() {
			held[value.Key()] = true
		}
		return func(value tree.Node) bool { return held[value.Key()] }
	}
	kept, still := keysOf(old, alsoIn(current)), keysOf(current, alsoIn(old))
	for i, needed := range []bool{len(still) < current.Len(), !slices.Equal(kept, still), len(kept) < old.Len()} {
		if err := j.require(p, path, accesses[i+1]); needed && err != nil {
			return err
		}
	}
	return nil
}

// isSideEffect reports whether a member had to go: another case was chosen, or its when turned false.
func (j *judge) isSideEffect(parent tree.Path, old, current tree.Node, of *schema.Node) bool {
	if of == nil {
		return false
	}
	if slices.ContainsFunc(of.Excludes(), func(rival *schema.Node) bool { return !isVoid(current.Member(rival)) && isVoid(old.Member(rival)) }) {
		return true
	}
	if !of.Conditional {
		return false
	}
	is, known := j.when(j.after, parent, of)
	if is || !known {
		return false
	}
	was, _ := j.when(j.before, parent, of)
	return was
}

func (j *judge) when(root tree.Node, parent tree.Path, of *schema.Node) (holds, known bool) {
	item := xpath.Root(root)
	for i, s := range parent {
		switch {
		case isImplicit(s.Schema):
			item = item.Implied(s.Schema)
		case root.At(parent[:i+1]).Exists():
			item = item.Child(s)
		default:
			return false, false
		}
	}
	holds, err := xpath.When(j.evaluator, j.model, item, of)
	return holds && err == nil, err == nil
}

func isVoid(node tree.Node) bool {
	if !isImplicit(node.Schema()) {
		return !node.Exists()
	}
	for member := range node.Members() {
		if !isVoid(member) {
			return false
		}
	}
	return true
}

// HoldsHidden reports whether a tree has, in a region, an entry whose key is a secret.
func (r *Rights) HoldsHidden(root tree.Node, region tree.Region) bool {
	for path := range region.Paths() {
		if len(path) == 0 && r.root.holdsKeyless(root) || len(path) > 0 && r.at(path.Parent()).hasKeyless(root.At(path)) {
			return true
		}
	}
	return false
}

func (p place) holdsKeyless(parent tree.Node) bool {
	for member := range parent.Members() {
		if p.hasKeyless(member) {
			return true
		}
	}
	return false
}

// hasKeyless is about a child of the place.
func (p place) hasKeyless(child tree.Node) bool {
	if kind := child.Kind(); kind != tree.List && kind != tree.Entry && kind != tree.Container || p.to(tree.Step{Schema: child.Schema()}).isClean() {
		return false
	}
	for item := range child.Items() {
		if c := p.to(tree.StepTo(item)); c.keyless || c.holdsKeyless(item) {
			return true
		}
	}
	return false
}
