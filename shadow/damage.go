package shadow

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"ncgw/internal/storefile"
	"ncgw/txidlog"
)

func setAside(options Options, damage error) error {
	path, err := storefile.SetAside(options.Path)
	if err != nil {
		return fmt.Errorf("%w; it could not be set aside: %w", damage, err)
	}
	sequel := "the device begins a new change log; ncgw restore brings back that of a backup"
	if options.Replica != nil {
		sequel = "will be made again from the cluster's copy"
	}
	options.Logger.Error("a damaged store was set aside, and "+sequel, "file", path, "error", damage)
	return nil
}

func (s *Shadow) filesSetAside() (files []string) {
	directory := storefile.AsideDirectory(s.options.Path)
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
	if options.Replica == nil {
		cause = fmt.Errorf("out of service until a reload can open its store: %s", cause.Error())
	} else {
		cause = fmt.Errorf("out of service until its store opens: %s", cause.Error())
	}
	s := newShadow(options, &store{storefile.Unusable(cause), options.Path})
	s.log, _ = txidlog.OpenIn(s.store.db, options.Name) // its reads fail in the same way
	s.stop, s.fault, s.dialled = func() {}, cause, 1
	close(s.stopped)
	return s
}
