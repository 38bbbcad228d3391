package device

import (
	"slices"

	"ncgw/internal/netconf"
)

// SecretPaths returns the paths of secret data on a device with that hello.
func (t *Target) SecretPaths(hello netconf.Capabilities) []string {
	return slices.Concat(t.Profile.For(hello).SecretPaths, t.Secrets)
}
