package history

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ncgw/txidlog"
)

func TestParseTime(t *testing.T) {
	now := time.Date(2026, 12, 20, 10, 0, 0, 0, time.FixedZone("", 3600)) // a Sunday
	for text, want := range map[string]string{
		"2h": "2026-12-20 08:00:00", "3d": "2026-12-17 10:00:00", "1h30m": "2026-12-20 08:30:00", "2 weeks ago": "2026-12-06 10:00:00",
		"now": "2026-12-20 10:00:00", "today": "2026-12-20 00:00:00", "Yesterday": "2026-12-19 00:00:00", "yesterday 2pm": "2026-12-19 14:00:00",
		"9:30": "2026-12-20 09:30:00", "14:30": "2026-12-19 14:30:00", "fri 14:30:05": "2026-12-18 14:30:05", "08:00 UTC": "2026-12-20 09:00:00",
		"2026-12-01": "2026-12-01 00:00:00", "2026-12-01 14:30": "2026-12-01 14:30:00", "2026-12-01T14:30": "2026-12-01 14:30:00",
		"20 Dec": "2026-12-20 00:00:00", "dec 21": "2025-12-21 00:00:00", "29 Feb": "2024-02-29 00:00:00", "March 3, 2025 7:05": "2025-03-03 07:05:00",
		"2026-12-01T14:30:00Z": "2026-12-01 15:30:00", "2026-12-01T14:30:00.5-02:00": "2026-12-01 17:30:00",
		"03/04": "day or the month", "3.4.2026 10:00": "day or the month", "": "cannot read", "5": "cannot read", "25:00": "cannot read",
		"30 Feb": "cannot read", "2 months": "cannot read", "-2h": "cannot read",
	} {
		at, err := ParseTime(text, now)
		got := at.In(now.Location()).Format(time.DateTime)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestTouches(t *testing.T) {
	leaf := txidlog.Change{Op: "replace", Path: `/m:top/port[name='a/b]']/mtu`, Old: new("1"), New: new("2")}
	created := txidlog.Change{Op: "create", Path: "/m:top", New: new(`<top xmlns="urn:m"><port><name>a</name><mtu>1</mtu></port></top>`)}
	tags := txidlog.Change{Op: "replace", Path: "/m:top/tag", Old: new(`<tag>x</tag>`), New: new(`<tag>x</tag><tag>y</tag>`)}
	opaque := txidlog.Change{Op: "replace", Path: "/*/c/host", Old: new(`<c><id>1</id><host>a</host></c>`), New: new(`<c><id>1</id><host>b</host></c>`)}
	moved := txidlog.Change{Op: "move", Path: `/m:rule[id=concat('a',"'",'"')][kind='m:k']`, Old: new(""), New: new("/m:rule[id='b']")}
	for _, c := range []struct {
		change  txidlog.Change
		yes, no []string
	}{
		{leaf, []string{"/", "top/", "/m:top/m:port", "/top/port/mtu", `/top/port[name="a/b]"]`, "/top/*/mtu"}, []string{"/to", "/n:top", "/top/port[name=a]", "/top/port/mtu/x"}},
		{created, []string{"/top", "/top/port[name=a]/mtu"}, []string{"/top/port[name=b]", "/top/port/speed"}},
		{tags, []string{"/top/tag", "/top/tag[.=y]"}, []string{"/top/tag[.=x]"}},
		{opaque, []string{"/c", "/c[id=1]/host"}, []string{"/d", "/c/id"}},
		{moved, []string{"/rule", "/rule[kind=k]", `/rule[id=concat('a',"'",'"')]`}, []string{"/rule/action", "/rule[id=b]"}},
	} {
		for _, text := range slices.Concat(c.yes, c.no) {
			path, err := ParsePath(text)
			if got := path.Touches(c.change); err != nil || got != slices.Contains(c.yes, text) {
				t.Errorf("%s touched by %s: %t, %v", text, c.change.Path, got, err)
			}
		}
	}
	for _, text := range []string{"/a[b", "//a", "/a b", "/a[1]"} {
		if _, err := ParsePath(text); err == nil {
			t.Errorf("%q passes for a path", text)
		}
	}
}

func logAt(device string, seconds ...int64) Finder {
	var records []txidlog.Record
	for _, second := range seconds {
		records = append(records, txidlog.Record{Txid: fmt.Sprint(device, second), Time: time.Unix(second, 0)})
	}
	return Among(records)
}

func TestMergeResumes(t *testing.T) {
	logs := Logs{"a": logAt("a", 1, 3, 4), "b": logAt("b", 2, 3, 5), "c": logAt("c")}
	for want, q := range map[string]Query{
		"a1 b2 a3 b3 a4 b5": {},
		"b5 a4 b3 a3 b2 a1": {Newest: true},
		"b2 b3 a4":          {Seen: Seen{"a": time.Unix(3, 0)}, Filter: Filter{Until: time.Unix(5, 0)}},
	} {
		var got []string
		for range 10 {
			for entry, err := range logs.Merge(q) {
				if err != nil {
					t.Fatal(err)
				}
				got, q.After = append(got, entry.Txid), entry.Position()
				break
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("pages of one give %v, want %s", got, want)
		}
	}
}

func TestLines(t *testing.T) {
	values := func(from, to int) (xml string) {
		for i := from; i < to; i++ {
			xml += fmt.Sprintf(`<v xmlns="urn:m">%d</v>`, i)
		}
		return xml
	}
	for want, change := range map[string]txidlog.Change{
		`-<b>x</b><b>y</b>|+""`:                 {Op: "replace", Path: "/m:a", Old: new("<b>x</b><b>y</b>"), New: new("")},
		"+<a>|+  <b>1 &lt; 2</b>|+  <c/>|+</a>": {Op: "create", Path: "/m:a", New: new(`<a xmlns="urn:m"><b>1 &lt; 2</b><c/></a>`)},
		"-first|+after /m:a[k='1']":             {Op: "move", Path: "/m:a[k='2']", Old: new(""), New: new("/m:a[k='1']")},
		"-***|+***":                             {Op: "replace", Path: "/m:a", Old: new("***"), New: new("***")},
		" … 5 unchanged lines| <v>5</v>| <v>6</v>| <v>7</v>|+<v>8</v>": {Op: "replace", Path: "/m:v", Old: new(values(0, 8)), New: new(values(0, 9))},
	} {
		var got []string
		for _, line := range Lines(change) {
			got = append(got, line.Sign()+line.Text)
		}
		if strings.Join(got, "|") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
