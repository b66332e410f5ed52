package boltfile

import (
	"errors"

	bolt "go.etcd.io/bbolt"
)

// Loose is a key that a scan of the file found, and where its value seems to lie.
// Nothing vouches for either, so the caller must authenticate the value.
type Loose struct {
	Key          []byte
	Offset, Size int64
}

// ErrFreeListGone means that later commits have replaced the transaction's list of free pages.
var ErrFreeListGone = errors.New("the list of free pages has moved on")

// ScanLeaves visits, a page at a time, whatever looks like a leaf with keys of one
// length. It follows no branch and trusts no page's head, so it finds what damage
// has cut off. Free pages hold outdated values, and are passed over. It
// reports whether every other page is of a known kind, so that no leaf can have been missed.
func (f *File) ScanLeaves(tx *bolt.Tx, keyBytes int, visit func([]Loose) error) (complete bool, err error) {
	w := f.newWalk(tx)
	if err := w.markFree(tx); err != nil {
		return false, err
	}
	if !w.knowsFree {
		return false, ErrFreeListGone
	}
	top, overflowEnd := uint64(tx.Cursor().Bucket().RootPage()), uint64(0)
	complete = true
	page := make([]byte, f.pageSize)
	for id := uint64(2); id < w.pages; id++ {
		if w.marked(id) {
			continue
		}
		start := int64(id) * f.pageSize
		if _, err := f.OS.ReadAt(page, start); err != nil {
			complete = false
			continue // an unreadable page costs only what it holds
		}
		found, head := f.looseEntries(page, start, keyBytes, tx.Size()), parseHead(page)
		if head.id == id && head.kind == branchPage {
			found = nil // its first child's number can pass for the length of a key
		}
		if id > overflowEnd {
			isRead := head.kind == leafPage && (id == top || len(found) == head.count)
			complete = complete && head.id == id && (isRead || head.kind == branchPage || head.kind == freeListPage)
			overflowEnd = id + head.overflow
			// A length that is too great would hide the leaves that follow.
			complete = complete && (head.kind == leafPage || head.overflow == 0)
		}
		if len(found) == 0 {
			continue
		}
		if err := visit(found); err != nil {
			return false, err
		}
	}
	return complete, nil
}

// looseEntries reads a page as a leaf. The first key follows the last element,
// which tells their number. An element that makes no sense has no Key.
func (f *File) looseEntries(page []byte, start int64, keyBytes int, fileBytes int64) (found []Loose) {
	first := page[pageHeadBytes:]
	tableBytes := int(native.Uint32(first[4:]))
	if int(native.Uint32(first[8:])) != keyBytes || tableBytes%elementBytes != 0 || tableBytes > len(first) {
		return nil
	}
	for at := pageHeadBytes; at < pageHeadBytes+tableBytes; at += elementBytes {
		keyAt := start + int64(at) + int64(native.Uint32(page[at+4:]))
		loose := Loose{Key: make([]byte, keyBytes), Offset: keyAt + int64(keyBytes), Size: int64(native.Uint32(page[at+12:]))}
		_, err := f.OS.ReadAt(loose.Key, keyAt)
		if err != nil || loose.Offset+loose.Size > fileBytes || loose.Size > maxDumpValue {
			loose = Loose{}
		}
		found = append(found, loose)
	}
	return found
}
