// Package replica keeps the devices' stores in a cluster's etcd, so that any node can
// make its own copy. docs/cluster.md lists the keys.
package replica

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"sync"

	"ncgw/internal/datadir"
	"ncgw/internal/etcd"
)

// format covers the keys under the prefix and their sealing. Each store has its own inside.
const format = 1

// Options are all required.
type Options struct {
	Etcd   *etcd.Client
	Secret string
	Dir    datadir.Dir
	Logger *slog.Logger
	// Quota is etcd's, in bytes.
	Quota int64
	// Complete brings a store that is not open to the current format, and makes what etcd does not hold.
	Complete func(ctx context.Context, path string) error
}

// Store is safe for concurrent use, but not for one device.
type Store struct {
	Options
	sealer sealer
	room   room

	// modulesMu is held while texts are copied, and guards modules: the digests that etcd is known to have.
	modulesMu sync.Mutex
	modules   map[string]bool
	// secrets are the files that all nodes share, by name. They are set before any other use.
	secrets map[string][]byte
}

// Open checks that the prefix is unused, or that of a cluster with this format and secret.
func Open(ctx context.Context, options Options) (*Store, error) {
	s := &Store{Options: options, sealer: newSealer(options.Secret), modules: make(map[string]bool), secrets: make(map[string][]byte)}
	s.room.usage.Quota, s.room.changed = options.Quota, make(chan struct{})
	return s, s.checkFormat(ctx)
}

func (s *Store) checkFormat(ctx context.Context) error {
	key := s.Etcd.Prefix + "format"
	// An etcd that is full refuses any transaction with a put, and ncgw leave has to get past this.
	value, err := s.Etcd.Value(ctx, key)
	if err != nil {
		return err
	}
	if value == nil {
		stored, err := s.Etcd.PutOnce(ctx, key, strconv.Itoa(format)+" "+string(s.seal(key, nil)))
		if err != nil {
			return err
		}
		value = stored.Value
	}
	digits, proof, _ := strings.Cut(string(value), " ")
	switch version, _ := strconv.Atoi(digits); {
	case version < 1:
		return fmt.Errorf("the key %s in etcd is not that of an ncgw cluster; choose another cluster.prefix", key)
	case version > format:
		return fmt.Errorf("the cluster's data has format %d, and this ncgw reads up to format %d; run a newer ncgw", version, format)
	}
	if _, err := s.open(key, []byte(proof)); err != nil {
		return errors.New("cluster.secret-file does not hold the secret of the cluster under " + s.Etcd.Prefix + "; copy the file from another node")
	}
	return nil
}

// seal binds a value to its key, whatever the prefix.
func (s *Store) seal(key string, value []byte) []byte {
	return s.sealer.seal(strings.TrimPrefix(key, s.Etcd.Prefix), value)
}

func (s *Store) open(key string, sealed []byte) ([]byte, error) {
	value, err := s.sealer.open(strings.TrimPrefix(key, s.Etcd.Prefix), sealed)
	if err != nil {
		return nil, fmt.Errorf("the key %s in etcd is damaged: %w", key, err)
	}
	return value, nil
}

func (s *Store) deviceKey(device, rest string) string {
	return s.Etcd.Prefix + "devices/" + device + "/" + rest
}
