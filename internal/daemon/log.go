package daemon

import (
	"os"

	"golang.org/x/sys/unix"

	"pdpp/internal/store/home"
)

// maxLogBytes is the size at which the log takes the place of the older one.
const maxLogBytes = 4 << 20

// rotatingLog writes to standard error, and rotates it when it is the home's
// log. Only the holder of the home's lock may use it, one write at a time.
type rotatingLog struct{ dir home.Dir }

func (l rotatingLog) Write(line []byte) (int, error) {
	if current, err := os.Stderr.Stat(); err == nil && current.Size() >= maxLogBytes {
		if named, err := os.Lstat(l.dir.Log()); err == nil && os.SameFile(current, named) {
			l.rotate(current)
		}
	}
	return os.Stderr.Write(line)
}

// rotate moves the descriptors themselves, since the runtime writes a panic
// straight to them. If it fails, the log grows on and the next line tries again.
func (l rotatingLog) rotate(full os.FileInfo) {
	if os.Rename(l.dir.Log(), l.dir.OlderLog()) != nil {
		return
	}
	fresh, err := os.OpenFile(l.dir.Log(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		_ = os.Rename(l.dir.OlderLog(), l.dir.Log())
		return
	}
	defer fresh.Close()
	if out, err := os.Stdout.Stat(); err == nil && os.SameFile(out, full) {
		_ = unix.Dup2(int(fresh.Fd()), unix.Stdout)
	}
	_ = unix.Dup2(int(fresh.Fd()), unix.Stderr)
}
