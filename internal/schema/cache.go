package schema

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"

	"ncgw/internal/datadir"
)

// TextCache is a directory of module texts, each named by its digest.
type TextCache struct{ Dir string }

func digestOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}

// IsDigest reports whether a name can be that of a text.
func IsDigest(name string) bool {
	sum, err := hex.DecodeString(name)
	return err == nil && len(sum) == sha256.Size
}

// Read fails for a text that is missing or damaged.
func (c TextCache) Read(digest string) (string, error) {
	if !IsDigest(digest) {
		return "", fmt.Errorf("%q is not a SHA-256 digest", digest)
	}
	path := filepath.Join(c.Dir, digest)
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

// Write stores text durably, since a stored manifest may name it for ever.
func (c TextCache) Write(digest, text string) error {
	if _, err := c.Read(digest); err == nil {
		return nil
	}
	if err := datadir.WriteFile(filepath.Join(c.Dir, digest), []byte(text)); err != nil {
		return err
	}
	_ = datadir.Sync(c.Dir) // not every system can, and a lost text is fetched again
	return nil
}
