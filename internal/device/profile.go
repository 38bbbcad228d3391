package device

import (
	"slices"
	"strings"

	"ncgw/internal/netconf"
)

// Profile lists the ways in which a device departs from the standards.
type Profile struct {
	// SleepsAfterHello: a request that is read together with the hello is not
	// answered until more bytes arrive.
	SleepsAfterHello bool
	// IgnoresMoves: the insert attribute is acknowledged but not honoured, so
	// order is set by replacing the parent.
	IgnoresMoves bool
	// MergesBits: bits that are written are added to those that are set.
	MergesBits bool
	// TestsShallowly: test-only passes an edit that breaks a must or a leafref.
	TestsShallowly bool
	// Fragile: the device crashes on an edit of an entry with an apostrophe in
	// its key, and on an edit of running under a false when.
	Fragile bool
}

// ProfileOf recognises a device by its hello.
func ProfileOf(capabilities netconf.Capabilities) Profile {
	yuma := slices.ContainsFunc(capabilities, func(capability string) bool {
		return strings.HasPrefix(netconf.Parameter(capability, "module"), "yuma")
	})
	return Profile{SleepsAfterHello: yuma, IgnoresMoves: yuma, MergesBits: yuma, TestsShallowly: yuma, Fragile: yuma}
}
