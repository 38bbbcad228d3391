package shadow

import (
	"context"
	"errors"
	"slices"
	"time"

	"ncgw/internal/device"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/profile"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// A staging is stored before the gateway puts an edit of its own in the device's
// candidate. One that is left says what to take out again, since not every
// device drops the changes of a session that ends with the lock.
type staging struct {
	Ref device.Ref `cbor:"1,keyasint"`
	// Script is applied only to a tree, to tell our changes from those of others.
	Script string   `cbor:"2,keyasint"`
	Paths  []string `cbor:"3,keyasint"` // none: anywhere

	noticed time.Time
}

// Stage has to succeed before an edit of the caller's own, the content of a
// <config>, goes to the device's candidate. The edit changes running within reach.
// It is forgotten when a Write records its commit, or when discarded is called with
// true. After false, or a crash, the shadow takes it out of the candidate.
func (s *Shadow) Stage(ctx context.Context, session *device.Session, running tree.Node, script string, reach tree.Region) (discarded func(bool), err error) {
	staged := &staging{Ref: session.Ref(), Script: script, Paths: listPaths(reach)}
	size := int64(len(script))
	if err := s.persistWithRoom(ctx, "store staging", size+roomFor(running, reach, size), set(s.store, stagingKey, staged)); err != nil {
		return nil, err
	}
	return func(gone bool) {
		if gone && s.store.update(s.store.remove(stagingKey)) == nil {
			return
		}
		staged.noticed = time.Now()
		s.update(func(st *state) { st.staging = staged })
		signal(s.wake)
	}, nil
}

// unstage takes what is left of an edit out of the candidate, once its session is gone.
func (r *reader) unstage(ctx context.Context, staged *staging) error {
	s := r.shadow
	err := r.awaitEnd(ctx, staged.Ref, staged.noticed)
	if err == nil {
		err = r.takeOut(ctx, staged)
	}
	// Someone's lock may be in the way for a moment.
	if errors.As(err, new(*device.Refusal)) && time.Since(staged.noticed) >= s.options.Target.RPCTimeout || errors.Is(err, errInseparable) {
		s.options.Logger.ErrorContext(ctx, "the device's candidate may still hold an edit of the gateway's; discard its changes", "error", err)
		err = nil
	}
	if err == nil {
		err = s.persist(ctx, "store staging", s.store.remove(stagingKey))
	}
	if err == nil {
		s.update(func(st *state) { st.staging = nil })
	}
	return err
}

var errInseparable = errors.New("it cannot be told from the changes of others")

func (r *reader) takeOut(ctx context.Context, staged *staging) error {
	control := r.link.control
	if !control.Capabilities().Has(netconf.CapCandidate) {
		return nil
	}
	var trees [2]tree.Node
	for i, datastore := range []string{candidate, running} {
		var err error
		if trees[i], err = control.ReadTree(ctx, device.GetConfig(datastore, ""), r.model.Root); err != nil {
			return err
		}
	}
	dirty := trees[0]
	clean := tree.Absorb(trees[1], dirty, tree.Noise{Ignored: control.Profile().IgnoredPaths})
	back := tree.Diff(dirty, clean)
	if len(back) == 0 {
		return nil
	}
	config, err := xmlscan.Parse([]byte(`<config xmlns="`+netconf.BaseNS+`">`+staged.Script+"</config>"), xmlscan.Options{})
	if err != nil {
		return errors.Join(errInseparable, err)
	}
	wanted := edit.Apply(clean, config, edit.Options{ContinueOnError: true}).Root
	ours := ownChanges(back, clean, wanted, r.regionAt(staged.Paths))
	operation := "<discard-changes/>"
	switch {
	case len(ours) == 0:
		return nil
	case len(ours) < len(back):
		script, err := edit.Script(dirty, tree.Apply(dirty, ours), edit.ScriptOptions{
			Schema: r.model, JunosMoves: control.Profile().Moves == profile.MovesJunos, MayReplace: func(tree.Path) bool { return false },
		})
		if err != nil {
			return errors.Join(errInseparable, err)
		}
		operation = "<edit-config><target><candidate/></target><config>\n" + script + "</config></edit-config>"
	}
	if err := control.Do(ctx, operation); err != nil {
		return err
	}
	r.shadow.options.Logger.WarnContext(ctx, "took an interrupted edit out of the device's candidate", "changes", len(ours), "changes-of-others", len(back)-len(ours))
	return nil
}

// ownChanges picks, of the changes that lead from the candidate back to running,
// those that undo a part of the edit from running to wanted.
func ownChanges(back []tree.Change, running, wanted tree.Node, reach tree.Region) []tree.Change {
	var edited tree.Region
	for _, change := range tree.Diff(running, wanted) {
		edited.Add(change.Path)
	}
	return slices.DeleteFunc(slices.Clone(back), func(change tree.Change) bool {
		at := tree.RegionOf(change.Path)
		switch found, want := change.Old, wanted.At(change.Path); {
		case change.Op == tree.Move:
			return !edited.Overlaps(tree.RegionOf(change.Path.Member()))
		case found.Exists():
			return !isPartOf(found, want)
		case edited.Overlaps(at):
			return want.Exists()
		default: // the device deletes what a when or a choice rules out
			return reach.IsEverything() || !reach.Covers(change.Path)
		}
	})
}

// isPartOf allows for an edit that was cut short, and for a device's own spelling.
func isPartOf(found, want tree.Node) bool {
	if !want.Exists() {
		return false
	}
	if found.Kind() != tree.Container && found.Kind() != tree.Entry && found.Kind() != tree.List {
		return tree.Equal(found, want) || edit.Alike(found, want)
	}
	if found.Kind() == tree.List {
		for entry := range found.Items() {
			if !isPartOf(entry, want.Entry(entry.Key())) {
				return false
			}
		}
		return true
	}
	for member := range found.Members() {
		if !isPartOf(member, want.Member(member.Schema())) {
			return false
		}
	}
	return true
}
