package history

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const timeAdvice = `write it like 2h, 3d, yesterday, 14:30, 2026-12-20, "2026-12-20 14:30", "20 Dec" or 2026-12-20T14:30:00Z`

var (
	spanSyntax      = regexp.MustCompile(`^(\d{1,6}(?:\.\d+)?) ?([a-z]+) ?`)
	clockSyntax     = regexp.MustCompile(`(?:^| |(\d)t)(\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?|\d{1,2} ?[ap]m)$`)
	ambiguousSyntax = regexp.MustCompile(`^\d{1,2}[/.-]\d{1,2}(?:[/.-]\d{2,4}|\.)?$`)

	units = map[time.Duration][]string{
		time.Second: {"s", "sec", "secs", "second", "seconds"}, time.Minute: {"m", "min", "mins", "minute", "minutes"},
		time.Hour: {"h", "hr", "hrs", "hour", "hours"}, 24 * time.Hour: {"d", "day", "days"}, 7 * 24 * time.Hour: {"w", "week", "weeks"},
	}
)

// ParseTime reads a time as people type it, in the zone of now. A span such as
// 2h is that long ago, and a day without a time of day is its start. What leaves
// out the day or the year is the latest such time that is not after now.
func ParseTime(text string, now time.Time) (time.Time, error) {
	typed := strings.Join(strings.Fields(strings.ToLower(strings.ReplaceAll(text, ",", " "))), " ")
	for _, layout := range []string{time.RFC3339, "2006-01-02 15:04:05Z07:00", "2006-01-02T15:04Z07:00", "2006-01-02 15:04Z07:00", "2006-01-02 15:04:05 Z07:00"} {
		if at, err := time.Parse(layout, strings.ToUpper(typed)); err == nil {
			return at, nil
		}
	}
	if typed == "now" {
		return now, nil
	}
	if span, ok := parseSpan(strings.TrimSuffix(typed, " ago")); ok {
		return now.Add(-span), nil
	}
	if rest, isUTC := strings.CutSuffix(typed, " utc"); isUTC {
		typed, now = rest, now.UTC()
	}
	day, clock, ok := cutClock(typed)
	if ambiguousSyntax.MatchString(day) {
		return time.Time{}, fmt.Errorf(`%q could have the day or the month first; write it like 2026-04-03 or "3 Apr"`, text)
	}
	if ok && typed != "" {
		if at, ok := onDay(day, clock, now); ok {
			return at, nil
		}
	}
	return time.Time{}, fmt.Errorf("cannot read the time %q; %s", text, timeAdvice)
}

func parseSpan(text string) (time.Duration, bool) {
	const maxSpan = float64(200 * 365 * 24 * time.Hour)
	total, rest := 0.0, text
	for rest != "" {
		match := spanSyntax.FindStringSubmatch(rest)
		if match == nil || unitOf(match[2]) == 0 {
			return 0, false
		}
		count, _ := strconv.ParseFloat(match[1], 64)
		total, rest = total+count*float64(unitOf(match[2])), rest[len(match[0]):]
	}
	return time.Duration(min(total, maxSpan)), text != ""
}

func unitOf(word string) time.Duration {
	for unit, names := range units {
		if slices.Contains(names, word) {
			return unit
		}
	}
	return 0
}

func cutClock(text string) (day string, clock time.Time, ok bool) {
	match := clockSyntax.FindStringSubmatch(text)
	if match == nil {
		return text, clock, true
	}
	clock, ok = parseAny(strings.ReplaceAll(match[2], " ", ""), "15:04", "15:04:05", "3:04pm", "3:04:05pm", "3pm")
	return strings.TrimSuffix(text, match[0]) + match[1], clock, ok
}

func parseAny(text string, layouts ...string) (time.Time, bool) {
	for _, layout := range layouts {
		if at, err := time.Parse(layout, text); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}

func onDay(day string, clock, now time.Time) (time.Time, bool) {
	on := func(year int, month time.Month, day int) time.Time {
		return time.Date(year, month, day, clock.Hour(), clock.Minute(), clock.Second(), clock.Nanosecond(), now.Location())
	}
	if date, ok := parseAny(day, "2006-1-2", "2006/1/2", "2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006"); ok {
		return on(date.Date()), true
	}
	if date, ok := parseAny(day, "2 Jan", "2 January", "Jan 2", "January 2"); ok {
		// 29 February may be eight years back.
		for year := now.Year(); ; year-- {
			if at := on(year, date.Month(), date.Day()); at.Day() == date.Day() && (year < now.Year() || at.YearDay() <= now.YearDay()) {
				return at, true
			}
		}
	}
	for back := range 8 {
		at := on(now.Year(), now.Month(), now.Day()-back)
		weekday := strings.ToLower(at.Weekday().String())
		if day == "today" || day == "yesterday" && back == 1 || (day == "" || day == weekday || day == weekday[:3]) && !at.After(now) {
			return at, true
		}
	}
	return time.Time{}, false
}
