package txidlog

import (
	"context"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// RebuildWithSchema is Rebuild that also returns the schema of that time, and gives up when ctx ends.
func (l *Log) RebuildWithSchema(ctx context.Context, seq uint64, library *schema.Library) (tree.Node, *schema.Schema, error) {
	root, manifest, err := l.rebuild(ctx, seq, library)
	if err != nil {
		return root, nil, err
	}
	model, err := library.Restore(manifest)
	if err == nil && model.Root != root.Schema() {
		// The library keeps a schema only while someone holds all of it.
		root, err = tree.Reinterpret(root, model.Root)
	}
	return root, model, err
}
