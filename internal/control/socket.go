package control

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
)

// maxSocketPath is the shortest limit on a Unix socket's address among the systems that we run on.
const maxSocketPath = 103

// withShortPath lends out a name for path that fits in a socket address.
func withShortPath(path string, use func(string) error) error {
	if len(path) <= maxSocketPath {
		return use(path)
	}
	if runtime.GOOS != "linux" {
		return fmt.Errorf("the socket %s needs a path of at most %d bytes; choose a shorter data-dir", path, maxSocketPath)
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), filepath.Base(path)))
}
