package shadow

import (
	"context"
	"regexp"
	"slices"

	"go.etcd.io/bbolt"

	"ncgw/internal/profile"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

func (s *Shadow) profile(identity *Identity) *profile.Profile {
	return s.options.Target.Profile.For(identity.Capabilities)
}

// readsWhole reports whether a filtered read would not do. What an open node
// is depends on its content and its namesakes, which a filter would cut off.
func (r *reader) readsWhole(root tree.Node) bool {
	return r.link.control.Profile().ReadBack == profile.ReadBackEverything || r.model.HasListRules() && (root.HasOpenMembers() || root.IsBare())
}

// absorb returns the tree with all of a reading that is no change, and stores that.
func (s *Shadow) absorb(ctx context.Context, old tree.Node, found reading) (tree.Node, error) {
	if !old.Exists() {
		return old, nil
	}
	identity := s.view().identity
	p, stored := s.profile(identity), old
	var steps []step
	if p.ReleasePattern != nil && isUpgraded(p.ReleasePattern, tree.TopNamespaces(old), tree.TopNamespaces(found.root)) {
		renamed, err := tree.Renamed(old, identity.Model.Root, profile.Successor(p.ReleasePattern, tree.Namespaces(found.root)))
		if err != nil {
			return old, err
		}
		old, stored = renamed, tree.Node{}
		steps = append(steps, func(tx *bbolt.Tx) error { return s.log.Checkpoint(tx, renamed, identity.manifest) })
	}
	current := tree.Absorb(old, found.root, tree.Noise{Ignored: p.IgnoredPaths, Heeded: found.written})
	if current != stored && (!stored.Exists() || len(p.IgnoredPaths)+len(p.VolatileAttributes) > 0) {
		steps = append(steps, writeTree(stored, current))
	}
	if err := s.persist(ctx, "store refresh", steps...); err != nil {
		return old, err
	}
	if current != stored {
		s.publish(current)
	}
	return current, nil
}

func isUpgraded(release *regexp.Regexp, before, after []string) bool {
	rename := profile.Successor(release, after)
	return slices.ContainsFunc(before, func(space string) bool { return rename(space) != space })
}

// carryOver returns a tree under a new schema, whose namespaces may name another release.
func carryOver(root tree.Node, model *schema.Schema, release *regexp.Regexp) (tree.Node, error) {
	if release == nil {
		return tree.Reinterpret(root, model.Root)
	}
	var spaces []string
	for _, module := range model.Modules() {
		spaces = append(spaces, module.Namespace)
	}
	return tree.Renamed(root, model.Root, profile.Successor(release, spaces))
}
