package storefile

import "syscall"

// unmapPages loses nothing: the mapping is shared and read-only, so a page comes back on its next use.
func unmapPages(address uintptr, size int64) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, address, uintptr(size), syscall.MADV_DONTNEED)
}
