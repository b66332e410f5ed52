// Package blockfile keeps compressed, sealed blocks in a bbolt file. A block is bound to its address,
// so it opens nowhere else, and one that a damaged page hides is found by a scan.
package blockfile

import (
	"encoding/binary"
	"runtime"
	"sync"
	"sync/atomic"

	"pdpp/internal/base/squeeze"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/seal"
)

// Kind is a kind of block. Each but Pack has a bucket.
type Kind byte

// The kinds, with what an address's two numbers mean. They are part of the format.
const (
	State  Kind = 's' // 0 for the manifest, or 1 + a chunk of the dead set; the copy
	Log    Kind = 'l' // the log; the last sequence number in the block
	Keys   Kind = 'i' // the segment; the level and the block's number in it
	Doc    Kind = 'd' // the number of the document's name; the part
	Search Kind = 'w' // the segment; the section and the block's number in it
	Pack   Kind = 'p' // the pack; the offset
)

// Buckets names the bucket of each kind.
var Buckets = map[Kind][]byte{
	State: []byte("state"), Log: []byte("log"), Keys: []byte("index"), Doc: []byte("documents"), Search: []byte("search"),
}

// Address is where a block belongs.
type Address struct {
	Kind         Kind
	Group, Place uint64
}

const addressBytes = 16

// Bytes returns the block's key in its bucket.
func (a Address) Bytes() []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(make([]byte, 0, addressBytes), a.Group), a.Place)
}

func (k Kind) parse(key []byte) Address {
	var padded [addressBytes]byte
	copy(padded[:], key)
	return Address{k, binary.BigEndian.Uint64(padded[:]), binary.BigEndian.Uint64(padded[8:])}
}

// Block is a block that is ready to store.
type Block struct {
	Address
	Sealed []byte
}

// ErrDamaged means that a block does not open.
const ErrDamaged = boltfile.Damage("a block is damaged")

var scratch = sync.Pool{New: func() any { return new([]byte) }}

// Sealer seals the blocks of one connection under one key.
type Sealer struct {
	ID  string
	Key *seal.BlockKey
}

// Bound returns what a seal authenticates beside the content.
func (s Sealer) Bound(a Address) []byte {
	return append(append(append(make([]byte, 0, 64), s.ID...), byte(a.Kind)), a.Bytes()...)
}

// Seal compresses and seals.
func (s Sealer) Seal(a Address, plain []byte) Block {
	buffer := scratch.Get().(*[]byte)
	defer scratch.Put(buffer)
	*buffer = squeeze.Compress((*buffer)[:0], plain)
	return Block{a, s.Key.Seal(make([]byte, 0, len(*buffer)+seal.BlockOverhead), *buffer, s.Bound(a))}
}

// SealAll seals n blocks on every core. fill appends the content of one to its argument.
func (s Sealer) SealAll(n int, fill func(i int, plain []byte) (Address, []byte)) []Block {
	blocks := make([]Block, n)
	var taken atomic.Int64
	work := func() {
		plain := scratch.Get().(*[]byte)
		defer scratch.Put(plain)

		for i := int(taken.Add(1)) - 1; i < n; i = int(taken.Add(1)) - 1 {
			var at Address
			at, *plain = fill(i, (*plain)[:0])
			blocks[i] = s.Seal(at, *plain)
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

// Open returns a block's content, in out if that is large enough.
func (s Sealer) Open(a Address, sealed, out []byte) ([]byte, error) {
	buffer := scratch.Get().(*[]byte)
	defer scratch.Put(buffer)
	compressed, err := s.Key.Open((*buffer)[:0], sealed, s.Bound(a))
	if err == nil {
		*buffer = compressed
		out, err = squeeze.Expand(out, compressed)
	}
	if err != nil {
		return nil, ErrDamaged
	}
	return out, nil
}
