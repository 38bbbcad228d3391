package storefile

import (
	"errors"
	"os"
	"syscall"
)

func allocate(file *os.File, from, to int64) error {
	for {
		if err := syscall.Fallocate(int(file.Fd()), 0, from, to-from); !errors.Is(err, syscall.EINTR) {
			return err
		}
	}
}
