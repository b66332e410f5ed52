package boltfile

import (
	"bytes"

	bolt "go.etcd.io/bbolt"
)

// Each visits a bucket's keys from one on, as of the last commit, until visit returns false.
// Like Seek it reads with system calls, so that a long log does not become the process's
// memory. value is nil for a nested bucket, and both are valid only during the call.
func (f *File) Each(b *bolt.Bucket, from []byte, visit func(key, value []byte) bool) error {
	if b.RootPage() == 0 { // the bucket lies inside its parent's page
		cursor := b.Cursor()
		for key, value := cursor.Seek(from); key != nil && visit(key, value); {
			key, value = cursor.Next()
		}
		return nil
	}
	var raw []byte
	var elements []element
	for from = append([]byte{}, from...); from != nil; {
		leaf, beyond, err := f.descend(b, from, nil)
		if err == nil {
			raw, err = f.readPage(leaf.pageHead, raw)
		}
		if err != nil {
			return err
		}
		var ok bool
		if elements, ok = parseElements(leaf.pageHead, raw, keyRange{high: beyond}, elements); !ok {
			return damagedPage(leaf.id)
		}
		for _, e := range elements {
			if bytes.Compare(e.key, from) >= 0 && !visit(e.key, e.value) {
				return nil
			}
		}
		from = beyond
	}
	return nil
}
