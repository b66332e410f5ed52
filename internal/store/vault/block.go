package vault

import (
	"encoding/binary"
	"runtime"
	"sync"
	"sync/atomic"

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
