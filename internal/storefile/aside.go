package storefile

import (
	"os"
	"path/filepath"
	"strings"
	"time"

	"ncgw/internal/datadir"
)

// AsideDirectory holds the files that were set aside for a store, until an operator takes them away.
func AsideDirectory(store string) string {
	return strings.TrimSuffix(store, filepath.Ext(store)) + ".damaged"
}

// SetAside moves a store out of the way, under a name that no other has.
func SetAside(store string) (path string, err error) {
	directory := AsideDirectory(store)
	if err := os.MkdirAll(directory, 0o700); err != nil {
		return "", err
	}
	place, err := os.CreateTemp(directory, time.Now().UTC().Format("20060102T150405Z")+"-*.db")
	if err != nil {
		return "", err
	}
	place.Close()
	if err := os.Rename(store, place.Name()); err != nil {
		_ = os.Remove(place.Name()) // still empty
		return "", err
	}
	return place.Name(), datadir.Sync(directory)
}
