package schema

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"

	"ncgw/internal/datadir"
)

// textCache is a directory of module texts, each named by its digest.
type textCache struct{ dir string }

func digestOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}

func (c textCache) read(digest string) (string, error) {
	if sum, err := hex.DecodeString(digest); err != nil || len(sum) != sha256.Size {
		return "", fmt.Errorf("%q is not a SHA-256 digest", digest)
	}
	path := filepath.Join(c.dir, digest)
	content, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text := string(content)
	if digestOf(text) != digest {
		return "", fmt.Errorf("%s is damaged: its content does not match its name", path)
	}
	return text, nil
}

// write stores text durably, since a stored manifest may name it for ever.
func (c textCache) write(digest, text string) error {
	if _, err := c.read(digest); err == nil {
		return nil
	}
	if err := datadir.WriteFile(filepath.Join(c.dir, digest), []byte(text)); err != nil {
		return err
	}
	// Not every system can sync a directory, and a lost text is fetched again.
	if dir, err := os.Open(c.dir); err == nil {
		_ = dir.Sync()
		return dir.Close()
	}
	return nil
}
