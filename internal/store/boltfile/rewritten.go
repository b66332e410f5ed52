package boltfile

import (
	"reflect"

	bolt "go.etcd.io/bbolt"
)

// checkRewritten checks the pages that committing tx will free. bbolt frees as
// many as a page's head claims to span, so one bad byte there has it count to
// four billion, in memory.
//
// Checking every page would mean reading the whole file, and bbolt does not say
// which ones a transaction touched, so they are read from its own fields. A
// version that renames those fails every test that writes.
func (f *File) checkRewritten(tx *bolt.Tx) error {
	return f.checkBucket(reflect.ValueOf(tx.Cursor().Bucket()).Elem(), uint64(tx.Size()/f.pageSize))
}

func (f *File) checkBucket(bucket reflect.Value, pages uint64) error {
	for id, node := range bucket.FieldByName("nodes").Seq2() {
		if id.Uint() == 0 {
			continue // the bucket lies inside its parent's page
		}
		if _, err := f.readHead(id.Uint(), pages, branchPage, leafPage); err != nil {
			return err
		}
		if parent := node.Elem().FieldByName("parent"); node.Elem().FieldByName("unbalanced").Bool() && !parent.IsNil() {
			if err := f.checkNeighbours(parent.Elem().FieldByName("inodes"), id.Uint(), pages); err != nil {
				return err
			}
		}
	}
	for _, child := range bucket.FieldByName("buckets").Seq2() {
		if err := f.checkBucket(child.Elem(), pages); err != nil {
			return err
		}
	}
	return nil
}

// checkNeighbours checks the pages with which one that lost keys may be merged.
func (f *File) checkNeighbours(siblings reflect.Value, id, pages uint64) error {
	field, _ := siblings.Type().Elem().FieldByName("pgid")
	page := func(i int) uint64 { return siblings.Index(i).FieldByIndex(field.Index).Uint() }
	for i := range siblings.Len() {
		if page(i) != id {
			continue
		}
		for _, beside := range []int{max(i-1, 0), min(i+1, siblings.Len()-1)} {
			if _, err := f.readHead(page(beside), pages, branchPage, leafPage); err != nil {
				return err
			}
		}
	}
	return nil
}
