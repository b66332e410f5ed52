package vault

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

// blockFile is a bbolt file of sealed blocks.
type blockFile struct {
	sealer
	bolt  *boltfile.File
	fs    disk.FS
	cache *blockCache
	// salvaging admits one scan for orphans at a time. It is taken inside a read transaction, and nothing after it.
	salvaging sync.Mutex
	orphans   atomic.Pointer[orphans]
	// failure is that of a write which may or may not have reached the disk.
	// Nothing more is written until the file has been opened again.
	failure atomic.Pointer[api.Error]
}

// attachFile reads an open bbolt file as blocks. Only NeededKey tells whether the key is the right one.
func attachFile(file *boltfile.File, with sealer, fs disk.FS, cache *blockCache) *blockFile {
	return &blockFile{sealer: with, bolt: file, fs: fs, cache: cache}
}

// createFile makes a bbolt file of that format, which holds the first blocks.
func createFile(path string, format int, with sealer, fs disk.FS, first []block) (file *boltfile.File, err error) {
	initial := func(tx *bolt.Tx) (err error) {
		for _, name := range buckets {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		for _, b := range first {
			err = errors.Join(err, tx.Bucket(buckets[b.kind]).Put(b.key(), b.sealed))
		}
		return errors.Join(err, tx.Bucket(boltfile.Meta).Put(fingerprintKey, binary.BigEndian.AppendUint64(nil, with.key.Fingerprint())))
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

// bucketNames lists the buckets, whose branches are checked only as they are used.
func bucketNames() [][]byte { return slices.Collect(maps.Values(buckets)) }

// peekFile returns the format of a file that is not open, and the fingerprint of its key if it has one.
func peekFile(path string, large [][]byte) (format int, fingerprint uint64, err error) {
	format, stored, err := boltfile.ReadMeta(path, fingerprintKey, large...)
	return format, parseFingerprint(stored), err
}

// neededKey returns the fingerprint of the key that the file was sealed with.
func (v *blockView) neededKey() uint64 {
	return parseFingerprint(v.tx.Bucket(boltfile.Meta).Get(fingerprintKey))
}

// view runs fn in a read transaction.
func (f *blockFile) view(fn func(*blockView) error) error {
	return f.bolt.View(func(tx *bolt.Tx) error { return fn(&blockView{blockFile: f, tx: tx}) })
}

// lost reports whether the file should be closed and opened again.
func (f *blockFile) lost() bool { return f.bolt.Lost() || f.failure.Load() != nil }

// close closes the file, and drops its blocks from the cache.
func (f *blockFile) close() {
	f.cache.forget(f)
	_ = f.bolt.Close()
}

// check requires sound pages, all of which can be reached.
func (f *blockFile) check() error {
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

// fail ends all writing, and returns failure with its code.
func (f *blockFile) fail(failure error) error {
	coded, _ := errors.AsType[*api.Error](boltfile.WriteError(failure))
	f.failure.CompareAndSwap(nil, new(*coded))
	return coded
}

// checkWritable repeats the failure after which nothing is written, if there was one.
func (f *blockFile) checkWritable() error {
	if failure := f.failure.Load(); failure != nil {
		return new(*failure)
	}
	return nil
}

// store writes and removes blocks in one transaction.
func (f *blockFile) store(puts []block, removals []address) error {
	if err := f.checkWritable(); err != nil {
		return err
	}
	// committing is the number of the transaction, once it has begun to write.
	committing, size := 0, 0
	for _, b := range puts {
		size += len(b.sealed)
	}
	transaction := func(tx *bolt.Tx) error {
		// Each step by which the file grows costs a sync, so one is enough for several such writes.
		f.bolt.AllocSize = min(max(int(tx.Size()/32), 8*size, 256<<10), 16<<20)
		opened := map[kind]*bolt.Bucket{}
		for kind, name := range buckets {
			if opened[kind] = tx.Bucket(name); opened[kind] == nil {
				return boltfile.Damage("part of it is missing")
			}
			opened[kind].FillPercent = 1
		}
		for _, at := range removals {
			if err := f.bolt.Delete(opened[at.kind], at.key()); err != nil {
				return err
			}
		}
		for _, b := range puts {
			if err := f.bolt.Put(opened[b.kind], b.key(), b.sealed); err != nil {
				return err
			}
		}
		committing = tx.ID()
		return nil
	}
	err := f.fs.Commit(f.bolt.Path(), func() error { return f.bolt.Update(transaction) })
	if err == nil {
		f.forgetOrphans(puts, removals)
	}
	if err == nil || errors.Is(err, boltfile.ErrDamaged) {
		return err
	}
	err = boltfile.WriteError(err)
	if committing > 0 && (api.CodeOf(err) == api.CodeStorageFailed || f.mayHaveCommitted(committing)) {
		return f.fail(err)
	}
	return err
}

// mayHaveCommitted reports whether a failed transaction got as far as the file's header.
func (f *blockFile) mayHaveCommitted(id int) bool {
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
