package boltfile

import (
	"bytes"
	"slices"

	bolt "go.etcd.io/bbolt"
)

// The layout of bbolt's pages. They are checked here and not by bbolt, whose
// check runs on a goroutine of its own, where a fault ends the process, and
// cannot run beside a writer.
const (
	pageHeadBytes   = 16
	elementBytes    = 16
	bucketHeadBytes = 16

	branchPage   = 0x01
	leafPage     = 0x02
	freeListPage = 0x10

	// maxDepth is far past the height of any tree that fits on a disk.
	maxDepth = 64
)

// pageHead starts a page, which goes on for overflow more pages.
type pageHead struct {
	id       uint64
	kind     uint16
	count    int
	overflow uint64
	// holdsBuckets is set if a leaf's first element is a bucket.
	holdsBuckets bool
}

func parseHead(raw []byte) pageHead {
	p := pageHead{id: native.Uint64(raw), kind: native.Uint16(raw[8:]), count: int(native.Uint16(raw[10:])), overflow: uint64(native.Uint32(raw[12:]))}
	p.holdsBuckets = p.kind == leafPage && p.count > 0 && len(raw) >= pageHeadBytes+4 && native.Uint32(raw[pageHeadBytes:])&1 != 0
	return p
}

func damagedPage(id uint64) error { return damage("page %d is damaged", id) }

// readHead requires a page of one of the kinds, within a file of that many pages.
func (f *File) readHead(id, pages uint64, kinds ...uint16) (pageHead, error) {
	var raw [pageHeadBytes + elementBytes]byte
	if id < 2 || id >= pages {
		return pageHead{}, damage("a page number is out of range")
	}
	_, err := f.OS.ReadAt(raw[:], int64(id)*f.pageSize)
	p := parseHead(raw[:])
	if err != nil || p.id != id || !slices.Contains(kinds, p.kind) || id+p.overflow >= pages {
		return p, damagedPage(id)
	}
	return p, nil
}

// readPage reads into buffer, if that is large enough.
func (f *File) readPage(p pageHead, buffer []byte) ([]byte, error) {
	size := int(p.overflow+1) * int(f.pageSize)
	raw := slices.Grow(buffer[:0], size)[:size]
	if _, err := f.OS.ReadAt(raw, int64(p.id)*f.pageSize); err != nil {
		return nil, damagedPage(p.id)
	}
	return raw, nil
}

// CheckPages reads every page that tx can reach, and requires each to be well
// formed, in order, used once and not listed as free.
func (f *File) CheckPages(tx *bolt.Tx) error {
	w := f.newWalk(tx)
	if err := w.markFree(tx); err != nil {
		return err
	}
	return w.root(tx)
}

// Check requires sound pages and headers.
func (f *File) Check() error {
	if err := f.View(f.CheckPages); err != nil {
		return err
	}
	return f.CheckHeaders()
}

// CheckReach is CheckPages, and also requires that tx reaches every page that is not free.
// A branch that has lost some of its children is well formed all the same.
func (f *File) CheckReach(tx *bolt.Tx) error {
	w := f.newWalk(tx)
	if err := w.markFree(tx); err != nil {
		return err
	}
	if err := w.root(tx); err != nil {
		return err
	}
	if !w.knowsFree {
		return ErrFreeListGone
	}
	for id := uint64(2); id < w.pages; id++ {
		if !w.marked(id) {
			return damage("page %d cannot be reached", id)
		}
	}
	return nil
}

// CheckBranches requires that the trees hold no loop, which bbolt would follow
// until the process died. It reads about one page in a hundred, and leaves out
// the buckets named in skip.
func (f *File) CheckBranches(tx *bolt.Tx, skip ...[]byte) error {
	w := f.newWalk(tx)
	w.branchesOnly, w.skip = true, skip
	return w.root(tx)
}

// CheckHeaders requires both headers. bbolt does without the newer one in
// silence, and so without the last commit.
func (f *File) CheckHeaders() error {
	f.writer.Lock()
	defer f.writer.Unlock()
	for page := range int64(2) {
		if _, ok := f.readHeader(page); !ok {
			return damage("one of its two headers is damaged, so its last change may be lost")
		}
	}
	return nil
}

type walk struct {
	file  *File
	pages uint64
	// used has a bit for each page.
	used []byte
	// knowsFree is set once the free pages have been marked.
	knowsFree    bool
	branchesOnly bool
	skip         [][]byte
	// The pages at one depth are visited one after another, and share these.
	raw      [maxDepth + 1][]byte
	elements [maxDepth + 1][]element
}

func (f *File) newWalk(tx *bolt.Tx) *walk {
	pages := uint64(tx.Size() / f.pageSize)
	return &walk{file: f, pages: pages, used: make([]byte, pages/8+1)}
}

func (w *walk) marked(id uint64) bool { return w.used[id/8]&(1<<(id%8)) != 0 }

// mark claims the pages from first to last.
func (w *walk) mark(first, last uint64) error {
	for id := first; id <= last; id++ {
		if id >= w.pages {
			return damage("a page number is out of range")
		}
		if w.marked(id) {
			return damage("page %d is used twice", id)
		}
		w.used[id/8] |= 1 << (id % 8)
	}
	return nil
}

