//go:build !linux

package storefile

func unmapPages(uintptr, int64) {}

func initialMapSize() int { return smallMapSize }
