// Package packfile keeps blobs end to end in a few large files. Each blob, or group of small
// ones, is sealed under a key of its own, which lies only in its row. So a pack outlasts
// rewrites, only ever grows, and means nothing without the log.
package packfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/disk"
	"pdpp/internal/store/seal"
)

// Dir is the name of the folder of packs in a connection's directory.
const Dir = "packs"

// A pack is blobs end to end, each as chunks that are sealed one by one, so that
// a range needs only its own. They are not compressed: most attachments already are.
const (
	ChunkBytes       = 64 << 10
	sealedChunkBytes = ChunkBytes + seal.BlockOverhead
	// fullPackBytes is the size past which a pack takes no further blob.
	fullPackBytes = 512 << 20
	hastenBytes   = 1 << 20
)

// Use is how far a pack is committed, and how many of those bytes are live.
type Use struct {
	End  int64 `json:"end"`
	Live int64 `json:"live"`
}

// Set is the packs of one generation.
type Set struct {
	// Sealer opens the blobs of format 2, and its key's fingerprint begins the names of new packs.
	blockfile.Sealer
	fs  disk.FS
	Dir string

	mu sync.Mutex
	// all holds the packs that may take further blobs.
	all []*pack
	// created is set until the folder has been synced after a new pack.
	created bool
	recent  groupCache
}

type pack struct {
	name string
	file disk.File
	// end is where the next blob goes. A pack has one writer at a time.
	end          int64
	taken, dirty bool
	// hastened is up to where the disk has been asked to write.
	hastened int64
}

// Open returns the packs in dir, which may add to those that are listed. It touches no file.
func Open(files disk.FS, dir string, with blockfile.Sealer, listed map[string]Use) *Set {
	p := &Set{Sealer: with, fs: files, Dir: dir}
	for _, name := range slices.Sorted(maps.Keys(listed)) {
		p.all = append(p.all, &pack{name: name, end: listed[name].End, hastened: listed[name].End})
	}
	return p
}

// suffix tells a pack from one of format 2, whose name ends in its number.
const suffix = ".pack"

func (p *Set) path(name string) string { return filepath.Join(p.Dir, filepath.Base(name)) }

// take lends a pack to one writer, who returns it with release.
func (p *Set) take() (*pack, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.IndexFunc(p.all, func(one *pack) bool {
		// Whatever was added to a pack that is only away would go when it is put back.
		return !one.taken && one.end < fullPackBytes && (one.file != nil || one.end == 0 || p.Length(one.name) >= one.end)
	})
	if i < 0 {
		i = len(p.all)
		p.all = append(p.all, &pack{name: Prefix(p.Key) + strings.ToLower(rand.Text()[:12]) + suffix})
	}
	free := p.all[i]
	if free.file == nil {
		if err := p.makeDir(); err != nil {
			return nil, boltfile.WriteError(err)
		}
		file, err := p.fs.OpenFile(p.path(free.name), os.O_CREATE)
		if err != nil {
			return nil, boltfile.WriteError(err)
		}
		free.file, p.created = file, true
	}
	free.taken = true
	return free, nil
}

func (p *Set) makeDir() error {
	if os.Mkdir(p.Dir, 0o700) != nil {
		return nil //nolint:nilerr // it is there, or opening the pack says why not
	}
	err := p.fs.SyncDir(filepath.Dir(p.Dir))
	if err != nil {
		_ = os.Remove(p.Dir) // so that the next try makes and syncs it again
	}
	return err
}

// Length returns the size of a pack's file, or -1 if that is not there.
func (p *Set) Length(name string) int64 {
	info, err := os.Stat(p.path(name))
	if err != nil {
		return -1
	}
	return info.Size()
}

// Trim gives back the room of blobs that were never committed. No upload may be under way.
func (p *Set) Trim() {
	p.mu.Lock()
	defer p.mu.Unlock()
	entries, _ := os.ReadDir(p.Dir)
	for _, entry := range entries {
		name := entry.Name()
		i := slices.IndexFunc(p.all, func(one *pack) bool { return one.name == name })
		switch {
		case i >= 0 && p.Length(name) > p.all[i].end:
			_ = os.Truncate(p.path(name), p.all[i].end)
		case i < 0 && strings.HasPrefix(name, Prefix(p.Key)) && strings.HasSuffix(name, suffix):
			_ = os.Remove(p.path(name))
		}
	}
}

// Strangers returns the names in the folder that are neither listed nor made under this key.
func (p *Set) Strangers(listed map[string]Use) (names []string) {
	entries, _ := os.ReadDir(p.Dir)
	for _, entry := range entries {
		if _, known := listed[entry.Name()]; !known && !strings.HasPrefix(entry.Name(), Prefix(p.Key)) {
			names = append(names, entry.Name())
		}
	}
	return names
}

// Prefix returns how the names of a key's packs begin.
func Prefix(key *seal.BlockKey) string { return fmt.Sprintf("%016x-", key.Fingerprint()) }

// release keeps what was written up to end, and gives back the room of the rest.
func (p *Set) release(taken *pack, end int64) {
	if end == taken.end {
		_ = taken.file.Truncate(end)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	taken.dirty = taken.dirty || end != taken.end
	taken.end, taken.taken = end, false
}

// Sync makes the blobs released so far durable. It must not be tried again after
// a failure: the system may have dropped the pages, and would then report success.
func (p *Set) Sync() error {
	p.mu.Lock()
	var dirty []*pack
	for _, one := range p.all {
		if one.dirty {
			dirty, one.dirty = append(dirty, one), false
		}
	}
	created := p.created
	p.created = false
	p.mu.Unlock()
	var err error
	for _, one := range dirty {
		err = errors.Join(err, one.file.Sync())
	}
	if created {
		err = errors.Join(err, p.fs.SyncDir(p.Dir))
	}
	return err
}

// Close closes the packs' files.
func (p *Set) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, one := range p.all {
		if one.file != nil {
			_ = one.file.Close()
		}
	}
}
