package controldb

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// allocate has the disk set blocks aside for a range of the file. It fails only
// for lack of space: a file system that cannot promise any is no fault.
func allocate(f *os.File, offset, length int64) error {
	err := unix.Fallocate(int(f.Fd()), unix.FALLOC_FL_KEEP_SIZE, offset, length)
	if errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) {
		return err
	}
	return nil
}
