package vault

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/durable"
	"pdpp/internal/base/shred"
	"pdpp/internal/store/boltfile"
)

// Erasure is what erasing a store does, or did.
type Erasure struct {
	KeyDestroyed     bool
	OverwrittenBytes int64
}

// unsealedFiles plans to overwrite all that destroying the key does not reach.
// With no key at hand that is everything, since it may turn up elsewhere.
func (p *Pool) unsealedFiles(id string) shred.Plan {
	at := p.place(id)
	summary, _ := p.Peek(id)
	keyed := exists(at.keyFile) && !summary.Unsealed
	migrating := exists(at.nextKeyFile()) && (summary.Unsealed || exists(at.path(plainFile)))
	return shred.Survey(at.dir, func(name string) bool {
		return (keyed || migrating) && (name == nextFile || name == PacksDir) || keyed && (name == DataFile || name == oldFile)
	})
}

// PlanErasure returns what Erase would do now.
func (p *Pool) PlanErasure(id string) Erasure {
	return Erasure{KeyDestroyed: exists(p.KeyFile(id)), OverwrittenBytes: p.unsealedFiles(id).Bytes}
}

// Erase overwrites a connection's key and whatever of it was not sealed, durably,
// and removes its files. From then on nothing can read the data, and whoever still
// has the store gets ErrErased. gone is called later, once the removal is durable too.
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
	p.mu.Unlock()
	if s.store != nil {
		s.store.naming.Lock()
		defer s.store.naming.Unlock()
		s.store.erased.Store(true)
	}
	unsealed := p.unsealedFiles(id)
	if done.KeyDestroyed, err = shred.File(at.keyFile); err == nil {
		_, err = shred.File(at.nextKeyFile())
	}
	crashpoint.At("delete.after_key_destroyed")
	if err == nil {
		done.OverwrittenBytes, err = unsealed.Apply()
	}
	if err == nil {
		s.held = append(s.held, at.holdLargeFiles()...)
		err = RemoveTree(at.dir)
	}
	if err == nil {
		err = errors.Join(os.RemoveAll(at.nextKeyFile()), os.RemoveAll(at.keyFile))
	}
	if err != nil {
		return done, boltfile.WriteError(err)
	}
	crashpoint.At("delete.after_erase")
	p.background.Go(func() {
		if err := errors.Join(durable.SyncDir(p.root), unlessMissing(durable.SyncDir(p.keys))); err != nil {
			slog.Warn("an erased connection stays marked until the next start", "connection_id", id, "error", boltfile.WriteError(err))
			return
		}
		gone()
	})
	return done, nil
}

func unlessMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (p place) holdLargeFiles() (held []*os.File) {
	names := []string{DataFile, nextFile, oldFile, plainFile}
	packs, _ := os.ReadDir(p.path(PacksDir))
	for _, pack := range packs {
		names = append(names, filepath.Join(PacksDir, pack.Name()))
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

// KeyIDs returns the id of each connection that has a key, and that of each
// whose rewrite is under way or was interrupted.
func (p *Pool) KeyIDs() (keyed, rewriting []string, err error) {
	all, err := names(p.keys)
	for _, name := range all {
		if id, ok := strings.CutSuffix(name, nextKeySuffix); ok {
			rewriting = append(rewriting, id)
		} else {
			keyed = append(keyed, name)
		}
	}
	return keyed, rewriting, unlessMissing(err)
}

func names(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}
