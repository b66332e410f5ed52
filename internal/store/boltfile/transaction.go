package boltfile

import (
	"encoding/binary"
	"errors"
	"hash/fnv"
	"syscall"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// bbolt trusts its mapping. Given a file that was cut short or overwritten
// while open, it faults with its locks held, or follows a garbled length until
// memory runs out. So each transaction first reads, with ordinary system
// calls, the few bytes that bbolt is about to trust.

var native = binary.NativeEndian

const (
	headerMagic = 0xED0CDAED
	headerBytes = 64
	noFreeList  = 1<<64 - 1
)

// header is one of the two pages that commits write in turn.
type header struct{ freeList, pages, txid uint64 }

func (f *File) readHeader(page int64) (h header, ok bool) {
	var raw [headerBytes]byte
	if _, err := f.OS.ReadAt(raw[:], page*f.pageSize+pageHeadBytes); err != nil {
		return h, false
	}
	sum := fnv.New64a()
	_, _ = sum.Write(raw[:56])
	h = header{freeList: native.Uint64(raw[32:]), pages: native.Uint64(raw[40:]), txid: native.Uint64(raw[48:])}
	return h, native.Uint32(raw[:]) == headerMagic && native.Uint64(raw[56:]) == sum.Sum64()
}

func (f *File) newestHeader() (header, bool) {
	first, firstOK := f.readHeader(0)
	if second, ok := f.readHeader(1); ok && (!firstOK || second.txid > first.txid) {
		return second, true
	}
	return first, firstOK
}

// sound returns the newest header, unless the file is no longer fit to use.
func (f *File) sound() (header, error) {
	h, ok := f.newestHeader()
	var stat syscall.Stat_t
	switch err := syscall.Fstat(int(f.OS.Fd()), &stat); {
	case err != nil:
		return h, err
	case f.linked && stat.Nlink == 0:
		return h, damage("the file was removed or replaced")
	case !ok:
		return h, damage("its header is damaged")
	case uint64(stat.Size/f.pageSize) < h.pages:
		return h, damage("the file is cut short")
	}
	return h, nil
}

// writable is sound for a writer, which also follows the list of free pages.
func (f *File) writable() error {
	h, err := f.sound()
	if err != nil || h.freeList == noFreeList {
		return err
	}
	_, err = f.readHead(h.freeList, h.pages, freeListPage)
	return err
}

// View runs fn in a read transaction.
func (f *File) View(fn func(*bolt.Tx) error) error {
	if _, err := f.sound(); err != nil {
		f.lost.Store(true)
		return err
	}
	return f.guard(func() error { return f.DB.View(fn) })
}

// Update runs fn in a write transaction, which changes keys through Put and Delete.
func (f *File) Update(fn func(*bolt.Tx) error) error {
	return f.guard(func() error { return f.update(fn) })
}

func (f *File) update(fn func(*bolt.Tx) error) error {
	f.writer.Lock()
	unlock := true
	defer func() {
		if unlock {
			f.writer.Unlock()
		}
	}()
	if err := f.writable(); err != nil {
		f.lost.Store(true)
		return err
	}
	return f.DB.Update(func(tx *bolt.Tx) error {
		// Ahead of fn's own commit handlers, which may write again.
		tx.OnCommit(func() { unlock = false; f.writer.Unlock() })
		defer clear(f.checked)
		err := f.checkTop(tx)
		if err == nil {
			err = fn(tx)
		}
		if errors.Is(err, bolterrors.ErrIncompatibleValue) {
			return ErrDamaged // a value where the format has a bucket, or the reverse
		}
		return err
	})
}

// Lost reports whether the file has been found changed beneath its user, who
// should close it and open whatever is at its path now.
func (f *File) Lost() bool { return f.lost.Load() }
