package storefile

import (
	"math"
	"runtime"
	"syscall"
)

// initialMapSize costs only address space. Each time a file outgrows its mapping,
// bbolt copies all that the transaction has written, which can be a whole tree.
func initialMapSize() int {
	var limit syscall.Rlimit
	if runtime.GOARCH != "amd64" || syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur != math.MaxUint64 {
		return smallMapSize
	}
	return 1 << 30
}

// unmapPages loses nothing: the mapping is shared and read-only, so a page comes back on its next use.
func unmapPages(address uintptr, size int64) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, address, uintptr(size), syscall.MADV_DONTNEED)
}
