package shadow

import (
	"context"
	"sync"

	"ncgw/internal/access"
	"ncgw/internal/tree"
)

// Last returns running as it was last read, however long ago. It asks the device nothing.
func (s *Shadow) Last(ctx context.Context) (tree.Node, error) {
	if root := s.view().root; root.Exists() {
		return root, nil
	}
	release, err := s.takeTurn(ctx)
	if err != nil {
		return tree.Node{}, err
	}
	defer release()
	return s.load(ctx)
}

// masking finds the secrets in the changes that go into the log.
type masking struct {
	mu     sync.Mutex
	of     *Identity
	rights *access.Rights
}

func (s *Shadow) mask(change tree.Change) (tree.Change, bool) {
	m, identity := &s.masking, s.view().identity
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.of != identity {
		m.of, m.rights = identity, access.Masking(s.options.Target.SecretPaths(identity.Capabilities), identity.Model)
	}
	return m.rights.Mask(change)
}

func (s *Shadow) warnOfUnknownSecrets(identity *Identity) {
	for _, path := range access.UnknownSecrets(s.options.Target.Secrets, identity.Model) {
		s.options.Logger.Warn("a secret path names nothing in the device's schema; it masks only data without one", "path", path)
	}
}