// markFree claims the free pages, unless later commits have already replaced
// the header that says where tx's list is.
func (w *walk) markFree(tx *bolt.Tx) error {
	h, ok := w.file.readHeader(int64(tx.ID() % 2))
	if !ok || h.txid != uint64(tx.ID()) || h.freeList == noFreeList {
		return nil
	}
	p, err := w.file.readHead(h.freeList, w.pages, freeListPage)
	if err != nil {
		return err
	}
	raw, err := w.file.readPage(p, nil)
	if err != nil {
		return err
	}
	ids, count := raw[pageHeadBytes:], uint64(p.count)
	if count == 0xffff { // the true count comes first
		ids, count = ids[8:], native.Uint64(ids)
	}
	if count > uint64(len(ids)/8) {
		return damagedPage(p.id)
	}
	w.knowsFree = true
	err = w.mark(p.id, p.id+p.overflow)
	for i := uint64(0); err == nil && i < count; i++ {
		id := native.Uint64(ids[8*i:])
		err = w.mark(id, id)
		if id < 2 {
			err = damagedPage(p.id)
		}
	}
	return err
}

func (w *walk) root(tx *bolt.Tx) error {
	id := uint64(tx.Cursor().Bucket().RootPage())
	if err := w.mark(id, id); err != nil {
		return err
	}
	_, err := w.page(id, keyRange{}, 0)
	return err
}

// keyRange is the keys from low up to high, where nil is no bound.
type keyRange struct{ low, high []byte }

// page walks the tree under a page that is already marked. It reports whether
// it passed over the page as a leaf of plain values.
func (w *walk) page(id uint64, keys keyRange, depth int) (passed bool, err error) {
	p, err := w.file.readHead(id, w.pages, branchPage, leafPage)
	if err != nil {
		return false, err
	}
	if err := w.mark(id+1, id+p.overflow); err != nil {
		return false, err
	}
	if w.branchesOnly && p.kind == leafPage && !p.holdsBuckets {
		return true, nil
	}
	if w.raw[depth], err = w.file.readPage(p, w.raw[depth]); err != nil {
		return false, err
	}
	return false, w.children(p, w.raw[depth], keys, depth+1)
}

func (w *walk) children(p pageHead, raw []byte, keys keyRange, depth int) error {
	if depth > maxDepth {
		return damagedPage(p.id)
	}
	elements, ok := parseElements(p, raw, keys, w.elements[depth])
	if !ok {
		return damagedPage(p.id)
	}
	w.elements[depth] = elements
	passed := false
	for i, e := range elements {
		var err error
		if p.kind == leafPage {
			err = w.bucket(p.id, e, depth)
		} else if err = w.mark(e.child, e.child); err == nil && !passed {
			below := keyRange{low: e.key, high: keys.high}
			if i+1 < len(elements) {
				below.high = elements[i+1].key
			}
			// The children of a branch are all alike, so one leaf stands for them.
			passed, err = w.page(e.child, below, depth)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// bucket walks the bucket in an element of page id, if it holds one.
func (w *walk) bucket(id uint64, e element, depth int) error {
	if e.bucket == nil || slices.ContainsFunc(w.skip, func(name []byte) bool { return bytes.Equal(name, e.key) }) {
		return nil
	}
	if len(e.bucket) < bucketHeadBytes {
		return damagedPage(id)
	}
	if root := native.Uint64(e.bucket); root != 0 {
		if err := w.mark(root, root); err != nil {
			return err
		}
		_, err := w.page(root, keyRange{}, depth)
		return err
	}
	inline := e.bucket[bucketHeadBytes:]
	if len(inline) < pageHeadBytes || parseHead(inline).kind != leafPage {
		return damagedPage(id)
	}
	p := parseHead(inline)
	p.id = id
	return w.children(p, inline, keyRange{}, depth+1)
}

type element struct {
	key []byte
	// child is set in a branch. A leaf has a value or a bucket.
	child         uint64
	value, bucket []byte
}

func parseElements(p pageHead, raw []byte, keys keyRange, buffer []element) (elements []element, ok bool) {
	if pageHeadBytes+p.count*elementBytes > len(raw) || p.kind == branchPage && p.count == 0 {
		return nil, false
	}
	elements = slices.Grow(buffer[:0], p.count)[:p.count]
	clear(elements)
	for i := range elements {
		e, rest := &elements[i], raw[pageHeadBytes+i*elementBytes:]
		word := func(n int) uint64 { return uint64(native.Uint32(rest[4*n:])) }
		start, keyBytes, valueBytes := word(1), word(2), word(3)
		if p.kind == branchPage {
			start, keyBytes, valueBytes, e.child = word(0), word(1), 0, native.Uint64(rest[8:])
		}
		if keyBytes == 0 || start+keyBytes+valueBytes > uint64(len(rest)) {
			return nil, false
		}
		e.key = rest[start:][:keyBytes]
		if p.kind == leafPage && word(0)&1 != 0 {
			e.bucket = rest[start+keyBytes:][:valueBytes]
		} else if p.kind == leafPage {
			e.value = rest[start+keyBytes:][:valueBytes]
		}
		if i > 0 && bytes.Compare(elements[i-1].key, e.key) >= 0 || bytes.Compare(e.key, keys.low) < 0 || keys.high != nil && bytes.Compare(e.key, keys.high) >= 0 {
			return nil, false
		}
	}
	return elements, true
}
