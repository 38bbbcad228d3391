package shadow

import (
	"context"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"ncgw/internal/device"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const (
	running   = "running"
	candidate = "candidate"

	// maxRounds is how many reads, each prompted by the last, are made before one full read.
	maxRounds = 12
	// maxNamedEntries is how many entries of a list are asked for before the whole list.
	maxNamedEntries = 256
	// smallParent is the most elements of a parent that is read in place of one
	// member, which catches what devices change alongside.
	smallParent = 64
)

// reader reads parts of a device into a tree.
type reader struct {
	shadow *Shadow
	link   *link
	model  *schema.Schema
	// afterWrite says that the keys to read are spelled as a client wrote them.
	afterWrite bool
}

// A reading is a tree in which a region is as the device just gave it.
type reading struct {
	root   tree.Node
	region tree.Region
	began  time.Time
	// token is the device's change token, if the reading is whole and proves it.
	token string
	// digest is that of the reply, if the reading is whole.
	digest device.Digest
	// written is what a client has just named in a write.
	written tree.Region
}

// read reads a region, and then whatever the schema says may have followed from
// the changes found there.
func (r *reader) read(ctx context.Context, datastore string, root tree.Node, region tree.Region) (reading, error) {
	found := reading{root: root, began: time.Now()}
	err := r.extend(ctx, datastore, &found, region)
	return found, err
}

// extend adds a region to a reading.
func (r *reader) extend(ctx context.Context, datastore string, found *reading, wanted tree.Region) error {
	for round := 0; ; round++ {
		region := plan(found, wanted)
		if region.IsEmpty() {
			return nil
		}
		if region.IsEverything() || round == maxRounds || r.readsWhole(found.root) {
			return r.readAll(ctx, datastore, found)
		}
		asked := withWitnesses(found.root, region)
		answer, err := r.link.control.ReadTree(ctx, device.GetConfig(datastore, device.SubtreeFilter(asked.Filter())), r.model.Root)
		// Devices refuse some filters, and some answer one that matches nothing without <data>.
		if err != nil && r.link.control.Err() == nil || err == nil && contradictsSchema(answer, asked) {
			return r.readAll(ctx, datastore, found)
		}
		if err != nil {
			return err
		}
		found.root = found.root.WithRootAttrs(answer.Attrs())
		before := found.root
		wanted = r.splice(found, region, answer)
		for _, change := range tree.Diff(before, found.root) {
			wanted.AddConsequences(r.model, change)
		}
	}
}

func (r *reader) readAll(ctx context.Context, datastore string, found *reading) error {
	whole := reading{region: tree.Everything()}
	read := func() (err error) {
		whole.began = time.Now()
		whole.root, whole.digest, err = r.link.control.ReadTreeAndDigest(ctx, device.GetConfig(datastore, ""), r.model.Root)
		return err
	}
	var err error
	if datastore == running {
		whole.token, err = r.shadow.betweenProbes(ctx, r.link, read)
	} else {
		err = read()
	}
	if err == nil {
		*found = whole
	}
	return err
}

// splice puts the answer's nodes in the reading, and returns what is left in doubt.
func (r *reader) splice(found *reading, region tree.Region, answer tree.Node) (doubtful tree.Region) {
	for path := range region.Paths() {
		node, old, isEntry := answer.At(path), found.root.At(path), path.Last().Entry.Exists()
		switch {
		case !answer.At(path.Parent()).Exists():
			doubtful.Add(path.Parent())
		case isEntry && !old.Exists() && node.Exists() && node.Schema().UserOrdered:
			doubtful.Add(path.Member()) // for its place
		case isEntry && !old.Exists() && !node.Exists() && r.afterWrite:
			doubtful.Add(path.Member()) // the device may have stored another spelling of the key
		default:
			found.root = found.root.With(path, node)
			found.region.Add(path)
		}
	}
	return doubtful
}

// plan turns the wanted paths into ones that a filter can name and that have a
// place in the tree, leaving out what has been read.
func plan(found *reading, wanted tree.Region) (region tree.Region) {
	type list struct {
		parent tree.Node
		of     *schema.Node
	}
	named := make(map[list]int)
	for path := range wanted.Paths() {
		if found.region.Covers(path) {
			continue
		}
		if !found.root.Exists() {
			return tree.Everything()
		}
		parent := found.root
		for i, step := range path {
			child := parent.Child(step)
			if child.Kind() == tree.Entry {
				path[i].Entry = child // as the device spells it
			}
			if step.Entry.Exists() {
				if named[list{parent, step.Schema}]++; named[list{parent, step.Schema}] > maxNamedEntries || !isAddressable(path[i].Entry) {
					path = path[:i+1].Member()
					break
				}
			}
			if !child.Exists() || i == len(path)-1 {
				if path = path[:i+1]; i > 0 && !step.Entry.Exists() && parent.Weight(smallParent) <= smallParent {
					path = path.Parent()
				}
				break
			}
			parent = child
		}
		region.Add(path)
	}
	return region
}

// isAddressable is false if devices might fail to match an entry's keys in a
// filter, which would pass for the entry's deletion.
func isAddressable(entry tree.Node) bool {
	return !slices.ContainsFunc(entry.Keys(), func(key tree.Node) bool {
		text, keyType := key.Value(), key.Schema().Type
		return text == "" || xmlscan.Trim(text) != text || !utf8.ValidString(text) ||
			strings.ContainsFunc(text, func(c rune) bool { return c < ' ' }) || keyType.Qualified() ||
			slices.Contains([]schema.BaseType{schema.Binary, schema.Bits, schema.Decimal64}, keyType.Base)
	})
}

// withWitnesses adds one other leaf under each path's parent. A reply leaves out
// the parent of a node that is gone, and the witness shows that it still exists.
func withWitnesses(root tree.Node, region tree.Region) (asked tree.Region) {
	asked.Join(region)
	seen := make(map[tree.Node]bool)
	for path := range region.Paths() {
		if parent := root.At(path.Parent()); len(path) > 1 && !seen[parent] {
			seen[parent] = true
			if leaf := witness(parent, path.Parent(), &region); leaf != nil {
				asked.Add(leaf)
			}
		}
	}
	return asked
}

func witness(node tree.Node, path tree.Path, avoid *tree.Region) tree.Path {
	for member := range node.Members() {
		if member.Kind() == tree.Leaf && !member.Schema().IsKey() && !avoid.Covers(path.To(tree.StepTo(member))) {
			return path.To(tree.StepTo(member))
		}
	}
	for member := range node.Members() {
		if member.Kind() != tree.Container && member.Kind() != tree.List || avoid.Covers(path.To(tree.StepTo(member))) {
			continue
		}
		tried := 0
		for item := range member.Items() {
			if tried++; tried > maxNamedEntries+1 {
				break
			}
			below := path.To(tree.StepTo(item))
			if avoid.Covers(below) || item.Kind() == tree.Entry && !isAddressable(item) {
				continue
			}
			if item.IsBare() {
				return below
			}
			if leaf := witness(item, below, avoid); leaf != nil {
				return leaf
			}
		}
	}
	return nil
}

// contradictsSchema reports whether data that was asked for may have gone to an
// Opaque member above the region, where splice would miss it.
func contradictsSchema(answer tree.Node, region tree.Region) bool {
	for path := range region.Paths() {
		for i := range path {
			if answer.At(path[:i]).Member(nil).Exists() {
				return true
			}
		}
	}
	return false
}
