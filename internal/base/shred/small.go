package shred

import (
	"errors"
	"io"
	"os"
)

// blockBytes is the size below which btrfs keeps a file among its own records,
// where an overwrite does not reach.
const blockBytes = 4096

// Sync is file.Sync for a file that was just written and will one day be
// overwritten. It makes sure that a small one gets a block of its own.
func Sync(file *os.File) error {
	size, err := file.Seek(0, io.SeekEnd)
	if err == nil && size > 0 && size < blockBytes && Describe(file.Name()).Name == "btrfs" {
		_, err = file.Write(zeros[:2*blockBytes])
		err = errors.Join(err, file.Sync(), file.Truncate(size))
	}
	return errors.Join(err, file.Sync())
}
