package boltfile

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"sort"

	bolt "go.etcd.io/bbolt"
)

// bbolt follows a looping branch until the process dies, and on commit frees as
// many pages as a page's head claims to span. Checking a whole file beforehand
// would cost time in proportion to its size, so the methods here check just the
// pages on the way to one key, by the file's format.

// node is a page whose first part has been read.
type node struct {
	pageHead
	file  *File
	start []byte
}

func (f *File) readNode(id, pages uint64, buffer []byte) (node, error) {
	if id < 2 || id >= pages {
		return node{}, damage("a page number is out of range")
	}
	if _, err := f.OS.ReadAt(buffer, int64(id)*f.pageSize); err != nil {
		return node{}, readFailure(id, err)
	}
	n := node{pageHead: parseHead(buffer), file: f, start: buffer}
	if n.id != id || id+n.overflow >= pages || n.kind != leafPage && (n.kind != branchPage || n.count == 0) {
		return n, damagedPage(id)
	}
	return n, nil
}

// readFailure keeps a disk that would not read, which may pass, apart from damage.
func readFailure(id uint64, err error) error {
	if errors.Is(err, io.EOF) {
		return damagedPage(id)
	}
	return ReadError(err)
}

func (n node) bytes(at, size uint64, buffer []byte) ([]byte, error) {
	switch {
	case at+size <= uint64(len(n.start)):
		return n.start[at:][:size], nil
	case at+size > (n.overflow+1)*uint64(n.file.pageSize):
		return nil, damagedPage(n.id)
	}
	buffer = slices.Grow(buffer[:0], int(size))[:size]
	if _, err := n.file.OS.ReadAt(buffer, int64(n.id)*n.file.pageSize+int64(at)); err != nil {
		return nil, readFailure(n.id, err)
	}
	return buffer, nil
}

// entry is an element of a node: a branch's has a child, and a leaf's a value.
type entry struct {
	key                       []byte
	child, valueAt, valueSize uint64
}

func (n node) entry(i int) (e entry, err error) {
	at := uint64(pageHeadBytes + i*elementBytes)
	raw, err := n.bytes(at, elementBytes, nil)
	if err != nil {
		return e, err
	}
	word := func(n int) uint64 { return uint64(native.Uint32(raw[4*n:])) }
	keyAt, keySize := at+word(1), word(2)
	if n.kind == branchPage {
		keyAt, keySize, e.child = at+word(0), word(1), native.Uint64(raw[8:])
	} else {
		e.valueAt, e.valueSize = keyAt+keySize, word(3)
	}
	if keySize == 0 || keySize > bolt.MaxKeySize {
		return e, damagedPage(n.id)
	}
	e.key, err = n.bytes(keyAt, keySize, nil)
	return e, err
}

// search returns the first element whose key compares with key as at least least.
func (n node) search(key []byte, least int) (i int, err error) {
	i = sort.Search(n.count, func(i int) bool {
		e, failed := n.entry(i)
		if failed != nil {
			err = failed
		}
		return bytes.Compare(e.key, key) >= least
	})
	return i, err
}

// descend returns the leaf where key belongs, and the least key that belongs
// past it, which is nil at the end. That is known even if the leaf is damaged.
func (f *File) descend(b *bolt.Bucket, key []byte, visit func(branch node, chosen int) error) (leaf node, beyond []byte, err error) {
	id, pages, buffer := uint64(b.RootPage()), uint64(b.Tx().Size()/f.pageSize), make([]byte, f.pageSize)
	for range maxDepth {
		n, err := f.readNode(id, pages, buffer)
		if err != nil || n.kind == leafPage {
			return n, beyond, err
		}
		i, err := n.search(key, 1)
		if err != nil {
			return n, beyond, err
		}
		if i = max(i, 1); i < n.count {
			next, err := n.entry(i)
			if err != nil || bytes.Compare(next.key, key) <= 0 {
				return n, beyond, damagedPage(id)
			}
			beyond = bytes.Clone(next.key)
		}
		e, err := n.entry(i - 1)
		if err == nil && visit != nil {
			err = visit(n, i-1)
		}
		if err != nil {
			return n, beyond, err
		}
		id = e.child
	}
	return node{}, beyond, damagedPage(id)
}

