package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"ncgw/internal/config"
	"ncgw/internal/datadir"
	"ncgw/internal/schema"
)

// Leave copies the history of each configured device from etcd into the data directory of a node that is
// stopped, so that it can run without its cluster section. It returns the devices that have one.
func Leave(ctx context.Context, cfg *config.Config, logger *slog.Logger, progress func(device string, done, total int)) (copied []string, err error) {
	if cfg.Cluster == nil {
		return nil, errors.New("the configuration has no cluster section; keep that until ncgw leave has run")
	}
	dir := datadir.Dir(cfg.DataDir)
	claim, err := dir.Claim()
	if err != nil {
		return nil, fmt.Errorf("%w; stop it first", err)
	}
	defer claim.Close()
	library, err := schema.NewLibrary(dir.YANGCache(), nil)
	if err != nil {
		return nil, err
	}
	store, err := openReplica(ctx, cfg, library, logger)
	if err != nil {
		return nil, err
	}
	defer store.Etcd.Close()
	for i, d := range cfg.Devices {
		progress(d.Name, i, len(cfg.Devices))
		owner, err := store.Etcd.Value(ctx, store.Etcd.OwnerKey(d.Name))
		found := false
		if owner != nil {
			err = fmt.Errorf("node %s still serves it; stop that node, or take the device out of the other nodes' configurations", owner)
		} else if err == nil {
			found, err = store.Copy(ctx, d.Name)
		}
		if err != nil {
			return nil, fmt.Errorf("device %s: %w", d.Name, err)
		} else if found {
			copied = append(copied, d.Name)
		}
	}
	return copied, dir.MarkInCluster(false)
}
