package boltfile

import (
	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"
)

// ForgetPages stops the pages that were read from counting as this process's
// memory. They stay in the system's cache, and the next read maps them again.
func (f *File) ForgetPages() {
	// A transaction keeps the map where it is.
	_ = f.View(func(tx *bolt.Tx) error {
		info, err := f.OS.Stat()
		if err == nil {
			// The map of a file that was cut short is smaller than its pages claim, and the advice must not pass its end.
			_, _, _ = unix.Syscall(unix.SYS_MADVISE, tx.DB().Info().Data, uintptr(min(tx.Size(), info.Size())), unix.MADV_DONTNEED)
		}
		return err
	})
}
