package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

const maxHeaderSize = 4096

var errNoBackup = errors.New("it is not an archive that ncgw backup wrote")

type unpacker struct {
	zipped  io.Reader
	archive *tar.Reader
	// sums are those of the files so far.
	sums strings.Builder
}

func open(in io.Reader) (u *unpacker, head header, err error) {
	zipped, err := gzip.NewReader(in)
	if err != nil {
		return nil, head, errNoBackup
	}
	u = &unpacker{zipped: zipped, archive: tar.NewReader(zipped)}
	if entry, err := u.archive.Next(); err != nil || entry.Name != headerName || entry.Size > maxHeaderSize {
		return nil, head, errNoBackup
	}
	var text bytes.Buffer
	if u.copy(&text, headerName) != nil || json.Unmarshal(text.Bytes(), &head) != nil || head.Format < 1 {
		return nil, head, errNoBackup
	}
	return u, head, nil
}

func (u *unpacker) copy(out io.Writer, name string) error {
	sum := sha256.New()
	_, err := io.Copy(io.MultiWriter(out, sum), u.archive)
	u.sums.WriteString(sumLine(sum.Sum(nil), name))
	return err
}

// unpack writes the archive's files into an empty directory, and returns the devices that have a store.
func (u *unpacker) unpack(into string) (devices []string, err error) {
	for range maxFiles {
		entry, err := u.archive.Next()
		if err != nil {
			return nil, fmt.Errorf("it is cut off or damaged: %w", err)
		}
		store := storeName.FindStringSubmatch(entry.Name)
		switch {
		case entry.Typeflag != tar.TypeReg:
			return nil, fmt.Errorf("it holds %.100q, which is not a regular file", entry.Name)
		case store != nil:
			devices = append(devices, store[1])
		case entry.Size > maxFileSize:
			return nil, fmt.Errorf("it holds %.100q, which is larger than %d MiB", entry.Name, maxFileSize>>20)
		case entry.Name == sumsName:
			return devices, u.finish()
		case !otherName.MatchString(entry.Name):
			return nil, fmt.Errorf("it holds %.100q, which has no place in data-dir", entry.Name)
		}
		if err := u.extract(into, entry.Name); err != nil {
			return nil, fmt.Errorf("unpacking %s: %w", entry.Name, err)
		}
	}
	return nil, fmt.Errorf("it holds more than %d files", maxFiles)
}

func (u *unpacker) extract(into, name string) error {
	file, err := os.OpenFile(filepath.Join(into, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(u.copy(file, name), file.Sync(), file.Close())
}

func (u *unpacker) finish() error {
	listed, err := io.ReadAll(u.archive)
	if err != nil {
		return fmt.Errorf("it is cut off or damaged: %w", err)
	}
	if string(listed) != u.sums.String() {
		return errors.New("it is damaged: its files do not match their checksums")
	}
	if _, err := u.archive.Next(); err == nil {
		return errors.New("it holds files that have no checksum")
	}
	// The checksum of gzip is at the very end, after any padding.
	if _, err := io.Copy(io.Discard, io.LimitReader(u.zipped, 1<<20)); err != nil {
		return fmt.Errorf("it is cut off or damaged: %w", err)
	}
	return nil
}
