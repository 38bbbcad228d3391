package datadir

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
)

// RestoreMark exists while a restore moves files into place.
func (d Dir) RestoreMark() string { return d.join("restoring") }

// Claim creates the directory, makes it private, and shuts other gateways out until Close.
func (d Dir) Claim() (io.Closer, error) {
	lock, err := d.lock()
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(d.RestoreMark()); err == nil {
		lock.Close()
		return nil, fmt.Errorf("a restore into %s was interrupted; run ncgw restore again", d)
	}
	return lock, nil
}

// ClaimToRestore is Claim, also after a restore that was interrupted.
func (d Dir) ClaimToRestore() (io.Closer, error) {
	lock, err := d.lock()
	if err != nil {
		return nil, err
	}
	if err := errors.Join(d.GiveToOwner(d.join("lock")), d.GiveToOwner(d.join("devices"))); err != nil {
		lock.Close()
		return nil, err
	}
	return lock, nil
}

// GiveToOwner hands a file that root has made to the owner of the directory.
func (d Dir) GiveToOwner(path string) error {
	var owner syscall.Stat_t
	if err := syscall.Stat(string(d), &owner); err != nil || os.Geteuid() != 0 {
		return err
	}
	return os.Lchown(path, int(owner.Uid), int(owner.Gid))
}
