package vault

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/shred"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/packfile"
)

// Erasure is what erasing a store does, or did.
type Erasure struct {
	KeyDestroyed bool
	// KeyPending means that the keys folder is away, and Erase must be called again once it is back.
	KeyPending       bool
	OverwrittenBytes int64
}

// unsealedFiles plans to overwrite all that destroying the key does not reach.
// With no key at hand that is everything, since it may turn up elsewhere.
func (p *Pool) unsealedFiles(id string) shred.Plan {
	at := p.place(id)
	summary, _ := p.Peek(id)
	owned := p.keys.Owns(id)
	keyed := owned && p.keys.Has(id, keys.Current) && !summary.Unsealed
	migrating := owned && p.keys.Has(id, keys.Next) && (summary.Unsealed || exists(at.path(plainFile)))
	return shred.Survey(at.realDir(), func(name string) bool {
		return (keyed || migrating) && (name == nextFile || name == packfile.Dir) || keyed && (name == DataFile || name == oldFile)
	})
}

// realDir returns where the files lie, if their owner has moved them and left a link.
// A link that leads to anything but a store is not followed.
func (p place) realDir() string {
	target, err := filepath.EvalSymlinks(p.dir)
	holds := func(name string) bool { return exists(filepath.Join(target, name)) }
	if err == nil && slices.ContainsFunc([]string{DataFile, oldFile, plainFile}, holds) {
		return target
	}
	return p.dir
}

// removeFiles empties a linked directory before its store goes, so that a crash leaves it recognisable.
func (p place) removeFiles() error {
	target := p.realDir()
	if info, err := os.Lstat(p.dir); err == nil && !info.IsDir() && target != p.dir {
		entries, _ := names(target)
		for _, name := range entries {
			if name == DataFile {
				continue
			}
			if err := RemoveTree(filepath.Join(target, name)); err != nil {
				return err
			}
		}
		if err := os.RemoveAll(filepath.Join(target, DataFile)); err != nil {
			return err
		}
		_ = os.Remove(target) // it may be a mount point
	}
	return RemoveTree(p.dir)
}

// PlanErasure returns what Erase would do now.
func (p *Pool) PlanErasure(id string) Erasure {
	return Erasure{
		KeyDestroyed:     p.keys.Owns(id) && p.keys.Has(id, keys.Current),
		KeyPending:       errors.Is(p.keys.Check(), keys.ErrAway),
		OverwrittenBytes: p.unsealedFiles(id).Bytes,
	}
}

// destroyKeys leaves another home's keys alone.
func (p *Pool) destroyKeys(id string) (done Erasure, err error) {
	done.KeyDestroyed, err = p.keys.Destroy(id, keys.Current)
	if err == nil {
		_, err = p.keys.Destroy(id, keys.Next)
	}
	done.KeyPending = errors.Is(err, keys.ErrAway)
	if done.KeyPending {
		p.keys.Postpone(id)
	}
	if done.KeyPending || errors.Is(err, keys.ErrShared) {
		return done, nil
	}
	return done, err
}

// Erase overwrites a connection's key and whatever of it was not sealed, durably,
// and removes its files. From then on nothing can read the data, and whoever still
// has the store gets ErrErased. gone is called later, once the removal is durable too,
// unless the key is pending.
//
// Unlinking a large file is slow only for whoever drops the last reference to
// it, so one is held until the store is closed, and reclaimed in the background.
func (p *Pool) Erase(id string, gone func()) (done Erasure, err error) {
	s, at := p.enter(id), p.place(id)
	defer p.leave(id, s)
	s.opening.Lock()
	defer s.opening.Unlock()
	p.mu.Lock()
	s.erased = true
	delete(p.holds, id)
	p.mu.Unlock()
	if s.store != nil {
		s.store.naming.Lock()
		defer s.store.naming.Unlock()
		s.store.erased.Store(true)
	}
	unsealed := p.unsealedFiles(id)
	done, err = p.destroyKeys(id)
	crashpoint.At("delete.after_key_destroyed")
	if err == nil {
		done.OverwrittenBytes, err = unsealed.Apply()
	}
	if err == nil {
		s.held = append(s.held, at.holdLargeFiles()...)
		err = at.removeFiles()
	}
	if err != nil || done.KeyPending {
		return done, boltfile.WriteError(err)
	}
	if err := p.keys.Remove(id); err != nil && !errors.Is(err, keys.ErrShared) {
		return done, boltfile.WriteError(err)
	}
	crashpoint.At("delete.after_erase")
	p.background.Go(func() {
		if err := errors.Join(p.fs.SyncDir(p.root), p.keys.Sync()); err != nil {
			slog.Warn("an erased connection stays marked until the next start", "connection_id", id, "error", boltfile.WriteError(err))
			return
		}
		gone()
	})
	return done, nil
}

func (p place) holdLargeFiles() (held []*os.File) {
	names := []string{DataFile, nextFile, oldFile, plainFile}
	packs, _ := os.ReadDir(p.path(packfile.Dir))
	for _, pack := range packs {
		names = append(names, filepath.Join(packfile.Dir, pack.Name()))
	}
	for _, name := range names {
		if file, err := os.OpenFile(p.path(name), os.O_RDWR|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0); err == nil {
			held = append(held, file)
		}
	}
	return held
}

// RemoveTree removes dir, even if a connector left parts of it read-only. It
// overwrites nothing: shred.Remove does that.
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

// Size returns the bytes of disk that a connection's directory takes. For a store
// that has not been used since the last call, it reads nothing.
func (p *Pool) Size(id string) int64 {
	p.mu.Lock()
	size, known := p.sizes[id]
	p.mu.Unlock()
	if known {
		return size
	}
	_ = filepath.WalkDir(p.Dir(id), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil {
			if info, err := entry.Info(); err == nil {
				size += info.Sys().(*syscall.Stat_t).Blocks * 512
			}
		}
		return nil
	})
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.slots[id] == nil {
		p.sizes[id] = size
	}
	return size
}

// Directories returns the names of everything under the pool's root.
func (p *Pool) Directories() ([]string, error) { return names(p.root) }

func names(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}
