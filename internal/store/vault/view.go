package vault

import (
	"errors"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/store/boltfile"
)

// blockView is a read transaction on a file.
type blockView struct {
	*blockFile
	tx *bolt.Tx
	// sealed is the buffer that seek reads into.
	sealed []byte

	// salvaged is set once the view has asked for orphans.
	salvaged bool
}

// seekInTree is seek without the orphans.
func (v *blockView) seekInTree(from address) (found block, more bool, err error) {
	bucket := v.tx.Bucket(buckets[from.kind])
	if bucket == nil {
		return block{address: from.kind.parse(nil)}, false, boltfile.Damage("part of it is missing")
	}
	key, value, err := v.bolt.Seek(bucket, from.key(), v.sealed)
	if cap(value) > cap(v.sealed) {
		v.sealed = value
	}
	return block{from.kind.parse(key), value}, key != nil, err
}

// each visits the blocks from an address to the end of its kind, passing over
// damaged pages, until visit returns false.
func (v *blockView) each(from address, visit func(block) (bool, error)) error {
	for {
		found, more, err := v.seek(from)
		switch {
		case err != nil && !errors.Is(err, boltfile.ErrDamaged):
			return err
		case !more:
			return nil
		case err == nil:
			if more, err = visit(found); err != nil || !more {
				return err
			}
			found.place++
		}
		if found.group < from.group || found.group == from.group && found.place <= from.place {
			return nil // only a damaged key leads backwards
		}
		from = found.address
	}
}

// read returns the content of the block at an address.
func (v *blockView) read(at address, out []byte) ([]byte, error) {
	found, _, err := v.seek(at)
	if err == nil && found.address != at && v.salvageOnce() {
		found, _, err = v.seek(at)
	}
	if err != nil {
		return nil, err
	}
	return v.open(at, found.sealed, out)
}

// readShared is read through the cache. The caller must not change the content.
func (v *blockView) readShared(at address) ([]byte, error) {
	return v.cache.load(v.blockFile, at, func() ([]byte, error) { return v.read(at, nil) })
}

// seekShared is seek and open through the cache. A cached block serves if it fits,
// which saves the search of the file. The caller must not change the content.
func (v *blockView) seekShared(from address, fits func(address, []byte) bool) (at address, content []byte, err error) {
	if at, content, found := v.cache.first(v.blockFile, from, fits); found {
		return at, content, nil
	}
	found, _, err := v.seek(from)
	if err != nil {
		return at, nil, err
	}
	content, err = v.cache.load(v.blockFile, found.address, func() ([]byte, error) { return v.open(found.address, found.sealed, nil) })
	return found.address, content, err
}
