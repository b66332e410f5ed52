// Package home knows the layout of the data directory, so that pdppd and
// pdppctl agree on where everything is.
package home

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Dir is the absolute path of a data directory.
type Dir string

// Resolve returns dir if it is set, else $PDPP_HOME, else pdpp in the XDG data directory.
func Resolve(dir string) (Dir, error) {
	if dir == "" {
		dir = os.Getenv("PDPP_HOME")
	}
	if dir == "" {
		data := os.Getenv("XDG_DATA_HOME")
		if !filepath.IsAbs(data) {
			user, err := os.UserHomeDir()
			if err != nil {
				return "", fmt.Errorf("no place for the data directory (%w): set PDPP_HOME", err)
			}
			data = filepath.Join(user, ".local", "share")
		}
		dir = filepath.Join(data, "pdpp")
	}
	abs, err := filepath.Abs(dir)
	return Dir(abs), err
}

// Create makes the directory if need be, and closes it to other users.
func (d Dir) Create() error {
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return fmt.Errorf("create the data directory: %w", err)
	}
	// Closing a directory such as /tmp would lock everyone else out of it.
	if info, err := os.Stat(string(d)); err == nil && info.Mode()&fs.ModeSticky != 0 {
		return fmt.Errorf("%s is shared with other users, so it cannot be the data directory: name a folder inside it", d)
	}
	return os.Chmod(string(d), 0o700)
}

func (d Dir) path(name string) string { return filepath.Join(string(d), name) }

// ControlDB is the path of the control store.
func (d Dir) ControlDB() string { return d.path("control.db") }

// Connections is the directory that holds one directory per connection.
func (d Dir) Connections() string { return d.path("connections") }

// Log is where a daemon that pdppctl started writes its log.
func (d Dir) Log() string { return d.path("pdppd.log") }

// OlderLog is what the log held when it was last rotated.
func (d Dir) OlderLog() string { return d.Log() + ".1" }

// KeyFile is the path of the key that seals credentials.
func (d Dir) KeyFile() string {
	if path := os.Getenv("PDPP_KEY_FILE"); path != "" {
		return path
	}
	return d.path("key")
}

// maxSocketPath is the room in a socket address on macOS, less the closing NUL.
const maxSocketPath = 103

// Socket returns the path of the daemon's socket. For a home too long to hold
// one, that is in a private directory under /tmp, which it creates. It ignores
// TMPDIR because the two programs need not share an environment.
func (d Dir) Socket() (string, error) {
	real := RealPath(string(d))
	if path := filepath.Join(real, "pdppd.sock"); len(path) <= maxSocketPath {
		return path, nil
	}
	dir := fmt.Sprintf("/tmp/pdpp-%d", os.Getuid())
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", fmt.Errorf("make room for the socket: %w", err)
	}
	info, err := os.Lstat(dir)
	if err != nil {
		return "", err
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); !ok || !info.IsDir() || int(stat.Uid) != os.Getuid() || info.Mode().Perm()&0o077 != 0 {
		return "", fmt.Errorf("%s is not a private directory of yours, and the home is too long to hold the socket (%d bytes at most): remove it, or use a shorter PDPP_HOME", dir, maxSocketPath)
	}
	sum := sha256.Sum256([]byte(real))
	return filepath.Join(dir, fmt.Sprintf("%x.sock", sum[:12])), nil
}

// RealPath resolves symbolic links in as much of path as exists.
func RealPath(path string) string {
	if real, err := filepath.EvalSymlinks(path); err == nil {
		return real
	}
	parent := filepath.Dir(path)
	if parent == path {
		return path
	}
	return filepath.Join(RealPath(parent), filepath.Base(path))
}
