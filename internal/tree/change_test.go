package tree

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// meaning differs exactly if the data does. An identity may be written with or
// without a prefix, which the canonical form alone would tell apart.
func meaning(n Node) string {
	lines := []string{fmt.Sprint(n.Kind(), n.Name())}
	for _, attr := range n.Attrs() {
		lines[0] += fmt.Sprint(attr.Name, attr.Value)
	}
	var below []string
	switch n.Kind() {
	case Leaf:
		lines = append(lines, n.Key())
	case List, LeafList, Opaque:
		for item := range n.Items() {
			below = append(below, meaning(item))
		}
	case Container, Entry:
		for member := range n.Members() {
			below = append(below, meaning(member))
		}
		slices.Sort(below)
	default:
		lines = append(lines, n.Value())
	}
	return "(" + strings.Join(append(lines, below...), "\n") + ")"
}

func TestReconcileStampsExactlyTheAncestorsOfChanges(t *testing.T) {
	eachHistory(t, func(t *testing.T, versions []string) {
		old, fresh := aged(t, versions[:2]), parse(t, model(), versions[2])
		merged := Reconcile(old, fresh, stampAt(3))
		if meaning(merged) != meaning(fresh) {
			t.Fatalf("want\n%s\ngot\n%s", fresh.XML(), merged.XML())
		}
		versioned(merged, nil, func(path Path, n Node) {
			before := old.At(path)
			if same := meaning(before) == meaning(n); same && n != before || !same && n.Stamp() != stampAt(3) {
				t.Errorf("%s: unchanged is %v, shared %v, the stamp %v", path, same, n == before, n.Stamp())
			}
		})
	})
}

func TestStyleAndSystemOrderAreNoChange(t *testing.T) {
	for seed := range seeds {
		old, restyled := aged(t, histories()[seed][:1]), parse(t, model(), generate(seed, 0, 99))
		if changes := Diff(old, restyled); Reconcile(old, restyled, stampAt(2)) != old || changes != nil {
			t.Fatalf("seed %d: changed by %v", seed, changes)
		}
	}
}

func redescribed(t *testing.T, changes []Change) (again []Change) {
	for _, change := range changes {
		parsed, err := change.Describe().Change(model().Root)
		if err != nil {
			t.Fatal(err)
		}
		again = append(again, parsed)
	}
	return again
}

func TestApplyOfDiffGivesTheOtherTree(t *testing.T) {
	eachHistory(t, func(t *testing.T, versions []string) {
		before := aged(t, versions[:2])
		fresh := parse(t, model(), versions[2])
		for _, after := range []Node{fresh, Reconcile(before, fresh, stampAt(3)), New(model().Root), parse(t, model(), histories()[0][3])} {
			for _, pair := range [][2]Node{{before, after}, {after, before}} {
				changes := Diff(pair[0], pair[1])
				for _, changes := range [][]Change{changes, redescribed(t, changes)} {
					if got := Apply(pair[0], changes); meaning(got) != meaning(pair[1]) || !Equal(got, pair[1]) {
						t.Fatalf("want\n%s\ngot\n%s", pair[1].XML(), got.XML())
					}
				}
			}
		}
	})
}

func queue(t testing.TB, order ...int) Node {
	xml := ""
	for _, who := range order {
		xml += fmt.Sprintf(`<queue xmlns="urn:zoo"><who>%d</who></queue>`, who)
	}
	return parse(t, model(), xml)
}

// longestCommon is the textbook longest common subsequence.
func longestCommon(a, b []int) int {
	row := make([]int, len(b)+1)
	for _, x := range a {
		above := slices.Clone(row)
		for j, y := range b {
			if row[j+1] = max(row[j], above[j+1]); x == y {
				row[j+1] = above[j] + 1
			}
		}
	}
	return row[len(b)]
}

func TestReorderingTakesTheFewestMoves(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var order []int
	root := queue(t)
	for round := range 300 {
		next := random.Perm(9)[:random.IntN(10)]
		fresh := queue(t, next...)
		merged := Reconcile(root, fresh, stampAt(round+1))
		for _, after := range []Node{fresh, merged} {
			changes := Diff(root, after)
			placed := len(slices.DeleteFunc(slices.Clone(changes), func(c Change) bool { return !c.Places() }))
			if got := Apply(root, redescribed(t, changes)).XML(); got != fresh.XML() || placed != len(next)-longestCommon(order, next) {
				t.Fatalf("from %v to %v: placed %d entries and got %s", order, next, placed, got)
			}
		}
		root, order = merged, next
	}
}

func TestOrderSurvivesRunningOutOfLabels(t *testing.T) {
	step := Step{Schema: model().Root.Child("urn:zoo", "queue")}
	for _, rank := range []int{-1, 0, 1, 2, 1000} {
		order := []int{-1, -2, -3}
		edited := queue(t, order...)
		reconciled, stored := edited, store(t, edited)
		for who := range 80 {
			order = slices.Insert(order, min(max(rank, 0), len(order)), who)
			entry := NewEntry(step.Schema, NewLeaf(step.Schema.Keys[0], fmt.Sprint(who), nil))
			before, want := edited, queue(t, order...)
			edited = edited.WithChild(step, edited.Child(step).WithEntryAt(entry, rank))
			reconciled = Reconcile(reconciled, want, Stamp{})
			if changes := Diff(before, edited); edited.XML() != want.XML() || reconciled.XML() != want.XML() || len(changes) != 1 {
				t.Fatalf("rank %d, entry %d: %d changes to\n%s\n%s", rank, who, len(changes), edited.XML(), reconciled.XML())
			}
			stored.update(t, before, edited)
		}
		wantSameTree(t, "stored", edited, stored.mustRead(t, model(), true))
	}
}

func TestDescriptions(t *testing.T) {
	before := parse(t, model(), zoo(`<motto>old</motto><round>1</round><x/>`)+queue(t, 1, 2, 3).XML())
	after := parse(t, model(), zoo(`<motto>new</motto><motto xmlns="urn:annex"/>`)+queue(t, 3, 1, 2).XML())
	var got []string
	for _, change := range Diff(before, after) {
		d := change.Describe()
		got = append(got, fmt.Sprintf("%s %s [%s] [%s]", d.Op, d.Path, d.Old, d.New))
	}
	want := []string{
		`create /zoo:zoo/annex:motto [] []`,
		`delete /zoo:zoo/* [<x xmlns="urn:zoo"/>] []`,
		`delete /zoo:zoo/round [<round xmlns="urn:zoo">1</round>] []`,
		`move /zoo:queue[who='3'] [/zoo:queue[who='2']] []`,
		`replace /zoo:zoo/motto [old] [new]`,
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
}

func TestADescriptionThatNoLongerFitsIsAnError(t *testing.T) {
	creation := Diff(queue(t), queue(t, 1))[0].Describe()
	for _, other := range []string{`leaf other { type string; }`, `list queue { key id; leaf id { type string; } }`} {
		if change, err := creation.Change(compile(`module zoo { namespace "urn:zoo"; prefix z; ` + other + ` }`).Root); err == nil {
			t.Errorf("under %s: got %+v", other, change)
		}
	}
}
