package gateway

import "runtime/debug"

// version is set by deploy/build-binary.
var version string

// Version is that of the release, or else the module version that the Go tool
// recorded, which for a build from a checkout names the commit.
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
