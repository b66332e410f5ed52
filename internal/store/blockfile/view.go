package blockfile

import (
	"errors"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/store/boltfile"
)

// View is a read transaction on a file.
type View struct {
	*File
	tx *bolt.Tx
	// sealed is the buffer that seek reads into.
	sealed []byte

	// salvaged is set once the view has asked for orphans.
	salvaged bool
}

// seekInTree is seek without the orphans.
func (v *View) seekInTree(from Address) (found Block, more bool, err error) {
	bucket := v.tx.Bucket(Buckets[from.Kind])
	if bucket == nil {
		return Block{Address: from.Kind.parse(nil)}, false, boltfile.Damage("part of it is missing")
	}
	key, value, err := v.bolt.Seek(bucket, from.Bytes(), v.sealed)
	if cap(value) > cap(v.sealed) {
		v.sealed = value
	}
	return Block{from.Kind.parse(key), value}, key != nil, err
}

// Each visits the blocks from an address to the end of its kind, passing over
// damaged pages, until visit returns false.
func (v *View) Each(from Address, visit func(Block) (bool, error)) error {
	for {
		found, more, err := v.Seek(from)
		switch {
		case err != nil && !errors.Is(err, boltfile.ErrDamaged):
			return err
		case !more:
			return nil
		case err == nil:
			if more, err = visit(found); err != nil || !more {
				return err
			}
			found.Place++
		}
		if found.Group < from.Group || found.Group == from.Group && found.Place <= from.Place {
			return nil // only a damaged key leads backwards
		}
		from = found.Address
	}
}

// Read returns the content of the block at an address.
func (v *View) Read(at Address, out []byte) ([]byte, error) {
	found, _, err := v.Seek(at)
	if err == nil && found.Address != at && v.SalvageOnce() {
		found, _, err = v.Seek(at)
	}
	if err != nil {
		return nil, err
	}
	return v.Open(at, found.Sealed, out)
}

// ReadShared is read through the cache. The caller must not change the content.
func (v *View) ReadShared(at Address) ([]byte, error) {
	return v.cache.load(v.File, at, func() ([]byte, error) { return v.Read(at, nil) })
}

// SeekShared is seek and open through the cache. A cached block serves if it fits,
// which saves the search of the file. The caller must not change the content.
func (v *View) SeekShared(from Address, fits func(Address, []byte) bool) (at Address, content []byte, err error) {
	if at, content, found := v.cache.first(v.File, from, fits); found {
		return at, content, nil
	}
	found, _, err := v.Seek(from)
	if err != nil {
		return at, nil, err
	}
	content, err = v.cache.load(v.File, found.Address, func() ([]byte, error) { return v.Open(found.Address, found.Sealed, nil) })
	return found.Address, content, err
}
