package history

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"ncgw/internal/access"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// maxCulprits is how many later changes a conflict names.
const maxCulprits = 3

// Undo says what to roll back.
type Undo struct {
	Point Point
	// OnlyThat undoes the change at Point and keeps later ones, instead of going back to it.
	OnlyThat bool
}

// Plan is what a rollback would do.
type Plan struct {
	Device string `json:"device"`
	// From is the version that the plan is for.
	From Version `json:"from"`
	// One of To and Change is set.
	To        Version          `json:"to,omitzero"`
	Change    Version          `json:"change,omitzero"`
	Changes   []txidlog.Change `json:"changes"`
	Conflicts []Conflict       `json:"conflicts,omitempty"`
	// MoreConflicts counts those beyond edit.MaxConflicts.
	MoreConflicts int `json:"more-conflicts,omitempty"`
	// Digest tells two plans apart, even by their secrets, and so is not for output.
	Digest [sha256.Size]byte `json:"-" cbor:"digest"`
}

// Conflict is a node that the change to undo touched, and a later one too.
type Conflict struct {
	Path string `json:"path"`
	Type string `json:"type"`
	// ChangedBy are the latest records that touch the path, without their changes.
	ChangedBy []txidlog.Record `json:"changed-by"`
}

// Latest returns the last version on record.
func (a Archive) Latest(ctx context.Context) (Snapshot, error) { return a.snapshot(ctx, Point{}) }

// Doomed returns the data of want that a device would delete unasked on the way there.
type Doomed func(ctx context.Context, before, want tree.Node) []tree.Path

// Plan returns a rollback, and what it makes of running. If the plan has conflicts, it
// has no changes. Doomed may be nil for a plan that is not to be carried out.
func (a Archive) Plan(ctx context.Context, undo Undo, running Snapshot, doomed Doomed) (plan Plan, want tree.Node, err error) {
	seq, err := a.resolve(undo.Point)
	if err != nil {
		return plan, want, err
	}
	plan = Plan{Device: a.Device, From: a.versionOf(running.Root.Stamp())}
	// Going back undoes all from the last record on. Running may differ from that
	// by what the profile ignores, which no rollback is to touch.
	undone, restored := running.Root.Stamp().Seq, seq
	if undo.OnlyThat {
		if undone, restored = seq, seq-1; restored < a.Log.Oldest().Seq {
			return plan, want, fmt.Errorf("%s is the oldest version of %s on record, so what came before it is unknown", a.Log.Etag(tree.Stamp{Seq: seq}), a.Device)
		}
	}
	base, err := a.rebuildLike(ctx, undone, running)
	if err != nil {
		return plan, want, err
	}
	earlier, err := a.rebuildLike(ctx, restored, running)
	if err != nil {
		return plan, want, err
	}
	if earlier, err = a.withNoiseOf(base, earlier); err != nil {
		return plan, want, err
	}
	want, conflicts := edit.Rebase(base, earlier, running.Root, edit.PreferCandidate)
	if undo.OnlyThat && conflicts == nil && doomed != nil {
		// Later changes may rest on a condition that the undone one made true.
		for _, path := range doomed(ctx, running.Root, want) {
			conflicts = append(conflicts, edit.Conflict{Path: path, Type: "when-condition"})
		}
	}
	if !undo.OnlyThat {
		plan.To = a.versionOf(earlier.Stamp())
	} else if plan.Change = a.versionOf(base.Stamp()); conflicts != nil {
		plan.Changes, plan.MoreConflicts = []txidlog.Change{}, max(0, len(conflicts)-edit.MaxConflicts)
		plan.Conflicts, err = a.explain(conflicts[:len(conflicts)-plan.MoreConflicts], plan.Change.Time, running)
		return plan, running.Root, err
	}
	changes := tree.Diff(running.Root, want)
	digest := sha256.New()
	for _, change := range changes {
		if change.Op == tree.Replace && change.New.Versioned() && change.New.Kind() != tree.Opaque && !tree.SameAttrs(change.Old, change.New) {
			return plan, want, fmt.Errorf("the attributes of %s would have to change, which the gateway cannot do; change them on the device first",
				a.describe([]tree.Change{change}, running)[0].Path)
		}
		fmt.Fprintf(digest, "%q", change.Describe())
	}
	plan.Changes, plan.Digest = a.describe(changes, running), [sha256.Size]byte(digest.Sum(nil))
	return plan, want, nil
}

func (a Archive) rebuildLike(ctx context.Context, seq uint64, other Snapshot) (tree.Node, error) {
	s, err := a.rebuild(ctx, seq)
	if err != nil {
		return tree.Node{}, err
	}
	return a.carry(s.Root, other)
}

func (a Archive) explain(conflicts []edit.Conflict, since time.Time, running Snapshot) ([]Conflict, error) {
	explained, paths := make([]Conflict, len(conflicts)), make([]Path, len(conflicts))
	masking := a.masking(running)
	for i, c := range conflicts {
		paths[i] = pathOf(c.Path)
		if !a.ShowSecrets {
			masked, _ := masking.Mask(tree.Change{Path: c.Path})
			c.Path = masked.Path
		}
		explained[i] = Conflict{Path: c.Path.String(), Type: string(c.Type)}
	}
	for record, err := range a.Log.Find(txidlog.Query{Since: since.Add(time.Microsecond), Newest: true, ShowSecrets: true}) {
		if err != nil {
			return nil, err
		}
		changes := parseChanges(record)
		record.Changes = nil
		for i, path := range paths {
			if by := &explained[i].ChangedBy; len(*by) < maxCulprits && slices.ContainsFunc(changes, path.touches) {
				*by = append(*by, record)
			}
		}
	}
	return explained, nil
}

// Scrub withholds a device's words in an error if they quote a secret of some trees.
func (a Archive) Scrub(err error, deviceWords string, model *schema.Schema, roots ...tree.Node) error {
	if err == nil || a.ShowSecrets {
		return err
	}
	masking, told := access.Masking(a.SecretPaths, model), netconf.Error{Message: err.Error()}
	for _, root := range roots {
		told = masking.Error(told, deviceWords, func() access.Values { return masking.Values(root) })
	}
	if told.Message == err.Error() {
		return err
	}
	return errors.New(told.Message + "; --show-secrets shows it")
}
