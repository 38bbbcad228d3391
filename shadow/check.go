package shadow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"runtime/debug"

	"go.etcd.io/bbolt"

	"ncgw/internal/profile"
	"ncgw/internal/schema"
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
	log, err := txidlog.Open(db, "")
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
func openChecked(path string) (*bbolt.DB, error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	db, err := openFile(path, bbolt.Options{ReadOnly: true})
	if err != nil {
		return nil, err
	}
	// The check of bbolt reads in a goroutine of its own, where a wild page would end the process.
	if err := db.View(readEveryPage); err != nil {
		return nil, errors.Join(fmt.Errorf("%s has a damaged page: %w", path, err), db.Close())
	}
	err = db.View(func(tx *bbolt.Tx) (first error) {
		for err := range tx.Check() {
			first = cmp.Or(first, err)
		}
		return first
	})
	if err != nil {
		// That goroutine may still be reading, so the file has to stay mapped.
		return nil, fmt.Errorf("%s has a damaged page: %.200s", path, err.Error())
	}
	return db, nil
}

func readEveryPage(tx *bbolt.Tx) (err error) {
	defer func() {
		if damage := recover(); damage != nil {
			err = fmt.Errorf("%v", damage)
		}
	}()
	sum := crc32.NewIEEE()
	return tx.ForEach(func(_ []byte, bucket *bbolt.Bucket) error {
		return bucket.ForEach(func(key, value []byte) error {
			sum.Write(key)
			sum.Write(value)
			return nil
		})
	})
}

// checkTree compares the stored tree with the rebuilt one, unless that is absent.
func (s *store) checkTree(head tree.Stamp, rebuilt tree.Node, library *schema.Library, choice profile.Choice) error {
	var known storedIdentity
	if err := errors.Join(get(s, identityKey, &known), get(s, intentKey, new(*intent)), get(s, trialKey, new(int64))); err != nil || head.Seq == 0 {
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
