//go:build !linux

package storefile

func unmapPages(uintptr, int64) {}
