package datastore

import (
	"crypto/sha256"
	"runtime"
	"strings"
	"sync"
	"weak"

	"ncgw/internal/schema"
)

type overlayKey struct {
	base   weak.Pointer[schema.Schema]
	shapes [sha256.Size]byte
}

// overlays has a weak.Pointer[schema.Schema] for each overlayKey.
var overlays sync.Map

// sharedOverlay lets the devices of one schema share their overlay too, for as long as any has it.
func sharedOverlay(base *schema.Schema, shapes []string) *schema.Schema {
	key := overlayKey{weak.Make(base), sha256.Sum256([]byte(strings.Join(shapes, "\x00")))}
	if known, ok := overlays.Load(key); ok {
		if overlay := known.(weak.Pointer[schema.Schema]).Value(); overlay != nil {
			return overlay
		}
	}
	overlay := schema.Overlay(base, shapes...)
	entry := weak.Make(overlay)
	overlays.Store(key, entry)
	runtime.AddCleanup(overlay, func(key overlayKey) { overlays.CompareAndDelete(key, entry) }, key)
	return overlay
}