// Seek returns the first key from key on, as of the last commit, or nil, and its
// value, which is read into buffer if that is large enough. It reads with system
// calls, so that the file's pages do not count as the process's memory.
//
// With damage, found is where the next sound page may begin, or nil.
func (f *File) Seek(b *bolt.Bucket, key, buffer []byte) (found, value []byte, err error) {
	if b.RootPage() == 0 { // the bucket lies inside its parent's page
		found, value = b.Cursor().Seek(key)
		return bytes.Clone(found), append(buffer[:0], value...), nil
	}
	for key != nil {
		leaf, beyond, err := f.descend(b, key, nil)
		if err != nil {
			return beyond, nil, err
		}
		i, err := leaf.search(key, 0)
		if err == nil && i == leaf.count {
			key = beyond
			continue
		}
		e, failed := leaf.entry(i)
		if err = errors.Join(err, failed); err == nil {
			value, err = leaf.bytes(e.valueAt, e.valueSize, buffer)
		}
		if err == nil && beyond != nil && bytes.Compare(e.key, beyond) >= 0 {
			err = damagedPage(leaf.id)
		}
		if err != nil {
			return beyond, nil, err
		}
		return e.key, value, nil
	}
	return nil, nil, nil
}

// Put is b.Put, within Update, after checking the pages that the commit will free.
func (f *File) Put(b *bolt.Bucket, key, value []byte) error {
	if err := f.checkPath(b, key, nil); err != nil {
		return err
	}
	return b.Put(key, value)
}

// Delete is b.Delete in the same way. A page that loses keys may be merged with
// those beside it, so they are checked too.
func (f *File) Delete(b *bolt.Bucket, key []byte) error {
	pages := uint64(b.Tx().Size() / f.pageSize)
	err := f.checkPath(b, key, func(branch node, chosen int) error {
		for i := max(chosen-2, 0); i < min(chosen+3, branch.count); i++ {
			e, err := branch.entry(i)
			if err == nil {
				_, err = f.readHead(e.child, pages, branchPage, leafPage)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return b.Delete(key)
}

// CheckRoot checks the page that changing a bucket's sequence rewrites.
func (f *File) CheckRoot(b *bolt.Bucket) error {
	if b.RootPage() == 0 {
		return nil
	}
	_, err := f.readHead(uint64(b.RootPage()), uint64(b.Tx().Size()/f.pageSize), branchPage, leafPage)
	return err
}

// checkedPath is the keys of a bucket whose path one transaction checked last.
type checkedPath struct {
	keyRange
	neighbours bool
}

func (f *File) checkPath(b *bolt.Bucket, key []byte, neighbours func(node, int) error) error {
	last, ok := f.checked[b]
	if b.RootPage() == 0 || ok && last.holds(key) && (last.neighbours || neighbours == nil) {
		return nil
	}
	_, beyond, err := f.descend(b, key, neighbours)
	if err == nil {
		f.checked[b] = checkedPath{keyRange{low: bytes.Clone(key), high: beyond}, neighbours != nil}
	}
	return err
}

func (r keyRange) holds(key []byte) bool {
	return bytes.Compare(key, r.low) >= 0 && (r.high == nil || bytes.Compare(key, r.high) < 0)
}

// checkTop checks the pages that list the buckets, which every commit rewrites.
func (f *File) checkTop(tx *bolt.Tx) error {
	for key := []byte{0}; key != nil; {
		var err error
		if _, key, err = f.descend(tx.Cursor().Bucket(), key, nil); err != nil {
			return err
		}
	}
	return nil
}
