package shred

import (
	"os"

	"golang.org/x/sys/unix"
)

// Describe says what overwriting achieves for the files made in dir.
func Describe(dir string) FileSystem {
	var stat unix.Statfs_t
	_ = unix.Statfs(dir, &stat) // leaves no name
	name := unix.ByteSliceToString(stat.Fstypename[:])
	if name == "apfs" {
		return FileSystem{"APFS", Elsewhere}
	}
	return FileSystem{Name: name}
}

// KeepInPlace has no way to ask that here.
func KeepInPlace(string) {}

func syncData(file *os.File) error { return file.Sync() }
