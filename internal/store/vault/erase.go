package vault

import (
	"io/fs"
	"os"
	"path/filepath"

	"pdpp/internal/base/durable"
	"pdpp/internal/store/boltfile"
)

// Erase removes a connection's directory for good, then calls gone. From then
// on no name leads to the data, and whoever still has the store gets ErrErased.
//
// Unlinking a large file is slow only for whoever drops the last reference to
// it, so one is held until the store is closed, and reclaimed in the background.
func (p *Pool) Erase(id string, gone func()) error {
	s := p.enter(id)
	defer p.leave(id, s)
	s.opening.Lock()
	defer s.opening.Unlock()
	p.mu.Lock()
	s.erased = true
	p.mu.Unlock()

	if s.store != nil {
		s.store.erased.Store(true)
	}
	if s.held == nil {
		s.held, _ = os.OpenFile(filepath.Join(p.Dir(id), DataFile), os.O_RDWR, 0)
	}
	if err := RemoveTree(p.Dir(id)); err != nil {
		return boltfile.WriteError(err)
	}
	if err := durable.SyncDir(p.root); err != nil {
		return boltfile.WriteError(err)
	}
	gone()
	return nil
}

// RemoveTree removes dir, even if a connector left parts of it read-only.
func RemoveTree(dir string) error {
	if os.RemoveAll(dir) == nil {
		return nil
	}
	_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			_ = os.Chmod(path, 0o700)
		}
		return nil
	})
	return os.RemoveAll(dir)
}

// Size returns the bytes in the files of a connection's directory.
func (p *Pool) Size(id string) (bytes int64) {
	_ = filepath.WalkDir(p.Dir(id), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			if info, err := entry.Info(); err == nil {
				bytes += info.Size()
			}
		}
		return nil
	})
	return bytes
}

// Directories returns the names of everything under the pool's root.
func (p *Pool) Directories() ([]string, error) {
	entries, err := os.ReadDir(p.root)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}
