package vault

import (
	"os"
	"syscall"
	"time"
)

// reclaimStep is how much of an erased file goes back to the disk at a time.
const reclaimStep = 2 << 20

// reclaim closes the last descriptors of an erased store's files. Freeing a large
// file at once keeps the disk from everyone else's syncs until it is done, so
// the file is first shortened in steps that leave the disk free half the time.
func (p *Pool) reclaim(files ...*os.File) {
	for _, file := range files {
		p.shorten(file)
	}
}

func (p *Pool) shorten(file *os.File) {
	defer file.Close()
	var stat syscall.Stat_t
	// A file that still has a name, as in a hard-linked copy of the home, is not ours to shorten.
	if syscall.Fstat(int(file.Fd()), &stat) != nil || stat.Nlink > 0 {
		return
	}
	for size := stat.Size - reclaimStep; size > 0 && p.stopping.Err() == nil; size -= reclaimStep {
		start := time.Now()
		if file.Truncate(size) != nil {
			return
		}
		time.Sleep(time.Since(start))
	}
}
