package web

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/history"
	"ncgw/txidlog"
)

const (
	day = 24 * time.Hour

	minBars, maxBars = 12, 60
	tickCount        = 6
	// Heights are in pixels, and widths in per cent, so that the chart fits any screen without scaling its text.
	plotTop, plotHeight = 20, 96
)

type span struct {
	length      time.Duration
	name, label string
}

// spans are the lengths of time that a bar may stand for, with the layout of a tick's label.
var spans = []span{
	{time.Second, "second", "15:04:05"}, {5 * time.Second, "5 seconds", "15:04:05"}, {15 * time.Second, "15 seconds", "15:04:05"},
	{time.Minute, "minute", "15:04"}, {2 * time.Minute, "2 minutes", "15:04"}, {5 * time.Minute, "5 minutes", "15:04"},
	{15 * time.Minute, "15 minutes", "15:04"}, {30 * time.Minute, "30 minutes", "Mon 15:04"}, {time.Hour, "hour", "Mon 15:04"},
	{3 * time.Hour, "3 hours", "Mon 15:04"}, {6 * time.Hour, "6 hours", "2 Jan 15:04"}, {day, "day", "2 Jan"}, {7 * day, "week", "2 Jan 2006"},
	{28 * day, "4 weeks", "Jan 2006"}, {364 * day, "52 weeks", "Jan 2006"}, {3640 * day, "520 weeks", "2006"},
}

type chart struct {
	Total, Peak int
	// Partial says that there are older records than those counted.
	Partial bool
	Per     string
	Bars    []bar
	Ticks   []tick
	Legend  []choice
}

type bar struct {
	X, Width, Label, URL string
	Parts                []part
}

type part struct {
	Source    txidlog.Source
	Y, Height float64
}

type tick struct{ X, Label string }

// newChart takes records with the newest first, and is nil for none. Narrowed gives the page's URL with other parameters.
func newChart(counted datastore.LogPage, since, until time.Time, narrowed func(...string) string) *chart {
	records := counted.Records
	if len(records) == 0 {
		return nil
	}
	c := &chart{Total: len(records), Partial: counted.Next != ""}
	oldest, newest := records[len(records)-1].Time, records[0].Time
	if since.IsZero() || c.Partial {
		since = oldest
	}
	per, start, bars := divide(since, slices.MaxFunc([]time.Time{until.Add(-time.Microsecond), newest}, time.Time.Compare), oldest, newest)
	c.Per = per.name

	counts, totals, bySource := make([]map[txidlog.Source]int, bars), make([]int, bars), map[txidlog.Source]int{}
	for _, record := range records {
		i := int(record.Time.Sub(start) / per.length)
		if counts[i] == nil {
			counts[i] = map[txidlog.Source]int{}
		}
		counts[i][record.Source]++
		bySource[record.Source]++
		totals[i]++
	}
	c.Peak = slices.Max(totals)
	percent := func(slots float64) string { return fmt.Sprintf("%.2f%%", 100*slots/float64(bars)) }
	for i, total := range totals {
		from := start.Add(time.Duration(i) * per.length)
		if i%((bars+tickCount-1)/tickCount) == 0 && i < bars*9/10 {
			c.Ticks = append(c.Ticks, tick{percent(float64(i)), from.Format(per.label)})
		}
		if total == 0 {
			continue
		}
		b := bar{X: percent(float64(i) + 0.1), Width: percent(0.8), URL: narrowed("since", instant(from), "until", instant(from.Add(per.length)))}
		var words []string
		b.Parts, words = stack(counts[i], total, c.Peak)
		b.Label = fmt.Sprintf("%s in the %s from %s UTC: %s", count(total, "change"), per.name, from.Format(time.DateTime), strings.Join(words, ", "))
		c.Bars = append(c.Bars, b)
	}
	for _, source := range history.Sources {
		if n := bySource[source]; n > 0 {
			c.Legend = append(c.Legend, choice{Label: string(source), URL: narrowed("source", string(source)), Count: n})
		}
	}
	return c
}

// divide cuts a period into bars that begin at round times. One of centuries shrinks to that of the records.
func divide(first, last, oldest, newest time.Time) (per span, start time.Time, bars int) {
	if last.Sub(first) > 100*365*day {
		first, last = oldest, newest
	}
	for _, per = range spans {
		start = first.UTC().Truncate(per.length)
		if bars = int(last.Sub(start)/per.length) + 1; bars <= maxBars {
			break
		}
	}
	return per, start, max(bars, minBars)
}

// stack keeps a single change visible beside thousands.
func stack(counts map[txidlog.Source]int, total, peak int) (parts []part, words []string) {
	const minHeight = 3
	y, height := float64(plotTop+plotHeight), float64(plotHeight*total)/float64(peak)
	for _, source := range history.Sources {
		if n := counts[source]; n > 0 {
			own := math.Round(max(height*float64(n)/float64(total), minHeight))
			y -= own
			parts, words = append(parts, part{source, y, own}), append(words, count(n, "")+" "+string(source))
		}
	}
	return parts, words
}
