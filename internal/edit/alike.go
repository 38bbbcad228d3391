package edit

import (
	"net/netip"
	"slices"
	"strings"

	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Canonical is the canonical form of a leaf's value, or the value if it has none.
func Canonical(leaf tree.Node) string {
	if text, err := leaf.Schema().Type.Canonical(leaf.Value(), leaf.Resolve); err == nil {
		return text
	}
	return leaf.Value()
}

// Alike reports whether two values may be one to the device.
func Alike(a, b tree.Node) bool {
	if a.Kind() != b.Kind() || a.Kind() != tree.Leaf && a.Kind() != tree.LeafList {
		return false
	}
	return slices.EqualFunc(slices.Collect(a.Items()), slices.Collect(b.Items()), func(a, b tree.Node) bool {
		return normalised(a) == normalised(b)
	})
}

// normalised applies what devices are known to do to values.
func normalised(leaf tree.Node) string {
	text := xmlscan.Trim(Canonical(leaf))
	if address, err := netip.ParseAddr(text); err == nil {
		return address.String()
	}
	if prefix, err := netip.ParsePrefix(text); err == nil {
		return prefix.Masked().String()
	}
	return strings.ToLower(text)
}
