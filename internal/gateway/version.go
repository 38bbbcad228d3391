package gateway

import "runtime/debug"

// Version is the module version that the Go tool recorded, which for a build
// from a checkout names the commit.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
