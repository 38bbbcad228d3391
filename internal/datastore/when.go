package datastore

import (
	"context"
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xpath"
)

// withoutDoomedEdits returns want without its changes to the nodes whose when it
// turns false. The device deletes those by itself, and netconfd crashes on such
// an edit. They are not deleted here, so a wrong verdict can lose nothing: the
// read-back then finds a change that was not made.
func withoutDoomedEdits(ctx context.Context, model *schema.Schema, before, want tree.Node) tree.Node {
	changes := tree.Diff(before, want)
	if !slices.ContainsFunc(changes, isConditional) {
		return want
	}
	doomed, _ := doomedBy(ctx, model, changes, want)
	for _, path := range doomed {
		if old := before.At(path); old.Exists() {
			want = want.With(path, old)
		}
	}
	return want
}

// doomedBy returns the nodes of a tree whose when is false after some changes, and the tree without them.
func doomedBy(ctx context.Context, model *schema.Schema, changes []tree.Change, root tree.Node) (doomed []tree.Path, survivors tree.Node) {
	evaluator := xpath.NewEvaluator(ctx, xpath.Budget{})
	for len(changes) > 0 {
		var deletions []tree.Change
		for of := range affectedBy(model, changes) {
			for _, parent := range instances(xpath.Root(root), of.Parent) {
				if !parent.Node().Member(of).Exists() {
					continue
				}
				if met, err := xpath.When(evaluator, model, parent, of); err == nil && !met {
					path := parent.Path().To(tree.Step{Schema: of})
					doomed, root = append(doomed, path), root.With(path, tree.Node{})
					deletions = append(deletions, tree.Change{Op: tree.Delete, Path: path})
				}
			}
		}
		changes = deletions
	}
	return doomed, root
}

func isConditional(change tree.Change) bool {
	return slices.ContainsFunc(change.Path, func(step tree.Step) bool { return step.Schema != nil && step.Schema.Conditional })
}

// affectedBy returns the nodes whose when reads what some changes change.
func affectedBy(model *schema.Schema, changes []tree.Change) map[*schema.Node]bool {
	seen, affected := map[*schema.Node]bool{nil: true}, map[*schema.Node]bool{}
	for _, change := range changes {
		if changed := change.Path.Last().Schema; !seen[changed] {
			seen[changed] = true
			for _, dependency := range model.Affected(changed) {
				affected[dependency.Node] = true
			}
		}
	}
	return affected
}

func instances(root *xpath.Item, of *schema.Node) (found []*xpath.Item) {
	if of.Parent == nil {
		return []*xpath.Item{root}
	}
	for _, parent := range instances(root, of.Parent) {
		found = slices.AppendSeq(found, parent.Instances(of))
	}
	return found
}
