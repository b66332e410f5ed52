package durable

import "syscall"

// FreeSpace returns the bytes that can still be written on dir's file system.
// It fails on one that does not say.
func FreeSpace(dir string) (int64, error) {
	var stat syscall.Statfs_t
	if err := syscall.Statfs(dir, &stat); err != nil {
		return 0, err
	}
	if stat.Blocks == 0 {
		return 0, syscall.ENOTSUP
	}
	return int64(min(stat.Bavail, 1<<40) * uint64(stat.Bsize)), nil
}
