package sandbox

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

// identity names a file by whatever link or mount it is reached, as a rule does.
type identity struct{ device, inode uint64 }

// file is held open from the time it is judged until its rule is made, so that
// nobody can put another in its place.
type file struct {
	identity
	fd    int
	path  string
	isDir bool
}

// open returns nil if path leads nowhere that we may go.
func open(path string, flags int) *file {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC|flags, 0)
	if err != nil {
		return nil
	}
	// What the kernel remembers is enough, and a network folder may not answer.
	var info unix.Statx_t
	err = unix.Statx(fd, "", unix.AT_EMPTY_PATH|unix.AT_STATX_DONT_SYNC, unix.STATX_TYPE|unix.STATX_INO, &info)
	real, linkErr := os.Readlink(fmt.Sprint("/proc/self/fd/", fd))
	if err != nil || linkErr != nil || info.Mode&unix.S_IFMT == unix.S_IFLNK {
		_ = unix.Close(fd)
		return nil
	}
	return &file{identity{unix.Mkdev(info.Dev_major, info.Dev_minor), info.Ino}, fd, real, info.Mode&unix.S_IFMT == unix.S_IFDIR}
}

func identify(path string) (id identity, real string, found bool) {
	f := open(path, 0)
	if f == nil {
		return id, "", false
	}
	defer unix.Close(f.fd)
	return f.identity, f.path, true
}

// secrets is where the hidden paths lie. Landlock can only allow, so a folder
// on the way to one is never allowed whole: each of its other entries is.
type secrets struct {
	hidden map[identity]bool
	// ways holds those folders, with the names in each that lead on.
	ways map[identity][]string
}

func locate(hidden []string) secrets {
	s := secrets{map[identity]bool{}, map[identity][]string{}}
	for _, path := range hidden {
		if id, real, found := identify(path); found {
			s.hidden[id] = true
			s.addWay(real)
		}
		s.addWay(path) // It may be made later, or lead through a link that could be replaced.
	}
	return s
}

func (s secrets) addWay(path string) {
	for ; path != filepath.Dir(path); path = filepath.Dir(path) {
		id, real, found := identify(filepath.Dir(path))
		if !found || slices.Contains(s.ways[id], filepath.Base(path)) {
			continue
		}
		s.ways[id] = append(s.ways[id], filepath.Base(path))
		s.addWay(real)
	}
}

func (s secrets) cover(real string) bool {
	for ; real != filepath.Dir(real); real = filepath.Dir(real) {
		if id, _, found := identify(real); found && s.hidden[id] {
			return true
		}
	}
	return false
}

func (r *ruleset) allowPaths(p Policy) (err error) {
	if _, _, found := identify("/"); !found {
		return errors.New("/proc is not mounted")
	}
	s := locate(p.Hidden)
	each := func(paths []string, allow func(*file) error) {
		for _, path := range paths {
			if f := open(path, 0); f != nil {
				err = errors.Join(err, allow(f), unix.Close(f.fd))
			}
		}
	}
	each(p.Own, func(f *file) error { return r.allowFile(f, allRights) })
	each([]string{p.Program}, func(f *file) error { return r.allowFile(f, readRights&fileRights) })
	for allowed, paths := range map[rights][]string{allRights: p.Write, readRights: p.Read, listRights: p.List} {
		each(paths, func(f *file) error {
			switch {
			case s.cover(f.path):
				return nil
			case allowed == listRights:
				return r.allowFile(f, allowed)
			}
			return r.allowAround(f, allowed, s)
		})
	}
	return err
}

// allowAround allows f, less the secrets that lie beneath it.
func (r *ruleset) allowAround(f *file, allowed rights, s secrets) error {
	if s.hidden[f.identity] {
		return nil
	}
	onward, onTheWay := s.ways[f.identity]
	if !onTheWay {
		return r.allowFile(f, allowed)
	}
	// A folder that cannot be listed, as /home often is, can still be passed through.
	names := map[string]bool{}
	for _, name := range onward {
		names[name] = true
	}
	entries, _ := os.ReadDir(f.path)
	for _, entry := range entries {
		names[entry.Name()] = true
	}
	for name := range names {
		// What a link leads to is allowed, or not, where it lies.
		if child := open(filepath.Join(f.path, name), unix.O_NOFOLLOW); child != nil {
			if err := errors.Join(r.allowAround(child, allowed, s), unix.Close(child.fd)); err != nil {
				return err
			}
		}
	}
	return nil
}
