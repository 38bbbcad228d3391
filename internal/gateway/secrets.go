package gateway

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"ncgw/internal/datadir"
)

// loadSecret returns a key file of the data directory, which it makes if need be. In a cluster that is the first node's.
func (g *Gateway) loadSecret(ctx context.Context, path string, generate func() ([]byte, error)) ([]byte, error) {
	local, err := os.ReadFile(path)
	isNew := errors.Is(err, fs.ErrNotExist)
	if err != nil && !isNew {
		return nil, err
	}
	own := func() ([]byte, error) {
		if isNew {
			return generate()
		}
		return local, nil
	}
	var secret []byte
	if g.node == nil {
		secret, err = own()
	} else {
		secret, err = g.node.Replica.ShareSecret(ctx, filepath.Base(path), own)
	}
	if err != nil || !isNew && bytes.Equal(secret, local) {
		return secret, err
	}
	if !isNew {
		g.logger.Warn("the cluster's key takes the place of this node's own", "file", path, "kept-as", path+".replaced")
		if err := datadir.WriteFile(path+".replaced", local); err != nil {
			return nil, err
		}
	}
	return secret, datadir.WriteFile(path, secret)
}
