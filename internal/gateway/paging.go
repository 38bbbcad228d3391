package gateway

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"ncgw/internal/datastore"
)

// newPaging keeps the cursor key on disk, so that a walk through a list survives a restart.
func (g *Gateway) newPaging() (*datastore.Paging, error) {
	path := g.dir.CursorKey()
	key, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		key = make([]byte, 32)
		_, _ = rand.Read(key) // never fails
		err = writeSecret(path, key)
	}
	if err != nil {
		return nil, err
	}
	limits := g.config.Limits
	paging, err := datastore.NewPaging(datastore.PagingOptions{
		CursorKey: key, ViewMemory: limits.ViewMemory, SnapshotMemory: limits.SnapshotMemory, SnapshotLifetime: limits.SnapshotLifetime,
	})
	if err != nil {
		return nil, fmt.Errorf("%s is damaged; remove it to have a new one made: %w", path, err)
	}
	return paging, nil
}
