package main

import (
	"fmt"
	"html"
	"math"
	"strings"
	"time"
)

const (
	chartWidth, plotLeft, plotRight = 900, 330, 800
	plotTop, lineHeight             = 72, 24
)

// marks differ in shape as well as colour. Each is drawn around the origin.
var marks = []struct {
	name, shape string
	of          func(*trio) *side
}{
	{"Limit: bare SSH server", `<path d="M0-8V8" stroke="#24292f" stroke-width="2.5"/>`, func(t *trio) *side { return t.limit }},
	{"Device, directly", `<path d="M0-7 7 0 0 7-7 0Z" fill="#e8871e"/>`, func(t *trio) *side { return t.device }},
	{"Gateway", `<circle r="4.5" fill="#0b62d6"/>`, func(t *trio) *side { return t.gateway }},
}

// chart plots each comparison's medians on one logarithmic axis.
func (r *results) chart() string {
	low, high := math.Inf(1), math.Inf(-1)
	for _, t := range r.trios {
		for _, s := range t.sides() {
			power := math.Log10(float64(s.median()))
			low, high = min(low, math.Floor(power)), max(high, math.Floor(power)+1)
		}
	}
	x := func(d time.Duration) float64 {
		return plotLeft + (math.Log10(float64(d))-low)/(high-low)*(plotRight-plotLeft)
	}
	bottom := plotTop + lineHeight*len(r.trios)
	var out strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&out, format+"\n", args...) }
	line(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13" fill="#24292f">`, chartWidth, bottom+32)
	line(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	line(`<text x="16" y="26" font-size="16" font-weight="bold">Median time of a request over SSH on loopback (logarithmic)</text>`)
	line(`<text x="16" y="56" font-weight="bold">Work (device, entries)</text><text x="%d" y="56" text-anchor="end" font-weight="bold">Gateway</text>`, chartWidth-16)
	for i, at := range []int{plotLeft, plotLeft + 200, plotLeft + 360} {
		line(`<g transform="translate(%d 52)">%s<text x="14" y="4">%s</text></g>`, at, marks[i].shape, marks[i].name)
	}
	for power := low; power <= high; power++ {
		tick := time.Duration(math.Pow(10, power))
		line(`<path d="M%.1f %dV%d" stroke="#d8dee4"/><text x="%.1[1]f" y="%[4]d" text-anchor="middle">%s</text>`, x(tick), plotTop, bottom, bottom+18, tick)
	}
	for i, t := range r.trios {
		y := plotTop + lineHeight*i + lineHeight/2
		line(`<text x="16" y="%d">%s</text><text x="%d" y="%[1]d" text-anchor="end">%[4]s</text>`, y+4, html.EscapeString(t.work), chartWidth-16, duration(t.gateway.median()))
		line(`<path d="M%d %dH%d" stroke="#eaeef2"/>`, plotLeft, y, plotRight)
		for _, mark := range marks {
			if s := mark.of(t); s != nil {
				line(`<g transform="translate(%.1f %d)"><title>%s: %s</title>%s</g>`, x(s.median()), y, mark.name, duration(s.median()), mark.shape)
			}
		}
	}
	return out.String() + "</svg>\n"
}
