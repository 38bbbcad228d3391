package edit_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ncgw/internal/edit"
	"ncgw/internal/tree"
)

func diverged(t *testing.T, g generator) (base, candidate, running tree.Node) {
	base = g.root(model.Root)
	candidate, running = g.changed(base, 0.2), g.changed(base, 0.2)
	if g.IntN(4) == 0 {
		running = parse(t, running.XML()) // shares nothing with the others
	}
	return base, candidate, running
}

func isWithin(path, ancestor string) bool {
	return path == ancestor || strings.HasPrefix(path, ancestor+"/")
}

func (f facts) within(ancestor string) facts {
	part := maps.Clone(f)
	maps.DeleteFunc(part, func(path, _ string) bool { return !isWithin(path, ancestor) })
	return part
}

func isOrder(fact string) bool { return strings.HasPrefix(fact, "/") }

// order returns the entries of a user-ordered list that some other facts have too.
func (f facts) order(list string, others ...facts) []string {
	return slices.DeleteFunc(strings.Split(f[list], "\n"), func(entry string) bool {
		return entry == "" || slices.ContainsFunc(others, func(other facts) bool { return other[entry] == "" })
	})
}

// mergeFacts is the oracle. The order of a list in its result is that of the entries on both sides.
func mergeFacts(base, candidate, running, winner facts) (merged facts, conflicts []string) {
	all := facts{}
	for _, side := range []facts{base, candidate, running} {
		maps.Copy(all, side)
	}
	merged = facts{}
	var decided []string
	for _, path := range slices.Sorted(maps.Keys(all)) {
		if slices.ContainsFunc(decided, func(ancestor string) bool { return isWithin(path, ancestor) }) {
			continue
		}
		b, c, r, w := facts{path: base[path]}, facts{path: candidate[path]}, facts{path: running[path]}, facts{path: winner[path]}
		switch {
		case all[path] == exists && candidate[path] != running[path]:
			b, c, r, w, decided = base.within(path), candidate.within(path), running.within(path), winner.within(path), append(decided, path)
		case isOrder(all[path]):
			for side, part := range map[*facts]facts{&base: b, &candidate: c, &running: r, &winner: w} {
				part[path] = strings.Join(side.order(path, candidate, running), "\n")
			}
		}
		switch {
		case maps.Equal(b, c), maps.Equal(c, r):
			maps.Copy(merged, r)
		case maps.Equal(b, r):
			maps.Copy(merged, c)
		default:
			maps.Copy(merged, w)
			conflicts = append(conflicts, path)
		}
	}
	maps.DeleteFunc(merged, func(_, fact string) bool { return fact == "" })
	return merged, conflicts
}

// checkNeighbours wants an entry of one side alone to follow the same shared entry as it does there.
func checkNeighbours(t *testing.T, list string, merged, side, other facts) {
	aheadIn := func(f facts, entry string) (ahead string) {
		for _, next := range f.order(list) {
			if next == entry {
				break
			} else if side[next] != "" && other[next] != "" {
				ahead = next
			}
		}
		return ahead
	}
	for _, entry := range side.order(list, merged) {
		if other[entry] == "" && aheadIn(side, entry) != aheadIn(merged, entry) {
			t.Fatalf("%s follows %q, not %q", entry, aheadIn(merged, entry), aheadIn(side, entry))
		}
	}
}

func TestRebaseAgreesWithTheOracle(t *testing.T) {
	types := map[edit.ConflictType]bool{}
	for seed := range uint64(300) {
		g := newGenerator(seed)
		g.noChoices = true
		base, candidate, running := diverged(t, g)
		b, c, r := factsOf(base), factsOf(candidate), factsOf(running)
		for mode, winner := range map[edit.Resolution]facts{edit.PreferCandidate: c, edit.PreferRunning: r} {
			merged, conflicts := edit.Rebase(base, candidate, running, mode)
			want, wantPaths := mergeFacts(b, c, r, winner)
			got := factsOf(merged)
			for list, fact := range got {
				if !isOrder(fact) {
					continue
				}
				checkNeighbours(t, list, got, c, r)
				checkNeighbours(t, list, got, r, c)
				if got[list] = strings.Join(got.order(list, c, r), "\n"); got[list] == "" {
					delete(got, list)
					delete(want, list)
				}
			}
			var paths []string
			for _, conflict := range conflicts {
				paths, types[conflict.Type] = append(paths, conflict.Path.String()), true
			}
			slices.Sort(paths)
			if difference := cmp.Diff(want, got) + cmp.Diff(wantPaths, paths); difference != "" {
				t.Fatalf("seed %d, %s: -want +got:\n%s", seed, mode, difference)
			}
		}
	}
	if len(types) < 6 {
		t.Errorf("only %v came up", types)
	}
}

func checkOneCase(t *testing.T, node tree.Node) {
	for member := range node.Members() {
		for _, rival := range member.Schema().Excludes() {
			if node.Member(rival).Exists() {
				t.Fatalf("two cases in %s", node.XML())
			}
		}
		for item := range member.Items() {
			checkOneCase(t, item)
		}
	}
}

func TestRebaseInvariants(t *testing.T) {
	for seed := range uint64(400) {
		base, candidate, running := diverged(t, newGenerator(seed))
		preferred, conflicts := edit.Rebase(base, candidate, running, edit.PreferCandidate)
		yielded, sameConflicts := edit.Rebase(base, candidate, running, edit.PreferRunning)
		checkOneCase(t, preferred)
		checkOneCase(t, yielded)
		reverted, stillSame := edit.Rebase(base, candidate, running, edit.RevertOnConflict)
		if listed(conflicts) != listed(sameConflicts) || listed(conflicts) != listed(stillSame) || conflicts != nil && reverted != candidate {
			t.Fatalf("seed %d: the modes disagree: %s; %s; %s", seed, listed(conflicts), listed(sameConflicts), listed(stillSame))
		}
		if merged, none := edit.Rebase(base, parse(t, running.XML()), running, edit.RevertOnConflict); merged != running || none != nil {
			t.Fatalf("seed %d: the same change on both sides gave %s", seed, listed(none))
		}
		settled := base
		for _, conflict := range conflicts {
			_, left := edit.Rebase(conflict.Resolve(base), candidate, running, edit.RevertOnConflict)
			for _, other := range left {
				if one := listed([]edit.Conflict{other}); one == listed([]edit.Conflict{conflict}) || !strings.Contains(listed(conflicts), one) {
					t.Fatalf("seed %d: resolving %s leaves %s", seed, conflict.Path, one)
				}
			}
			settled = conflict.Resolve(settled)
		}
		merged, left := edit.Rebase(settled, candidate, running, edit.PreferRunning)
		if wantSame(t, preferred, merged, listed(conflicts)); left != nil {
			t.Fatalf("seed %d: %s is left", seed, listed(left))
		}
	}
}
