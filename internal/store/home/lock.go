package home

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// DefaultListen is the daemon's TCP address unless PDPP_LISTEN names another.
const DefaultListen = "127.0.0.1:7663"

// ListenAuto is the listen address that means DefaultListen, or a free port if
// that one is taken.
const ListenAuto = "auto"

// Status describes the daemon of a home.
type Status struct {
	Running bool   `json:"running"`
	PID     int    `json:"pid,omitempty"`
	Home    string `json:"home"`
	// Socket, URL and Version are empty until the daemon is ready to answer.
	Socket  string `json:"socket,omitempty"`
	URL     string `json:"url,omitempty"`
	Version string `json:"version,omitempty"`
}

// BusyError means that a daemon already owns the home.
type BusyError struct {
	Home Dir
	PID  int
}

func (e *BusyError) Error() string {
	return fmt.Sprintf("another pdppd (pid %d) is already running on %s: stop it with \"pdppctl daemon stop\", or choose another --home", e.PID, e.Home)
}

// Lock is the ownership of a home. It is an fcntl lock, because the kernel
// then tells others the owner's pid without their taking it. The price is that
// the owner loses it by closing any descriptor of the file: the daemon must
// never call [Dir.Status] or otherwise open the lock file again.
type Lock struct {
	dir  Dir
	file *os.File
}

// LockFile is the file that a [Lock] holds.
func (d Dir) LockFile() string { return d.path("pdppd.lock") }

func (d Dir) statusFile() string { return d.path("pdppd.json") }

// Lock takes the home, or fails at once with a [*BusyError].
func (d Dir) Lock() (*Lock, error) {
	file, err := os.OpenFile(d.LockFile(), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.FcntlFlock(file.Fd(), syscall.F_SETLK, &syscall.Flock_t{Type: syscall.F_WRLCK}); err != nil {
		defer file.Close()
		if errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EACCES) {
			pid, _, _ := holder(file)
			return nil, &BusyError{Home: d, PID: pid}
		}
		return nil, fmt.Errorf("lock %s: %w", d, err)
	}
	return &Lock{dir: d, file: file}, nil
}

// Announce records where the daemon answers. It overwrites in place, so that a
// daemon that has run here before can start on a full disk.
func (l *Lock) Announce(socket, url, version string) error {
	text, err := json.Marshal(Status{Running: true, PID: os.Getpid(), Home: string(l.dir), Socket: socket, URL: url, Version: version})
	if err != nil {
		return err
	}
	file, err := os.OpenFile(l.dir.statusFile(), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Truncate(int64(len(text))), file.Close())
}

// Release gives the home up.
func (l *Lock) Release() error { return l.file.Close() }

// Status asks the kernel whether a daemon owns the home, so it is right even
// after a crash.
func (d Dir) Status() (Status, error) {
	stopped := Status{Home: string(d)}
	file, err := os.Open(d.LockFile())
	if errors.Is(err, fs.ErrNotExist) {
		return stopped, nil
	} else if err != nil {
		return stopped, err
	}
	defer file.Close()
	pid, held, err := holder(file)
	if err != nil || !held {
		return stopped, err
	}
	var announced Status
	if text, err := os.ReadFile(d.statusFile()); err == nil && json.Unmarshal(text, &announced) == nil && announced.PID == pid {
		return announced, nil
	}
	return Status{Running: true, PID: pid, Home: string(d)}, nil
}

func holder(file *os.File) (pid int, held bool, err error) {
	probe := syscall.Flock_t{Type: syscall.F_WRLCK}
	if err := syscall.FcntlFlock(file.Fd(), syscall.F_GETLK, &probe); err != nil {
		return 0, false, err
	}
	return int(probe.Pid), probe.Type != syscall.F_UNLCK, nil
}
