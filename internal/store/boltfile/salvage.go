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
// has cut off. Free pages hold outdated values, and are passed over.
func (f *File) ScanLeaves(tx *bolt.Tx, keyBytes int, visit func([]Loose) error) error {
	w := f.newWalk(tx)
	if err := w.markFree(tx); err != nil {
		return err
	}
	if !w.knowsFree {
		return ErrFreeListGone
	}
	page := make([]byte, f.pageSize)
	for id := uint64(2); id < w.pages; id++ {
		if w.marked(id) {
			continue
		}
		start := int64(id) * f.pageSize
		if _, err := f.OS.ReadAt(page, start); err != nil {
			continue // an unreadable page costs only what it holds
		}
		if found := f.looseEntries(page, start, keyBytes, tx.Size()); len(found) > 0 {
			if err := visit(found); err != nil {
				return err
			}
		}
	}
	return nil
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
