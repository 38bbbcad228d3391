// Package profile holds the ways in which devices depart from the standards, as
// data: one embedded YAML file a vendor, which an operator may override.
package profile

import (
	"path"
	"regexp"
	"slices"
	"time"

	"ncgw/internal/namepath"
)

// Profile describes one kind of device. It must not be modified.
type Profile struct {
	Name string `yaml:"-"`
	// Recognise holds texts, of which a capability in the hello must contain one.
	Recognise []string `yaml:"recognise"`

	SSH     SSH     `yaml:"ssh"`
	Channel Channel `yaml:"channel"`
	Framing Framing `yaml:"framing"`
	Probe   Probe   `yaml:"probe"`

	// VolatileAttributes are local names. Their values are served, but never compared.
	VolatileAttributes []string `yaml:"volatile-attributes"`
	// IgnoredPaths are served too, but make no change by themselves.
	IgnoredPaths namepath.Set `yaml:"ignored-paths"`
	// ReleasePattern, unless nil, matches the part of a namespace that an upgrade changes.
	ReleasePattern *regexp.Regexp `yaml:"release-pattern"`

	// SecretPaths are instance-identifiers with module names, or patterns such as //password.
	SecretPaths []string `yaml:"secret-paths"`
	// Placeholders are what the device shows in place of a secret.
	Placeholders []string `yaml:"placeholders"`

	// Lists, LeafLists and Leaves explain data that has no YANG.
	Lists     []List       `yaml:"lists"`
	LeafLists namepath.Set `yaml:"leaf-lists"`
	Leaves    namepath.Set `yaml:"leaves"`

	Moves        Moves        `yaml:"moves"`
	Continuation Continuation `yaml:"continuation"`
	ReadBack     ReadBack     `yaml:"read-back"`

	// ReadRPCs change nothing, and StateRPCs show no configuration either. Both
	// hold local names, in which * stands for any text.
	ReadRPCs  []string `yaml:"read-rpcs"`
	StateRPCs []string `yaml:"state-rpcs"`

	Defects Defects `yaml:"defects"`
}

// SSH holds algorithms in the order of preference. An empty list means the default.
type SSH struct {
	KeyExchanges []string `yaml:"key-exchanges"`
	Ciphers      []string `yaml:"ciphers"`
	MACs         []string `yaml:"macs"`
	HostKeys     []string `yaml:"host-keys"`
}

// Channel says how NETCONF is started on an SSH connection.
type Channel struct {
	// Subsystem is tried first, and then Command. Either may be empty.
	Subsystem string `yaml:"subsystem"`
	Command   string `yaml:"command"`
}

// Framing holds what a device needs of the byte stream.
type Framing struct {
	// Chunked offers base:1.1 to the device.
	Chunked bool `yaml:"chunked"`
	// PadBoundary, unless 0, is a size across whose multiples no delimiter may lie.
	PadBoundary int `yaml:"pad-boundary"`
	// SleepsAfterHello: a request that is read together with the hello is not
	// answered until more bytes arrive.
	SleepsAfterHello bool `yaml:"sleeps-after-hello"`
}

// Probe is a cheap request whose reply differs after each change.
type Probe struct {
	// Request is an operation as XML, or empty if there is no probe.
	Request string `yaml:"request"`
	// Element leads from <rpc-reply> to the token, which is the text of every
	// element that matches, or with Attribute, the value of that.
	Element   namepath.Pattern `yaml:"element"`
	Attribute string           `yaml:"attribute"`
	// Resolution is how far apart two changes can be, and still share a token.
	Resolution time.Duration `yaml:"resolution"`
}

// List gives keys to the elements at a path that hold all of those keys.
type List struct {
	Path namepath.Pattern `yaml:"path"`
	Keys []string         `yaml:"keys"`
	// Unordered says that the order of the entries means nothing.
	Unordered bool `yaml:"unordered"`
}

// Moves is the dialect in which a device is told the place of a list entry.
type Moves string

// MovesReplace is for a device that refuses or ignores all insert attributes.
const (
	MovesYANG    Moves = "yang"
	MovesJunos   Moves = "junos"
	MovesReplace Moves = "replace"
)

// Continuation is how the rest of a reply that stops short is had.
type Continuation string

// ContinueNever refuses a partial reply.
const (
	ContinueNever   Continuation = "none"
	ContinueGetNext Continuation = "get-next"
)

// ReadBack is how much is read after a change.
type ReadBack string

// ReadBackEverything is for a device on which an edit also changes other trees.
const (
	ReadBackTouched    ReadBack = "touched"
	ReadBackEverything ReadBack = "everything"
)

// Defects are faults that the gateway's own edits work around.
type Defects struct {
	// MergesBits: bits that are written are added to those that are set.
	MergesBits bool `yaml:"merges-bits"`
	// TestsShallowly: test-only passes an edit that breaks a must or a leafref.
	TestsShallowly bool `yaml:"tests-shallowly"`
	// Fragile: the device crashes on an edit of an entry with an apostrophe in
	// its key, and on an edit of running under a false when.
	Fragile bool `yaml:"fragile"`
}

// OnlyReads reports whether an RPC is known to change nothing.
func (p *Profile) OnlyReads(rpc string) bool { return named(p.ReadRPCs, rpc) || p.ShowsOnlyState(rpc) }

// ShowsOnlyState reports whether an RPC neither changes nor shows configuration.
func (p *Profile) ShowsOnlyState(rpc string) bool { return named(p.StateRPCs, rpc) }

func named(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		matches, _ := path.Match(pattern, name) // a bad pattern matches nothing
		return matches
	})
}
