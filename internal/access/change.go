package access

import (
	"slices"

	"ncgw/internal/tree"
)

// Mask returns a change without its secrets, and whether it had any. In its
// paths, the placeholder stands for each secret key.
func (r *Rights) Mask(change tree.Change) (_ tree.Change, masked bool) {
	p := r.at(change.Path)
	if p.isOpen() {
		return change, false
	}
	shown := change
	shown.Path = r.maskPath(change.Path)
	if p.keyless {
		shown.Old, shown.New = placeholderFor(change.Old), placeholderFor(change.New)
	} else {
		shown.Old, shown.New = r.ViewAt(change.Path, change.Old), r.ViewAt(change.Path, change.New)
	}
	for _, ahead := range []*tree.Node{&shown.After, &shown.OldAfter} {
		if ahead.Exists() {
			*ahead = r.maskPath(change.Path.Parent().To(tree.StepTo(*ahead))).Last().Entry
		}
	}
	return shown, p.keyless || shown.Old != change.Old || shown.New != change.New
}

func placeholderFor(node tree.Node) tree.Node {
	switch {
	case node.Kind() == tree.Entry:
		return maskedEntry(node)
	case node.Kind() == tree.Leaf:
		return tree.NewLeaf(node.Schema(), Placeholder, nil)
	case node.Kind() == tree.Container:
		return tree.New(node.Schema())
	default:
		return tree.Node{}
	}
}

func maskedEntry(entry tree.Node) tree.Node {
	keys := entry.Keys()
	for i, key := range keys {
		keys[i] = placeholderFor(key)
	}
	return tree.NewEntry(entry.Schema(), keys...)
}

func (r *Rights) maskPath(path tree.Path) tree.Path {
	p, path := r.root, slices.Clone(path)
	for i, s := range path {
		if p = p.to(s); p.keyless && isEntry(s) {
			path[i].Entry = maskedEntry(s.Entry)
		}
	}
	return path
}

// MaySee reports whether the role may see a part of what is at a path.
func (r *Rights) MaySee(path tree.Path) bool { return !r.isClosedAt(path) }
