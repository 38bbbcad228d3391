package shadow

import (
	"context"
	"errors"
	"fmt"

	"ncgw/internal/profile"
	"ncgw/internal/schema"
	"ncgw/internal/storefile"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// CheckFile checks a store that is not open: its pages, its log, and that its
// tree is the one that the log leads to. It reports each fault, and returns how
// many records there are. Its own error means that it could not finish.
func CheckFile(ctx context.Context, path string, library *schema.Library, choice profile.Choice, fault func(error)) (records int, err error) {
	db, err := openChecked(path)
	if err != nil {
		fault(err)
		return 0, nil
	}
	defer db.Close()
	defer func() {
		if damage := recover(); damage != nil {
			fault(fmt.Errorf("the store cannot be read to its end: %v", damage))
		}
	}()
	log, err := txidlog.OpenIn(db, "")
	if err != nil {
		return 0, err
	}
	rebuilt, err := log.Check(ctx, library, fault)
	if err != nil {
		return 0, err
	}
	if err := (&store{db, path}).checkTree(log.Head(), rebuilt, library, choice); err != nil {
		fault(err)
	}
	return log.Count(txidlog.Query{})
}

// openChecked opens a store for reading if its pages are sound.
func openChecked(path string) (*storefile.File, error) {
	if err := storefile.CheckPages(path); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return openFile(path, storefile.OpenToRead)
}

// checkTree compares the stored tree with the rebuilt one, unless that is absent.
func (s *store) checkTree(head tree.Stamp, rebuilt tree.Node, library *schema.Library, choice profile.Choice) error {
	var known storedIdentity
	if err := errors.Join(get(s, identityKey, &known), get(s, intentKey, new(*intent)), get(s, stagingKey, new(*staging)), get(s, trialKey, new(int64))); err != nil || head.Seq == 0 {
		return err
	}
	model, err := library.Restore(known.Manifest)
	if err != nil {
		return fmt.Errorf("the cached YANG is incomplete: %w", err)
	}
	stored, _, err := s.readTree(model.Root)
	switch {
	case err != nil:
		return err
	case stored.Stamp() != head:
		return fmt.Errorf("the stored tree is that of change %d, but the log ends at %d", stored.Stamp().Seq, head.Seq)
	case !rebuilt.Exists():
		return nil
	case rebuilt.Schema() != model.Root:
		if rebuilt, err = tree.Reinterpret(rebuilt, model.Root); err != nil {
			return err
		}
	}
	// What the profile calls noise is stored without a record.
	p := choice.For(known.Capabilities)
	if changes := tree.Diff(tree.Absorb(rebuilt, stored, tree.Noise{Ignored: p.IgnoredPaths}), stored); changes != nil {
		return fmt.Errorf("the stored tree differs from what the log leads to, first at %s", withoutKeys(changes[0].Path))
	}
	if len(p.IgnoredPaths) == 0 && !sameStamps(rebuilt, stored) {
		return errors.New("the stored tree has other txids than the log leads to")
	}
	return nil
}

// withoutKeys names a place without values, which may be secret.
func withoutKeys(path tree.Path) (names tree.Path) {
	for _, step := range path {
		names = append(names, tree.Step{Schema: step.Schema})
	}
	return names
}

// sameStamps compares two versions of a node that hold the same data.
func sameStamps(a, b tree.Node) bool {
	if a.Versioned() && a.Stamp() != b.Stamp() {
		return false
	}
	changed := tree.ChangedMembers
	switch a.Kind() {
	case tree.List:
		changed = tree.ChangedEntries
	case tree.Container, tree.Entry:
	default:
		return true
	}
	for left, right := range changed(a, b) {
		if !sameStamps(left, right) {
			return false
		}
	}
	return true
}
