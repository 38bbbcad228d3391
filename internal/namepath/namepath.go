// Package namepath matches the local names on the way from the root to an
// element. It needs no schema, so it also works for data that has none.
package namepath

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

const (
	anyName  = "*"
	anyDepth = ""
	maxSteps = 64
)

var stepSyntax = regexp.MustCompile(`^(?:[\pL_][\pL\pN_.-]*:)?([\pL_][\pL\pN_.-]*|\*)$`)

// Pattern is a path such as /system/login/*, or //secret for any depth. A step
// may have a module name as its prefix, which matching disregards.
type Pattern struct {
	text  string
	steps []string
}

// Parse reads a pattern.
func Parse(text string) (Pattern, error) {
	rest, absolute := strings.CutPrefix(text, "/")
	steps := strings.Split(rest, "/")
	if !absolute || len(steps) > maxSteps {
		return Pattern{}, errors.New("expected a path of at most 64 steps that starts with /")
	}
	for i, step := range steps {
		if step == anyDepth && i+1 < len(steps) && steps[i+1] != anyDepth {
			continue
		}
		match := stepSyntax.FindStringSubmatch(step)
		if match == nil {
			return Pattern{}, errors.New("each step of the path must be a name or *, without predicates; // skips any number of steps")
		}
		steps[i] = match[1]
	}
	return Pattern{text, steps}, nil
}

func (p Pattern) String() string { return p.text }

// MarshalText returns the pattern as it was written.
func (p Pattern) MarshalText() ([]byte, error) { return []byte(p.text), nil }

// UnmarshalText is Parse.
func (p *Pattern) UnmarshalText(text []byte) (err error) {
	*p, err = Parse(string(text))
	return err
}

// Matches reports whether the pattern names the element at the end of names.
func (p Pattern) Matches(names []string) bool {
	return p.steps != nil && p.follow(names)[len(p.steps)]
}

// MayMatchBelow reports whether the pattern can name a descendant of that element.
func (p Pattern) MayMatchBelow(names []string) bool {
	reached := p.follow(names)
	return slices.Contains(reached[:len(p.steps)], true)
}

// follow returns the positions in the pattern that names can lead to.
func (p Pattern) follow(names []string) (reached [maxSteps + 1]bool) {
	reached[0] = true
	for _, name := range names {
		var next [maxSteps + 1]bool
		for i, step := range p.steps {
			switch {
			case !reached[i]:
			case step == anyDepth:
				next[i], reached[i+1] = true, true
			case step == anyName || step == name:
				next[i+1] = true
			}
		}
		reached = next
	}
	return reached
}

// Set is any number of patterns.
type Set []Pattern

// Matches reports whether one of the patterns does.
func (s Set) Matches(names []string) bool {
	return slices.ContainsFunc(s, func(p Pattern) bool { return p.Matches(names) })
}

// MayMatchBelow reports whether one of the patterns may.
func (s Set) MayMatchBelow(names []string) bool {
	return slices.ContainsFunc(s, func(p Pattern) bool { return p.MayMatchBelow(names) })
}
