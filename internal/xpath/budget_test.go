package xpath

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/schema"
)

const explosive = "//*[//*[//*[//*[//*[//*[. = 'nowhere']]]]]]"

func TestBudgetStopsCostlyExpressions(t *testing.T) {
	long := strings.Repeat("a", 1<<20)
	router, routes := routerFixture(t), routesFixture(t, 1000)
	text := newFixture(t, labModel(), `<router xmlns="urn:ncgw:lab-router"><settings><banner>`+long+`</banner></settings></router>`)
	opaque := newFixture(t, schema.Empty(), "<a>"+strings.Repeat("<b/>", 10_000)+"</a>")
	steps, memory := Budget{Steps: 50_000}, Budget{Bytes: 100_000}
	for _, c := range []struct {
		fixture
		text   string
		budget Budget
	}{
		{router, explosive, steps},
		{router, "//*[" + strings.Repeat("1 + ", 5000) + "1 = 0]", steps},
		{router, "re-match('a', '" + strings.Repeat("a{1000}", 200) + "')", memory},
		{routes, "count(//route/following::route)", steps},
		{routes, "count(//vrf | //prefix)", memory},
		{routes, "//route = //route", memory},
		{text, "contains(//banner, 'b')", steps},
		{text, "concat(//banner, //banner)", memory},
		{text, "string(/)", memory},
		{text, "re-match(//banner, '(a|aa){1,100}a*b')", Budget{Steps: 200_000}},
		{opaque, "/a/b", memory},
	} {
		ev := NewEvaluator(t.Context(), c.budget)
		if holds, err := c.compile(c.text).Test(ev, c.root); holds || !hasFault(err, OverBudget) {
			t.Errorf("%.60s: %v, %v", c.text, holds, err)
		}
	}
}

func TestStepsAreSharedAndMemoryIsNot(t *testing.T) {
	f := routesFixture(t, 1000)
	e, ev := f.compile("//route[concat(vrf, prefix)]/*[position() = last()][. = 5]"), NewEvaluator(t.Context(), Budget{Steps: 200_000, Bytes: 8000})
	for runs := 0; ; runs++ {
		items, err := e.Select(ev, f.root)
		if err == nil && len(items) == 10 && runs < 100 {
			continue
		}
		if runs < 3 || items != nil || !hasFault(err, OverBudget) || ev.Steps() < 200_000 || ev.Steps() > 200_100 {
			t.Fatalf("after %d runs and %d steps: %d nodes, %v", runs, ev.Steps(), len(items), err)
		}
		return
	}
}

func TestVerbatimXMLIsParsedOnce(t *testing.T) {
	f := routerFixture(t)
	e, ev := f.compile("//x:vendor"), f.evaluator()
	first, _ := e.Select(ev, f.root)
	again, _ := e.Select(ev, f.root)
	if first[0].Verbatim()[0] != again[0].Verbatim()[0] {
		t.Error("it was parsed again")
	}
}

func TestParsedXMLMakesRoomBetweenEvaluations(t *testing.T) {
	entry := "<l xmlns='urn:i'><k>%d</k><vendor><a/></vendor></l>"
	var entries string
	for i := range 100 {
		entries += fmt.Sprintf(entry, i)
	}
	f := newFixture(t, schema.Compile("module i { namespace urn:i; prefix i; list l { key k; leaf k { type uint8; } } }"), entries)
	e, ev := f.compile("vendor/a"), NewEvaluator(t.Context(), Budget{Bytes: 5000})
	for _, it := range f.selected("/l") {
		if holds, err := e.Test(ev, it); !holds {
			t.Fatalf("%s: %v", it.Path(), err)
		}
	}
}

// cancelledLater is done once it has been asked a number of times.
type cancelledLater struct {
	context.Context
	polls int
}

func (c *cancelledLater) Err() error {
	if c.polls--; c.polls < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationStopsAnEvaluation(t *testing.T) {
	f := routerFixture(t)
	for _, polls := range []int{0, 5} {
		ev := NewEvaluator(&cancelledLater{t.Context(), polls}, Budget{})
		if _, err := f.compile(explosive).Select(ev, f.root); !errors.Is(err, context.Canceled) || ev.Steps() > int64(polls+1)*stepsPerPoll {
			t.Errorf("cancelled at poll %d: %v after %d steps", polls, err, ev.Steps())
		}
	}
}

func TestASimpleWhereAllocatesNothing(t *testing.T) {
	f := routerFixture(t)
	e, ev, entry := f.compile("metric > 50 and starts-with(prefix, '10.') and vrf = 'blue'"), f.evaluator(), f.one("//route[2]")
	if allocations := testing.AllocsPerRun(10, func() {
		if holds, err := e.Test(ev, entry); !holds {
			t.Fatal(holds, err)
		}
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
