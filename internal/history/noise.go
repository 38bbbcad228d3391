package history

import (
	"slices"
	"strings"
	"time"

	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// withNoiseOf gives a version what the profile ignores of another, unless a record between
// them changed that. A checkpoint holds the noise of its time, which is nobody's change.
func (a Archive) withNoiseOf(other, root tree.Node) (tree.Node, error) {
	noise := tree.Diff(root, tree.Absorb(root, other, tree.Noise{Ignored: a.Ignored}))
	if noise == nil {
		return root, nil
	}
	paths := make([]Path, len(noise))
	for i, change := range noise {
		paths[i] = pathOf(change.Path)
	}
	logged := make([]bool, len(noise))
	from, to := min(root.Stamp().Micros, other.Stamp().Micros), max(root.Stamp().Micros, other.Stamp().Micros)
	for record, err := range a.Log.Find(txidlog.Query{Since: time.UnixMicro(from + 1), Until: time.UnixMicro(to + 1), ShowSecrets: true}) {
		if err != nil {
			return root, err
		}
		changes := parseChanges(record)
		for i, path := range paths {
			logged[i] = logged[i] || slices.ContainsFunc(changes, path.touches)
		}
	}
	var unlogged []tree.Change
	for i, change := range noise {
		if !logged[i] {
			unlogged = append(unlogged, change)
		}
	}
	return tree.Apply(root, unlogged).WithStamp(root.Stamp()), nil
}

// pathOf takes data without a schema for all of its parent.
func pathOf(path tree.Path) Path {
	steps, _ := parseSteps(strings.TrimSuffix(path.String(), "/"+anyName))
	return steps
}

func parseChanges(record txidlog.Record) []parsedChange {
	changes := make([]parsedChange, len(record.Changes))
	for i, change := range record.Changes {
		changes[i] = parseChange(change)
	}
	return changes
}
