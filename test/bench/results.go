package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

type results struct {
	machine, cipher string
	figures         []*figure
	// trios are the comparisons for the chart.
	trios []*trio
}

// A figure is a line of the table.
type figure struct {
	work, measured string
	result
	// headline figures are repeated in the README.
	headline bool
}

// A result is a number, with its target if it has one.
type result struct {
	value      float64
	unit, note string
	target     string
	met        bool
}

func times[T int | int64 | time.Duration](measured, base T, note string) result {
	return result{value: float64(measured) / float64(base), unit: "×", note: note}
}

func mebibytes(size int64, note string) result {
	return result{value: float64(size) / (1 << 20), unit: " MiB", note: note}
}

func (r result) atMost(bound float64) result  { return r.against("≤ ", bound, r.value <= bound) }
func (r result) atLeast(bound float64) result { return r.against("≥ ", bound, r.value >= bound) }

func (r result) against(relation string, bound float64, met bool) result {
	r.target, r.met = relation+strconv.FormatFloat(bound, 'f', -1, 64), met
	if bound >= 1000 {
		r.target = relation + thousands(int(bound))
	}
	return r
}

func (r result) String() string { return strings.TrimSpace(rounded(r.value) + r.unit + " " + r.note) }

func (r result) verdict() string {
	switch {
	case r.target == "":
		return "none"
	case r.met:
		return r.target + ": met"
	default:
		return r.target + ": **missed**"
	}
}

func (r *results) add(work string, outcome result, format string, args ...any) *figure {
	f := &figure{work: work, result: outcome, measured: fmt.Sprintf(format, args...)}
	r.figures = append(r.figures, f)
	return f
}

func (r *results) againstLimit(t *trio, bound float64) *figure {
	r.trios = append(r.trios, t)
	return r.add(t.work, times(t.gateway.median(), t.limit.median(), "the limit").atMost(bound), "%s; limit %s; CPU %s and %s",
		duration(t.gateway.median()), duration(t.limit.median()), duration(t.gateway.cpuEach()), duration(t.limit.cpuEach()))
}

func (r *results) markdown() string {
	var out strings.Builder
	fmt.Fprintf(&out, "Measured on %s. Cipher: `%s`.\n\n| Work | Result | Target | Measured |\n|---|---|---|---|\n", r.machine, r.cipher)
	for _, f := range r.figures {
		fmt.Fprintf(&out, "| %s | %s | %s | %s |\n", f.work, f.result, f.verdict(), f.measured)
	}
	return out.String()
}

func (r *results) headlines() string {
	out := "| Work | Result |\n|---|---|\n"
	for _, f := range r.figures {
		if f.headline {
			out += fmt.Sprintf("| %s | %s |\n", f.work, f.result)
		}
	}
	return out
}

// rounded keeps three digits, or all before the point.
func rounded(value float64) string {
	switch size := math.Abs(value); {
	case size >= 99.95 || size == 0:
		return thousands(int(math.Round(value)))
	case size >= 9.995:
		return fmt.Sprintf("%.1f", value)
	default:
		return fmt.Sprintf("%.2f", value)
	}
}

func thousands(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}

func scaled(value float64, units ...string) string {
	for value >= 999.5 && len(units) > 1 {
		value, units = value/1000, units[1:]
	}
	return rounded(value) + " " + units[0]
}

func duration[T time.Duration | int64](nanoseconds T) string {
	return scaled(float64(nanoseconds), "ns", "µs", "ms", "s")
}

func decimalSize(size int) string { return scaled(float64(size), "B", "kB", "MB", "GB") }
