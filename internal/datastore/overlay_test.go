package datastore

import (
	"testing"

	"ncgw/internal/schema"
)

func TestAnOverlayIsSharedOnlyForTheSameSchemaAndShapes(t *testing.T) {
	module := func(name string) string {
		return `module ` + name + ` { namespace "urn:` + name + `"; prefix p; container c; }`
	}
	base, shapes := schema.Compile(module("a")), []string{module("x")}
	first := sharedOverlay(base, shapes)
	if sharedOverlay(base, shapes) != first {
		t.Error("a second device has its own")
	}
	if sharedOverlay(base, []string{module("y")}) == first || sharedOverlay(schema.Compile(module("b")), shapes) == first {
		t.Error("a device has that of other shapes, or of another schema")
	}
}
