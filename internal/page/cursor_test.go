package page

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/tree"
)

func sameSet(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

func TestCursorsLeadBothWays(t *testing.T) {
	f := newZoo(t)
	first := f.wantNames("ant bat", animals, "limit=2")
	second := f.wantNames("cod emu", zoo(`<animal/>`), "limit=2", "cursor="+first.annotation("next"))
	f.wantNames("bat ant", animals, "direction=backwards", "cursor="+second.annotation("previous"))
	last := f.wantNames("krill", animals, "limit=2", "cursor="+second.annotation("next"))
	if first.annotation("previous") != "" || last.annotation("next") != "" || f.get(animals, "offset=1", "limit=1").annotation("next") != absent {
		t.Errorf("there is a cursor too many: %s %s", first, last)
	}
}

func TestCursorsAreBoundAndOpaque(t *testing.T) {
	f := newZoo(t)
	next := f.get(animals, "sort-by=name", "limit=4").annotation("next")
	if sealed, err := base64.StdEncoding.DecodeString(next); err != nil || strings.Contains(string(sealed), "krill") {
		t.Errorf("the cursor is %q, %v", sealed, err)
	}
	cursor := "cursor=" + next
	f.wantNames("krill", animals, cursor, "sort-by=zoo:name")
	f.wantError(notFound, animals, cursor)
	f.wantError(notFound, animals, cursor, "sort-by=legs")
	f.wantError(notFound, animals, cursor, "sort-by=name", "locale=sv")
	f.wantError(notFound, animals, cursor, "sort-by=name", "where=legs")
	f.wantError(notFound, "/zoo/tour", cursor, "sort-by=name")
	f.wantError(notFound, animals+"[name='bat']/visit", "cursor="+f.get(animals+"[name='ant']/visit", "limit=1").annotation("next"))
	f.scope = "another device"
	f.wantError(notFound, animals, cursor, "sort-by=name")
	f.scope = ""
	f.pager, _ = NewPager([]byte("another key, too"), NewViews(0))
	f.wantError(notFound, animals, cursor, "sort-by=name")
}

func TestCursorOfAHugeKey(t *testing.T) {
	f := newFixture(t, zooModel, zoo(entry("animal", "a", 1)+entry("animal", strings.Repeat("b", maxCursorLength), 1)))
	f.wantError("too-big", animals, "limit=1")
	f.wantNames("a", animals, "limit=1", "offset=0")
}

func TestDeletedCursorEntry(t *testing.T) {
	for list, want := range map[string]string{"animal": "c", "event": "c", "tour": ""} {
		f := newFixture(t, zooModel, zoo(entry(list, "a", 1)+entry(list, "b", 1)+entry(list, "c", 1)))
		cursor := "cursor=" + f.get("/zoo/"+list, "limit=1").annotation("next")
		f.Root = f.must(tree.Parse(zooModel.Root, zoo(entry(list, "0", 1)+entry(list, "a", 1)+entry(list, "c", 1))))
		if want == "" {
			f.wantError(notFound, "/zoo/"+list, cursor)
		} else {
			f.wantNames(want, "/zoo/"+list, cursor)
		}
	}
}

func TestSnapshotTravelsInTheCursor(t *testing.T) {
	for filter, want := range map[string]string{"/zoo/event": "y x", "/zoo/reading": "7 3"} {
		f := newZoo(t)
		f.SnapshotID = "s1"
		cursor := "cursor=" + f.get(filter, "snapshot=true", "limit=2").annotation("next")
		if request, err := f.prepare(filter, cursor); err != nil || request.SnapshotID() != "s1" {
			t.Fatalf("%s: %v", filter, err)
		}
		f.wantNames(want, filter, cursor)
	}
	f := newZoo(t)
	f.SnapshotID = "s2"
	f.wantError(notFound, "/zoo/guest", "cursor="+f.get(zoo(`<guest><name/></guest>`), "snapshot=true", "limit=1").annotation("next"))
}

func TestWalkSeesEachLastingEntryOnce(t *testing.T) {
	walks := [][]string{
		{"animal"}, {"animal", "where=legs < 3"}, {"animal", "sort-by=legs"}, {"animal", "sort-by=name", "locale=sv"},
		{"guest", "sort-by=legs"}, {"tour", "sort-by=legs"}, {"event", "sort-by=legs"}, {"guest"},
	}
	for seed := range 480 {
		random, walk := rand.New(rand.NewPCG(uint64(seed), 0)), walks[seed%len(walks)]
		list, params := walk[0], append(slices.Clone(walk[1:]), "direction="+[]string{"forwards", "backwards"}[random.IntN(2)])
		// Where order is given, a place is lost with an entry and both its neighbours.
		deletions := 2
		if list == "animal" || list == "guest" && len(walk) > 1 {
			deletions = 6
		}
		unused := random.Perm(2000)
		var present []int
		insert := func(count int) {
			for range count {
				present, unused = slices.Insert(present, random.IntN(len(present)+1), unused[0]), unused[1:]
			}
		}
		f := newFixture(t, zooModel, "")
		load := func() {
			var xml string
			for _, n := range present {
				xml += entry(list, fmt.Sprint(n), n%4)
			}
			parse := tree.ParseInOrder
			if list == "animal" {
				parse = tree.Parse
			}
			f.Root = f.must(parse(zooModel.Root, zoo(xml)))
		}
		insert(30)
		load()
		lasting := f.get("/zoo/"+list, params...).names()
		var seen []string
		for cursor := ""; ; {
			got := f.get("/zoo/"+list, append(params, "cursor="+cursor, fmt.Sprint("limit=", 1+random.IntN(6)))...)
			if seen, cursor = append(seen, got.names()...), got.annotation("next"); cursor == "" || cursor == absent {
				break
			}
			upcoming := f.get("/zoo/"+list, append(params, "cursor="+cursor, "limit=1")...).names()[0]
			for i := range min(random.IntN(deletions+1), len(present)) {
				victim := fmt.Sprint(present[random.IntN(len(present))])
				if i == 0 {
					victim = upcoming
				}
				present = slices.DeleteFunc(present, func(n int) bool { return fmt.Sprint(n) == victim })
				lasting = slices.DeleteFunc(lasting, func(name string) bool { return name == victim })
			}
			insert(random.IntN(4))
			load()
		}
		if seen = slices.DeleteFunc(seen, func(name string) bool { return !slices.Contains(lasting, name) }); !slices.Equal(seen, lasting) {
			t.Fatalf("seed %d, %s %q:\nsaw  %v\nwant %v", seed, list, params, seen, lasting)
		}
	}
}

func FuzzCursor(fuzz *testing.F) {
	fuzz.Add("")
	fuzz.Add("YWxpY2U=")
	fuzz.Add(pack("", "ant\x00", "", strings.Repeat("\xff", digestSize+4)))
	fuzz.Add(pack("\x03", strings.Repeat("\xff", digestSize+4), "x", "y"))
	fuzz.Fuzz(func(t *testing.T, text string) {
		f := newZoo(t)
		for _, filter := range []string{animals, "/zoo/tour", "/zoo/event"} {
			request, err := f.prepare(filter, "limit=1")
			if err != nil {
				t.Fatal(err)
			}
			if _, err := f.pager.cursors.open(text, request.binding()); tags(err) != notFound {
				t.Fatalf("a made-up cursor gave %v", err)
			}
			// A genuine cursor may still hold a mark that fits this list no more.
			sealed, err := f.pager.cursors.seal(cursor{mark: text}, request.binding())
			if err == nil {
				_, err = f.try(filter, "cursor="+sealed)
			}
			if err != nil && tags(err) != notFound && tags(err) != "too-big" {
				t.Fatal(err)
			}
		}
	})
}
