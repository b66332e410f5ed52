package blockfile

import (
	"encoding/binary"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/disk"
	"pdpp/pkg/api"
)

// File is a bbolt file of sealed blocks.
type File struct {
	Sealer
	bolt  *boltfile.File
	fs    disk.FS
	cache *Cache
	// format is what the next commit marks the file with, or 0 if it is marked so already.
	format atomic.Int32
	// salvaging admits one scan for orphans at a time. It is taken inside a read transaction, and nothing after it.
	salvaging sync.Mutex
	orphans   atomic.Pointer[orphans]
	// failure is that of a write which may or may not have reached the disk.
	// Nothing more is written until the file has been opened again.
	failure atomic.Pointer[api.Error]
}

// Attach reads an open bbolt file as blocks. Only NeededKey tells whether the key is the right one.
func Attach(file *boltfile.File, with Sealer, fs disk.FS, cache *Cache) *File {
	return &File{Sealer: with, bolt: file, fs: fs, cache: cache}
}

// Create makes a bbolt file of that format, which holds the first blocks.
func Create(path string, format int, with Sealer, fs disk.FS, first []Block) (file *boltfile.File, err error) {
	initial := func(tx *bolt.Tx) (err error) {
		for _, name := range Buckets {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		for _, b := range first {
			err = errors.Join(err, tx.Bucket(Buckets[b.Kind]).Put(b.Bytes(), b.Sealed))
		}
		return errors.Join(err, tx.Bucket(boltfile.Meta).Put(fingerprintKey, binary.BigEndian.AppendUint64(nil, with.Key.Fingerprint())))
	}
	err = fs.Commit(path, func() (err error) {
		file, err = boltfile.Create(path, format, initial)
		return err
	})
	if err != nil && file != nil {
		_ = file.Close()
	}
	return file, boltfile.WriteError(err)
}

// BucketNames lists the buckets, whose branches are checked only as they are used.
func BucketNames() [][]byte { return slices.Collect(maps.Values(Buckets)) }

// Peek returns the format of a file that is not open, and the fingerprint of its key if it has one.
func Peek(path string, large [][]byte) (format int, fingerprint uint64, err error) {
	format, stored, err := boltfile.ReadMeta(path, fingerprintKey, large...)
	return format, parseFingerprint(stored), err
}

// NeededKey returns the fingerprint of the key that the file was sealed with.
func (v *View) NeededKey() uint64 {
	return parseFingerprint(v.tx.Bucket(boltfile.Meta).Get(fingerprintKey))
}

// View runs fn in a read transaction.
func (f *File) View(fn func(*View) error) error {
	return f.bolt.View(func(tx *bolt.Tx) error { return fn(&View{File: f, tx: tx}) })
}

// Lost reports whether the file should be closed and opened again.
func (f *File) Lost() bool { return f.bolt.Lost() || f.failure.Load() != nil }

// Close closes the file, and drops its blocks from the cache.
func (f *File) Close() {
	f.cache.forget(f)
	_ = f.bolt.Close()
}

// Check requires sound pages, all of which can be reached.
func (f *File) Check() error {
	if err := f.bolt.Check(); err != nil {
		return err
	}
	if found := f.orphans.Load(); found != nil && len(found.blocks) > 0 {
		return boltfile.Damage("some of its pages cannot be reached")
	}
	return nil
}

// fingerprintKey holds a number that tells a wrong key from a damaged store.
var fingerprintKey = []byte("key")

// Fail ends all writing, and returns failure with its code.
func (f *File) Fail(failure error) error {
	coded, _ := errors.AsType[*api.Error](boltfile.WriteError(failure))
	f.failure.CompareAndSwap(nil, new(*coded))
	return coded
}

// CheckWritable repeats the failure after which nothing is written, if there was one.
func (f *File) CheckWritable() error {
	if failure := f.failure.Load(); failure != nil {
		return new(*failure)
	}
	return nil
}

// Commit writes and removes blocks in one transaction.
func (f *File) Commit(puts []Block, removals []Address) error {
	if err := f.CheckWritable(); err != nil {
		return err
	}
	// committing is the number of the transaction, once it has begun to write.
	committing, size := 0, 0
	for _, b := range puts {
		size += len(b.Sealed)
	}
	transaction := func(tx *bolt.Tx) error {
		// Each step by which the file grows costs a sync, so one is enough for several such writes.
		f.bolt.AllocSize = min(max(int(tx.Size()/32), 8*size, 256<<10), 16<<20)
		opened := map[Kind]*bolt.Bucket{}
		for kind, name := range Buckets {
			if opened[kind] = tx.Bucket(name); opened[kind] == nil {
				return boltfile.Damage("part of it is missing")
			}
			opened[kind].FillPercent = 1
		}
		for _, at := range removals {
			if err := f.bolt.Delete(opened[at.Kind], at.Bytes()); err != nil {
				return err
			}
		}
		for _, b := range puts {
			if err := f.bolt.Put(opened[b.Kind], b.Bytes(), b.Sealed); err != nil {
				return err
			}
		}
		if format := f.format.Load(); format > 0 {
			if err := boltfile.Stamp(tx, int(format)); err != nil {
				return err
			}
		}
		committing = tx.ID()
		return nil
	}
	err := f.fs.Commit(f.bolt.Path(), func() error { return f.bolt.Update(transaction) })
	if err == nil {
		f.format.Store(0)
		f.forgetOrphans(puts, removals)
	}
	if err == nil || errors.Is(err, boltfile.ErrDamaged) {
		return err
	}
	err = boltfile.WriteError(err)
	if committing > 0 && (api.CodeOf(err) == api.CodeStorageFailed || f.mayHaveCommitted(committing)) {
		return f.Fail(err)
	}
	return err
}

// mayHaveCommitted reports whether a failed transaction got as far as the file's header.
func (f *File) mayHaveCommitted(id int) bool {
	latest := id
	_ = f.bolt.View(func(tx *bolt.Tx) error {
		latest = tx.ID()
		return nil
	})
	return latest >= id
}

func parseFingerprint(stored []byte) uint64 {
	if len(stored) != 8 {
		return 0
	}
	return binary.BigEndian.Uint64(stored)
}

// Upgrade has the next commit mark the file with a later format. Until then an earlier release still opens it.
func (f *File) Upgrade(format int) {
	if f.bolt.Format < format {
		f.format.Store(int32(format))
	}
}

// DropCache makes the file's blocks be read from the disk again.
func (f *File) DropCache() { f.cache.forget(f) }
