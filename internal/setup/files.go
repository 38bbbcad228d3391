package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// site is the directory of the configuration, with the files that are new in it.
type site struct {
	dir     string
	owner   *syscall.Stat_t // not nil: root is writing for the account that owns dir
	created []string
}

func openSite(dir string) (*site, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	info, err := os.Stat(dir)
	if err != nil {
		return nil, err
	}
	s := &site{dir: dir}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 && owner.Uid != 0 {
		s.owner = owner
	}
	return s, nil
}

// create writes a private file that must not exist yet.
func (s *site) create(name, content string) error {
	path := filepath.Join(s.dir, name)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return errExists(path)
	} else if err != nil {
		return err
	}
	s.created = append(s.created, path)
	if s.owner != nil {
		err = file.Chown(int(s.owner.Uid), int(s.owner.Gid))
	}
	if err == nil {
		_, err = file.WriteString(content)
	}
	return errors.Join(err, file.Sync(), file.Close())
}

// refer returns how the configuration names a file. An account for which root
// writes gets a copy, since it could not read the original.
func (s *site) refer(path, copyName string) (string, error) {
	if path == "" {
		return "", nil
	}
	path, err := s.relative(path)
	if err != nil || s.owner == nil {
		return path, err
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(s.dir, path)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	return copyName, s.create(copyName, string(content))
}

// relative makes a path absolute, unless it is inside the site, with which it can then move.
func (s *site) relative(path string) (string, error) {
	path, err := filepath.Abs(path)
	if inside, unrelated := filepath.Rel(s.dir, path); err == nil && unrelated == nil && filepath.IsLocal(inside) {
		return inside, nil
	}
	return path, err
}

func (s *site) undo() {
	for _, path := range slices.Backward(s.created) {
		_ = os.Remove(path) // the error that led here says more
	}
}

func refuseExisting(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return errExists(path)
	}
	return nil
}

func errExists(path string) error {
	return fmt.Errorf("%s exists, and init overwrites nothing; move it away, or name a file in another directory with --config", path)
}

func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && (!info.Mode().IsRegular() || path == "/dev/stdin" || strings.HasPrefix(path, "/dev/fd/"))
}

// expandHome does for a prompt what the shell does for a flag.
func expandHome(path string) string {
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(path, "~/") {
		return filepath.Join(home, path[2:])
	}
	return path
}

func withoutPath(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}
