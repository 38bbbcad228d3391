package tree

import (
	"iter"
	"slices"
)

// Region is a set of subtrees. The zero value is empty. Copies share memory, so
// only one of them may be added to.
type Region struct {
	whole    bool
	step     Step
	children []*Region // in the order of their adding
	index    map[StepID]*Region
}

// Everything is the region of the whole tree.
func Everything() Region { return Region{whole: true} }

// RegionOf is the region of the subtrees at some paths.
func RegionOf(paths ...Path) (r Region) {
	for _, path := range paths {
		r.Add(path)
	}
	return r
}

// IsEverything reports whether the region holds the root.
func (r *Region) IsEverything() bool { return r.whole }

// IsEmpty reports whether the region holds nothing.
func (r *Region) IsEmpty() bool { return !r.whole && len(r.children) == 0 }

// Add adds the subtree at a path. An Opaque member or a key stands for its parent.
func (r *Region) Add(path Path) {
	if len(path) > 0 && (path.Last().Schema == nil || path.Last().Schema.IsKey()) {
		path = path.Parent()
	}
	if r.Covers(path) {
		return
	}
	for _, step := range path {
		r = r.child(step)
	}
	r.whole, r.children, r.index = true, nil, nil
}

func (r *Region) child(step Step) *Region {
	if child := r.index[step.ID()]; child != nil {
		return child
	}
	if r.index == nil {
		r.index = make(map[StepID]*Region)
	}
	if step.Entry.Exists() {
		step.Entry = step.Bare() // so that the region pins no old tree
	} else {
		r.children = slices.DeleteFunc(r.children, func(entry *Region) bool { return entry.step.Schema == step.Schema })
	}
	child := &Region{step: step}
	r.index[step.ID()], r.children = child, append(r.children, child)
	return child
}

// Join adds another region.
func (r *Region) Join(other Region) {
	for path := range other.Paths() {
		r.Add(path)
	}
}

// Covers reports whether the region holds all of the subtree at a path.
func (r *Region) Covers(path Path) bool {
	for _, step := range path {
		if member := r.index[StepID{schema: step.Schema}]; r.whole || member != nil && member.whole {
			return true
		}
		if r = r.index[step.ID()]; r == nil {
			return false
		}
	}
	return r.whole
}

// Overlaps reports whether two regions have a node in common.
func (r *Region) Overlaps(other Region) bool {
	coversAny := func(a, b *Region) bool {
		for path := range b.Paths() {
			if a.Covers(path) {
				return true
			}
		}
		return false
	}
	return coversAny(r, &other) || coversAny(&other, r)
}

// Paths yields the tops of the subtrees.
func (r *Region) Paths() iter.Seq[Path] {
	return func(yield func(Path) bool) { r.each(Path{}, yield) }
}

func (r *Region) each(path Path, yield func(Path) bool) bool {
	if r.whole {
		return yield(path)
	}
	for _, child := range r.children {
		if !child.each(path.To(child.step), yield) {
			return false
		}
	}
	return true
}

// Filter returns the content of a subtree filter for a region short of
// everything. It names each node once, as some devices would repeat it otherwise.
func (r *Region) Filter() string {
	var e Encoder
	r.writeFilter(&e)
	return string(e.buffer)
}

func (r *Region) writeFilter(e *Encoder) {
	for _, child := range r.children {
		node := child.step.Bare()
		if child.whole && !child.step.Entry.Exists() {
			e.WriteEmpty(node, nil)
		} else {
			e.Open(node, nil)
			e.WriteKeys(node)
			child.writeFilter(e)
			e.Close(node)
		}
		// Some devices stall on a long request without line breaks.
		e.buffer = append(e.buffer, '\n')
	}
}
