// Package datadir lays out the gateway's data directory.
package datadir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

const storeSuffix = ".db"

// Dir is the absolute path of a data directory.
type Dir string

func (d Dir) join(parts ...string) string { return filepath.Join(string(d), filepath.Join(parts...)) }

// Store is a device's bbolt file.
func (d Dir) Store(device string) string { return d.join("devices", device+storeSuffix) }

// PinnedKey is the known-hosts file of a device that has none configured.
func (d Dir) PinnedKey(device string) string { return d.join("devices", device+".known_hosts") }

// HostKey is the gateway's private key of one type.
func (d Dir) HostKey(keyType string) string { return d.join("ssh_host_" + keyType + "_key") }

// CursorKey is the key that pagination cursors are encrypted with.
func (d Dir) CursorKey() string { return d.join("cursor.key") }

// Certificate is the gateway's self-signed one, and TLSKey its key.
func (d Dir) Certificate() string { return d.join("tls.crt") }

// TLSKey is the private key of Certificate.
func (d Dir) TLSKey() string { return d.join("tls.key") }

// YANGCache holds the texts of modules, by content.
func (d Dir) YANGCache() string { return d.join("yang-cache") }

// Socket is where commands reach the running gateway.
func (d Dir) Socket() string { return d.join("control.sock") }

// WriteFile writes a private file durably, and never leaves a part of it under its name.
func WriteFile(path string, content []byte) error {
	file, err := os.CreateTemp(filepath.Dir(path), ".incomplete-")
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}

// Sync makes a file's content durable, or the names in a directory.
func Sync(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// Devices names the devices that have a store. It fails for a cluster's node.
func (d Dir) Devices() (names []string, err error) {
	if err := d.CheckWhole(); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(d.join("devices"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s holds no data; the gateway has not run with it yet", d)
	}
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), storeSuffix); ok {
			names = append(names, name)
		}
	}
	return names, err
}

func (d Dir) lock() (io.Closer, error) {
	if err := os.MkdirAll(d.join("devices"), 0o700); err != nil {
		return nil, fmt.Errorf("data-dir: %w", err)
	}
	info, err := os.Stat(string(d))
	if err == nil && info.Mode()&fs.ModeSticky != 0 {
		err = fmt.Errorf("%s is shared between users; name a directory inside it", d)
	}
	if err == nil && info.Mode().Perm()&0o077 != 0 {
		err = os.Chmod(string(d), 0o700)
	}
	if err != nil {
		return nil, fmt.Errorf("data-dir must be private: %w", err)
	}
	lock, err := os.OpenFile(d.join("lock"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, fmt.Errorf("data-dir: %w", err)
	}
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		lock.Close()
		return nil, fmt.Errorf("another gateway is running with data-dir %s: %w", d, err)
	}
	return lock, nil
}
