// Package shred overwrites files before they are unlinked, since unlinking
// leaves their bytes on the device.
package shred

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"

	"pdpp/internal/base/crashpoint"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

var zeros [256 << 10]byte

// Overwrite replaces an open file's content with zeros, durably, and returns
// how many bytes that took. It passes over holes, so it needs no free space.
func Overwrite(file *os.File) (written int64, err error) {
	info, err := file.Stat()
	if err != nil || crashpoint.Skips("overwrite") {
		return 0, err
	}
	for at := int64(0); at < info.Size(); {
		start, end := nextExtent(file, at, info.Size())
		for at = start; at < end; {
			n, err := file.WriteAt(zeros[:min(end-at, int64(len(zeros)))], at)
			at, written = at+int64(n), written+int64(n)
			if err != nil {
				return written, err
			}
		}
	}
	if written == 0 {
		return 0, nil
	}
	if info.Size() < blockBytes {
		// Or btrfs would put the zeros among its records, and free the block as it is.
		_, _ = file.WriteAt(zeros[:blockBytes], 0) // a limit on sizes may refuse this, and not the rest
	}
	return written, syncData(file)
}

// nextExtent returns the next stretch of data from at on. Where the file system
// cannot tell, that is all the rest.
func nextExtent(file *os.File, at, size int64) (start, end int64) {
	start, err := file.Seek(at, unix.SEEK_DATA)
	if errors.Is(err, syscall.ENXIO) {
		return size, size
	} else if err != nil {
		return at, size
	}
	if end, err = file.Seek(start, unix.SEEK_HOLE); err != nil || end <= start {
		end = size
	}
	return start, min(end, size)
}

// Plan is the files under one path that can be overwritten without harm to
// anything outside it: no link is followed, and a file that also has a name
// elsewhere is left alone.
type Plan struct {
	// Bytes is about how many Apply will write.
	Bytes int64

	parent string
	files  []target
}

type inode struct{ device, number uint64 }

func inodeOf(info fs.FileInfo) inode {
	stat := info.Sys().(*syscall.Stat_t)
	return inode{uint64(stat.Dev), stat.Ino} //nolint:unconvert // the type differs by system
}

type target struct {
	name string
	inode
}

// Survey plans to overwrite the file or tree at path, less the entries directly
// inside it that spare accepts. spare may be nil. It opens up folders that their
// owner could not enter.
func Survey(path string, spare func(name string) bool) Plan {
	plan := Plan{parent: filepath.Dir(path)}
	top, err := os.Lstat(path)
	if err != nil {
		return plan
	}
	names := map[inode]uint64{}
	_ = filepath.WalkDir(path, func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil //nolint:nilerr // what cannot be listed cannot be removed either, and that is reported
		}
		info, err := entry.Info()
		switch {
		case err != nil || inodeOf(info).device != inodeOf(top).device || spare != nil && filepath.Dir(name) == path && spare(entry.Name()):
			if entry.IsDir() {
				return fs.SkipDir
			}
		case entry.IsDir() && info.Mode().Perm()&0o700 != 0o700:
			_ = os.Chmod(name, 0o700)
		case info.Mode().IsRegular():
			stat, file := info.Sys().(*syscall.Stat_t), inodeOf(info)
			if names[file]++; names[file] == uint64(stat.Nlink) { //nolint:unconvert // the type differs by system
				relative, _ := filepath.Rel(plan.parent, name)
				plan.files = append(plan.files, target{relative, file})
				plan.Bytes += min(info.Size(), stat.Blocks*512)
			}
		}
		return nil
	})
	return plan
}

// syncsAtOnce lets the disk serve the syncs of many small files together.
const syncsAtOnce = 16

// Apply overwrites the files, and returns the bytes written.
func (p Plan) Apply() (int64, error) {
	if len(p.files) == 0 {
		return 0, nil
	}
	root, err := os.OpenRoot(p.parent)
	if err != nil {
		return 0, unlessMoot(err)
	}
	defer root.Close()
	var written atomic.Int64
	var group errgroup.Group
	group.SetLimit(syncsAtOnce)
	for _, t := range p.files {
		group.Go(func() error {
			n, err := t.overwrite(root)
			written.Add(n)
			return unlessMoot(err)
		})
	}
	err = group.Wait()
	return written.Load(), err
}

// unlessMoot passes over a file that has gone, and a full disk, which refuses
// an overwrite only where that would have gone to new blocks anyway.
func unlessMoot(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return nil
	}
	return err
}

func (t target) overwrite(root *os.Root) (int64, error) {
	const flags = os.O_WRONLY | syscall.O_NONBLOCK
	file, err := root.OpenFile(t.name, flags, 0)
	if errors.Is(err, fs.ErrPermission) && root.Chmod(t.name, 0o600) == nil {
		file, err = root.OpenFile(t.name, flags, 0)
	}
	if err != nil {
		return 0, err
	}
	defer file.Close()
	// The name may lead to another file by now.
	if info, err := file.Stat(); err != nil || inodeOf(info) != t.inode {
		return 0, err
	}
	return Overwrite(file)
}

// Remove overwrites the file or tree at path, and then removes it.
func Remove(path string) error {
	if _, err := Survey(path, nil).Apply(); err != nil {
		return err
	}
	return os.RemoveAll(path)
}

// File overwrites the file that path leads to, whatever other names it has, and
// reports whether it did.
func File(path string) (bool, error) {
	_ = os.Chmod(path, 0o600) // its owner may have protected it from writing
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return false, unlessMoot(err)
	}
	defer file.Close()
	_, err = Overwrite(file)
	return err == nil, unlessMoot(err)
}
