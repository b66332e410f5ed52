package durable

import (
	"os"

	"golang.org/x/sys/unix"
)

// Hasten starts writing part of a file to the disk, so that a later sync has less to wait for.
// It promises nothing, and leaves any failure for that sync to report.
func Hasten(file *os.File, offset, size int64) {
	_ = unix.SyncFileRange(int(file.Fd()), offset, size, unix.SYNC_FILE_RANGE_WRITE)
}
