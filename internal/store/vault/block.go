package vault

import (
	"encoding/binary"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/base/squeeze"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/seal"
)

// kind is a kind of block. Each but packBlock has a bucket.
type kind byte

// The kinds, with what an address's two numbers mean. They are part of the format.
const (
	stateBlock  kind = 's' // 0 for the manifest, or 1 + a chunk of the dead set; the copy
	logBlock    kind = 'l' // the log; the last sequence number in the block
	keyBlock    kind = 'i' // the run; the level and the block's number in it
	docBlock    kind = 'd' // the number of the document's name; the part
	searchBlock kind = 'w' // the segment; the section and the block's number in it
	packBlock   kind = 'p' // the pack; the offset
)

var buckets = map[kind][]byte{
	stateBlock: []byte("state"), logBlock: []byte("log"), keyBlock: []byte("index"), docBlock: []byte("documents"), searchBlock: []byte("search"),
}

// address is where a block belongs.
type address struct {
	kind         kind
	group, place uint64
}

const addressBytes = 16

func (a address) key() []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(make([]byte, 0, addressBytes), a.group), a.place)
}

func (k kind) parse(key []byte) address {
	var padded [addressBytes]byte
	copy(padded[:], key)
	return address{k, binary.BigEndian.Uint64(padded[:]), binary.BigEndian.Uint64(padded[8:])}
}

// block is a block that is ready to store.
type block struct {
	address
	sealed []byte
}

const errBlock = boltfile.Damage("a block is damaged")

var scratch = sync.Pool{New: func() any { return new([]byte) }}

// sealer seals the blocks of one connection under one key.
type sealer struct {
	id  string
	key *seal.BlockKey
}

func (s sealer) bound(a address) []byte {
	return append(append(append(make([]byte, 0, 64), s.id...), byte(a.kind)), a.key()...)
}

// seal compresses and seals.
func (s sealer) seal(a address, plain []byte) block {
	buffer := scratch.Get().(*[]byte)
	defer scratch.Put(buffer)
	*buffer = squeeze.Compress((*buffer)[:0], plain)
	return block{a, s.key.Seal(make([]byte, 0, len(*buffer)+seal.BlockOverhead), *buffer, s.bound(a))}
}

// sealAll seals n blocks on every core. fill appends the content of one to its argument.
func (s sealer) sealAll(n int, fill func(i int, plain []byte) (address, []byte)) []block {
	blocks := make([]block, n)
	var taken atomic.Int64
	work := func() {
		plain := scratch.Get().(*[]byte)
		defer scratch.Put(plain)

		for i := int(taken.Add(1)) - 1; i < n; i = int(taken.Add(1)) - 1 {
			var at address
			at, *plain = fill(i, (*plain)[:0])
			blocks[i] = s.seal(at, *plain)
		}
	}
	var helping sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0)-1, 3, n/8) {
		helping.Go(work)
	}
	work()
	helping.Wait()
	return blocks
}

// open returns a block's content, in out if that is large enough.
func (s sealer) open(a address, sealed, out []byte) ([]byte, error) {
	buffer := scratch.Get().(*[]byte)
	defer scratch.Put(buffer)
	compressed, err := s.key.Open((*buffer)[:0], sealed, s.bound(a))
	if err == nil {
		*buffer = compressed
		out, err = squeeze.Expand(out, compressed)
	}
	if err != nil {
		return nil, errBlock
	}
	return out, nil
}

// view is a read transaction on one state of a generation.
type view struct {
	*generation
	*state
	tx *bolt.Tx
	// sealed is the buffer that seek reads into.
	sealed []byte
	// recent is the log block that was read last, which is often the next one wanted.
	recent logPage
	// salvaged is set once the view has asked for orphans.
	salvaged bool
}

// seekInTree is seek without the orphans.
func (v *view) seekInTree(from address) (found block, more bool, err error) {
	bucket := v.tx.Bucket(buckets[from.kind])
	if bucket == nil {
		return block{address: from.kind.parse(nil)}, false, boltfile.Damage("part of it is missing")
	}
	key, value, err := v.file.Seek(bucket, from.key(), v.sealed)
	if cap(value) > cap(v.sealed) {
		v.sealed = value
	}
	return block{from.kind.parse(key), value}, key != nil, err
}

// each visits the blocks from an address to the end of its kind, passing over
// damaged pages, until visit returns false.
func (v *view) each(from address, visit func(block) (bool, error)) error {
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
func (v *view) read(at address, out []byte) ([]byte, error) {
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
func (v *view) readShared(at address) ([]byte, error) {
	return cache.load(v.generation, at, func() ([]byte, error) { return v.read(at, nil) })
}
