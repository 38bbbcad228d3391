package gateway

import (
	"context"
	"crypto/rand"
	"fmt"

	"ncgw/internal/datastore"
)

// preparePaging keeps the cursor key on disk, so that a walk through a list survives a restart or a failover.
func (g *Gateway) preparePaging(ctx context.Context) error {
	path := g.dir.CursorKey()
	key, err := g.loadSecret(ctx, path, func() ([]byte, error) {
		key := make([]byte, 32)
		_, err := rand.Read(key)
		return key, err
	})
	if err != nil {
		return err
	}
	limits := g.config.Limits
	g.paging, err = datastore.NewPaging(datastore.PagingOptions{
		CursorKey: key, ViewMemory: limits.ViewMemory, SnapshotMemory: limits.SnapshotMemory, SnapshotLifetime: limits.SnapshotLifetime,
	})
	if err != nil {
		return fmt.Errorf("%s is damaged; remove it to have a new one made: %w", path, err)
	}
	return nil
}
