package tree

import (
	"strings"
	"testing"

	"ncgw/internal/schema"
)

var regionModel = schema.Compile(`module m { namespace "urn:m"; prefix m;
	container top {
		leaf on { type boolean; }
		list port { key name;
			leaf name { type string; }
			leaf kind { type string; }
			leaf speed { when "../kind = 'eth'"; type string; }
			container mpls { when "/m:top/m:on = 'true'"; leaf label { type string; } }
			choice addressing { leaf dhcp { type empty; } case static { leaf ip { type string; } leaf mask { type string; } } }
		}
		container extra { when "../on = 'true'"; leaf x { type string; } }
	} }`)

// regionBelowTop takes paths under /m:top, separated by spaces.
func regionBelowTop(paths string) (r Region) {
	for path := range strings.FieldsSeq(paths) {
		r.Add(Enclosing(regionModel, "/m:top/"+path, nil))
	}
	return r
}

func spellRegion(r Region) string {
	var paths []string
	for path := range r.Paths() {
		paths = append(paths, strings.TrimPrefix(path.String(), "/m:top/"))
	}
	return strings.Join(paths, " ")
}

func TestARegionKeepsOnlyTheTopsOfItsSubtrees(t *testing.T) {
	for added, want := range map[string]string{
		"on extra/x on": "on extra/x",
		"extra/x extra": "extra",
		"extra extra/x": "extra",
		"port[name='a']/kind port[name='b'] port": "port",
		"port port[name='a']/kind":                "port",
		"port[name='a']/name":                     "port[name='a']",
		"on unknown":                              "/m:top",
	} {
		if got := spellRegion(regionBelowTop(added)); got != want {
			t.Errorf("%s gives %s, want %s", added, got, want)
		}
	}
	if opaque := RegionOf(Path{{}}); !opaque.IsEverything() || opaque.IsEmpty() {
		t.Error("the root's opaque member does not stand for everything")
	}
}

func TestRegionsOverlapWhereOneHoldsAPathOfTheOther(t *testing.T) {
	for _, c := range []struct {
		a, b             string
		covers, overlaps bool
	}{
		{"port", "port[name='a']/kind", true, true},
		{"port[name='a']", "port", false, true},
		{"port[name='a']", "port[name='b']", false, false},
		{"port[name='a']/kind", "port[name='a']/speed", false, false},
		{"port[name='a']/kind on", "port[name='a']", false, true},
		{"", "on", false, false},
	} {
		a, b := regionBelowTop(c.a), regionBelowTop(c.b)
		if a.Covers(Enclosing(regionModel, "/m:top/"+c.b, nil)) != c.covers || a.Overlaps(b) != c.overlaps || b.Overlaps(a) != c.overlaps {
			t.Errorf("%+v does not hold", c)
		}
	}
}

func TestARegionsFilterNamesEachNodeOnce(t *testing.T) {
	r := regionBelowTop("port[name='a<']/kind on port[name='b'] port[name='a<']/mpls")
	want := `<top xmlns="urn:m"><port><name>a&lt;</name><kind/><mpls/></port><on/><port><name>b</name></port></top>`
	if got := strings.ReplaceAll(r.Filter(), "\n", ""); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestConsequencesReachOnlyTheInstancesAtRisk(t *testing.T) {
	for _, c := range []struct {
		op         Op
		path, want string
	}{
		{Replace, "on", "port extra"},
		{Replace, "port[name='a']/kind", "port[name='a']/speed"},
		{Create, "port[name='a']/dhcp", "port[name='a']/ip port[name='a']/mask"},
		{Create, "port[name='a']/ip", "port[name='a']/dhcp"},
		{Delete, "port[name='a']/ip", ""},
		{Replace, "extra/x", ""},
	} {
		var r Region
		r.AddConsequences(regionModel, Change{Op: c.op, Path: Enclosing(regionModel, "/m:top/"+c.path, nil)})
		if got := spellRegion(r); got != c.want {
			t.Errorf("%s of %s reaches %q, want %q", c.op, c.path, got, c.want)
		}
	}
}
