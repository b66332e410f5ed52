package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"sync"
	"time"

	"pdpp/internal/store/home"
)

const watchEvery = time.Second

// socketListener fails once its socket, the home or the lock is no longer where it was.
// A daemon that nobody can reach or stop must not go on collecting.
type socketListener struct {
	*net.UnixListener
	socket, home, lock landmark
	close              func() error
}

// landmark is a path and the file that it led to at first.
type landmark struct {
	path string
	file fs.FileInfo
}

func (m landmark) gone() bool {
	now, err := os.Stat(m.path)
	return errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(m.file, now)
}

// listenSocket replaces a socket left by a crash. The caller holds the home's
// lock, so no live daemon can be behind it.
func listenSocket(dir home.Dir, path string) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket {
			return nil, fmt.Errorf("%s is in the way of the socket, and is not one: move it elsewhere", path)
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: path})
	if err != nil {
		return nil, err
	}
	socketFile, socketErr := os.Stat(path)
	homeFile, homeErr := os.Stat(string(dir))
	lockFile, lockErr := os.Stat(dir.LockFile())
	// Its directory is private, so nobody gets in before the mode is set.
	if err := errors.Join(socketErr, homeErr, lockErr, os.Chmod(path, 0o600)); err != nil {
		_ = listener.Close()
		return nil, err
	}
	l := &socketListener{UnixListener: listener, socket: landmark{path, socketFile}, home: landmark{string(dir), homeFile}, lock: landmark{dir.LockFile(), lockFile}}
	l.close = sync.OnceValue(func() error {
		listener.SetUnlinkOnClose(!l.socket.gone()) // the path may be a successor's by now
		return listener.Close()
	})
	return l, nil
}

func (l *socketListener) Accept() (net.Conn, error) {
	for {
		for _, mark := range []landmark{l.home, l.socket, l.lock} {
			if mark.gone() {
				return nil, fmt.Errorf("stopped, because %s was removed or moved", mark.path)
			}
		}
		_ = l.SetDeadline(time.Now().Add(watchEvery)) // fails only when closed, as Accept then does
		if conn, err := l.UnixListener.Accept(); !errors.Is(err, os.ErrDeadlineExceeded) {
			return conn, err
		}
	}
}

func (l *socketListener) Close() error { return l.close() }
