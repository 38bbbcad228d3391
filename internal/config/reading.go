package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

var errNoSuchFile = errors.New("no such file; a relative path starts at the directory of the configuration file")

// reading is a file or a variable, read for keys of one name. A fleet tends to
// share its key, its password and one large known-hosts file.
type reading struct{ key, name string }

type outcome struct {
	result any // of the type that the key has
	err    error
}

// setLater returns a setter for a key that names a file or a variable. It
// checks the name at once, and leaves the reading to resolve.
func setLater[T any](d *decoder, target *T, parse func(string) (string, error), read func(string) (T, error)) setter {
	return func(v value) error {
		var name string
		if err := set(&name, parse)(v); err != nil {
			return err
		}
		at := v.position
		d.pending = append(d.pending, func() error {
			source := reading{at.key[strings.LastIndexByte(at.key, '.')+1:], name}
			known, isRead := d.readings[source]
			if !isRead {
				known.result, known.err = read(name)
				d.readings[source] = known
				d.warnAbout(source, at, known)
			}
			if known.err != nil {
				return at.unreadable(known.err)
			}
			*target = known.result.(T)
			return nil
		})
		return nil
	}
}

// unreadable leaves out the path in a cell: when columns slip, it may be a secret from another.
func (p position) unreadable(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok && p.row > 0 {
		err = withoutPath(failure)
	}
	return p.errorf("%w", err)
}

func withoutPath(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	if errors.Is(err, fs.ErrNotExist) {
		return errNoSuchFile
	}
	return fmt.Errorf("cannot read the file: %w", err)
}

func (d *decoder) warnAbout(source reading, at position, read outcome) {
	if read.err != nil {
		return
	}
	if source.key == "key-file" || source.key == "password-file" || source.key == "secret-file" {
		d.warnIfExposed(at, source.name)
	}
	if password, _ := read.result.(string); strings.HasPrefix(source.key, "password-") && password != strings.TrimSpace(password) {
		d.warn(at, "the password starts or ends with white space, which counts as part of it")
	}
}

func (d *decoder) warnIfExposed(at position, path string) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Mode().Perm()&0o004 != 0 {
		d.warn(at, "the mode of %s lets every user read it; run chmod o-r on it", path)
	}
}

func (d *decoder) warn(at position, format string, args ...any) {
	if len(d.warnings) < maxErrors {
		d.warnings = append(d.warnings, at.problem(format, args...))
	}
}
