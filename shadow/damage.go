package shadow

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"ncgw/internal/storefile"
	"ncgw/txidlog"
)

// asideDirectory holds a store's damaged files until an operator takes them away.
func asideDirectory(store string) string {
	return strings.TrimSuffix(store, filepath.Ext(store)) + ".damaged"
}

// setAside moves a damaged store out of the way, under a name that no other has.
func setAside(options Options, damage error) error {
	directory := asideDirectory(options.Path)
	err := os.MkdirAll(directory, 0o700)
	var place *os.File
	if err == nil {
		place, err = os.CreateTemp(directory, time.Now().UTC().Format("20060102T150405Z")+"-*.db")
	}
	if err == nil {
		place.Close()
		if err = os.Rename(options.Path, place.Name()); err != nil {
			_ = os.Remove(place.Name()) // still empty
		}
	}
	if err == nil {
		err = syncDirectory(directory)
	}
	if err != nil {
		return fmt.Errorf("%w; it could not be set aside: %w", damage, err)
	}
	options.Logger.Error("a damaged store was set aside, and the device begins a new change log; ncgw restore brings back that of a backup",
		"file", place.Name(), "error", damage)
	return nil
}

func (s *Shadow) filesSetAside() (files []string) {
	directory := asideDirectory(s.options.Path)
	entries, _ := os.ReadDir(directory) // mostly there is none
	for _, entry := range entries {
		files = append(files, filepath.Join(directory, entry.Name()))
	}
	return files
}

// watchStore runs until the store fails or ctx ends.
func (s *Shadow) watchStore(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-s.store.db.Failed():
		s.options.Logger.Error("the store has failed", "file", s.options.Path, "error", s.store.db.Err())
		if s.options.StoreFailed != nil {
			go s.options.StoreFailed(s)
		}
	}
}

// OutOfService stands in for a shadow that Open gave an error for. It touches
// neither the file nor the device, and answers everything with that cause.
func OutOfService(options Options, cause error) *Shadow {
	cause = fmt.Errorf("out of service until a reload can open its store: %s", cause.Error())
	s := newShadow(options, &store{storefile.Unusable(cause), options.Path})
	s.log, _ = txidlog.OpenIn(s.store.db, options.Name) // its reads fail in the same way
	s.stop, s.fault, s.dialled = func() {}, cause, 1
	close(s.stopped)
	return s
}
