package history

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"ncgw/internal/access"
	"ncgw/internal/codec"
	"ncgw/internal/namepath"
	"ncgw/internal/profile"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// Archive is every retained version of one device's configuration. It applies no
// policy, so it is for those who can read the store.
type Archive struct {
	Device  string
	Log     *txidlog.Log
	Library *schema.Library
	// SecretPaths are masked, with what the modules mark, unless ShowSecrets is set.
	SecretPaths []string
	ShowSecrets bool
	// Release is the profile's ReleasePattern.
	Release *regexp.Regexp
	// Ignored are its IgnoredPaths.
	Ignored namepath.Set
}

// A Snapshot is a version's tree, with its secrets.
type Snapshot struct {
	Root  tree.Node
	Model *schema.Schema
}

func (a Archive) snapshot(ctx context.Context, p Point) (Snapshot, error) {
	seq, err := a.resolve(p)
	if err != nil {
		return Snapshot{}, err
	}
	return a.rebuild(ctx, seq)
}

func (a Archive) rebuild(ctx context.Context, seq uint64) (s Snapshot, err error) {
	s.Root, s.Model, err = a.Log.RebuildWithSchema(ctx, seq, a.Library)
	switch {
	case errors.Is(err, txidlog.ErrPruned):
		return s, fmt.Errorf("%w; %s", err, a.beginning())
	case err != nil:
		return s, fmt.Errorf("rebuilding version %d of %s: %w", seq, a.Device, err)
	}
	return s, nil
}

func (a Archive) masking(s Snapshot) *access.Rights { return access.Masking(a.SecretPaths, s.Model) }

func (a Archive) visible(s Snapshot) tree.Node {
	if a.ShowSecrets {
		return s.Root
	}
	return a.masking(s).View(s.Root, access.View{}).Root
}

// carry returns a tree under the schema of another version, whose namespaces may name another release.
func (a Archive) carry(root tree.Node, to Snapshot) (tree.Node, error) {
	switch {
	case a.Release != nil:
		return tree.Renamed(root, to.Model.Root, profile.Successor(a.Release, tree.Namespaces(to.Root)))
	case root.Schema() != to.Model.Root:
		return tree.Reinterpret(root, to.Model.Root)
	}
	return root, nil
}

// Configuration is the answer of ncgw show.
type Configuration struct {
	Device string `json:"device"`
	Version
	// XML is a sequence of top-level elements.
	XML string `json:"xml"`
	// Data is the same as RFC 7951 JSON, unless OnlyXML says why there is none.
	Data    json.RawMessage `json:"data,omitempty"`
	OnlyXML string          `json:"only-xml,omitempty"`
}

// Show returns what a path selects of a version, inside its ancestors.
func (a Archive) Show(ctx context.Context, at Point, path string, withData bool) (Configuration, error) {
	selected, err := a.selection(ctx, at, path)
	if err != nil {
		return Configuration{}, err
	}
	shown := Configuration{Device: a.Device, Version: a.versionOf(selected.Root.Stamp()), XML: selected.Root.XML()}
	if !withData {
		return shown, nil
	}
	var data bytes.Buffer
	encoder := codec.Codec{Model: selected.Model}.NewEncoder(&data, codec.JSON)
	encoder.Write(selected.Root)
	if err := encoder.Finish(); err != nil {
		shown.OnlyXML = err.Error()
	} else {
		shown.Data = data.Bytes()
	}
	return shown, nil
}

// selection returns a root with the stamp of the version.
func (a Archive) selection(ctx context.Context, at Point, text string) (Snapshot, error) {
	path, err := ParsePath(text)
	if err != nil {
		return Snapshot{}, err
	}
	s, err := a.snapshot(ctx, at)
	if err != nil {
		return Snapshot{}, err
	}
	root := a.visible(s)
	selected := path.prune(root)
	if !selected.Exists() {
		return Snapshot{}, fmt.Errorf("%s has nothing at %s in %s; %s", a.Device, text, a.Log.Etag(s.Root.Stamp()), path.whereItEnds(root))
	}
	return Snapshot{selected.WithStamp(s.Root.Stamp()), s.Model}, nil
}

// Difference is the answer of ncgw diff.
type Difference struct {
	Device  string           `json:"device"`
	From    Version          `json:"from"`
	To      Version          `json:"to"`
	Changes []txidlog.Change `json:"changes"`
}

// Diff returns the changes that lead from one version to another and touch a path.
// If their schemas differ, both are read under that of the second.
func (a Archive) Diff(ctx context.Context, from, to Point, text string) (d Difference, err error) {
	path, err := ParsePath(text)
	if err != nil {
		return d, err
	}
	before, err := a.snapshot(ctx, from)
	if err != nil {
		return d, err
	}
	after, err := a.snapshot(ctx, to)
	if err != nil {
		return d, err
	}
	carried, err := a.carry(before.Root, after)
	if err != nil {
		return d, err
	}
	if carried, err = a.withNoiseOf(after.Root, carried); err != nil {
		return d, err
	}
	changes := tree.Diff(carried, after.Root)
	if before.Model != after.Model && !a.ShowSecrets {
		// A module that is gone may have been all that marked a secret.
		masked, err := a.carry(a.visible(before), after)
		if err != nil {
			return d, err
		}
		for i := range changes {
			changes[i].Old = masked.At(changes[i].Path)
		}
	}
	shown := slices.DeleteFunc(a.describe(changes, after), func(change txidlog.Change) bool { return !path.Touches(change) })
	return Difference{a.Device, a.versionOf(before.Root.Stamp()), a.versionOf(after.Root.Stamp()), shown}, nil
}

// describe returns changes in the form that the log gives them.
func (a Archive) describe(changes []tree.Change, under Snapshot) []txidlog.Change {
	masking, described := a.masking(under), make([]txidlog.Change, len(changes))
	for i, change := range changes {
		text := change.Describe()
		if masked, hasSecrets := masking.Mask(change); hasSecrets && !a.ShowSecrets {
			text = text.Masked(masked)
		}
		described[i] = ChangeOf(text)
	}
	return described
}

// ChangeOf returns a change in the form that the log gives it.
func ChangeOf(d tree.Description) txidlog.Change {
	change := txidlog.Change{Op: string(d.Op), Path: d.Path}
	if d.Op != tree.Create {
		change.Old = &d.Old
	}
	if d.Op != tree.Delete {
		change.New = &d.New
	}
	return change
}
