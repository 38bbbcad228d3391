package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/access/rulepath"
	"ncgw/internal/namepath"
	"ncgw/internal/profile"
	"ncgw/internal/xmlscan"
)

const (
	// switchedOff stands for the empty text, which no key takes.
	switchedOff     = "none"
	leastPadding    = 64
	greatestPadding = 1 << 20
)

var (
	moveDialects  = map[string]profile.Moves{"yang": profile.MovesYANG, "junos": profile.MovesJunos, "replace": profile.MovesReplace}
	continuations = map[string]profile.Continuation{"none": profile.ContinueNever, "get-next": profile.ContinueGetNext}
	readBacks     = map[string]profile.ReadBack{"touched": profile.ReadBackTouched, "everything": profile.ReadBackEverything}
	signals       = map[string]Sync{"auto": {}, "probe": {IgnoreEvents: true}, "none": {IgnoreEvents: true, IgnoreProbe: true}}

	localName = regexp.MustCompile(`^[\pL_][\pL\pN_.-]*$`)
)

func setSignal(sync *Sync) setter {
	return func(v value) error {
		var ignored Sync
		err := set(&ignored, oneOf(signals))(v)
		sync.IgnoreEvents, sync.IgnoreProbe = ignored.IgnoreEvents, ignored.IgnoreProbe
		return err
	}
}

// setProfile takes a name, or keys that override the fields of a profile.
func setProfile(choice *profile.Choice) setter {
	setName := set(&choice.Name, parseProfileName)
	return func(v value) error {
		if v.kind == scalarKind {
			return setName(v)
		}
		keys := profileFields(choice)
		keys["name"] = setName
		return keys.decode(v)
	}
}

func checkProbe(choice profile.Choice, device value) error {
	keys, _ := device.member("profile")
	at, isSet := keys.locate("probe")
	if !isSet {
		return nil
	}
	if probe := choice.For(nil).Probe; probe.Request != "" && probe.Element.String() == "" {
		return at.errorf("a request needs an element, which says where the reply has the token")
	}
	return nil
}

func profileFields(c *profile.Choice) fields {
	type P = profile.Profile
	modern, legacy := ssh.SupportedAlgorithms(), ssh.InsecureAlgorithms()
	return fields{
		"ssh": fields{
			"key-exchanges": overrideAll(c, func(p *P) *[]string { return &p.SSH.KeyExchanges }, algorithm(modern.KeyExchanges, legacy.KeyExchanges)),
			"ciphers":       overrideAll(c, func(p *P) *[]string { return &p.SSH.Ciphers }, algorithm(modern.Ciphers, legacy.Ciphers)),
			"macs":          overrideAll(c, func(p *P) *[]string { return &p.SSH.MACs }, algorithm(modern.MACs, legacy.MACs)),
			"host-keys":     overrideAll(c, func(p *P) *[]string { return &p.SSH.HostKeys }, algorithm(modern.HostKeys, legacy.HostKeys)),
		}.decode,
		"channel": fields{
			"subsystem": override(c, func(p *P) *string { return &p.Channel.Subsystem }, orNone(parseText)),
			"command":   override(c, func(p *P) *string { return &p.Channel.Command }, orNone(parseText)),
		}.decode,
		"framing": fields{
			"chunked":            override(c, func(p *P) *bool { return &p.Framing.Chunked }, parseBool),
			"pad-boundary":       override(c, func(p *P) *int { return &p.Framing.PadBoundary }, orNone(parseBoundary)),
			"sleeps-after-hello": override(c, func(p *P) *bool { return &p.Framing.SleepsAfterHello }, parseBool),
		}.decode,
		"probe": fields{
			"request":    override(c, func(p *P) *string { return &p.Probe.Request }, orNone(parseOperation)),
			"element":    override(c, func(p *P) *namepath.Pattern { return &p.Probe.Element }, namepath.Parse),
			"attribute":  override(c, func(p *P) *string { return &p.Probe.Attribute }, orNone(parseLocalName)),
			"resolution": override(c, func(p *P) *time.Duration { return &p.Probe.Resolution }, parseDuration),
		}.decode,
		"volatile-attributes": overrideAll(c, func(p *P) *[]string { return &p.VolatileAttributes }, parseLocalName),
		"ignored-paths":       overrideAll(c, func(p *P) *namepath.Set { return &p.IgnoredPaths }, namepath.Parse),
		"release-pattern":     override(c, func(p *P) **regexp.Regexp { return &p.ReleasePattern }, orNone(parseRegexp)),
		"secret-paths":        overrideAll(c, func(p *P) *[]string { return &p.SecretPaths }, checkedBy(rulepath.ParsePattern)),
		"placeholders":        overrideAll(c, func(p *P) *[]string { return &p.Placeholders }, parseText),
		"lists":               addRules(c, func(p *P) *[]profile.List { return &p.Lists }, setList),
		"leaf-lists":          addRules(c, func(p *P) *namepath.Set { return &p.LeafLists }, setPattern),
		"leaves":              addRules(c, func(p *P) *namepath.Set { return &p.Leaves }, setPattern),
		"moves":               override(c, func(p *P) *profile.Moves { return &p.Moves }, oneOf(moveDialects)),
		"continuation":        override(c, func(p *P) *profile.Continuation { return &p.Continuation }, oneOf(continuations)),
		"read-back":           override(c, func(p *P) *profile.ReadBack { return &p.ReadBack }, oneOf(readBacks)),
		"read-rpcs":           overrideAll(c, func(p *P) *[]string { return &p.ReadRPCs }, parseRPCPattern),
		"state-rpcs":          overrideAll(c, func(p *P) *[]string { return &p.StateRPCs }, parseRPCPattern),
		"defects": fields{
			"merges-bits":     override(c, func(p *P) *bool { return &p.Defects.MergesBits }, parseBool),
			"tests-shallowly": override(c, func(p *P) *bool { return &p.Defects.TestsShallowly }, parseBool),
			"fragile":         override(c, func(p *P) *bool { return &p.Defects.Fragile }, parseBool),
		}.decode,
	}
}

