package web

import (
	"math"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"ncgw/internal/datastore"
	"ncgw/txidlog"
)

func TestTheShellReadsTheRollbackCommandAsMeant(t *testing.T) {
	for _, name := range []string{"r1", "a b", "it's", `$HOME;"x"\`, "*", "~", ""} {
		command := rollbackCommand(txidlog.Record{Device: name, Txid: "ab-1"}, "--change")
		out, err := exec.Command("sh", "-c", `ncgw() { printf '%s|' "$@"; }; `+command).Output()
		if want := "rollback|--device|" + name + "|--change|ab-1|"; err != nil || string(out) != want {
			t.Errorf("%s gives %s, %v", command, out, err)
		}
	}
}

func TestLegible(t *testing.T) {
	for text, want := range map[string]string{"größe": "größe", "a\u202eb": `a\u202eb`, "\x1b\xff\n": `\x1b\xff\n`, "1234567": "123456…"} {
		if got := legible(text, 6); got != want {
			t.Errorf("%q is shown as %q", text, got)
		}
	}
}

func TestBriefValue(t *testing.T) {
	for _, c := range [][3]string{
		{"/m:a/b", "<i>x</i>", "<i>x</i>"}, {"/m:a/b", "", `""`}, {"/m:b", "<b>1</b><b>2</b>", "1, 2"}, {"/m:b", "<b><c>1</c></b>", ""},
	} {
		if got := briefValue(c[0], &c[1]); got != c[2] {
			t.Errorf("%s at %s is %q", c[1], c[0], got)
		}
	}
}

func TestEachRecordIsInTheBarThatLeadsToIt(t *testing.T) {
	now := time.Date(2026, 12, 20, 10, 0, 0, 0, time.UTC)
	for _, step := range []time.Duration{time.Microsecond, time.Second, 7 * time.Minute, 5 * time.Hour, 40 * day} {
		for _, period := range [][2]time.Time{{{}, now}, {now.Add(-200 * step), now.Add(time.Hour)}, {now.AddDate(-2000, 0, 0), now.AddDate(7000, 0, 0)}} {
			var page datastore.LogPage
			for i := range time.Duration(100) {
				page.Records = append(page.Records, datastore.SeenRecord{Record: txidlog.Record{Time: now.Add(-i * step), Source: txidlog.Netconf}})
			}
			c, total := newChart(page, period[0], period[1], func(changed ...string) string { return strings.Join(changed, " ") }), 0
			for _, b := range c.Bars {
				words, within := strings.Fields(b.URL), 0
				since, _ := time.Parse(time.RFC3339, words[1])
				until, _ := time.Parse(time.RFC3339, words[3])
				for _, record := range page.Records {
					if !record.Time.Before(since) && record.Time.Before(until) {
						within++
					}
				}
				if total += within; !strings.HasPrefix(b.Label, count(within, "change")+" ") {
					t.Errorf("%q leads to %d records", b.Label, within)
				}
			}
			if total != 100 || len(c.Bars) > maxBars {
				t.Errorf("every %v in %v: %d bars hold %d records", step, period, len(c.Bars), total)
			}
		}
	}
}

// luminance is that of WCAG 2.
func luminance(colour string) (sum float64) {
	digits := len(colour) / 3
	for i, weight := range []float64{0.2126, 0.7152, 0.0722} {
		level, _ := strconv.ParseUint(strings.Repeat(colour[i*digits:][:digits], 2/digits), 16, 8)
		if c := float64(level) / 255; c <= 0.04045 {
			sum += weight * c / 12.92
		} else {
			sum += weight * math.Pow((c+0.055)/1.055, 2.4)
		}
	}
	return sum
}

func TestColoursHaveTheContrastOfWCAGLevelAA(t *testing.T) {
	css, _ := files.ReadFile("assets/style.css")
	light, dark, _ := strings.Cut(string(css), "prefers-color-scheme: dark")
	for scheme, text := range map[string]string{"light": light, "dark": dark} {
		colours := map[string]float64{}
		for _, match := range regexp.MustCompile(`--([a-z-]+): #(\w+)`).FindAllStringSubmatch(text, -1) {
			colours[match[1]] = luminance(match[2]) + 0.05
		}
		for _, c := range []struct {
			fronts, backs string
			least         float64
		}{
			{"text muted link good bad", "ground card sunk", 4.5}, {"on-link", "link", 4.5},
			{"good", "good-ground", 4.5}, {"bad", "bad-ground", 4.5}, {"busy", "busy-ground", 4.5},
			{"edge initial netconf restconf out-of-band rollback", "card", 3},
		} {
			for front := range strings.FieldsSeq(c.fronts) {
				for back := range strings.FieldsSeq(c.backs) {
					a, b := colours[front], colours[back]
					if ratio := max(a, b) / min(a, b); min(a, b) == 0 || ratio < c.least {
						t.Errorf("%s: %s on %s has a contrast of %.1f", scheme, front, back, ratio)
					}
				}
			}
		}
	}
}
