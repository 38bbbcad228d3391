package page

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strconv"
	"strings"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xpath/syntax"
)

// guestBook has the guests whose names are the numbers from first up to end.
type guestBook struct {
	list       *schema.Node
	first, end int
	read       *int
	failure    error
}

func (guestBook) Indexed(leaf *schema.Node) bool { return leaf.IsKey() }

func (g guestBook) Open(_ context.Context, conditions []Condition, _ *schema.Node) (Sequence, error) {
	for _, condition := range conditions {
		g.first, _ = strconv.Atoi(condition.Value)
		if condition.Op == syntax.Equal {
			g.end = g.first + 1
		}
	}
	return g, nil
}

func (g guestBook) Len() int { return g.end - g.first }

func (g guestBook) Mark(rank int) (string, error) { return strconv.Itoa(g.first + rank), nil }

func (g guestBook) Seek(mark string) (int, bool, error) {
	number, err := strconv.Atoi(mark)
	return max(number-g.first, 0), number >= g.first, err
}

func (g guestBook) Entries(from int, backwards bool) iter.Seq2[tree.Node, error] {
	step := map[bool]int{false: 1, true: -1}[backwards]
	return func(yield func(tree.Node, error) bool) {
		for rank := from; rank >= 0 && rank < g.Len(); rank += step {
			*g.read++
			legs := g.list.Children[1]
			guest := tree.NewEntry(g.list, tree.NewLeaf(g.list.Keys[0], fmt.Sprint(g.first+rank), nil))
			if !yield(guest.WithMember(legs, tree.NewLeaf(legs, "2", nil)), g.failure) {
				return
			}
		}
	}
}

func TestSource(t *testing.T) {
	const guests = "/zoo/guest"
	f := newFixture(t, zooModel, "")
	book := guestBook{list: zooModel.Root.Children[0].Child("urn:zoo", "guest"), end: 1_000_000, read: new(int)}
	try := func(filter string, params ...string) (*Request, *Page, error) {
		request, err := f.prepare(filter, params...)
		if err != nil {
			t.Fatal(err)
		}
		page, err := request.FromSource(t.Context(), book)
		return request, page, err
	}
	want := func(names, remaining, filter string, params ...string) reply {
		t.Helper()
		*book.read = 0
		request, page, err := try(filter, params...)
		if err != nil {
			t.Fatal(err)
		}
		got := f.written(request, page)
		if strings.Join(got.names(), " ") != names || got.annotation("remaining") != remaining || *book.read != len(got.entries) {
			t.Errorf("%s %q: read %d entries for %s", filter, params, *book.read, got)
		}
		return got
	}
	want("500000 500001", "499998", guests, "offset=500000", "limit=2")
	want("999999", "9", guests, "where=name >= 999990", "sort-by=name", "direction=backwards", "limit=1")
	want("7", absent, guests+"[name='7']", "limit=5")
	if got := want("7", absent, zoo(`<guest><name>7</name></guest>`), "limit=5"); got.Text("//legs") != "2" {
		t.Errorf("the entry is not whole: %s", got)
	}
	next := want("0 1", "999998", zoo(`<guest><name/></guest>`), "limit=2").annotation("next")
	want("2", "999997", guests, "cursor="+next, "limit=1")
	book.first = 10
	want("10", "999989", guests, "cursor="+next, "limit=1")

	for _, c := range [][2]string{
		{guests, "where=legs = 2"}, {guests, "where=name = 1 or name = 2"}, {guests, "sort-by=legs"}, {guests + "[2]", "limit=1"},
		{zoo(`<guest><legs>2</legs></guest>`), "limit=1"}, {guests, "offset=1000000"}, {guests, "snapshot=true"},
	} {
		if _, _, err := try(c[0], c[1]); !strings.HasPrefix(tags(err), "invalid-value") {
			t.Errorf("%q: got %v", c, err)
		}
	}
	book.failure = errors.New("the record is damaged")
	if _, page, _ := try(guests, "limit=1"); !errors.Is(page.WriteData(io.Discard, netconf.BaseNS), book.failure) {
		t.Error("a page that could not be read was written")
	}
}
