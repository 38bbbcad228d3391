// Package rulepath parses the paths of access rules and of secrets.
package rulepath

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const (
	maxSteps  = 64
	maxLength = 4096
)

// AnyName is the Name of a step that matches every node.
const AnyName = "*"

// Step names a child of the step before it.
type Step struct {
	// Module is empty unless the step spells it out.
	Module, Name string
	Keys         []Key
	// AnyDepth lets the step match any descendant.
	AnyDepth bool
}

// Key is a predicate on a key leaf.
type Key struct{ Name, Value string }

const (
	identifier = `[\pL_][\pL\pN_.-]*`
	quoted     = `'[^']*'|"[^"]*"`
)

var (
	stepSyntax   = regexp.MustCompile(`^(//?)(?:(` + identifier + `):)?(` + identifier + `|\*)`)
	keySyntax    = regexp.MustCompile(`^\[\s*(?:` + identifier + `:)?(` + identifier + `)\s*=\s*(` + quoted + `|concat\((?:(?:` + quoted + `),?)+\))\s*\]`)
	quotedSyntax = regexp.MustCompile(quoted)
)

// Parse reads an instance-identifier with module names, whose key predicates are
// optional. The root, "/", has no steps.
func Parse(text string) ([]Step, error) {
	if text == "/" {
		return nil, nil
	}
	steps, err := ParsePattern(text)
	switch {
	case err != nil:
		return nil, err
	case slices.ContainsFunc(steps, func(s Step) bool { return s.AnyDepth || s.Name == AnyName }):
		return nil, errors.New("a rule's path takes neither * nor //; it covers all that is below it")
	case steps[0].Module == "":
		return nil, errors.New("the first step needs the name of its module, as in /ietf-system:system")
	}
	return steps, nil
}

// ParsePattern also takes * for any name and // for any depth, and needs no module names.
func ParsePattern(text string) (steps []Step, err error) {
	if len(text) > maxLength {
		return nil, fmt.Errorf("a path has at most %d bytes", maxLength)
	}
	for rest := text; rest != "" || steps == nil; {
		match := stepSyntax.FindStringSubmatch(rest)
		if match == nil {
			return nil, fmt.Errorf("expected /NAME, /MODULE:NAME or [KEY='VALUE'] at byte %d of the path", len(text)-len(rest)+1)
		}
		step := Step{AnyDepth: match[1] == "//", Module: match[2], Name: match[3]}
		rest = rest[len(match[0]):]
		for key := keySyntax.FindStringSubmatch(rest); key != nil; key = keySyntax.FindStringSubmatch(rest) {
			if slices.ContainsFunc(step.Keys, func(other Key) bool { return other.Name == key[1] }) {
				return nil, fmt.Errorf("the key %s is given twice", key[1])
			}
			step.Keys, rest = append(step.Keys, Key{key[1], unquote(key[2])}), rest[len(key[0]):]
		}
		if steps = append(steps, step); len(steps) > maxSteps {
			return nil, fmt.Errorf("a path has at most %d steps", maxSteps)
		}
	}
	return steps, nil
}

func unquote(text string) string {
	var value strings.Builder
	for _, part := range quotedSyntax.FindAllString(text, -1) {
		value.WriteString(part[1 : len(part)-1])
	}
	return value.String()
}