func override[T any](choice *profile.Choice, field func(*profile.Profile) *T, parse func(string) (T, error)) setter {
	return func(v value) error {
		var given T
		choice.Overrides = append(choice.Overrides, func(p *profile.Profile) { *field(p) = given })
		return set(&given, parse)(v)
	}
}

// overrideAll puts a list in the place of the profile's.
func overrideAll[S ~[]T, T any](choice *profile.Choice, field func(*profile.Profile) *S, parse func(string) (T, error)) setter {
	var given []T
	return func(v value) error {
		choice.Overrides = append(choice.Overrides, func(p *profile.Profile) { *field(p) = given })
		return listOf(&given, parse)(v)
	}
}

// addRules puts rules ahead of the profile's. An empty list removes those.
func addRules[S ~[]T, T any](choice *profile.Choice, field func(*profile.Profile) *S, setItem func(*T) setter) setter {
	var given S
	return func(v value) error {
		choice.Overrides = append(choice.Overrides, func(p *profile.Profile) {
			if *field(p) = slices.Concat(given, *field(p)); len(given) == 0 {
				*field(p) = nil
			}
		})
		return appendEach(&given, setItem)(v)
	}
}

func appendEach[S ~[]T, T any](all *S, setItem func(*T) setter) setter {
	return each(func(v value) error {
		var item T
		err := setItem(&item)(v)
		*all = append(*all, item)
		return err
	})
}

func setPattern(pattern *namepath.Pattern) setter { return set(pattern, namepath.Parse) }

func setList(list *profile.List) setter {
	return func(v value) error {
		err := fields{
			"path":      setPattern(&list.Path),
			"keys":      listOf(&list.Keys, parseLocalName),
			"unordered": set(&list.Unordered, parseBool),
		}.decode(v)
		if err != nil {
			return err
		}
		if at, _ := v.locate("keys"); len(list.Keys) == 0 || len(slices.Compact(slices.Sorted(slices.Values(list.Keys)))) < len(list.Keys) {
			return at.errorf("expected one key or more, each once")
		}
		return v.requireAll("path")
	}
}

func orNone[T any](parse func(string) (T, error)) func(string) (T, error) {
	return func(text string) (zero T, err error) {
		if text == switchedOff {
			return zero, nil
		}
		return parse(text)
	}
}

func parseProfileName(text string) (string, error) {
	if text == "auto" {
		return "", nil
	}
	if !slices.Contains(profile.Names(), text) {
		return "", fmt.Errorf("expected auto, %s", strings.Join(profile.Names(), ", "))
	}
	return text, nil
}

func algorithm(modern, legacy []string) func(string) (string, error) {
	return func(text string) (string, error) {
		if all := slices.Concat(modern, legacy); !slices.Contains(all, text) {
			return "", fmt.Errorf("the gateway does not have this algorithm; it has %s", strings.Join(all, ", "))
		}
		return text, nil
	}
}

func parseText(text string) (string, error) { return text, nil }

func parseLocalName(text string) (string, error) {
	if !localName.MatchString(text) {
		return "", errors.New("expected an XML name without a prefix")
	}
	return text, nil
}

func parseRPCPattern(text string) (string, error) {
	if _, err := parseLocalName(strings.ReplaceAll(text, "*", "x")); err != nil {
		return "", errors.New("expected the name of an RPC without a prefix, in which * stands for any text")
	}
	return text, nil
}

func parseBoundary(text string) (int, error) {
	size, err := countUpTo(greatestPadding)(text)
	if err == nil && size < leastPadding {
		err = fmt.Errorf("expected at least %d, or %s", leastPadding, switchedOff)
	}
	return size, err
}

func parseRegexp(text string) (*regexp.Regexp, error) {
	compiled, err := regexp.Compile(text)
	if err != nil {
		return nil, errors.New("expected a regular expression in RE2 syntax")
	}
	return compiled, nil
}

func parseOperation(text string) (string, error) {
	root, err := xmlscan.Parse([]byte(text), xmlscan.Options{})
	switch {
	case err != nil:
		// The details quote the text.
		place, _, _ := strings.Cut(err.Error(), ":")
		return "", fmt.Errorf("%s; expected one element", place)
	case root.Local == "rpc":
		return "", errors.New("expected the operation alone, without <rpc>")
	}
	return text[root.Span.From:root.End], nil
}
