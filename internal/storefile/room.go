package storefile

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"go.etcd.io/bbolt"
)

// roomStep keeps small writes from asking the file system each time.
const roomStep = 256 << 10

// Reserve takes disk blocks for all of the file and that many bytes beyond its
// last page, so that later transactions fit whatever else fills the disk. It is
// called within Update.
func (f *File) Reserve(tx *bbolt.Tx, room int64) error {
	end := tx.Size() + room
	if end <= f.reserved {
		return nil
	}
	info, err := f.file.Stat()
	if err != nil {
		return err
	}
	end += roomStep - end%roomStep
	if err = allocate(f.file, f.reserved, end); errors.Is(err, errors.ErrUnsupported) {
		err = checkFree(f.file, room)
	} else if err == nil {
		f.reserved = end
	} else {
		// Some file systems keep the part that fitted.
		_ = f.file.Truncate(info.Size())
	}
	if err != nil {
		return fmt.Errorf("reserving %d KiB: %w", room>>10, err)
	}
	return nil
}

// checkFree is for a file system that sets no blocks aside.
func checkFree(file *os.File, room int64) error {
	var system syscall.Statfs_t
	if err := syscall.Fstatfs(int(file.Fd()), &system); err != nil {
		return err
	}
	if float64(system.Bavail)*float64(system.Bsize) < float64(room) {
		return syscall.ENOSPC
	}
	return nil
}
