package pmap

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestBehavesLikeASortedMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var m Map[int]
	model := map[string]int{}
	for round := range 120 {
		before, modelBefore := m, maps.Clone(model)
		deleteShare := []int{10, 50, 98}[round/40]
		for range random.IntN(400) {
			key := fmt.Sprint(random.IntN(3000))
			if random.IntN(100) < deleteShare {
				m = m.Delete(key)
				delete(model, key)
			} else {
				model[key] = 1 + random.IntN(3)
				m = m.Set(key, model[key])
			}
		}
		checkContent(t, m, model)
		checkContent(t, before, modelBefore)

		last := ""
		for d := range Diff(before, m) {
			if d.Key <= last || d.Old == d.New || d.Old != modelBefore[d.Key] {
				t.Fatalf("wrong difference %+v after key %q", d, last)
			}
			if last, modelBefore[d.Key] = d.Key, d.New; d.New == 0 {
				delete(modelBefore, d.Key)
			}
		}
		if !maps.Equal(modelBefore, model) {
			t.Fatal("the differences do not lead to the new map")
		}
	}
}

func checkContent(t *testing.T, m Map[int], model map[string]int) {
	t.Helper()
	keys := slices.Sorted(maps.Keys(model))
	if m.Len() != len(keys) || !maps.Equal(maps.Collect(m.From(-1)), model) {
		t.Fatalf("the map holds %d items, unlike the model's %d", m.Len(), len(keys))
	}
	for rank := 0; rank < len(keys); rank += 7 {
		key := keys[rank]
		item, _ := m.At(rank)
		if value, _ := m.Get(key); value != model[key] || item.Key != key || m.Rank(key) != rank {
			t.Fatalf("key %q of rank %d: value %d, item %v, rank %d", key, rank, value, item, m.Rank(key))
		}
	}
	if _, found := m.At(len(keys)); found {
		t.Fatal("found an item past the end")
	}
}

func TestDiffSkipsSharedNodes(t *testing.T) {
	items := make([]Item[int], 100_000)
	for i := range items {
		items[i] = Item[int]{fmt.Sprintf("%06d", i), 1}
	}
	before := FromSorted(items)
	for _, after := range []Map[int]{before.Set("050000x", 2), before.Delete("000000"), before.Set("099999", 2)} {
		a, b := newCursor(before), newCursor(after)
		looked := 0
		for align(&a, &b); len(a.items)+len(b.items) > 0; align(&a, &b) {
			looked++
			takeA := len(b.items) == 0 || len(a.items) > 0 && a.items[0].Key <= b.items[0].Key
			takeB := len(a.items) == 0 || len(b.items) > 0 && b.items[0].Key <= a.items[0].Key
			if takeA {
				a.take()
			}
			if takeB {
				b.take()
			}
		}
		if looked == 0 || looked > 3*maxWidth {
			t.Errorf("looked at %d items to find one difference", looked)
		}
	}
}
