package replica

import (
	"bytes"
	"context"
	"errors"
	"os"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"ncgw/internal/datadir"
	"ncgw/internal/etcd"
	"ncgw/internal/schema"
)

// ShareSecret returns the cluster's content for a file such as a host key. If there is none yet, it becomes that of own.
func (s *Store) ShareSecret(ctx context.Context, name string, own func() ([]byte, error)) (secret []byte, err error) {
	key := s.secretKey(name)
	sealed, err := s.Etcd.Value(ctx, key)
	if err != nil {
		return nil, err
	}
	if sealed != nil {
		secret, err = s.open(key, sealed)
	} else if secret, err = own(); err == nil {
		secret, err = s.offerSecret(ctx, name, secret)
	}
	s.secrets[name] = secret
	return secret, err
}

func (s *Store) secretKey(name string) string { return s.Etcd.Prefix + "keys/" + name }

func (s *Store) offerSecret(ctx context.Context, name string, secret []byte) ([]byte, error) {
	key := s.secretKey(name)
	stored, err := s.Etcd.PutOnce(ctx, key, string(s.seal(key, secret)))
	if err != nil {
		return nil, err
	}
	return s.open(key, stored.Value)
}

func (s *Store) moduleShelf() shelf { return shelf{s, s.Etcd.Prefix + "yang/"} }

func (s *Store) texts() schema.TextCache { return schema.TextCache{Dir: s.Dir.YANGCache()} }

func (s *Store) forgetModules() {
	s.modulesMu.Lock()
	defer s.modulesMu.Unlock()
	clear(s.modules)
}

// fetchModules copies the texts that the YANG cache lacks.
func (s *Store) fetchModules(ctx context.Context) error {
	s.modulesMu.Lock()
	defer s.modulesMu.Unlock()
	return s.fetchModulesLocked(ctx)
}

func (s *Store) fetchModulesLocked(ctx context.Context) error {
	if err := os.MkdirAll(s.Dir.YANGCache(), 0o700); err != nil {
		return err
	}
	shelf := s.moduleShelf()
	count, err := etcd.Retry(ctx, s.Etcd, func(ctx context.Context) (*clientv3.GetResponse, error) {
		return s.Etcd.Get(ctx, shelf.entryKey(""), clientv3.WithPrefix(), clientv3.WithCountOnly())
	})
	if err != nil || count.Count == int64(len(s.modules)) {
		return err // none is ever deleted
	}
	return s.Etcd.Scan(ctx, shelf.entryKey(""), func(page []*mvccpb.KeyValue) error {
		for _, entry := range page {
			if digest := shelf.nameOf(entry); !s.modules[digest] && schema.IsDigest(digest) {
				if err := s.fetchModule(ctx, digest); err != nil {
					return err
				}
				s.modules[digest] = true
			}
		}
		return nil
	}, clientv3.WithKeysOnly())
}

func (s *Store) fetchModule(ctx context.Context, digest string) error {
	if _, err := s.texts().Read(digest); err == nil {
		return nil
	}
	shelf := s.moduleShelf()
	entry, err := s.Etcd.Value(ctx, shelf.entryKey(digest))
	if err != nil {
		return err
	}
	text, err := shelf.valueOf(ctx, digest, entry)
	if err != nil {
		return err
	}
	return s.texts().Write(digest, string(text))
}

// shareModules makes etcd and the YANG cache have the same texts.
func (s *Store) shareModules(ctx context.Context) error {
	s.modulesMu.Lock()
	defer s.modulesMu.Unlock()
	if err := s.fetchModulesLocked(ctx); err != nil {
		return err
	}
	files, err := os.ReadDir(s.Dir.YANGCache())
	if err != nil {
		return err
	}
	shelf := s.moduleShelf()
	for _, file := range files {
		digest := file.Name()
		if s.modules[digest] {
			continue
		}
		text, err := s.texts().Read(digest)
		if err != nil {
			continue // the library fetches it again if it is needed
		}
		c, first := shelf.put(digest, []byte(text)), []clientv3.Cmp{etcd.Absent(shelf.entryKey(digest))}
		if err = s.putChunks(ctx, first, []change{c}); err == nil {
			err = s.transact(ctx, first, c.ops...)
		}
		if err != nil && !errors.Is(err, errOvertaken) {
			return err
		}
		s.modules[digest] = true
	}
	return nil
}

// FetchFiles brings the modules, and a device's pinned host key, into the data directory. It returns the latter.
func (s *Store) FetchFiles(ctx context.Context, device string) (pinned []byte, err error) {
	if err := s.fetchModules(ctx); err != nil {
		return nil, err
	}
	key, path := s.deviceKey(device, "host-key"), s.Dir.PinnedKey(device)
	if pinned, err = s.Etcd.Value(ctx, key); err != nil || pinned == nil {
		return nil, err
	}
	if pinned, err = s.open(key, pinned); err != nil {
		return nil, err
	}
	if local, _ := os.ReadFile(path); bytes.Equal(local, pinned) {
		return pinned, nil
	}
	return pinned, datadir.WriteFile(path, pinned)
}

func (s *Store) putPinned(device string, pinned []byte) clientv3.Op {
	key := s.deviceKey(device, "host-key")
	return clientv3.OpPut(key, string(s.seal(key, pinned)))
}
